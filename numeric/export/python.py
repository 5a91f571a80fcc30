"""A Derivation as a Python module that needs only the standard library."""

from __future__ import annotations

import keyword
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from ...symbolic.derivation import Derivation
from ...symbolic.functions import Function
from ...symbolic.functions.sources import python_source
from .names import remark
from .plan import Argument, Plan, Routine
from .statements import Language, Statement


@cache
def _source(function: Function) -> str:
    if function.python or not function.pointwise:
        return function.python
    return python_source(function.name, function.arguments, function.floats)


LANGUAGE = Language("Python", "{1} if {0} > 0.0 else {2}", "math.inf", _source)
_RESERVED = (*keyword.kwlist, "math", "abs", "min", "max", "range", "round", "sorted")
_RESERVED += ("ArithmeticError", "ValueError", "bool", "float", "tuple", *LANGUAGE.own_names())
_USE = (
    "A parameter whose default is None follows the others unless it is given. Where the formula "
    "has no value, or a special function is out of its range, a function "
    "raises ArithmeticError or ValueError, or returns nan."
)
_ATTEMPT = '''
def _attempt(formula):
    """For a value that only one branch needs, and that need not exist on the other."""
    try:
        return formula()
    except (ArithmeticError, ValueError):
        return math.nan
'''


def source(derivation: Derivation, outputs: str | Iterable[str] | None = None) -> str:
    plan = Plan(derivation, LANGUAGE, _RESERVED, "{}")
    routines = plan.routines(outputs, _RESERVED)
    parts = ["\n".join([*_docstring([*plan.remarks, _USE], ""), "", "import math"])]
    parts += ["\n".join(_function(routine, plan.arguments.values())) for routine in routines]
    parts += LANGUAGE.helpers(plan.operations)
    if "_attempt(" in "".join(parts):
        parts.append(_ATTEMPT.strip())
    return "\n\n\n".join(parts) + "\n"


def _docstring(paragraphs: Sequence[str], indent: str) -> list[str]:
    text = "\n\n".join("\n".join(remark(paragraph)) for paragraph in paragraphs)
    return [line and indent + line for line in f'"""{text}\n"""'.split("\n")]


def _function(routine: Routine, arguments: Iterable[Argument]) -> Iterator[str]:
    yield f"def {routine.identifier}("
    for position, argument in enumerate(arguments):
        default = None if argument.follows else argument.default
        comment = "".join(f"  # {line}" for line in remark(argument.remark, 200)[:1])
        yield "    *,\n" * (position == 0) + f"    {argument.identifier}={default},{comment}"
    yield "):"
    yield from _docstring(routine.remarks, "    ")
    for argument in routine.fixed:
        name, default = argument.identifier, argument.default
        yield f"    if {name} not in (None, {default}):"
        yield f'        raise ValueError("This function was derived for {name} = {default}.")'
    for argument, steps, definition in routine.derived:
        yield f"    if {argument.identifier} is None:"
        yield from _lines([*steps, Statement(argument.identifier, definition)], " " * 8)
    yield from _lines(routine.body, "    ")
    yield f"    return {routine.result}"


def _lines(body: Iterable[Statement], indent: str) -> Iterator[str]:
    for name, expression, comment, optional in body:
        yield from (f"{indent}# {line}" for line in remark(comment))
        yield f"{indent}{name} = " + (f"_attempt(lambda: {expression})" if optional else expression)
