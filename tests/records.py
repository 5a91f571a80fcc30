"""The functions' records, and points at which to try them."""

import random
from fractions import Fraction
from functools import cache

import pytest
from flint import arb, fmpq
from hypothesis import settings

from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.functions import FUNCTIONS
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder

RECORDS = [f for f in FUNCTIONS.values() if "_by_" not in f.name and f.name != "exp_divided3"]
every = pytest.mark.parametrize("record", RECORDS, ids=lambda f: f.name)
COUNT = settings().max_examples // 2


def those(condition):
    return pytest.mark.parametrize(
        "record", [f for f in RECORDS if condition(f)], ids=lambda f: f.name
    )


def program_of(record, text=None):
    builder = ProgramBuilder(record.arguments)
    named = dict(zip(record.arguments, builder.inputs, strict=True))
    result = builder.call(record.name, builder.inputs)
    return builder.finish([builder.formula(text, named | {"y": result}) if text else result])


def ball_at(program, point, bits=600):
    exact = [fmpq(*Fraction(x).as_integer_ratio()) for x in point]
    (found,) = run_balls(program, exact, bits, bits)
    with working_precision(bits):
        return arb(found)


def number(draw, wide):
    kind = draw.randrange(6 if wide else 4)
    size = [draw.random(), draw.uniform(0, 6), draw.randrange(12), draw.uniform(0, 1.2)]
    size += [10 ** draw.uniform(-30, 2.7), 1 + draw.choice((1, -1)) * 10 ** draw.uniform(-12, 0)]
    return float(size[kind] * draw.choice((1, 1, -1)))


@cache
def points(record, wide=False):
    """Where it has a value."""
    draw, program, found = random.Random(record.name), program_of(record), []
    for _ in range(400 * COUNT):
        # A series' rest serves only near 0.
        point = [
            number(draw, wide) / (32 if "_from" in record.name else 1) for _ in record.arguments
        ]
        if len(found) < (4 if wide else 1) * COUNT and ball_at(program, point, 200).is_finite():
            found.append(point)
    assert len(found) >= COUNT
    return found


def close(a, b, bits=80):
    with working_precision(600):
        return abs(a - b) <= (abs(b) + arb(2) ** -100) * arb(2) ** -bits
