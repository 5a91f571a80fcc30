"""Find every value of a parameter at which an output meets a target, for any kind of model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

from flint import arb

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.base.errors import LimitError
from ...symbolic.base.numerals import exact_text
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.goal import Goal
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.quantities import common_dimension
from ...symbolic.language.expression import Name, difference
from ...symbolic.model import Model
from ..balls.certainty import value_if_certain, working_bits
from ..balls.printed_numbers import ball_over, directed
from ..balls.value import Value
from ..enclosure.crossings import Piece, exact_zero, merged, sign_changes, signs_on_grid, signs_over
from ..enclosure.ranges import Searchable, Span, is_narrow, sign_of
from ..evaluate.precise import Evaluation
from .analysed_output import (
    depends_on,
    exact_number,
    given_entry,
    one_output,
    outputs_in,
    whole_parameters,
    with_numbers,
)
from .bounding import MAX_DERIVATIONS, extreme
from .exact_ends import sign_at
from .searchables import Constant, functions_of
from .solution import Answer, Crossing, Side, Solution, Stretch
from .spans import Range, read_ranges
from .targets import given_target, target_entry

_NEAREST_DIGITS, _FEWEST_DIGITS = 4, 4
# How far float64 can narrow a crossing.
_FLOAT_BITS = 40
_MAX_SAMPLED = 5
_SIDES: dict[int | None, Side] = {-1: "under", 1: "over", None: "undecided"}


@dataclass(frozen=True)
class Equation:
    """`left` equals `target`. Both may name outputs, parameters and the constants `others`."""

    derivation: Derivation
    left: Entry
    target: Entry
    others: Mapping[str, Constant] = field(default_factory=dict)

    @property
    def excess(self) -> Entry:
        expression = difference(self.left.expression, self.target.expression)
        return replace(self.target, expression=expression)

    def is_structural(self, parameter: str) -> bool:
        outputs = outputs_in(self.derivation, self.excess, self.others)
        return parameter in self.derivation.structural(outputs)

    def functions(self, parameter: str) -> Iterator[Searchable]:
        return functions_of(self.derivation, self.excess, [parameter], self.others)

    def derived_at(self, parameter: str, value: Fraction) -> Real:
        own = with_numbers(self.derivation.model, {parameter: value}).derive()
        return next(functions_of(own, self.excess, (), self.others)).at([])


def stated_goal(
    model: Model,
    parameter: str | None = None,
    between: Sequence[object] | None = None,
    target: object = None,
    step: object = None,
) -> Goal:
    """What is given, and for the rest what the model's `solve` table says."""
    goal = model.goal
    own = goal if goal and parameter in (None, goal.parameter) else None
    if own:
        parameter, between = own.parameter, (own.low, own.high) if between is None else between
        step = own.step if step is None else step
    limit = goal.target if goal and target is None else given_target(model, target)
    if parameter is None or between is None or (target is None and not goal):
        raise model.place.error(
            "solving needs a parameter, its range and a target. Give them, as in "
            "--vary S=1:100 --target 5e-9, or add a [solve] table."
        )
    low, high = read_ranges(model, {parameter: between})[parameter].ends
    stride = None if step is None else given_entry(model, step, "the step")
    return Goal(parameter, low, high, stride, limit)


def solve(
    derivation: Derivation, goal: Goal, output: str | None = None, digits: int = 10
) -> Solution:
    model, parameter = derivation.model, goal.parameter
    name = one_output(derivation, output or goal.output)
    Evaluation(derivation, name, digits)
    varied = read_ranges(model, {parameter: (goal.low, goal.high)}).values()
    target = target_entry(derivation, goal.target, name, varied=varied)
    equation = Equation(derivation, Entry(Name(name), name, model.place), target)
    solution = solve_equation(equation, goal, digits)
    if solution.status != "none" or equation.is_structural(parameter):
        return solution
    if depends_on(derivation, target, [parameter]) or solution.step not in (None, 1):
        return solution
    return _explained(derivation, solution, next(equation.functions(parameter)))


