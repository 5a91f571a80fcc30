"""The compiled rules' bounds, in float64 and in double-double, against balls."""

import math
import random
from fractions import Fraction
from itertools import cycle

import numpy as np
import pytest
from records import COUNT, ball_at, number, points, program_of, those

from airproof.numeric.floats import quick_rules
from airproof.numeric.floats.acceptance import MISSING_BITS
from airproof.numeric.floats.numpy_kernel import RULES
from airproof.numeric.floats.tape import compile_tape
from airproof.numeric.llvm import pairs
from airproof.numeric.llvm.kernel import Points, Runner
from airproof.numeric.llvm.layout import Way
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
    ((values, bounds),) = Runner(
        compile_tape(program), Way.PAIRS if in_pairs else Way.BOUNDED
    ).bounded(inputs)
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
    # In float64 a sum is never known to be whole.
    assert tight >= (in_pairs if record.name == "binomial" else COUNT / 2)


@compiled
def test_a_scalar_call_gives_what_an_array_does(record):
    runner, chosen = Runner(compile_tape(program_of(record))), np.array(points(record))
    found = np.empty((1, len(chosen)))
    found[0, runner(Points(list(chosen.T), found))] = math.inf
    assert [runner.for_scalars()(point.tobytes()) for point in chosen] == found[0].tolist()


@those(lambda f: f.condition)
def test_a_condition_bounds_the_magnification_and_the_error(record):
    held = 0
    for (x,) in filter(any, points(record, wide=True)):
        true = ball_at(program_of(record), [x])
        moved = ball_at(program_of(record), [Fraction(x) * (1 + Fraction(1, 2**80))])
        value = float(RULES[record.code](np.float64(x), np.float64(0))[0])
        for k in [record.condition.factor] if record.condition.factor else [1.0, 2.0, 8.0, 256.0]:
            if abs(value) > 1e-300 and record.condition.holds(x, value, k):
                with working_precision(600):
                    assert abs(moved / true - 1) * 2**80 < k * (1 + 1e-9), (x, k)
                    assert abs(value / true - 1) < record.condition.own
                held += 1
    assert held > COUNT


@those(lambda f: f.code in quick_rules.RULES)
@pytest.mark.parametrize("positive", [False, True])
def test_what_the_quick_rules_settle_is_right(record, positive):
    """With rounded operands, which are also taken past both ends of the floats."""
    count = len(record.arguments)
    builder = ProgramBuilder([*record.arguments, "s"])
    scaled = [
        builder.formula("(((x*s)*s)/s)/s", {"x": x, "s": builder.inputs[-1]})
        for x in builder.inputs
    ]
    program = builder.finish([builder.call(record.name, scaled[:count])])
    scales = cycle([0.3] * 5 + [1e-170, 1e170])
    chosen = [[*point, next(scales)] for point in points(record, wide=True) + far_points(record)]
    found = np.empty((1, len(chosen)))
    tape = compile_tape(program)
    way = Way.POSITIVE if positive and True in tape.allowances else Way.QUICK
    left = Runner(tape, way)(Points(list(np.transpose(chosen)), found))
    assert len(chosen) - len(left) > COUNT
    for place in set(range(len(chosen))) - set(left.tolist()):
        true = ball_at(program, chosen[place], 2400)
        assert abs(true - found[0, place]) <= 1e-12 * abs(true).upper(), chosen[place]
