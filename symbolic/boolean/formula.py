"""Boolean formulas: a name, a constant, or a connective of formulas."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

Operator = Literal["and", "or", "not", "xor", "atleast"]

KEYWORDS = ("and", "or", "not", "xor", "atleast", "true", "false")
BARE_NAME = re.compile(r"\w[\w.\-]*")
_DYNAMIC = {
    **dict.fromkeys(("pand", "priorityand", "priorand"), "priority-AND"),
    **dict.fromkeys(("por", "priorityor"), "priority-OR"),
    **dict.fromkeys(("spare", "csp", "wsp", "hsp", "coldspare", "warmspare", "hotspare"), "spare"),
    **dict.fromkeys(("fdep", "pdep", "functionaldependency"), "functional-dependency"),
    **dict.fromkeys(("seq", "sequenceenforcing"), "sequence-enforcing"),
}


@dataclass(frozen=True, slots=True)
class Connective:
    """`xor` is true if an odd number of its arguments are, `atleast` if `count` or more are."""

    operator: Operator
    arguments: tuple[Boolean, ...]
    count: int = 0


# A string names an event or a gate.
Boolean = str | bool | Connective


def all_of(formulas: Iterable[Boolean]) -> Boolean:
    return _joined("and", tuple(formulas), True)


def any_of(formulas: Iterable[Boolean]) -> Boolean:
    return _joined("or", tuple(formulas), False)


def _joined(operator: Operator, parts: tuple[Boolean, ...], if_empty: bool) -> Boolean:
    if len(parts) > 1:
        return Connective(operator, parts)
    return parts[0] if parts else if_empty


def negation(formula: Boolean) -> Boolean:
    if isinstance(formula, Connective) and formula.operator == "not":
        return formula.arguments[0]
    return not formula if isinstance(formula, bool) else Connective("not", (formula,))


def mentions(formula: Boolean) -> list[str]:
    """The names written in the formula, from left to right, with repeats."""
    if not isinstance(formula, Connective):
        return [formula] if isinstance(formula, str) else []
    found = []
    for part in formula.arguments:
        if isinstance(part, str):
            found.append(part)
        else:
            found += mentions(part)
    return found


def renamed(formula: Boolean, names: Mapping[str, Boolean]) -> Boolean:
    """The formula with each of these names replaced."""
    if not isinstance(formula, Connective):
        return names.get(formula, formula) if isinstance(formula, str) else formula
    parts = tuple(renamed(part, names) for part in formula.arguments)
    return Connective(formula.operator, parts, formula.count)


def formula_text(formula: Boolean) -> str:
    """The formula as a model file would give it."""
    if isinstance(formula, bool):
        return str(formula).lower()
    if isinstance(formula, str):
        if BARE_NAME.fullmatch(formula) and formula.casefold() not in KEYWORDS:
            return formula
        return f'"{formula}"' if "'" in formula else f"'{formula}'"
    if formula.operator == "atleast":
        return f"atleast({formula.count}, {', '.join(map(formula_text, formula.arguments))})"
    parts = [
        f"({formula_text(part)})"
        if isinstance(part, Connective) and part.operator not in ("not", "atleast")
        else formula_text(part)
        for part in formula.arguments
    ]
    return f"not {parts[0]}" if formula.operator == "not" else f" {formula.operator} ".join(parts)


def dynamic_gate(word: str) -> str:
    """Why a gate of this type is refused, if it is a dynamic one."""
    kind = _DYNAMIC.get(re.sub(r"[-_ ]|gate$", "", word.casefold()))
    reason = (
        f"A {kind} gate is dynamic: it depends on the order of failures, and airproof solves "
        "static trees. Write the order out as an event tree, or use a tool for dynamic trees."
    )
    return reason if kind else ""