def solve_equation(equation: Equation, goal: Goal, digits: int) -> Solution:
    model, parameter = equation.derivation.model, goal.parameter
    searched = read_ranges(model, {parameter: (goal.low, goal.high)})[parameter]
    span, size = searched.outer, searched.unit.size
    if searched.inner[0] >= searched.inner[1]:
        raise goal.low.place.error("both ends of the range are the same. Give two values.")
    if step := _step(model, goal, span, equation.is_structural(parameter)):
        pieces = _grid_pieces(equation, parameter, span, step)
        crossings = _grid_crossings(pieces, digits)
    else:
        found = _search(equation.functions(parameter), span, digits)
        crossings, pieces = _within(equation, searched, *found)
    for crossing in crossings[:20]:
        with_numbers(model, {parameter: searched.clamped(crossing.value.exact or crossing.lower)})
    texts = equation.left.text, parameter, equation.target.text
    scaled = [Piece(low / size, high / size, sign) for low, high, sign in pieces]
    decimal = bool(step) and not any("/" in exact_text(x) for p in scaled for x in p[:2])
    in_unit = Answer(
        tuple(crossing.divided(size) for crossing in crossings),
        tuple(_stretches(scaled, None if decimal else digits)),
    )
    stretches = tuple(_stretches(pieces, None if step else digits))
    return Solution(*texts, *span, step, tuple(crossings), stretches, searched, in_unit)


def _within(
    equation: Equation, searched: Range, crossings: Sequence[Crossing], pieces: Sequence[Piece]
) -> tuple[list[Crossing], list[Piece]]:
    """The search passes an irrational end. A crossing beside one counts only if it is that end."""
    kept, doubts = [], []
    for crossing in crossings:
        side = int(searched.holds(crossing.lower))
        end = {searched.name: searched.ends[side]}
        if (side and searched.holds(crossing.upper)) or (
            not equation.others and sign_at(equation.derivation, equation.excess, end) == 0
        ):
            kept.append(crossing)
        else:
            doubts.append(Piece(crossing.lower, crossing.upper, None))
    inside = (
        Piece(searched.clamped(low), searched.clamped(high), sign)
        if sign
        else Piece(low, high, sign)
        for low, high, sign in pieces
        if not sign or (low <= searched.inner[1] and high >= searched.inner[0])
    )
    return kept, sorted([*inside, *doubts], key=lambda piece: piece[:2])


def _step(model: Model, goal: Goal, span: Span, structural: bool) -> Fraction | None:
    whole = goal.parameter in whole_parameters(model)
    common_dimension(model, goal.parameter, [goal.low, goal.high, *filter(None, [goal.step])])
    if not goal.step:
        if structural and not whole:
            raise model.place.error(
                f"{goal.parameter} sets the number of terms of this output, so only separate "
                "values of it can be tried. Give a step."
            )
        step = Fraction(1) if whole else None
    elif (step := exact_number(model, goal.step)) <= 0 or (whole and step.denominator != 1):
        wanted = "a positive whole number" if whole else "a positive number"
        raise goal.step.place.error(f"the step is {goal.step.text}. Give {wanted}.")
    if step and structural and (span[1] - span[0]) / step >= MAX_DERIVATIONS:
        raise LimitError(
            f"each value of {goal.parameter} needs its own derivation, and over {MAX_DERIVATIONS} "
            "are past the limit. Narrow the range, or give a larger step."
        )
    return step


def _grid_pieces(equation: Equation, parameter: str, span: Span, step: Fraction) -> list[Piece]:
    if equation.is_structural(parameter):
        return merged(signs_on_grid(partial(equation.derived_at, parameter), span, step))
    pieces = [Piece(*span, None)]
    for function in equation.functions(parameter):
        doubts = [piece[:2] for piece in pieces if not piece.sign]
        found = (p for part in doubts for p in signs_on_grid(function, part, step))
        pieces = merged([*found, *(piece for piece in pieces if piece.sign)])
        if all(piece.sign for piece in pieces):
            break
    return pieces


def _grid_crossings(pieces: Sequence[Piece], digits: int) -> list[Crossing]:
    return [
        Crossing(
            Value.of(rational(after.low if after.sign < 0 else before.high), digits),
            before.high,
            after.low,
            "falling" if after.sign < 0 else "rising",
        )
        for before, after in pairwise(pieces)
        if before.sign and after.sign
    ]


