from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.numeric.evaluate.precise import certain_value
from airproof.symbolic.base.errors import Place
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.language.units import Units
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.expression_text import expression_text

NAMES = {"lambda": 2, "gamma": 3, "E": 5, "I": 7, "N": 11, "S": 13, "Q": 17}


def parsed(text, units=None):
    return parse_expression(text, Scope(NAMES, units or Units()), Place("file", "key"))


def value(text, units=None):
    builder = ProgramBuilder()
    nodes = {name: builder.constant(number) for name, number in NAMES.items()}
    node = builder.expression(parsed(text, units), nodes)
    return builder.value(node) or certain_value(builder.finish([node]), 30).value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-5", Fraction(1, 100000)),
        ("0.1 + 0.2", Fraction(3, 10)),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-2", Fraction(1, 4)),
        ("12/2/3", 2),
        ("7 - 2 - 1", 4),
        ("5%", Fraction(1, 20)),
        ("3 − 1 × 2", 1),
        ("lambda*gamma*E*I*N*S*Q", 510510),
        ("min(4, 2, 3) + max(1, 5) + abs(-1)", 8),
    ],
)
def test_exact_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "name", ["exp", "expm1", "log", "log1p", "sqrt", "erf", "erfc", "sin", "cos"]
)
def test_functions_against_mpmath(name):
    with mpmath.workdps(50):
        assert abs(value(f"{name}(0.3)") / getattr(mpmath, name)(mpmath.mpf("0.3")) - 1) < 1e-29


@pytest.mark.parametrize(
    ("text", "expected"),
    [("30 s", Fraction(1, 2)), ("6 /h", Fraction(1, 10)), ("1.852 km", 1), ("120 kt", 2)],
)
def test_units_convert_exactly(text, expected):
    assert value(text, Units("min", "NM")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 gamma", "operator is missing"),
        ("0,5", "Write decimals with a point"),
        ("(1 + 2", "never closed"),
        ("lamda", "Did you mean 'lambda'"),
        ("epx(1)", "Did you mean 'exp'"),
        ("exp(1, 2)", "one argument"),
        ("__import__('os')", "no function"),
        ("1e999999999", "past the limits"),
        ("(" * 500 + "1" + ")" * 500, "nested over"),
        ("-" * 5000 + "1", "nested over"),
    ],
)
def test_errors_name_the_place_and_the_remedy(text, message):
    with pytest.raises(airproof.InputError, match=f"^file: key: .*{message}"):
        parsed(text)


PIECES = [*"0129.e+-*/^(),% '\\\0[", "**", "exp(", "log(", "min(", "gamma", "pi", " h", " NM", "é"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_fuzz_gives_a_value_or_our_own_error_and_prints_back(text):
    try:
        found = value(text)
    except airproof.AirproofError as error:
        assert str(error)
    else:
        assert value(expression_text(parsed(text))) == found
