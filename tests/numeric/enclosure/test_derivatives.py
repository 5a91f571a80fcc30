"""Each operation's slope and series against difference quotients in ball arithmetic."""

import random
from fractions import Fraction

import pytest
from flint import arb, ctx, fmpq
from formula_model import COMPUTED, single

from airproof.numeric.enclosure.derivatives import Gradient
from airproof.numeric.enclosure.ranges import ProgramFunction
from airproof.numeric.enclosure.slopes import slopes_at
from airproof.symbolic.arithmetic.balls import is_finite, rational
from airproof.symbolic.functions import ARITY, BY_CODE, Op
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder

BINOMIAL = (Op.BINOMIAL_PMF, Op.BINOMIAL_TAIL)
WITH_OPERANDS = [op for op in COMPUTED if ARITY[op]]


def points(op, count):
    draw = random.Random(int(op))
    for _ in range(count):
        if op in BINOMIAL:
            yield [draw.randint(-1, 5), draw.randint(0, 9), Fraction(draw.randint(1, 98), 101)]
        else:
            scale = draw.choice([Fraction(1, 10**4), Fraction(1, 100), Fraction(1, 5)])
            yield [Fraction(2 * draw.randint(-70, 100) + 1, 2) * scale for _ in range(ARITY[op])]


def quotient(program, point, index):
    step = fmpq(1, 2**150)
    above, below = ([x + s * step * (i == index) for i, x in enumerate(point)] for s in (1, -1))
    (high,), (low,) = run_balls(program, above, 2000), run_balls(program, below, 2000)
    with ctx.workprec(2000):
        return (high - low) / (2 * step)


def assert_slopes(op, point):
    exact, program = [rational(Fraction(x)) for x in point], single(op)
    value, slopes = slopes_at(Gradient(program, len(point)), exact, [fmpq(1)] * len(point), 400)
    for index in [2] if op in BINOMIAL else range(len(point)) if is_finite(value) else ():
        expected = quotient(program, exact, index)
        if expected.is_finite():
            assert abs(slopes[index] - expected) < 1e-12 * abs(expected) + 1e-60


@pytest.mark.parametrize(
    ("op", "point"),
    [
        (Op.EXPREL, [0]),
        (Op.EXP_DIVIDED, [-1, -1]),
        (Op.EXP_DIVIDED2, [-1, -1, -1]),
        (Op.EXP_DIVIDED2, [0, -2, -2]),
        (Op.POWER, [-2, 3]),
        (Op.ERF_WINDOW, [0, 1]),
    ],
)
def test_slopes_where_a_formula_has_only_a_limit(op, point):
    assert_slopes(op, point)


@pytest.mark.parametrize("op", WITH_OPERANDS, ids=lambda op: BY_CODE[op].name)
def test_a_survey_holds_every_value_and_every_chord(op):
    function, draw = ProgramFunction(single(op)), random.Random(1)
    for start in points(op, 12):
        moving = (
            [2]
            if op in BINOMIAL
            else draw.sample(range(ARITY[op]), min(ARITY[op], draw.randint(1, 2)))
        )
        width = Fraction(1, 101 if op in BINOMIAL else draw.choice([1, 30, 10**4]))
        box = [(Fraction(x), x + width * (i in moving)) for i, x in enumerate(start)]
        found, slopes = function.survey(box, function.over(box))
        point = [low + (high - low) * Fraction(draw.randint(0, 9), 10) for low, high in box]
        moved = [box[i][1] if i == moving[0] else x for i, x in enumerate(point)]
        here, there = function.at(point, 200), function.at(moved, 200)
        with ctx.workprec(400):
            assert not (here < found.low or here > found.high)
            if slopes and is_finite(here) and is_finite(there):
                chord = arb(there - here) / rational(moved[moving[0]] - point[moving[0]])
                assert not (chord < slopes[moving[0]].low or chord > slopes[moving[0]].high)


def test_a_jump_is_enclosed_and_has_no_slope():
    builder = ProgramBuilder(["x"])
    (x,) = builder.inputs
    jump = builder.apply(Op.SELECT, x, builder.apply(Op.SUB, x, builder.constant(3)), x)
    function, box = ProgramFunction(builder.finish([jump])), [(Fraction(-1), Fraction(2))]
    found, slopes = function.survey(box, function.over(box))
    assert slopes is None and found.low <= -3 and found.high >= 0
