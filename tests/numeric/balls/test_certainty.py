"""The test of certainty, against rounding in decimal arithmetic."""

import random
from decimal import Context, Decimal
from fractions import Fraction

import pytest
from flint import arb

import airproof
from airproof.numeric.balls.certainty import is_certain
from airproof.symbolic.arithmetic.balls import as_fraction
from airproof.symbolic.base.precision import working_precision


def test_a_ball_is_certain_just_when_its_ends_round_alike():
    rng, wide, verdicts = random.Random(1), Context(prec=3000), set()
    for _ in range(2000):
        digits = rng.randint(1, 4)
        middle = rng.choice([1, -1]) * rng.randint(1, 2 * 10**digits) / 2
        middle *= 10.0 ** rng.randint(-303, 300) * (1 + rng.gauss(0, 1e-6))
        ball = arb(middle, abs(middle) * 10 ** rng.uniform(-9, 1))
        centre, radius = Decimal(middle), Decimal(float(ball.rad()))
        ends = wide.subtract(centre, radius), wide.add(centre, radius)
        low, high = map(Context(prec=digits).plus, ends)
        with working_precision(rng.choice([8, 53, 200])):
            assert is_certain(ball, digits) == (low == high), ball
        verdicts.add(low == high)
    assert verdicts == {True, False}


def test_a_ball_too_small_to_write_out_is_past_a_limit():
    assert as_fraction(arb(2) ** -5000) == Fraction(1, 2**5000)
    with pytest.raises(airproof.LimitError, match="too many digits"):
        as_fraction(arb(-(10**15)).exp())
