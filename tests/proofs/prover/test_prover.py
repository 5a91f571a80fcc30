import re
import sys
from fractions import Fraction

import pytest
import sympy
import z3
from flint import fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.proofs.prover import attempts, branching, smt
from airproof.proofs.prover.algebra import evidence as algebra
from airproof.proofs.prover.calculus import evidence as calculus
from airproof.proofs.prover.lines import real_roots
from airproof.proofs.prover.polynomials import Budget, BudgetSpent
from support import DATA, loaded, run

UNIT, REAL, POSITIVE = "[0, 1]", "(-inf, inf)", "(0, inf)"
NATURAL, COUNT = "[0, inf)", "integer [0, inf)"


def prove(claim, domain, *assume, **options):
    """Every single letter in the claim is a variable, over one domain."""
    names = re.findall(r"\b[a-z]\b", " ".join([claim, *assume]))
    return airproof.prove(claim, dict.fromkeys(names, domain), assume=assume, **options)


@pytest.fixture
def small_budgets(monkeypatch):
    monkeypatch.setattr(algebra, "WORK", 100_000)
    monkeypatch.setattr(calculus, "WORK", 200_000)
    monkeypatch.setattr(branching, "_WORK", 5000)
    monkeypatch.setattr(attempts, "_SEARCH_WORK", 50_000)
    monkeypatch.setattr(attempts, "_DESCENT_WORK", 30_000)


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)


@pytest.mark.parametrize(
    "claim",
    [
        ("(x + y)^2 == x^2 + 2*x*y + y^2", REAL),
        ("exp(x + y) == exp(x)*exp(y)", REAL),
        ("exp(2*x) - 1 == expm1(x)*(exp(x) + 1)", REAL),
        ("exp(-x/s)*exp(x/s) == 1", POSITIVE),
        ("erfc(x) + erfc(-x) == 2 and erf(x) + erfc(x) == 1", REAL),
        ("sin(x)^2 + cos(x)^2 == 1", REAL),
        ("1 - exp(-x) <= x and log(1 + x) <= x", NATURAL),
        ("1/x + 1/y >= 4/(x + y)", POSITIVE),
        ("x^2 + y^2 + z^2 >= x*y + y*z + z*x", REAL),
        ("x^3 + y^3 + z^3 >= 3*x*y*z", NATURAL),
        ("a*b + b*c + c*a <= 1/3", UNIT, "a + b + c == 1"),
        ("y^2 > x^2", UNIT, "x < y"),
        ("x*y > 0", "(0, 1)"),
        ("x*(1 - x) < 1/4 + 1e-40", UNIT),
        ("x + y <= 1.5", REAL, "x^2 + y^2 <= 1"),
        ("n*(n - 1) >= 0 and (2*n - 7)^2 >= 1 and n^2 != 2", COUNT),
        ("sqrt(x*y) <= (x + y)/2", NATURAL),
        ("abs(x + y) <= abs(x) + abs(y)", REAL),
        ("x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2", REAL),
        ("(a^2 + b^2 + c^2)^2 >= 3*(a^3*b + b^3*c + c^3*a)", REAL),
        ("a*x + b*y <= 1", REAL, "a^2 + b^2 == 1", "x^2 + y^2 == 1"),
        ("x^4 + y^4 - 3*x*y + 2*x*y^2 > -9", REAL),
        ("(x^2 + y - 11)^2 + (x + y^2 - 7)^2 >= -1e-9", "[-5, 5]"),
        ("a*(a - b)*(a - c) + b*(b - a)*(b - c) + c*(c - a)*(c - b) >= 0", NATURAL),
        ("log(1 + x) <= x/sqrt(1 + x)", NATURAL),
        ("exp(w*a + (1 - w)*b) <= w*exp(a) + (1 - w)*exp(b)", POSITIVE, "w <= 1"),
    ],
    ids=lambda claim: claim[0],
)
def test_proved_with_a_certificate(claim, no_solver):
    check = prove(*claim)
    assert check.status == "proved"
    assert check.certificate


