import itertools
from fractions import Fraction

import pytest
import sympy
from flint import arb, fmpq

from airproof import InputError
from airproof.reports.content.claim_latex import written_pieces
from airproof.symbolic.base.errors import Place
from airproof.symbolic.language.expression import Name, names_in, substituted
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.expression_text import expression_text
from airproof.symbolic.sympy_bridge.from_sympy import lower_formula
from airproof.symbolic.sympy_bridge.to_sympy import as_formula


def parsed(text, names="abc"):
    return parse_expression(text, Scope(tuple(names)), Place("here"))


def values(expression, point):
    """Lowered directly, and by way of SymPy."""
    builder = ProgramBuilder("abc")
    nodes = dict(zip("abc", builder.inputs, strict=True))
    both = (
        builder.expression(expression, nodes),
        lower_formula(builder, as_formula(expression), nodes),
    )
    return [arb(x) for x in run_balls(builder.finish(both), list(map(fmpq, point)), 64, 64)]


@pytest.mark.parametrize(
    "text",
    [
        "a < b",
        "a <= b < c",
        "a > b or b >= c and not a == c",
        "not (a != b or c)",
        "not not a and (b or c)",
        "2*(a < b) + (b == c) - (not c)",
        "(a < b) == (b < c)",
    ],
)
def test_a_condition_means_what_it_does_in_python(text):
    expression = parsed(text)
    assert parsed(expression_text(expression)) == expression
    for point in itertools.product((-1, 0, 1), repeat=3):
        expected = eval(text, dict(zip("abc", point, strict=True)))
        expected = expected if "*" in text else int(bool(expected))
        assert values(expression, point) == [expected] * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if(a > 5, 1/(a - 2), b)", 3),
        ("sum(k, 1, c: k*a)", 20),
        ("sum(a, a, c: a) + a", 11),
        ("product(k, 1, c: sum(j, 1, k: j))", 180),
        ("integral(x, 0, a: if(x < 1, x, b))", Fraction(7, 2)),
    ],
)
def test_choices_and_binders(text, expected):
    expression = parsed(text)
    assert parsed(expression_text(expression)) == expression
    for found in values(expression, (2, 3, 4)):
        assert abs(found - float(expected)) < 1e-12


def test_a_bound_name_is_neither_free_nor_captured():
    expression = parsed("integral(b, -inf, inf: a*b)")
    assert names_in(expression) == ("a",)
    moved = substituted(expression, {"a": Name("b"), "b": Name("c")})
    assert expression_text(moved) == "integral(b1, -inf, inf: b*b1)"
    assert as_formula(moved).limits[0][1:] == (-sympy.oo, sympy.oo)


def test_no_word_is_reserved():
    words = ["not", "and", "or", "if", "inf", "sum", "integral"]
    assert names_in(parsed(" + ".join(words), words)) == tuple(words)
    assert names_in(parsed("sum(k, 0, inf: k)", words)) == ("inf",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(a)", "takes a variable, two ends and a term"),
        ("integral(x, inf, 0: x)", "Only a range may start at -inf"),
        ("sum(k, 0, k: 1)", "'k' is not defined"),
        ("if(a, b)", "three arguments"),
        ("a = b", "write =="),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def test_transcription():
    assert (
        " ".join(written_pieces("integral(x, 0, inf: x)", True)) == r"\int_{0}^{\infty}(x)\, d{x}"
    )
    assert " ".join(written_pieces("sum(k, a, b: k)", True)) == r"\sum_{k = a}^{b}(k)"
    assert written_pieces("sum(i, j, k: p[i, j])")[0].startswith(r"\sum_{i, j, k}")
    assert r"\text{or}" in " ".join(written_pieces("a < 1 or not b"))
