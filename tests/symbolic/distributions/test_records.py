"""Every registered distribution against quadrature and against its twin in the checks."""

import math
import pickle
import random
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from flint import arb
from scipy import integrate

from airproof import InputError
from airproof.proofs import twins
from airproof.symbolic.base.errors import Place
from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.distributions import weighted
from airproof.symbolic.distributions.reading import LAWS, LISTED, read_distribution
from airproof.symbolic.inputs.parameters import Entry, Parameters
from airproof.symbolic.inputs.requirements import check_requirements
from airproof.symbolic.inputs.toml_file import Field
from airproof.symbolic.language.expression import Name, Number
from airproof.symbolic.language.grammar import Scope
from airproof.symbolic.language.units import Units
from airproof.symbolic.program.balls import rational, run_balls
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.sympy_bridge.to_sympy import as_formula

PLACE, X, BITS = Place("test"), Name("x"), 400
CANDIDATES = ("-0.7", "0.4", "0.6", "0.85", "1", "1.5", "2.5", "3", "5")
LAPLACE = {"distribution": "laplace", "mean": 1, "scale": "0.5", "weight": 1}
LISTED_EXAMPLES = {
    "histogram": [{"edges": [-1, 0, "0.5", 3], "weights": [3, 1, 2]}],
    "categorical": [{"values": ["2.5", -1, 4, "2.5"], "weights": [3, 1, "0.5", 2]}],
    "mixture": [
        {
            "components": [
                LAPLACE,
                {"distribution": "student", "degrees": 3, "scale": 2, "weight": 3},
            ]
        },
        {"components": [LAPLACE, {"distribution": "bernoulli", "p": "0.25", "weight": 3}]},
        {
            "components": [
                {"distribution": "poisson", "mean": 3, "weight": 2},
                {
                    "distribution": "categorical",
                    "values": [0, "0.5"],
                    "weights": [1, 2],
                    "weight": 1,
                },
            ]
        },
    ],
}


def entries(*texts):
    return [Entry(Number(Fraction(text)), text, PLACE) for text in texts]


def met(requirements):
    try:
        check_requirements(requirements, Parameters({}, Units(), PLACE))
    except InputError:
        return False
    return True


def examples():
    """For each record, the first arguments at random that it allows."""
    for law in LAWS:
        choose = random.Random(law.form).choices
        tries = dict.fromkeys(tuple(choose(CANDIDATES, k=len(law.keys))) for _ in range(200))
        allowed = (law(*entries(*texts)) for texts in tries)
        # An error factor of 1 leaves no spread.
        allowed = (
            d for d in allowed if met(d.requirements()) and "error_factor = 1," not in d.text
        )
        yield from (next(allowed) for _ in range(4))
    for name in LISTED:
        for keys in LISTED_EXAMPLES[name]:
            field = Field({"distribution": name, **keys}, PLACE)
            yield read_distribution(field, Scope(), ["distribution"])
    yield weighted.steps(entries("0", "1", "4"), entries("0.25", "0.125"))


EXAMPLES = list(examples())
each = pytest.mark.parametrize("law", EXAMPLES, ids=lambda law: law.text[:60])


@pytest.fixture(autouse=True)
def precision():
    with working_precision(BITS):
        yield


def function(expression):
    builder = ProgramBuilder(["x"])
    program = builder.finish([builder.expression(expression, {"x": builder.inputs[0]})])
    return lambda x: arb(
        run_balls(program, [x if isinstance(x, arb) else rational(Fraction(x))], BITS)[0]
    )


def value(expression):
    return float(function(expression)(0))


def close(found, expected, tolerance=1e-9, floor=0):
    return math.isclose(float(found), float(expected), rel_tol=tolerance, abs_tol=floor)


def peer(law):
    return twins.Peer(law, lambda entry: value(entry.expression))


def ends(law):
    return [
        value(x) if x else far for x, far in zip(law.support(), (-math.inf, math.inf), strict=True)
    ]


def landmarks(law):
    """All points at which the density may jump or have a kink."""
    own = [x for x in (*law.support(), law.mean()) if x]
    return [*own, *(x for part in getattr(law, "parts", ()) for x in landmarks(part))]


@cache
def measure(law):
    """Points and their probabilities: the atoms, or the nodes of a double-exponential rule."""
    density = function(law.density(X))
    if law.is_discrete:
        atoms = {*range(-3, 80), *map(value, landmarks(law))}
        return [(arb(x), density(x)) for x in atoms]
    cuts = [x for _, x in sorted({value(x): function(x)(0) for x in landmarks(law)}.items())]
    nodes, step = [], arb(1) / 32
    for t in (step * n for n in range(-150, 181)):
        far = t.sinh().exp() ** arb("1.5")
        weight = far * t.cosh() * step * arb("1.5")
        for end, cut, way in zip(law.support(), (cuts[0], cuts[-1]), (-1, 1), strict=True):
            nodes += [] if end else [(cut + way * far, weight)]
        for low, high in pairwise(cuts) if t < 4.7 else ():
            share = far / (1 + far)
            nodes.append((low + (high - low) * share, (high - low) * weight / (1 + far) ** 2))
    return [(x, weight * density(x.mid())) for x, weight in nodes]


def points(law):
    """Around each landmark, and out to where the tails are under 1e-100."""
    steps = [s * 2.0**n for n in (-30, -10, -2, 0, 1, 2, 3, 4, 5, 7, 10, 20, 40) for s in (-1, 1)]
    marks = {value(x) for x in landmarks(law)}
    marks = {round(64 * x) / 64 for x in marks} | {round(x) for x in marks}
    # At an edge itself, a density is a matter of convention.
    stretch = 1 if law.is_discrete else 1.01
    return sorted({x + stretch * step for x in marks for step in steps})