@pytest.mark.parametrize(
    ("claim", "domain", "counterexample"),
    [
        ("x*(1 - x) <= 1/4 - 1e-40", UNIT, {"x": "1/2"}),
        ("(x - 1/3)^2 >= 1e-40", UNIT, {"x": "1/3"}),
        (
            "(x - 0.1234567)^2 + (y - 0.7654321)^2 >= 1e-40",
            UNIT,
            {"x": "0.1234567", "y": "0.7654321"},
        ),
        ("x*y > 0", "[0, 0]", {"x": "0", "y": "0"}),
        ("x/x == 1", UNIT, {"x": "0"}),
        ("sqrt(x)^2 == x", "[-1, 1]", {"x": "-1"}),
        ("n^2 != 1234567^2", COUNT, {"n": "1234567"}),
        ("erfc(x) <= exp(-x^2)/2", UNIT, {"x": "0"}),
    ],
)
def test_refuted_by_a_simple_point(claim, domain, counterexample, no_solver):
    check = prove(claim, domain)
    assert (check.status, check.counterexample) == ("refuted", counterexample)


def test_tiny_and_huge_counterexamples():
    assert 0 < Fraction(prove("x >= 1e-40", "(0, 1]").counterexample["x"]) < Fraction(1, 10**40)
    assert Fraction(prove("n^2 <= 1e30*n", COUNT).counterexample["n"]) > 10**30


def test_other_functions_go_by_intervals(small_budgets):
    check = prove("gamma(x) >= 0.88", "[1, 2]")
    assert (check.status, check.certificate) == ("proved", None)
    assert prove("exp(x) >= 2.7182818284590452354*x", "[0.5, 2]").status != "proved"


@pytest.mark.parametrize(
    "claim",
    [
        ("1/(x^2 - 2) != 0", NATURAL),
        ("x^2 != 2", NATURAL),
        ("(x^2 - 2)^2 > 0", NATURAL),
        ("exp(x) != 2", UNIT),
    ],
    ids=lambda claim: claim[0],
)
def test_what_fails_only_at_an_irrational_point_is_undecided(claim, small_budgets):
    assert prove(*claim).status == "undecided"


@pytest.mark.parametrize(
    ("claim", "reason"),
    [
        ("x^2 != 2", "finds a point that does, but it is not rational"),
        ("gamma(x + 1) >= x*gamma(x)", "no polynomial form, since it uses gamma"),
        ("1/(exp(x) - 2) != 0", "could not be shown to have a value"),
    ],
)
def test_an_undecided_claim_gives_its_reason(claim, reason, small_budgets):
    assert reason in prove(claim, POSITIVE).evidence


def test_roots_along_a_line_are_under_the_budget():
    with pytest.raises(BudgetSpent):
        real_roots([fmpq_poly([3**k * 10 ** (100 * k) + 1 for k in range(40)])], Budget(100_000))


def test_a_formula_at_other_values():
    def verdict(claim):
        text = f'claim = "{claim}"\nassume = "s <= t"\nvariables = {{ s = "{UNIT}", t = "{UNIT}" }}'
        definitions = 'definitions = { u = "exp(-3*s)", risk = "1 - u*exp(-s)*exp(-t)" }'
        return airproof.verify(loaded(f'format = 1\nkind = "claim"\n{text}\n{definitions}'))[0]

    assert verdict("at(risk, s = t) >= risk").certificate
    assert verdict("at(risk, s = t, t = s) == 1 - exp(-4*t - s)").status == "proved"
    assert verdict("at(at(risk, s = t), t = 0) == 0").status == "proved"
    assert verdict("at(risk, s = t) <= risk").status == "refuted"
    for claim, fault in [("at(risk, u = 1)", "only variables"), ("at(risk, s)", "new values")]:
        with pytest.raises(airproof.InputError, match=fault):
            verdict(f"{claim} > 0")


def test_a_power_in_an_assumption_does_not_make_its_base_positive(no_solver):
    assert prove("x > 0", UNIT, "x^(1/3) >= 0").counterexample == {"x": "0"}


@pytest.mark.parametrize("assume", [("x < y", "y < x"), ("x^2 + y^2 == -1",), ("x > 2",)])
def test_assumptions_that_nothing_meets_are_reported(assume):
    check = prove("x + y > 5", UNIT, *assume)
    assert check.status == "undecided"
    assert "No point meets the assumptions" in check.evidence


def test_existence():
    witness = prove("x + y == 1 and x*y > 0.24 and x < y", UNIT, exists=True).witness
    x, y = map(Fraction, witness.values())
    assert x + y == 1 and x * y > Fraction(24, 100) and x < y
    refuted = prove("x^2 < 0", REAL, exists=True)
    assert refuted.status == "refuted"
    assert refuted.certificate