def _search(
    functions: Iterable[Searchable], span: Span, digits: int
) -> tuple[list[Crossing], list[Piece]]:
    """Each function takes up what the last left in doubt. Points may find crossings in the rest."""
    pieces = [Piece(*span, None)]
    for function in functions:
        bits = working_bits(digits) + 8 if function.precise else _FLOAT_BITS
        doubts = [piece[:2] for piece in pieces if not piece.sign]
        found = (piece for part in doubts for piece in signs_over(function, part, bits))
        pieces = merged([*found, *(piece for piece in pieces if piece.sign)])
        crossings, others = _crossings(function, pieces, bits, digits)
        if all(piece.sign for piece in others) and all(c.value.digits == digits for c in crossings):
            break
    for doubt in [(low, high) for low, high, sign in others if low < high and not sign][
        :_MAX_SAMPLED
    ]:
        for piece, sign in sign_changes(function, doubt, bits):
            crossings += filter(None, [_crossing(function, piece, -sign, sign, digits)])
    return sorted(crossings, key=lambda crossing: crossing.lower), others


def _crossings(
    function: Searchable, found: Sequence[Piece], bits: int, digits: int
) -> tuple[list[Crossing], list[Piece]]:
    """The narrow pieces that certainly hold a zero, and all the other pieces."""
    pieces, scale = list(_with_poles(found)), max(-found[0].low, found[-1].high)
    signs = [None, *(piece.sign for piece in pieces), None]
    crossings, others = [], []
    for before, piece, after in zip(signs, pieces, signs[2:], strict=False):
        narrow = not piece.sign and is_narrow(piece[:2], bits - 8, scale)
        if narrow and (crossing := _crossing(function, piece, before, after, digits)):
            crossings.append(crossing)
        else:
            others.append(piece)
    return crossings, others


def _with_poles(pieces: Sequence[Piece]) -> Iterator[Piece]:
    """Opposite signs meet without a zero only where there is no value."""
    yield pieces[0]
    for before, after in pairwise(pieces):
        if before.sign and after.sign:
            yield Piece(after.low, after.low, None)
        yield after


def _crossing(
    function: Searchable, piece: Piece, before: int | None, after: int | None, digits: int
) -> Crossing | None:
    low, high = piece[:2]
    trend = (after or 0) - (before or 0)
    number: Real
    if (zero := exact_zero(function, (low, high))) is not None:
        low, high, number = zero, zero, rational(zero)
    elif abs(trend) == 2 and function.over([(low, high)]).defined:
        number = ball_over(low, high)
    else:
        return None
    fewest = digits if function.precise else min(digits, _FEWEST_DIGITS)
    values = (value_if_certain(number, n, negligible=1) for n in range(digits, fewest - 1, -1))
    if not (value := next(filter(None, values), None)):
        return None
    return Crossing(value, low, high, "rising" if trend > 0 else "falling" if trend else "touching")


def _stretches(pieces: Sequence[Piece], digits: int | None) -> Iterator[Stretch]:
    for low, high, sign in pieces:
        ends = exact_text(low), exact_text(high)
        for shown in range(digits, 3 * digits + 20) if digits else ():
            inward = directed(low, shown, "up"), directed(high, shown, "down")
            ends = inward if sign else (directed(low, shown, "down"), directed(high, shown, "up"))
            if Fraction(ends[0]) <= Fraction(ends[1]):
                break
        yield Stretch(*ends, _SIDES[sign])


def _explained(derivation: Derivation, solution: Solution, excess: Searchable) -> Solution:
    """Add to a solution without crossings how near the output comes, and what lies beyond."""
    name, parameter, low, high = solution.output, solution.parameter, solution.low, solution.high
    sign = 1 if solution.stretches[0].side == "over" else -1
    nearest, _ = extreme(derivation, name, {parameter: solution.range}, -sign, _NEAREST_DIGITS)
    middle = Fraction((low + high) // 2) if solution.step else (low + high) / 2
    if Fraction(nearest.point[parameter]) <= middle:
        return replace(solution, nearest=nearest)
    upper = replace(solution.range, outer=(middle, high), inner=(middle, solution.range.inner[1]))
    farthest, _ = extreme(derivation, name, {parameter: upper}, sign, _NEAREST_DIGITS)
    first, last = arb(nearest.bound), arb(farthest.bound)
    return replace(
        solution,
        nearest=nearest,
        levels_off=high >= 2 * low and bool(abs(last - first) < abs(first) / 100),
        unreachable=sign > 0 and sign_of(excess.over([(high, None)])) == sign,
    )
