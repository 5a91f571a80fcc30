"""A statement at one point, or on boxes that cover its domain."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from . import taylor
from .algebra import ONE, Polynomial, Rejected, Signs, require, sign
from .syntax import Statement, Tree, number
from .values import Value, Values, exact

Box = dict[str, tuple[Fraction, Fraction]]


class Point:
    """A large variable stays a symbol. With `bits`, irrational values are enclosed."""

    def __init__(
        self, statement: Statement, values: Mapping[str, Fraction], large: str | None, bits: int = 0
    ) -> None:
        require(values.keys() == statement.variables.keys() - {large}, "a variable has no value")
        given: dict[str, Value] = {name: exact(value) for name, value in values.items()}
        if large:
            given[large] = Polynomial.variable(large), ONE
        self._values = Values(statement, given, taylor.zero(1, bits) if bits else None)
        self.in_domain = all(
            (value.denominator == 1 or not statement.variables[name].integer)
            and all(sign(value - end) in signs for end, signs in statement.variables[name].bounds)
            for name, value in values.items()
        )

    def meets(self, relations: list[tuple[Tree, Signs]]) -> bool:
        """Whether each relation has a value, and holds."""
        return all(self._values.holds(*relation) for relation in relations)


def whole_box(statement: Statement) -> Box:
    """It holds the domain of each variable that is used, with its ends."""
    box, used = {}, statement.used()
    for name, domain in statement.variables.items():
        lower, upper = ([end for end, s in domain.bounds if side in s] for side in (1, -1))
        if name in used:
            require(lower and upper and max(lower) <= min(upper), f"{name} has no bound")
            box[name] = max(lower), min(upper)
    return box


def is_clear(statement: Statement, box: Box, order: int, bits: int) -> bool:
    """Whether it is certain that no point of the box breaks the claim; for exists, meets it."""
    blank = taylor.zero(order, bits)
    given: dict[str, Value] = {
        name: exact(low) if low == high else taylor.variable(blank, place, low, high)
        for place, (name, (low, high)) in enumerate(box.items(), 1)
    }
    values = Values(statement, given, blank)
    for relation in statement.assumptions + statement.goals * statement.exists:
        with suppress(Rejected):
            if not values.holds(*relation):
                return True
    with suppress(Rejected):
        return not statement.exists and all(values.holds(*goal) for goal in statement.goals)
    return False


def check_boxes(statement: Statement, evidence: Any) -> None:
    """Each entry of `boxes` cuts the next box in two, the lower part first, or else clears it."""
    require(not statement.large, "a variable that grows has no box")
    pending = [whole_box(statement)]
    for cut in evidence["boxes"]:
        box = pending.pop()
        if cut is None:
            clear = is_clear(statement, box, evidence["order"], evidence["bits"])
            require(clear, "a box is not clear")
            continue
        (low, high), at = box[cut[0]], number(cut[1])
        require(low < at < high, "a cut is outside its box")
        pending += [box | {cut[0]: (at, high)}, box | {cut[0]: (low, at)}]
    require(not pending, "the boxes do not cover the domain")