def test_for_all_large_n():
    def eventually(claim, *assume, **domains):
        return airproof.prove(claim, {"n": COUNT, **domains}, assume=assume, eventually="n")

    assert eventually("a*n^2 > 100*n", a="(0, 1]").status == "proved"
    assert eventually("a*n^2 > 100*n", a=UNIT).counterexample == {"a": "0"}
    assert eventually("n^2 > 100*n + 3").witness == {"n*": "101"}
    assert eventually("(n - 7)*(n - 1e70) != 0").witness == {"n*": str(10**70 + 1)}
    assert eventually("n < 1e100").status == "refuted"
    assert eventually("n < 0", "n*x < 1", x="(0, 1]").status == "undecided"
    assert eventually("n < 0", "n < 1e70").status == "undecided"
    assert eventually("n > 7", "n < 5").status == "undecided"


def test_the_solver_is_named_and_its_absence_too(small_budgets, monkeypatch):
    motzkin = ("x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2", REAL)
    monkeypatch.setattr(calculus, "WORK", 0)
    check = prove(*motzkin)
    assert (check.status, check.solver[:2], check.certificate) == ("proved", "z3", None)
    monkeypatch.setitem(sys.modules, "z3", None)
    check = prove(*motzkin)
    assert check.status == "undecided"
    assert "airproof[smt]" in check.evidence


def test_sympy_relations_and_a_models_outputs():
    p, q = sympy.symbols("p q")
    assert airproof.prove(p * q <= q, {p: UNIT, q: UNIT}).status == "proved"
    assert airproof.prove(sympy.Eq(p**2, p), {p: UNIT}, assume=[p > 0]).status == "refuted"
    variables = {"n": "integer [1, inf)", "q": REAL}
    assert (
        airproof.prove("variance_gap >= 0", variables, model=DATA / "region.toml").status
        == "proved"
    )
    assert (
        airproof.prove("variance_gap > 0", variables, model=DATA / "region.toml").status
        == "refuted"
    )


def test_a_claim_file_with_a_model_and_exported_files(tmp_path):
    (tmp_path / "region.toml").write_text((DATA / "region.toml").read_text())
    claim = tmp_path / "claim.toml"
    text = 'format = 1\nkind = "claim"\nmodel = "region.toml"\nclaim = "{}"\nvariables.q = "[0, 1]"'
    for relation, code, answer in (
        ("variance_gap >= 0", 0, z3.unsat),
        ("variance_gap > 1", 1, z3.sat),
    ):
        claim.write_text(text.format(relation))
        assert run("verify", claim, "--smtlib", tmp_path, "--certificates", tmp_path).code == code
        solver = z3.Solver()
        solver.from_file(str(tmp_path / "claim-claim.smt2"))
        assert solver.check() == answer
        assert run("check", tmp_path).code == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('claim = "x"\nvariables.x = "[0, 1]"', "nothing is compared"),
        ('claim = "y > 0"\nvariables.x = "[0, 1]"', "'y' is not defined"),
        ('claim = "x > 0"\nvariables.x = "[1, 0]"', "holds no number"),
        ('claim = "x > 0"\nvariables.x = "integer (0, 1)"', "holds no number"),
        ('claim = "x > 0"\nvariables.x = "[0, pi]"', "rational"),
        ('claim = "x > 0"\nvariables.x = "[0, 1]"\neventually = "x"', "cannot grow"),
        ('claim = "a > 0"\ndefinitions = { a = "b", b = "a" }', "circular"),
        ('claim = "1 NM == 1 h"', "unit cannot be used"),
        ('claim = "sum(i: 1) > 0"', "indices"),
    ],
)
def test_bad_claims(body, message):
    with pytest.raises(airproof.InputError, match=message):
        loaded(f'format = 1\nkind = "claim"\n{body}')


def test_a_claim_about_a_model_cannot_quietly_say_less_than_it_seems_to():
    region = (DATA / "region.toml").read_text()
    with pytest.raises(airproof.InputError, match="Did you mean 'q'"):
        airproof.prove("distributed.mean < 0.06", {"Q": UNIT}, model=loaded(region))
    with pytest.raises(airproof.InputError, match="unit cannot be used"):
        airproof.prove("collision < 1e-3 /h", model=DATA / "encounter.toml")
    pinned = loaded(region.replace('"1 - q"', "0.999").replace('"n"', '"2*n"'))
    found = airproof.prove("distributed.mean < 1", {"q": UNIT, "n": "integer [1, 9]"}, model=pinned)
    assert found.evidence.endswith("adds the assumption q + 0.999 == 1.")


