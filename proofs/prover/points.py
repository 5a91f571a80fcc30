"""Judge a Statement at one point, exactly or by rigorous enclosure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import arb

from ...numeric.balls.refinement import precisions
from ...symbolic.arithmetic.balls import NO_VALUE, Real, is_exact, is_finite, rational
from ...symbolic.claim.statement import Relation, Statement
from ...symbolic.functions import ARITY, Op
from ...symbolic.program.balls import run_balls
from ...symbolic.program.program import Program
from ...symbolic.program.straight_line import ARITHMETIC, as_function
from .lines import NotRational, along
from .polynomials import sign

Point = tuple[Fraction, ...]

_EXACT_BITS = 2**17
_PRECISIONS = precisions(128)[:4]
_MAX_COMPILED_ROWS = 5000
_MAX_COMPILED_DEGREE = 64


class Judge:
    """A point is wanted if it meets the assumptions and breaks a goal; for `exists`, meets all."""

    def __init__(self, statement: Statement) -> None:
        self.statement, self.domains = statement, list(statement.variables.values())
        self.relations = statement.assumptions + statement.goals
        self.program = statement.program([relation.margin for relation in self.relations])
        self._programs = [self.program.restricted([node]) for node in self.program.outputs]
        constants = [rational(value) for value in self.program.constants]
        self._rational = [
            as_function(part, constants) if _is_small_rational(part) else None
            for part in self._programs
        ]
        self._last: tuple[Point | None, list[Real]] = None, []
        names = list(statement.variables)
        self.large = names.index(statement.eventually) if statement.eventually else None
        # Stands in for "all large values" during a search; what is found so is confirmed exactly.
        heights = (max(abs(x.numerator), x.denominator) for x in self.program.constants)
        self.huge = Fraction(10**60 * max(heights) ** 2)
        self.work = 0

    def margin(self, index: int, point: Point, precision: int = _PRECISIONS[0]) -> Real:
        """A relation's left side minus its right."""
        if not (function := self._rational[index]):
            return self._run(self._programs[index], point, precision)[0]
        self.work += len(self._programs[index]) // 3 + 3
        if point is not self._last[0]:
            self._last = point, [rational(value) for value in point]
        try:
            return function(self._last[1])[0]
        except ZeroDivisionError:
            return arb("nan")

    def holds(self, index: int, point: Point) -> bool | None:
        """None if that cannot be told. A relation without a value does not hold."""
        relation = self.relations[index]
        for precision in _PRECISIONS:
            margin = self.margin(index, point, precision)
            if is_finite(margin):
                if (verdict := _verdict(relation, margin)) is not None:
                    return verdict
            elif self.is_undefined(index, point):
                return False
        return None

    def is_undefined(self, index: int, point: Point) -> bool:
        """Whether it certainly divides by zero, or leaves a function's domain."""
        return self._run(self._programs[index], point, 1024)[0] is NO_VALUE

    def is_feasible(self, point: Point) -> bool:
        inside = all(value in domain for value, domain in zip(point, self.domains, strict=True))
        return inside and all(self.holds(i, point) for i in range(len(self.statement.assumptions)))

    def failing_goal(self, point: Point) -> int | None:
        goals = range(len(self.statement.assumptions), len(self.relations))
        return next((index for index in goals if self.holds(index, point) is False), None)

    def settles(self, point: Point) -> bool:
        """Whether a point that is known to be feasible is wanted."""
        if self.statement.exists:
            goals = range(len(self.statement.assumptions), len(self.relations))
            return all(self.holds(index, point) for index in goals)
        return self.failing_goal(point) is not None and self._fails_for_good(point)

    def is_wanted(self, point: Point) -> bool:
        return self.is_feasible(point) and self.settles(point)

    def named(self, point: Point) -> dict[str, Fraction]:
        values = zip(self.statement.variables, point, strict=True)
        return {name: value for name, value in values if name != self.statement.eventually}

    def from_named(self, values: Mapping[str, Fraction]) -> Point:
        return tuple(values.get(name, self.huge) for name in self.statement.variables)

    def stays_feasible(self, point: Point) -> bool:
        """Whether a feasible point still is when the large variable, if any, grows for good."""
        return self.large is None or all(self._in_the_end(point)[: len(self.statement.assumptions)])

    def _fails_for_good(self, point: Point) -> bool:
        if self.large is None:
            return True
        return self.stays_feasible(point) and False in self._in_the_end(point)

    def _in_the_end(self, point: Point) -> list[bool | None]:
        """Whether each relation holds for all large values; None where that cannot be told."""
        assert self.large is not None
        try:
            quotients = along(self.program, point, self.large)
        except NotRational:
            return [None] * len(self.relations)
        return [q.final_sign in r.signs for q, r in zip(quotients, self.relations, strict=True)]

    def _run(self, program: Program, point: Sequence[Fraction], precision: int) -> list[Real]:
        self.work += (len(program) + 20) * (1 + precision // 1024)
        return run_balls(program, [rational(value) for value in point], precision, _EXACT_BITS)


def _is_small_rational(program: Program) -> bool:
    """Whether exact values stay of moderate size, going by a bound on the degree."""
    degrees: list[int] = []
    for op, *operands in program.rows():
        if (op not in ARITHMETIC and op > Op.CONSTANT) or len(degrees) > _MAX_COMPILED_ROWS:
            return False
        a, b, c, d = ([degrees[node] for node in operands[: ARITY[op]]] + [0] * 4)[:4]
        degrees.append(max(a, b, 1) if op in (Op.ADD, Op.SUB) else max(a + b, c + d, 1))
    return max(degrees) <= _MAX_COMPILED_DEGREE


def _verdict(relation: Relation, margin: Real) -> bool | None:
    if is_exact(margin):
        return sign(margin) in relation.signs
    ruled_out = {-1: margin >= 0, 0: margin > 0 or margin < 0, 1: margin <= 0}
    possible = {side for side, excluded in ruled_out.items() if not excluded}
    return True if possible <= relation.signs else None if possible & relation.signs else False
