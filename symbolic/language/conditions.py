"""Conditions, and what they mean in terms of `select` and `both`.

A condition is an Apply of a comparison's own mark, or of `and`, `or` or `not`. As a number it is 1
or 0. As a condition, a number holds unless it is 0.
"""

from __future__ import annotations

from functools import reduce

from .expression import ONE, ZERO, Apply, Expression, difference, select

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = frozenset((*COMPARISONS, "and", "or", "not"))
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def is_condition(expression: Expression) -> bool:
    return isinstance(expression, Apply) and expression.function in CONDITIONS


def as_select(expression: Apply) -> Expression:
    """For a condition, or an `if`."""
    if expression.function != "if":
        return _chosen(expression, ONE, ZERO)
    return _chosen(*expression.arguments)


def _chosen(condition: Expression, holds: Expression, fails: Expression) -> Expression:
    match condition:
        case Apply("<", (low, high)) | Apply(">", (high, low)):
            return select(difference(high, low), holds, fails)
        case Apply("!=", (left, right)):
            return select(Apply("abs", (difference(left, right),)), holds, fails)
        case Apply(mark, sides) if mark in OPPOSITES:
            return _chosen(Apply(OPPOSITES[mark], sides), fails, holds)
        case Apply("not", (part,)):
            return _chosen(part, fails, holds)
        case Apply("and", parts):
            tests = (_test(part) for part in parts)
            return select(reduce(lambda *pair: Apply("both", pair), tests), holds, fails)
        case Apply("or", parts):
            return _chosen(Apply("and", tuple(Apply("not", (x,)) for x in parts)), fails, holds)
    return select(Apply("abs", (condition,)), holds, fails)


def _test(condition: Expression) -> Expression:
    """What is above 0 exactly where the condition holds."""
    chosen = _chosen(condition, ONE, ZERO)
    assert isinstance(chosen, Apply)
    return chosen.arguments[0] if chosen.arguments[1] is ONE else chosen
