import csv
from fractions import Fraction
from itertools import combinations, product
from math import prod

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.proofs.region.checks import checks
from airproof.proofs.verdict import Status
from airproof.symbolic.region.derivation import RegionDerivation
from support import DATA, assert_digits, loaded

REGION = DATA / "region.toml"
with (DATA / "region-reference.csv").open() as stream:
    REFERENCE = list(csv.DictReader(stream))
FURTHER = ["third_central_moment", "fourth_central_moment", "p_exactly_0", "p_at_least_3"]
FURTHER = [f"{system}.{name}" for system in ("centralized", "distributed") for name in FURTHER]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['output']} {row['set']}")
def test_reference_values(row):
    values = dict(pair.split("=") for pair in row["set"].split())
    assert_digits(airproof.evaluate(REGION, values, digits=30)[row["output"]], row["value"], 30)


@st.composite
def region_files(draw):
    states, grounds, airs = draw(
        st.sampled_from([(1, 1, 2), (2, 1, 1), (3, 1, 1), (2, 2, 1), (2, 1, 2)])
    )

    def shares(count):
        return [draw(st.integers(1, 9)), *(draw(st.integers(0, 9)) for _ in range(count - 1))]

    text = 'format = 1\nkind = "region"\naircraft = 7\nweights = "normalise"\n'
    text += f"ground = {shares(states)}\n"
    text += (
        f"air = {shares(states)}\ncommon_ground = {shares(grounds)}\ncommon_air = {shares(airs)}\n"
    )
    for ground, first, second in product(range(grounds), range(airs), range(airs)):
        if first <= second:
            loss = [[draw(st.integers(0, 8)) / 8 for _ in range(states)] for _ in range(states)]
            for i, j in combinations(range(states), 2) if first == second else ():
                loss[j][i] = loss[i][j]
            text += f"[[cases]]\ncommon_ground = {ground}\ncommon_air = [{first}, {second}]\n"
            text += f"loss = {loss}\n"
    return text


@settings(max_examples=6)
@given(region_files())
def test_random_models_agree_with_enumeration(text):
    derivation = loaded(text).derive()
    (check,) = checks(
        derivation, [*derivation.outputs, *FURTHER, "count.joined_pairs", "distributed.states_000"]
    )
    assert check.status is Status.AGREES, check.evidence


def test_the_distribution_against_every_indicator():
    q, loss = (
        Fraction(1, 3),
        {(0, 0): Fraction(3, 4), (0, 1): Fraction(1, 5), (1, 1): Fraction(1, 5)},
    )
    pairs, expected = list(combinations(range(4), 2)), [0] * 7
    for states, lost in product(product((0, 1), repeat=4), product((0, 1), repeat=6)):
        chances = [loss[tuple(sorted((states[a], states[b])))] for a, b in pairs]
        weight = prod(1 - q if state else q for state in states)
        expected[sum(lost)] += weight * prod(
            p if x else 1 - p for p, x in zip(chances, lost, strict=True)
        )
    values = {"n": 4, "q": q, "p0": "3/4", "p1": "1/5"}
    found = airproof.evaluate(REGION, values, digits=40, outputs="distributed.distribution")
    for value, exact in zip(found.values(), expected, strict=True):
        assert Fraction(value.as_json()["lower"]) <= exact <= Fraction(value.as_json()["upper"])


def test_fourth_moment_at_nine_aircraft_against_the_distribution():
    """Enumeration stops at five aircraft, and four pairs can involve eight."""
    values = {"n": 9, "q": 0.3, "p0": 0.6, "p1": 0.1}
    found = airproof.evaluate(REGION, values, digits=40)
    with mpmath.workdps(40):
        chances = [found[f"distributed.p_exactly_{k}"].value for k in range(37)]
        mean = sum(k * p for k, p in enumerate(chances))
        for order, name in ((3, "third"), (4, "fourth")):
            moment = sum((k - mean) ** order * p for k, p in enumerate(chances))
            assert abs(found[f"distributed.{name}_central_moment"].value / moment - 1) < 1e-35


def test_shares_as_printed_agree_with_enumeration():
    text = REGION.read_text().replace('"1 - q"]', '0.9]\nweights = "as-printed"')
    derivation = loaded(text).derive()
    assert (
        next(checks(derivation, ["centralized.variance", "centralized.mean"])).status
        is Status.AGREES
    )


@pytest.mark.parametrize("output", ["centralized.mean", "distributed.variance", "variance_gap"])
def test_enumeration_exposes_a_wrong_formula(output):
    class Wrong(RegionDerivation):
        def define(self, name, definition, *rest):
            if name == output:
                definition *= 1 + sympy.Rational(1, 10**60)
            return super().define(name, definition, *rest)

    (check,) = checks(Wrong(airproof.load(REGION)), [output])
    assert check.status is Status.DIFFERS
    assert output in check.evidence


def test_the_formula_is_symbolic_in_n():
    n, q, p0, p1 = sympy.symbols("n q p0 p1")
    mean = n * (n - 1) / 2 * (q**2 * p0 + (1 - q**2) * p1)
    printed = (
        mean - 2 * mean**2 / (n * (n - 1)) + n * (n - 1) * (n - 2) * q**3 * (1 - q) * (p0 - p1) ** 2
    )
    assert sympy.cancel(airproof.derive(REGION).formula("distributed.variance") - printed) == 0


def test_a_thousand_aircraft_against_a_direct_sum():
    with mpmath.workdps(40):
        q, p0, p1, total = mpmath.mpf("1e-3"), mpmath.mpf("0.1"), mpmath.mpf("1e-5"), 0
        for failed in range(60):
            bad = failed * (failed - 1) // 2
            good = 499500 - bad
            none = (1 - p0) ** bad * (1 - p1) ** good
            fewer = none * (1 + bad * p0 / (1 - p0) + good * p1 / (1 - p1))
            total += (
                mpmath.binomial(1000, failed) * q**failed * (1 - q) ** (1000 - failed) * (1 - fewer)
            )
        found = airproof.evaluate(REGION, {"n": 1000}, digits=30)["distributed.p_multiple"]
        assert abs(found.value / total - 1) < 1e-29


def test_a_costly_output_does_not_hold_up_a_cheap_one():
    evaluation = airproof.evaluate(REGION, {"n": 10**9})
    assert float(evaluation["variance_ratio"]) > 1
    with pytest.raises(airproof.LimitError, match="fewer aircraft"):
        evaluation["distributed.p_multiple"]
