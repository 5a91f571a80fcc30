"""Interval branch and bound, for statements with functions that polynomials cannot capture."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from fractions import Fraction

from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.precision import working_precision
from ...symbolic.claim.statement import Domain, Relation
from ...symbolic.program.intervals import run_intervals
from .points import Judge, Point

_WORK = 300_000
_BOX_COST = 20
_MAX_HALVINGS = 200

Box = tuple[Domain, ...]


@dataclass(frozen=True)
class Outcome:
    """A wanted point; or else, if `cleared`, the certainty that there is none."""

    boxes: int
    cleared: bool = False
    point: Point | None = None


def branch_and_bound(judge: Judge) -> Outcome:
    statement = judge.statement
    used = statement.needed_by(relation.margin for relation in judge.relations)
    live = [x for x, name in enumerate(statement.variables) if name in used]
    pending: deque[tuple[Box, int]] = deque([(tuple(judge.domains), 0)])
    for count in range(1, max(_WORK // (len(judge.program) + _BOX_COST), 2)):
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
