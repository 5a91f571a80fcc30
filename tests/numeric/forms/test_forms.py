"""Each rewriting against balls: where a form has a value, the formula has the same one."""

import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from records import ball_at, close, number, points, program_of, those

from airproof.numeric.floats.tape import compile_tape
from airproof.numeric.forms.complements import with_complements
from airproof.numeric.forms.expansions import expanded
from airproof.numeric.forms.logarithms import with_logarithms_inside
from airproof.numeric.kernel_choice import kernel
from airproof.symbolic.arithmetic.balls import NO_VALUE, rational
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder

FORMS = {
    "complements": with_complements,
    "everywhere": partial(with_complements, everywhere=True),
    "logarithms": with_logarithms_inside,
    "mirrored": partial(expanded, order=0, mirrored=True),
    **{f"order {order}": partial(expanded, order=order) for order in range(5)},
}
UNARY = [
    "-#",
    "1 - #",
    "1 + #",
    "# - 1",
    "2 - #",
    "3*#",
    "#/2",
    "1/#",
    "#^2",
    "#^3",
    "#^(1/3)",
    "exp(#)",
    "exp(-#)",
    "expm1(#)",
    "log(#)",
    "log(1 + #)",
    "log1p(#)",
    "sqrt(#)",
    "sqrt(4 + #)",
    "sin(#)",
    "cos(#)",
    "tan(#)",
    "atan(#)",
    "erf(#)",
    "erfc(#)",
    "sinh(#)",
    "cosh(#)",
    "tanh(#)",
    "abs(#)",
    "gamma(#)",
    "exp(#) - 1 - #",
    "# - sin(#)",
    "log(#*#)",
    "log(1 + #) - #",
    "sqrt(#*# + y) - #",
    "sqrt(# + y) - sqrt(#)",
    "log(# + y) - log(#)",
    "(#*y)/#",
    "atan(# + y) - atan(#)",
    "(# + y)^x - #^x",
    "(1 - #)^y - 1 + y*#",
    "(# + 1)^2 - #^2",
    *(f"{name}(# + y) + {name}(y - #)" for name in ("erf", "sin", "tan", "atan")),
]
BINARY = ("{} + {}", "{} - {}", "{}*{}", "{}/{}", "{}^{}", "select(x, {}, {})", "log({}*{})")
texts = st.recursive(
    st.sampled_from(["x", "y", "1", "(x + y)", "(1 - x)", "(1 - y)"]),
    lambda inner: (
        st.builds(lambda f, a: f"({f.replace('#', a)})", st.sampled_from(UNARY), inner)
        | st.builds(lambda f, *a: f"({f.format(*a)})", st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=5,
).filter(lambda text: len(text) < 400)


def program(text):
    builder = ProgramBuilder("xy")
    return builder.finish([builder.formula(text, dict(zip("xy", builder.inputs, strict=True)))])


def has_no_value(program, point):
    return run_balls(program, [rational(Fraction(x)) for x in point], 600, 600)[0] is NO_VALUE


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=4 * settings().max_examples)
@given(text=texts, seed=st.integers(0, 2**32))
def test_a_form_has_the_formulas_value_or_none(name, text, seed):
    written, draw = program(f"log({text})" if name == "logarithms" else text), random.Random(seed)
    if (form := FORMS[name](written)) is written:
        return
    for _ in range(8):
        point = [number(draw, wide=False) / draw.choice((1, 1, 2**20)) for _ in "xy"]
        true, found = ball_at(written, point), ball_at(form, point)
        if found.is_finite() and true.is_finite():
            assert found.overlaps(true), point
        elif found.is_finite():
            assert not has_no_value(written, point), point
        elif name == "everywhere" and true.is_finite():
            assert not has_no_value(form, point), point


@those(lambda f: f.offsets)
def test_an_offset_is_the_distance_from_its_constant(record):
    for constant, text in record.offsets.items():
        for point in points(record):
            found = ball_at(program_of(record, f"{constant} + ({text})"), point)
            assert close(found, ball_at(program_of(record), point))


@those(lambda f: f.logarithm)
def test_a_logarithm_is_that_of_the_value(record):
    pairs = [
        [ball_at(program_of(record, text), point) for text in (record.logarithm, "log(y)")]
        for point in points(record)
    ]
    compared = [close(found, true) for found, true in pairs if found.is_finite()]
    assert all(compared)
    assert len(compared) >= len(pairs) / 4


@those(lambda f: f.difference)
def test_a_difference_is_that_of_two_values(record):
    first, *others = record.arguments
    builder = ProgramBuilder([*record.arguments, "z"])
    named = dict(zip([*record.arguments, "z"], builder.inputs, strict=True))
    named["d"] = builder.formula(f"{first} - z", named)
    ends = [builder.call(record.name, [named[x] for x in (end, *others)]) for end in (first, "z")]
    true = builder.finish([builder.signed_sum(ends[:1], ends[1:])])
    form = builder.finish([builder.formula(record.difference, named)])
    pairs = [
        [ball_at(one, [*point, other[0]]) for one in (form, true)]
        for point, other in zip(points(record), points(record)[1:], strict=False)
    ]
    compared = [close(found, true) for found, true in pairs if found.is_finite()]
    assert all(compared)
    assert len(compared) >= len(pairs) / 4


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("complements", "1 - exp(-x*y)"),
        ("complements", "1 - (1 - x)^(1/sqrt(y))"),
        ("complements", "1 - (1 - x)*(1 - y)*cos(x)"),
        ("complements", "log(1 - x) + 2 - sqrt(4 + y)"),
        ("complements", "1 - 0.05^x"),
        ("everywhere", "1 - (1 - x)^y"),
        ("logarithms", "log(x*exp(-1/y) + erfc(1/x))"),
        ("order 0", "sqrt(1/x + 1) - sqrt(1/x)"),
        ("order 0", "1/(1/x + 1) - x"),
        ("order 0", "sin(1 + x) - sin(1)"),
        ("order 1", "1 - exp(-x)*(1 + x)"),
        ("mirrored", "erf(x - 2) + erf(x + 2)"),
        ("order 1", "tan(x) - x"),
        ("order 2", "1 - exp(-x)*(1 + x + x^2/2)"),
    ],
)
def test_a_form_settles_in_float64_what_the_formula_cannot(name, text):
    columns = list(10 ** np.random.default_rng(0).uniform(-14, -7, (2, 100)))
    given, written = kernel().Points(columns, np.empty((1, 100))), program(text)
    assert len(kernel().Runner(compile_tape(written))(given)) > 90
    assert len(kernel().Runner(compile_tape(FORMS[name](written)))(given)) < 5
