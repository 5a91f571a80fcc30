"""Counterexamples and witnesses at which the values are irrational."""

import copy
import random

import mpmath
import pytest

import airproof
from airproof.proofs.checker.algebra import Rejected
from airproof.proofs.checker.certificate import check

FORMULAS = {
    "exp(x)": mpmath.exp,
    "expm1(-x)/log1p(x*x)": lambda x: mpmath.expm1(-x) / mpmath.log1p(x * x),
    "erf(x) + tan(x)*pi": lambda x: mpmath.erf(x) + mpmath.tan(x) * mpmath.pi,
    "sqrt(abs(sin(x)))": lambda x: mpmath.sqrt(abs(mpmath.sin(x))),
    "min(atan(x), cos(x), tanh(x))^(-3)": lambda x: (
        min(mpmath.atan(x), mpmath.cos(x), mpmath.tanh(x)) ** -3
    ),
    "max(cosh(x), 2)^x": lambda x: max(mpmath.cosh(x), 2) ** x,
    "erfcx(x) - exprel(x)": lambda x: mpmath.exp(x * x) * mpmath.erfc(x) - mpmath.expm1(x) / x,
    "exp_divided2(x, 1, x)": lambda x: (
        (mpmath.exp(x) - (mpmath.exp(x) - mpmath.e) / (x - 1)) / (x - 1)
    ),
    "erf_window(x, 1)": lambda x: mpmath.erfc(x - 1) - mpmath.erfc(x + 1),
    "select(x, log(x), sqrt(-x))": lambda x: mpmath.log(x) if x > 0 else mpmath.sqrt(-x),
}


def refutation(claim, x, bits=256):
    keys = {"definitions": [], "assume": [], "exists": False, "eventually": None}
    statement = {"variables": {"x": "(-inf, inf)"}, "claim": [claim], **keys}
    evidence = {"point": {"x": x}, "bits": bits}
    return {"format": 2, "verdict": "refuted", "statement": statement, "evidence": evidence}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_value_is_told_from_its_neighbours(formula):
    source = random.Random(formula)
    for x in (f"{source.uniform(-5, 5):.3f}" for _ in range(6)):
        with mpmath.workdps(60):
            value = mpmath.nstr(FORMULAS[formula](mpmath.mpf(x)), 50, min_fixed=-99, max_fixed=99)
        for side, operator in (("- 1e-30", "<="), ("+ 1e-30", ">=")):
            assert check(refutation(f"{formula} {operator} {value} {side}", x))[0] == "refuted:"
            opposite = "<" if operator == ">=" else ">"
            with pytest.raises(Rejected, match="shows the opposite"):
                check(refutation(f"{formula} {opposite} {value} {side}", x))


@pytest.mark.parametrize(
    "claim", ["exp(x)*exp(-x) == 1", "1/(sin(x)^2 + cos(x)^2 - 1 + 1e-99) > 0", "floor(exp(x)) > 0"]
)
def test_what_cannot_be_told_refutes_nothing(claim):
    with pytest.raises(Rejected):
        check(refutation(claim, "1"))


def test_a_counterexample_of_the_prover_has_a_certificate():
    data = copy.deepcopy(airproof.prove("exp(x) <= 2.7", {"x": "[0, 1]"}).certificate)
    assert check(data)[-1] == "at x = 1"
    for change in ({"point": {"x": "0.99"}}, {"bits": 0}):
        with pytest.raises(Rejected):
            check(data | {"evidence": data["evidence"] | change})
