"""The test of certainty, against rounding in decimal arithmetic."""

import random
from decimal import Context, Decimal

from flint import arb

from airproof.numeric.balls.certainty import is_certain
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
