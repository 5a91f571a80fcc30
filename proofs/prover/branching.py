"""Interval branch and bound, for statements with functions that polynomials cannot capture."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.precision import working_precision
from ...symbolic.claim.statement import Domain, Relation, Statement
from ...symbolic.program.intervals import run_intervals
from ..checker import points, syntax
from ..checker.algebra import PastLimit, Rejected, work_done
from .points import Judge, Point

_WORK = 300_000
_CHECKER_WORK, _CHECKER_BITS = 10_000_000, 96
_BOX_COST = 20
_MAX_HALVINGS, _MAX_CUTS = 200, 40

Box = tuple[Domain, ...]


@dataclass(frozen=True)
class Outcome:
    """A wanted point; or else, if `cleared`, the certainty that there is none."""

    boxes: int
    cleared: bool = False
    point: Point | None = None


def branch_and_bound(judge: Judge, share: int = 1) -> Outcome:
    statement = judge.statement
    used = statement.needed_by(relation.margin for relation in judge.relations)
    live = [x for x, name in enumerate(statement.variables) if name in used]
    pending: deque[tuple[Box, int]] = deque([(tuple(judge.domains), 0)])
    for count in range(1, max(_WORK // share // (len(judge.program) + _BOX_COST), 2)):
        box, depth = pending.popleft()
        if depth > _MAX_HALVINGS * len(live):
            break
        if not _is_clear(judge, box, 96 + depth):
            centre = tuple(domain.middle for domain in box)
            if judge.is_wanted(centre):
                return Outcome(count, point=centre)
            if not (wide := [x for x in live if not box[x].is_point]):
                if not _is_clear_point(judge, centre):
                    break
            else:
                x = wide[depth % len(wide)]
                halves = box[x].below(centre[x], False), box[x].above(centre[x], True)
                pending += (
                    ((*box[:x], h, *box[x + 1 :]), depth + 1) for h in halves if not h.is_empty
                )
        if not pending:
            return Outcome(count, cleared=True)
    return Outcome(count)


def box_evidence(statement: Statement) -> dict[str, Any] | None:
    """Cuts that leave boxes which the checker's own Taylor models can clear."""
    work_done.set(0)
    cuts: list[list[str] | None] = []
    try:
        read = syntax.Statement(statement.as_json())
        pending = [(whole := points.whole_box(read), 0)]
        wide = [name for name, (low, high) in whole.items() if low < high]
        order = 4 if len(wide) < 2 else 2 if len(wide) < 6 else 1
        while pending:
            box, depth = pending.pop()
            if points.is_clear(read, box, order, _CHECKER_BITS):
                cuts.append(None)
                continue
            if depth >= _MAX_CUTS * len(wide) or work_done.get() > _CHECKER_WORK:
                return None
            low, high = box[name := wide[depth % len(wide)]]
            cuts.append([name, str(middle := (low + high) / 2)])
            pending += [(box | {name: part}, depth + 1) for part in ((middle, high), (low, middle))]
    except (Rejected, PastLimit, ArithmeticError, LookupError, RecursionError):
        return None
    return {"boxes": cuts, "order": order, "bits": _CHECKER_BITS}


def _is_clear(judge: Judge, box: Box, precision: int) -> bool:
    with working_precision(precision):
        intervals = [Interval.between(domain.lower, domain.upper) for domain in box]
    margins = run_intervals(judge.program, intervals, precision)
    held = [_holds(*pair) for pair in zip(judge.relations, margins, strict=True)]
    return _rules_out(judge, held)


def _is_clear_point(judge: Judge, point: tuple[Fraction, ...]) -> bool:
    return _rules_out(judge, [judge.holds(index, point) for index in range(len(judge.relations))])


def _rules_out(judge: Judge, held: list[bool | None]) -> bool:
    count = len(judge.statement.assumptions)
    if judge.statement.exists:
        return False in held
    return False in held[:count] or all(held[count:])


def _holds(relation: Relation, margin: Interval) -> bool | None:
    """True if it holds on the whole box, and False if nowhere in it."""
    reached = {-1: margin.low < 0, 0: margin.low <= 0 <= margin.high, 1: margin.high > 0}
    possible = {side for side, found in reached.items() if found}
    if not possible & relation.signs:
        return False
    return True if margin.defined and possible <= relation.signs else None