def has_density(law):
    return law.is_discrete or law.is_continuous


def test_the_records_and_the_twins_are_the_same_set():
    assert {law.form for law in EXAMPLES} == set(twins.TWINS)


@each
def test_the_moments_against_quadrature(law):
    if not has_density(law):
        with pytest.raises(InputError, match="no density"):
            law.density(X)
        return
    nodes, about = measure(law), Number(Fraction(3, 10))
    assert close(sum(p for _, p in nodes), 1)
    for order in range(5):
        size = float(sum(p * abs(x) ** order for x, p in nodes))
        if not met(law.moment_needs(order)):
            # It diverges, so the farthest nodes add as much as any.
            assert max(p * abs(x) ** order for x, p in nodes if abs(x) > 1e60) > 1e-3
            continue
        named = {1: [(law.mean(), 0)], 2: [(law.variance(), value(law.mean()))]}.get(order, [])
        moments = [(law.moment(order, c), value(c)) for c in (about, law.mean())]
        for formula, centre in [(law.moment(order), 0), *moments, *named]:
            expected = sum(p * math.prod([x - centre] * order) for x, p in nodes)
            assert close(value(formula), expected, 1e-7, 1e-9 * size)
    assert close(value(law.point.expression), value(law.mean()), 1e-10)


@each
def test_the_tails_and_the_density_against_the_twin(law):
    below, above, other = function(law.below(X)), function(law.above(X)), peer(law)
    density = function(law.density(X)) if has_density(law) else None
    # Arb's own upper incomplete gamma function loses up to half of its bits.
    bits = BITS // 2 if "gammaincc" in repr([law.below(X), law.above(X)]) else BITS - 80
    xs, (lowest, highest) = np.array(points(law), dtype=float), ends(law)
    with np.errstate(all="ignore"):
        theirs = zip(xs, other.below(xs), other.above(xs), other.log_density(xs), strict=True)
    for x, low, high, log_density in theirs:
        assert abs(below(x) + above(x) - 1) < 1e-30
        # Near a finite end, SciPy forms 1 - (x - lower)/width.
        floor = 1e-15 if highest < math.inf else 1e-290
        assert close(below(x), low, floor=1e-290) and close(above(x), high, floor=floor)
        assert (x >= lowest or below(x) == 0) and (x < highest or above(x) == 0)
        # A small tail that came from 1 less the other would have lost its digits.
        assert all(t.rel_accuracy_bits() > bits for t in (below(x), above(x)) if t > 1e-290)
        if density:
            assert close(density(x), math.exp(log_density), floor=1e-290)


@each
def test_the_quantile_inverts_the_tails(law):
    if law.quantile(X) is None:
        return
    quantile, below, above = map(function, (law.quantile(X), law.below(X), law.above(X)))
    tiny = Fraction(1, 10**40)
    for level in (tiny, Fraction(1, 5), Fraction(1, 2), Fraction(9, 10), 1 - tiny):
        x = quantile(level).mid()
        if law.is_discrete:
            assert below(x - 0.5) < float(level) <= float(below(x))
        else:
            assert close(below(x), level) and close(above(x), 1 - level)


@each
def test_what_it_claims_of_its_symmetry_and_its_peak(law):
    if law.centre():
        centre, density = function(law.centre())(0), function(law.density(X))
        for step in (0.01, 0.33, 1.01, 7.01):
            assert close(density(centre - step), density(centre + step))
    if law.peak() and met(law.peak_needs()):
        peak, density = value(law.peak()), function(law.density(X))
        steps = range(12) if law.is_discrete else np.geomspace(1e-6, 30, 60) * (abs(peak) or 1)
        for way in (-1, 1):
            heights = [float(density(peak + way * step)) for step in steps]
            assert all(a >= b * (1 - 1e-12) for a, b in pairwise(heights))


@each
def test_the_draws_against_the_tails(law):
    count, below = 40_000, function(law.below(X))
    found = twins.draws(law, lambda e: value(e.expression), np.random.default_rng(1), count)
    lowest, highest = ends(law)
    assert lowest <= found.min() and found.max() <= highest
    for x in np.quantile(found, [0.001, 0.05, 0.2, 0.5, 0.8, 0.95, 0.999], method="lower"):
        p = float(below(x))
        assert abs(np.mean(found <= x) - p) <= 4.5 * math.sqrt(p * (1 - p) / count) + 1 / count


@each
def test_it_reaches_sympy_and_other_processes(law):
    x = Fraction(3, 4)
    formula = as_formula(pickle.loads(pickle.dumps(law)).above(Number(x)))
    assert close(formula.evalf(20), function(law.above(X))(x))


@pytest.mark.parametrize("law", [x for x in LAWS if twins.twin(x.form).bell], ids=lambda x: x.form)
def test_a_twin_that_serves_as_a_shape(law):
    assert law.falls_from_centre
    bell, density = twins.bell(law.form), function(law(*entries("0", "1")).density(X))
    assert density(0) <= bell.height
    for z, h in [(0, 1), (0.5, 2), (3, 1e-7), (3, 0.1), (30, 0.5)]:
        window, _ = integrate.quad(
            lambda t, z=z: float(density(z + t)), -h, h, epsabs=0, points=[-z] if z < h else None
        )
        with np.errstate(all="ignore"):
            assert close(np.exp(bell.log_window(np.array(z), np.array(h))), window)
        assert close(np.exp(bell.log_density(np.array(z))), density(z))
