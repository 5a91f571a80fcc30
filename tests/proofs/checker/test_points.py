"""Statements at points where the values are irrational, and on boxes."""

import copy
import random
from fractions import Fraction

import mpmath
import pytest
from flint import arb

import airproof
from airproof.proofs.checker.algebra import Rejected, work_done
from airproof.proofs.checker.certificate import check
from airproof.proofs.checker.points import is_clear
from airproof.proofs.checker.syntax import Statement, expression
from airproof.proofs.prover.branching import box_evidence
from airproof.proofs.prover.orders import as_expression
from airproof.symbolic.arithmetic.balls import as_fraction, is_finite, rational
from airproof.symbolic.claim.model import claim_from
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder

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


OPERATIONS = [
    *(
        f"{f}({{}})"
        for f in [
            "exp",
            "expm1",
            "exprel",
            "erfc",
            "erfcx",
            "erf",
            "sqrt",
            "log",
            "abs",
            "sin",
            "atan",
            "tanh",
        ]
    ),
    *("({} + {})", "({} - {})", "({}*{})", "({}/{})", "({}^2)", "({}^{})", "min({}, {})"),
    *("exp_divided({}, {})", "exp_divided2({}, {}, {})"),
    *("select({}, {}, {})", "erf_window({}, {})"),
]


def box_case(seed):
    """How many true bounds on a random formula are shown. No false one may be."""
    pick = random.Random(seed)

    def formula(depth):
        if not depth or pick.random() < 0.15:
            return pick.choice(["x", "x", "y", "y", "0", "0.7", "(-3)"])
        text = pick.choice(OPERATIONS)
        return text.format(*(formula(depth - 1) for _ in range(text.count("{}"))))

    text, builder, box = formula(pick.randint(1, 3)), ProgramBuilder(["x", "y"]), {}
    nodes = dict(zip("xy", builder.inputs, strict=True))
    program = builder.finish([builder.expression(as_expression(expression(text)), nodes)])
    for name in "xy":
        low = Fraction(pick.randint(-30, 60), pick.choice([7, 30]))
        box[name] = low, low + pick.choice([0, Fraction(1, 99), Fraction(1, 3), 3])
    grid = [[low + (high - low) * k / 3 for k in range(4)] for low, high in box.values()]
    points = ([rational(x), rational(y)] for x in grid[0] for y in grid[1])
    values = [run_balls(program, point, 256, 1024)[0] for point in points]

    def shown(claim):
        data = refutation(claim, "0")["statement"]
        data["variables"] |= {"y": "(-inf, inf)"}
        work_done.set(0)
        return is_clear(Statement(data), box, pick.choice([1, 2, 4]), 96)

    if not all(map(is_finite, values)):
        assert not shown(f"0*{text} < 1"), text
        return 0
    if not all(x == 0 or 1e-300 < abs(arb(x)) < 1e30 for x in values):
        return 0
    least, most = (end(map(as_fraction, values)) for end in (min, max))
    assert not shown(f"{text} <= {most - Fraction(1, 10**26)}"), text
    assert not shown(f"{text} >= {least + Fraction(1, 10**26)}"), text
    return shown(f"{text} <= {most + 2 * (most - least) + Fraction(1, 100)}")


def test_no_box_is_cleared_of_a_point_that_arb_finds():
    assert sum(map(box_case, range(150))) > 60


def test_a_long_formula_is_bounded_on_boxes():
    variables = {"lambda": "[0, 1e-4]", "gamma": "[10, 20]"}
    found = airproof.prove("collision <= 6e-6", variables, model=airproof.load("noh/example"))
    assert "boxes" in found.certificate["evidence"] and check(found.certificate)[0] == "proved:"


@pytest.fixture(scope="module")
def boxed():
    variables = {"x": "[0, 4]", "y": "[0, 1]"}
    statement = claim_from("x*exp(-x)*y <= 0.37", variables, [], None, False, None).statement
    keys = {"statement": statement.as_json(), "evidence": box_evidence(statement)}
    data = {"format": 2, "verdict": "proved", **keys}
    assert check(data)[0] == "proved:"
    return data


@pytest.mark.parametrize(
    ("part", "key", "change"),
    [
        ("evidence", "boxes", lambda cuts: cuts[:-1]),
        ("evidence", "boxes", lambda cuts: []),
        ("evidence", "boxes", lambda cuts: [[cuts[0][0], "-1"], *cuts[1:]]),
        ("statement", "claim", lambda _: ["x*exp(-x)*y <= 0.3678"]),
        ("statement", "variables", lambda x: x | {"y": "[0, 1.01]"}),
        ("statement", "variables", lambda x: x | {"y": "[0, inf)"}),
        ("statement", "exists", lambda _: True),
    ],
)
def test_altered_boxes_are_rejected(boxed, part, key, change):
    with pytest.raises(Rejected):
        check(boxed | {part: boxed[part] | {key: change(boxed[part][key])}})
