"""Which way each event moves an output, from the gates alone."""

from __future__ import annotations

from ..boolean.formula import Boolean, Connective
from .model import FaultTreeModel


def event_trends(model: FaultTreeModel, output: str) -> dict[str, int] | None:
    """1 for an event that is never negated, -1 for one that always is, and otherwise 0.

    None unless the output is the probability of one formula.
    """
    if output in model.weighted or model.bounded(output):
        return None
    found: dict[str, int] = {}
    seen: set[tuple[str, int]] = set()
    waiting: list[tuple[Boolean, int]] = [(model.terms(output)[0].formula, 1)]
    while waiting:
        formula, sign = waiting.pop()
        if isinstance(formula, Connective):
            turn = {"not": -1, "xor": 0}.get(formula.operator, 1)
            waiting += [(part, sign * turn) for part in formula.arguments]
        elif isinstance(formula, str) and (formula, sign) not in seen:
            seen.add((formula, sign))
            if formula in model.gates:
                waiting.append((model.gates[formula], sign))
            else:
                found[formula] = sign if found.get(formula, sign) == sign else 0
    return found