@pytest.mark.parametrize(
    ("claim", "domain", "options", "status", "is_cut"),
    [
        ("top <= 0.2", UNIT, {}, "proved", True),
        ("top > 0.2", UNIT, {"exists": True}, "refuted", True),
        ("top <= 0.2", "[0, 1/3]", {}, "proved", False),
        ("top <= 0.2", UNIT, {"assume": "p <= 0.3"}, "proved", False),
        ("top <= 0.1", UNIT, {}, "refuted", False),
    ],
)
def test_a_verdict_says_that_the_model_cuts_its_domain(claim, domain, options, status, is_cut):
    keys = {"events": {"a": "p", "b": 0.5, "c": "3*p"}, "gates": {"top": "a and b", "other": "c"}}
    tree = airproof.model({"kind": "fault-tree", "parameters": {"p": 0.1}, **keys})
    found = airproof.prove(claim, {"p": domain}, model=tree, **options)
    assert found.status == status
    assert ("the model does not allow, such as p = 1." in found.evidence) == is_cut


DOMAINS = {
    UNIT: lambda v: [v >= 0, v <= 1],
    "(0, 1)": lambda v: [v > 0, v < 1],
    "(-2, 1]": lambda v: [v > -2, v <= 1],
    NATURAL: lambda v: [v >= 0],
    "(-inf, -1)": lambda v: [v < -1],
    REAL: lambda v: [],
    "integer [-2, 3]": lambda v: [z3.Or(*(v == k for k in range(-2, 4)))],
}
LINEAR = st.tuples(*[st.integers(-2, 2)] * 3).map(lambda c: "({} + {}*x + {}*y)".format(*c))
PRODUCT = st.lists(LINEAR | LINEAR.map("{}**2".format), min_size=1, max_size=2).map("*".join)
POLYNOMIAL = st.lists(PRODUCT, min_size=1, max_size=2).map(" + ".join)
OPERATOR = st.sampled_from([">=", ">", "!=", "==", "<="])


@settings(max_examples=120)
@given(
    st.tuples(POLYNOMIAL, OPERATOR),
    st.lists(st.tuples(PRODUCT, OPERATOR), max_size=2),
    st.tuples(*[st.sampled_from(list(DOMAINS))] * 2),
)
def test_no_verdict_contradicts_z3(small_budgets, monkeypatch, claim, assumptions, domains):
    monkeypatch.setattr(smt, "ask_z3", lambda *_: smt.Answer())
    claim, *assumptions = (f"{left} {operator} 0" for left, operator in (claim, *assumptions))
    check = airproof.prove(claim, dict(zip("xy", domains, strict=True)), assume=assumptions)
    names = dict(zip("xy", z3.Reals("x y"), strict=True))
    solver = z3.SolverFor("QF_NRA")
    for variable, domain in zip(names.values(), domains, strict=True):
        solver.add(*DOMAINS[domain](variable))
    solver.add(*(eval(text, {}, names) for text in assumptions))
    if "No point meets" in check.evidence:
        assert solver.check() == z3.unsat
    solver.add(z3.Not(eval(claim, {}, names)))
    if check.status != "undecided":
        assert solver.check() == (z3.unsat if check.status == "proved" else z3.sat)


def test_a_float_that_sympy_has_rounded_is_warned_of():
    x = sympy.Symbol("x")
    with pytest.warns(airproof.AirproofWarning, match="0.3333333333333333 looks rounded"):
        airproof.prove(x / 3.0 < 0.1, {"x": "[0, 0.3]"})
    assert airproof.prove(x / 3 < 0.1, {"x": "[0, 0.3]"}).status == "refuted"


@pytest.mark.filterwarnings("error::airproof.AirproofWarning")
@pytest.mark.parametrize("end", [0.1, 0.3, 0.7, 1e-5])
def test_a_float_means_the_same_in_sympy_as_in_text(end):
    x, domain = sympy.Symbol("x"), {"x": f"[0, {end}]"}
    assert airproof.prove(x < end, domain).status == "refuted"
    assert airproof.prove(x <= end, domain).status == "proved"
