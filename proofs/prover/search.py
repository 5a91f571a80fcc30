"""Search for a counterexample or a witness, and make it simple."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from flint import fmpq_mat

from ...symbolic.arithmetic.balls import as_fraction, is_exact
from ...symbolic.claim.statement import Domain
from .facts import NONZERO, Facts
from .lines import NotRational, along, real_roots, telling_values
from .points import Judge, Point
from .polynomials import Budget, BudgetSpent, variables
from .sampling import draw

_DESCENT_ROUNDS = 12
_MAX_SHRINK_WORK = 600_000
_SAMPLE_COST = 40
# Of an end and of an extreme value, for each variable of one point.
_CHANCES = ((0.0, 0.0), (0.2, 0.0), (0.3, 0.0), (0.5, 0.0), (0.7, 0.0), (0.3, 0.3), (0.1, 0.8))
_CHOICES_OF_UNKNOWNS = 6
_UNWIELDY = 50

# c0 + the sum of c_x x is at least 0, or above it if strict.
_Linear = tuple[Fraction, dict[int, Fraction], bool]


class Search:
    """Seeded, so it finds the same point on every run. `feasible` collects points on the way."""

    def __init__(self, judge: Judge, assumed: Facts | None) -> None:
        self._judge, self._random = judge, random.Random(0)
        statement = judge.statement
        self._free = [x for x in range(len(judge.domains)) if x != judge.large]
        self._box = [assumed.domain(x) if assumed else d for x, d in enumerate(judge.domains)]
        self._linear = list(_linear_bounds(assumed, self._free)) if assumed else []
        binding = judge.relations if statement.exists else statement.assumptions
        self._equations = [i for i, relation in enumerate(binding) if relation.operator == "=="]
        names = list(statement.variables)
        used = (statement.needed_by([binding[i].margin]) for i in self._equations)
        self._unknowns = [[x for x in self._free if names[x] in found] for found in used]
        self._chances = list(_CHANCES)
        self.feasible: list[Point] = []

    def sample(self, work: int, enough: float = math.inf) -> Point | None:
        """Try corners, tiny and huge values and plain fractions, until enough were feasible."""
        judge, stop, tried = self._judge, self._judge.work + work, set[object]()
        for count in itertools.count():
            if judge.work >= stop or len(self.feasible) >= enough or count > 3 * len(tried) + 20:
                break
            judge.work += _SAMPLE_COST * (5 + len(self._free))
            point = self._drawn()
            if point is None:
                tried.add(count)
            elif point not in tried:
                tried.add(point)
                for solved in filter(judge.is_feasible, self._solutions(point)):
                    if judge.settles(solved):
                        return solved
                    self.feasible.append(solved)
        return None

    def descend(self, work: int) -> Point | None:
        """From feasible points, move along one variable at a time, trying every change of sign."""
        judge, stop = self._judge, self._judge.work + work
        for start in self.feasible or filter(None, (self._drawn() for _ in range(20))):
            for x in self._free * _DESCENT_ROUNDS:
                judge.work += 40 * len(judge.program) + 1000
                if judge.work > stop:
                    return None
                budget = Budget(work // 10)
                try:
                    line = list(self._line(start, x, budget))
                except NotRational:
                    return None
                except BudgetSpent:
                    break
                finally:
                    judge.work += work // 10 - budget.left
                feasible = [point for point in line if judge.is_feasible(point)]
                if (found := next(filter(judge.settles, feasible), None)) is not None:
                    return found
                start = min(feasible, key=self._nearness, default=start)
        return None

    def simplified(self, point: Point) -> Point:
        """The point, shrunk; or if that is still unwieldy, a plainer one."""
        point = self._shrunk(point)
        if _complexity(self._judge.named(point).values())[0] > _UNWIELDY:
            self._chances = [chances for chances in _CHANCES if not chances[1]]
            if (plain := self.sample(_MAX_SHRINK_WORK)) is not None:
                return min(point, self._shrunk(plain), key=_complexity)
        return point

    def _shrunk(self, point: Point) -> Point:
        """Replace values by simpler ones for as long as the point stays wanted."""
        judge, stop, before = self._judge, self._judge.work + _MAX_SHRINK_WORK, None
        while point != before:
            before = point
            for x in self._free:
                for value in _simpler(point[x], judge.domains[x], point):
                    for moved in self._moved(point, x, value):
                        if judge.work > stop:
                            return point
                        if _complexity(moved) < _complexity(point) and judge.is_wanted(moved):
                            point = moved
                    if point[x] == value:
                        break
        return point

    def _moved(self, point: Point, x: int, value: Fraction) -> Iterator[Point]:
        """With x changed alone, or with all that equal it; then back on the equations."""
        alike = [y for y in self._free if point[y] == point[x]]
        for changed in ([x], alike)[: 1 + (len(alike) > 1)]:
            moved = _changed(point, dict.fromkeys(changed, value))
            yield from self._solutions(moved, changed)

    def _solutions(self, point: Point, held: Sequence[int] = ()) -> Iterator[Point]:
        """Points near this one that may meet the equations, by several choices of unknowns."""
        found = []
        for _ in range(_CHOICES_OF_UNKNOWNS if self._equations else 1):
            solved = self._on_equations(point, held)
            if solved is not None and solved not in found:
                found.append(solved)
                yield solved
            if solved is point:
                return

    def _drawn(self) -> Point | None:
        box, chances = list(self._box), self._random.choice(self._chances)
        point = [self._judge.huge + math.ceil(domain.lower or 0) for domain in box]
        for x in self._random.sample(self._free, len(self._free)):
            if box[x].is_empty:
                return None
            point[x] = draw(box[x], self._random, *chances)
            box[x] = Domain(point[x], point[x], False, False)
            self._narrow(box, x)
        return tuple(point)

    def _narrow(self, box: list[Domain], changed: int) -> None:
        """Pass one variable's new bounds on to the others, through the linear assumptions."""
        pending, visits = [changed], 0
        while pending and (visits := visits + 1) < 3 * len(box):
            source = pending.pop()
            for constant, slopes, strict in (bound for bound in self._linear if source in bound[1]):
                ends = {y: box[y].upper if c > 0 else box[y].lower for y, c in slopes.items()}
                for x in (x for x in slopes if x != source and not box[x].is_point):
                    rest = [None if e is None else slopes[y] * e for y, e in ends.items() if y != x]
                    if None not in rest:
                        end = -(constant + sum(filter(None, rest))) / slopes[x]
                        narrowed = (box[x].above if slopes[x] > 0 else box[x].below)(end, strict)
                        pending += [x] * (narrowed is not box[x])
                        box[x] = narrowed

    def _on_equations(self, point: Point, held: Sequence[int] = ()) -> Point | None:
        """One secant step in as many variables as equations: exact where these are linear."""
        base = [self._judge.margin(i, point) for i in self._equations]
        if not all(map(is_exact, base)) or not any(base):
            return point
        chosen: list[int] = []
        for unknowns in self._unknowns:
            options = [x for x in unknowns if x not in chosen and x not in held]
            reals = [x for x in options if not self._judge.domains[x].integer]
            if not options:
                return None
            chosen.append(self._random.choice(reals or options))
        shifted = [_changed(point, {x: point[x] + 1}) for x in chosen]
        margins = [[self._judge.margin(i, other) for i in self._equations] for other in shifted]
        slopes = [[found[k] - value for found in margins] for k, value in enumerate(base)]
        if not all(is_exact(slope) for row in slopes for slope in row):
            return None
        reduced, rank = fmpq_mat([[*row, b] for row, b in zip(slopes, base, strict=True)]).rref()
        steps = {}
        for row in reduced.tolist()[:rank]:
            pivot = next(column for column, entry in enumerate(row) if entry)
            if pivot == len(chosen):
                return None
            steps[chosen[pivot]] = point[chosen[pivot]] - as_fraction(row[-1])
        return _changed(point, steps)

    def _line(self, point: Point, x: int, budget: Budget) -> Iterator[Point]:
        quotients, domain = along(self._judge.program, point, x), self._judge.domains[x]
        ends = [end for end in (domain.lower, domain.upper) if end is not None]
        turns = [r.limit_denominator(10**60) for r in real_roots([quotients[-1].slope], budget)]
        values = [*telling_values(quotients, ends, budget), *turns]
        if domain.integer:
            values = [Fraction(math.floor(value) + step) for value in values for step in (-1, 0, 1)]
        yield from (
            _changed(point, {x: value}) for value in dict.fromkeys(values) if value in domain
        )

    def _nearness(self, point: Point) -> Fraction:
        margin = self._judge.margin(len(self._judge.relations) - 1, point)
        return abs(as_fraction(margin)) if is_exact(margin) else self._judge.huge


