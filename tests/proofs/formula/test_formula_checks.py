"""The checks of formula models agree with right formulas, and expose wrong ones."""

from dataclasses import replace

import numpy as np
import pytest
from random_models import answer, asking
from scipy import stats

import airproof
from airproof.proofs.formula.checks import checks
from airproof.proofs.simulation.against_formula import simulation_checks
from airproof.symbolic.base.errors import InputError
from airproof.symbolic.formula.derivation import FormulaDerivation
from support import DATA

X, E = "normal mean=1 sigma=2", "exponential rate=0.7"
CASES = {
    "two dimensions": (
        "quadrature",
        "probability(X/Y > 3)",
        {"X": X, "Y": "normal mean=-1 sigma=1"},
    ),
    "a thin disc": ("quadrature", "probability((X - 15)^2 + Y^2 < 1e-4)", {"X": X, "Y": X}),
    "a count with a random key": (
        "quadrature",
        "mean(G given N == 3)",
        {"G": "gamma shape=2.5 scale=1", "N": "poisson mean=2*G"},
    ),
    "a far count": ("enumeration", "probability(N >= 30)", {"N": "poisson mean=0.5"}),
    "a density": ("quadrature", "density(X^2, 3)", {"X": X}),
    "a quantile": ("quadrature", "quantile(G, 1e-9)", {"G": "gamma shape=2.5 scale=1"}),
    "four terms": (
        "convolution",
        "probability(abs(sum(L) - 40) < 1)",
        {"L": "laplace scale=1; i in 1..4"},
    ),
    "a large family": (
        "enumeration",
        "variance(sum(L))",
        {"D": "bernoulli p=0.1; i in 1..50", "L": "bernoulli p=if(D[i],0.5,0.2); i < j in 1..50"},
    ),
    "questions under a sum": (
        "enumeration",
        "sum(k, 0, 3: k*probability(N == k))",
        {"N": "poisson mean=2"},
    ),
    "questions under an integral": (
        "quadrature",
        "integral(t, 0, 2: probability(E > t))",
        {"E": E},
    ),
}


def spoil(monkeypatch, share):
    """From now on, every derivation's answer is off by this share."""
    record = FormulaDerivation.record

    def spoilt(self, step):
        is_output = step.names == ("y",)
        record(self, replace(step, definition=step.formula * (1 + share)) if is_output else step)

    monkeypatch.setattr(FormulaDerivation, "record", spoilt)


@pytest.mark.parametrize("name", CASES)
def test_a_small_error_is_exposed(name, monkeypatch):
    method, question, variables = CASES[name]
    model = asking(question, **variables)
    (right,) = checks(model.derive(), ["y"])
    spoil(monkeypatch, 2e-4)
    (wrong,) = checks(model.derive(), ["y"])
    assert (right.id, right.status, wrong.status) == (f"{method}/y", "agrees", "differs")


@pytest.mark.parametrize(
    ("file", "output"),
    [("vertical", "vertical"), ("disc", "disc"), ("tails", "many_alerts"), ("tails", "excess")],
)
def test_importance_sampling_reaches_rare_events(file, output):
    derivation = airproof.load(DATA / "formula" / f"{file}.toml").derive()
    assert [check.status for check in simulation_checks(derivation, [output])] == ["agrees"]


@pytest.mark.parametrize(
    ("question", "variables", "known"),
    [
        ("probability(abs(Z) > 7)", {"Z": "normal sigma=1"}, 2 * stats.norm.sf(7)),
        ("probability(max(Z) > 7)", {"Z": "normal sigma=1; i in 1..20"}, 20 * stats.norm.sf(7)),
        (
            "probability(sum(C) >= 15)",
            {"C": "bernoulli p=0.1; i in 1..20"},
            stats.binom.sf(14, 20, 0.1),
        ),
        (
            "probability(A or B and C)",
            {"A": "bernoulli p=1e-12", "B": "bernoulli p=1e-6", "C": "bernoulli p=1e-6"},
            2e-12,
        ),
        ("sqrt(variance(E))/mean(E given E > 1)", {"E": "exponential rate=1"}, 0.5),
    ],
)
def test_simulation_against_known_values(question, variables, known):
    found = airproof.simulate(asking(question, **variables), rel_error=0.05, workers=1)["y"]
    assert found.stopped == "precision"
    assert abs(found.value - known) < 2 * (found.upper - found.value)


def test_simulation_exposes_a_wrong_formula(monkeypatch):
    model = asking("probability(X + E > 40)", X=X, E=E)
    spoil(monkeypatch, 0.15)
    assert [x.status for x in simulation_checks(model.derive(), ["y"])] == ["differs"]


def test_crude_sampling_and_units():
    model = asking({"value": "mean(T)", "unit": "min"}, T="exponential rate=2/h")
    found = airproof.simulate(model, method="crude", rel_error=0.02, workers=1)["y"]
    assert np.isclose(found.value, 30, rtol=0.04)
    assert str(answer(model, 3)) == "3.00e1"


def test_what_cannot_be_checked_is_undecided():
    model = asking("quantile(A + B + X, 0.9)", A=E, B=E, X=X)
    with pytest.raises(InputError, match="has no sampler"):
        airproof.simulate(model)
    model = asking("integral(t, 0, inf: probability(E > t))", E=E)
    assert airproof.verify(model).exit_code == 3


TINY, TENTHS = "gamma shape=0.1 scale=1", "categorical values=0.1,0.2 weights=1,1"


@pytest.mark.parametrize(
    ("question", "x", "y", "status"),
    [
        ("probability(Y + X > Y)", TINY, X, "agrees"),
        ("probability(S != Y)", TINY, E, "agrees"),
        ("probability(X + Y <= 0.3)", TENTHS, TENTHS, "agrees"),
        ("probability((Y + X) == Y)", E, E, None),
        ("probability(exp(X) == 1)", TINY, E, "undecided"),
        ("probability(X >= 1 given X == 1)", X, E, "undecided"),
    ],
)
def test_rounding_at_a_tie_does_not_condemn_a_formula(question, x, y, status):
    found = airproof.verify(asking(question, definitions={"S": "X + Y"}, X=x, Y=y))
    statuses = {check.status for check in found if check.id != "float64"}
    assert "differs" not in statuses
    assert status is None or statuses == {status}
