"""The compiled rules' bounds, in float64 and in double-double, against balls."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from records import COUNT, ball_at, number, points, program_of, those

from airproof.numeric.floats.acceptance import MISSING_BITS
from airproof.numeric.floats.tape import compile_tape
from airproof.numeric.llvm import pairs
from airproof.numeric.llvm.kernel import Runner
from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.program.builder import ProgramBuilder

compiled = those(lambda f: f.floats and f.arguments and f.name != "pack")


def on_sums(record):
    """f(a + a', b + b', ...) - c, which shows the low parts that go in and come out."""
    count = len(record.arguments)
    builder = ProgramBuilder([f"x{k}" for k in range(2 * count + 1)])
    sums = [builder.sum(builder.inputs[k : 2 * count : count]) for k in range(count)]
    named = {"y": builder.call(record.name, sums), "c": builder.inputs[-1]}
    return builder.finish([builder.formula("y - c", named)])


def far_points(record):
    """Out to the ends of the floats, with a value or without."""
    draw = random.Random(record.name)
    sizes = (
        lambda: number(draw, wide=True),
        lambda: draw.choice((1, -1)) * 10 ** draw.uniform(-322, 308),
        lambda: draw.choice((0.0, 1.0, -1.0, 709.7, -708.5, -744.0, 26.6, 1e9, 355.0, math.pi)),
    )
    chosen = sizes[:1] if record.pointwise else sizes
    return [[draw.choice(chosen)() for _ in record.arguments] for _ in range(4 * COUNT)]


@compiled
@pytest.mark.parametrize("in_pairs", [False, True])
def test_a_result_is_within_its_bound(record, in_pairs):
    draw, program, rows = random.Random(3), on_sums(record), []
    for point in points(record, wide=True) + far_points(record):
        lows = [x * draw.choice((0, draw.uniform(-1e-16, 1e-16))) * (x != round(x)) for x in point]
        nearest = float(ball_at(program, [*point, *lows, 0], 200).mid())
        doubt = draw.choice((0, 0, 1e-25, 1e-9))
        errors = [abs(x) * doubt * (x != round(x)) for x in point] + [0.0] * (len(point) + 1)
        rows.append(([*point, *lows, nearest if math.isfinite(nearest) else 0.0], errors))
    inputs = np.transpose(rows, (2, 1, 0))
    ((values, bounds),) = Runner(compile_tape(program), in_pairs).bounded(inputs)
    tight = 0
    for (point, errors), value, bound in zip(rows, values, bounds, strict=True):
        true = [
            Fraction(x) + Fraction(e) * draw.choice((1, -1))
            for x, e in zip(point, errors, strict=True)
        ]
        if abs(value).view(np.int64) == MISSING_BITS and not in_pairs:
            assert not ball_at(program, true, 200).is_finite(), point
        elif bound < math.inf and abs(value) < math.inf:
            ball = ball_at(program, true, 1400)
            with working_precision(1400):
                assert ball.is_finite() or bound <= 2.0**-1000, (point, errors)
                assert not abs(ball - value) > bound * (1 + 1e-6) + abs(value) * 2**-53, point
            doubled = in_pairs and record.code in pairs._RULES
            tight += bound <= abs(point[-1]) * (1e-26 if doubled else 1e-12)
    assert tight >= (1 if record.name == "binomial" else COUNT / 2)


@compiled
def test_a_scalar_call_gives_what_an_array_does(record):
    runner, chosen = Runner(compile_tape(program_of(record))), np.array(points(record))
    found = np.empty((1, len(chosen)))
    found[0, runner(list(chosen.T), found)] = math.inf
    assert [runner.for_scalars()(point.tobytes()) for point in chosen] == found[0].tolist()