def _changed(point: Point, values: dict[int, Fraction]) -> Point:
    return tuple(values.get(x, value) for x, value in enumerate(point))


def _linear_bounds(assumed: Facts, free: Sequence[int]) -> Iterator[_Linear]:
    for p, signs in assumed.constraints:
        if p.total_degree() == 1 and signs != NONZERO and set(variables(p)) <= set(free):
            terms = {monomial.index(1) if any(monomial) else -1: c for monomial, c in p.terms()}
            for side in (side for side in (1, -1) if -side not in signs):
                slopes = {x: side * as_fraction(c) for x, c in terms.items()}
                yield slopes.pop(-1, Fraction(0)), slopes, 0 not in signs


def _complexity(values: Iterable[Fraction]) -> tuple[float, int]:
    sizes = [(x.denominator**2 * (1 + abs(x.numerator)), x < 0) for x in values]
    return math.fsum(math.log(size) for size, _ in sizes), sum(negative for _, negative in sizes)


def _simpler(value: Fraction, domain: Domain, point: Point) -> list[Fraction]:
    """Candidates in the domain that are simpler than the value, the simplest first."""
    digits = len(f"{value.denominator:x}") * 5 // 4 + 1
    scales = [10**k for k in sorted({*range(12), *range(0, digits, 1 + digits // 30)})]
    found = {Fraction(k) for k in (-1, *range(6), 10, 100)} | {-value, *point}
    found |= {value.limit_denominator(limit) for limit in (2, 3, 4, 5, *scales)}
    found |= {Fraction(k, 4) for k in (1, 2, 3)} | {Fraction(1, scale) for scale in scales}
    if domain.lower is not None:
        found.add(domain.lower)
    whole = int(value)
    found |= {
        Fraction(whole - int(Fraction(whole, 2**k)))
        for k in range(1, abs(whole).bit_length() + 1)[:300]
    }
    simpler = (x for x in found if x in domain and _complexity([x]) < _complexity([value]))
    return sorted(simpler, key=lambda x: (_complexity([x]), x))
