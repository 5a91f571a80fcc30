from fractions import Fraction

import pytest
from flint import arb, ctx
from formula_model import COMPUTED, single
from hypothesis import given, settings
from hypothesis import strategies as st

from airproof.symbolic.arithmetic.balls import INFINITY, is_finite, rational
from airproof.symbolic.arithmetic.intervals import Interval
from airproof.symbolic.functions import ARITY, BY_CODE, Op
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.intervals import run_intervals

NUMBERS = st.one_of(
    st.integers(-3, 6).map(Fraction),
    st.fractions(0, 1, max_denominator=30),
    st.fractions(-50, 50, max_denominator=7),
    st.sampled_from([Fraction(1, 10**40), Fraction(-1, 10**400), Fraction(-(10**30))]),
)


@st.composite
def point_in_range(draw):
    low, point, high = sorted(draw(st.tuples(NUMBERS, NUMBERS, NUMBERS)))
    return (
        draw(st.sampled_from([low, point, point, None])),
        point,
        draw(st.sampled_from([high, point, point, None])),
    )


def over(op, *ranges):
    box = [Interval.between(*(x if x is None else Fraction(x) for x in ends)) for ends in ranges]
    (found,) = run_intervals(single(op), box)
    return float(found.low), float(found.high), found.defined


@pytest.mark.parametrize("op", COMPUTED, ids=lambda op: BY_CODE[op].name)
@settings(max_examples=25, deadline=None)
@given(data=st.data())
def test_an_interval_holds_the_value_at_each_point(op, data):
    ranges = [data.draw(point_in_range()) for _ in range(ARITY[op])]
    (found,) = run_intervals(single(op), [Interval.between(a, b) for a, _, b in ranges])
    (value,) = run_balls(single(op), [rational(x) for _, x, _ in ranges], 2000, 20000)
    assert found.low.is_exact() and found.high.is_exact()
    assert found.low < INFINITY and found.high > -INFINITY
    if is_finite(value):
        with ctx.workprec(2000):
            assert not arb(value) < found.low and not arb(value) > found.high
    else:
        assert not found.defined


@pytest.mark.parametrize(
    ("op", "ranges", "expected"),
    [
        (Op.MUL, [(0, 1), (2, None)], (0, float("inf"), True)),
        (Op.DIV, [(1, 2), (0, 4)], (0.25, float("inf"), False)),
        (Op.DIV, [(1, 2), (4, None)], (0, 0.5, True)),
        (Op.SQRT, [(0, 4)], (0, 2, True)),
        (Op.SQRT, [(-1, 4)], (0, 2, False)),
        (Op.LOG, [(0, 1)], (float("-inf"), 0, False)),
        (Op.EXP, [(None, 0)], (0, 1, True)),
        (Op.ERFC, [(0, None)], (0, 1, True)),
        (Op.POWER, [(-2, 3), (100, 100)], (0, 3.0**100, True)),
        (Op.POWER, [(0, 1), (1, None)], (0, 1, True)),
        (Op.COS, [(-1, 4)], (-1, 1, True)),
        (Op.SELECT, [(-1, 0), (5, 6), (1, 2)], (1, 2, True)),
        (Op.BINOMIAL_PMF, [(1, 1), (2, 2), (0, 1)], (0, 0.5, True)),
        (Op.BINOMIAL_TAIL, [(2, 2), (2, 3), (0.5, 0.5)], (0.25, 0.5, False)),
    ],
)
def test_intervals_are_tight(op, ranges, expected):
    assert over(op, *ranges) == pytest.approx(expected, rel=1e-15, abs=0)
