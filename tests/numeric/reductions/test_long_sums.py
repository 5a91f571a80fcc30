"""Sums taken as arrays and as machine code, against the same sums written out."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from overlap_support import REICH, tracks

import airproof
from airproof.numeric.evaluate import long_sum_evaluator as staged_evaluator
from airproof.numeric.evaluate.precise import certain_value, long_sum_value
from airproof.numeric.reductions import long_sums
from airproof.numeric.reductions.long_sums import LongSums
from airproof.numeric.reductions.sum_arrays import ArraySum
from airproof.numeric.reductions.sum_kernel import CompiledSum
from airproof.symbolic.arithmetic.balls import rational
from airproof.symbolic.base.errors import InputError, LimitError
from airproof.symbolic.functions import Op
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.program import Reduction


def mixture(count, shapes=("gaussian", "laplace")):
    family = 'weight = "1/k^2", sigma = "s*sqrt(k)", mean = "max(0, 3 - k)"'
    family += f", for.k = {{from = 1, to = {count}}}"
    errors = [f'{{shape = "{shape}", {family}}}' for shape in shapes]
    return tracks(errors, more='weights = "normalise"\nparameters.s = 1' + REICH)


@pytest.mark.parametrize("digits", [8, 40])
def test_a_long_sum_value_is_the_written_out_one(digits):
    derivation = mixture(5).derive()
    for name in derivation.outputs:
        expected = certain_value(derivation.program([name]), digits)
        assert str(long_sum_value(LongSums.of(derivation, name), digits)) == str(expected)


def test_a_long_sum_value_below_the_floats_is_not_zero():
    derivation = mixture(4, ["gaussian"]).with_values({"S": 500}).derive()
    found = long_sum_value(LongSums.of(derivation, "overlap_probability"), 8)
    assert str(found) == str(certain_value(derivation.program(["overlap_probability"]), 8))
    assert 0 < found.value < mpmath.mpf("1e-1000")


@pytest.mark.parametrize("kind", [ArraySum, CompiledSum])
@pytest.mark.parametrize(("count", "shapes"), [(7, ("gaussian", "laplace")), (40, ["gaussian"])])
def test_the_evaluator_of_a_long_sum(monkeypatch, kind, count, shapes):
    monkeypatch.setattr(long_sums, "_sum_class", lambda compiled: kind)
    model, args = mixture(count, shapes), ["S", "s", "w"]
    evaluator = pickle.loads(pickle.dumps(airproof.evaluator(model, "accident_rate", args)))
    assert isinstance(evaluator, staged_evaluator.LongSumEvaluator)
    points = [(0.0, 1.0, 0.03), (17.5, 0.25, 3.0), (325.0, 1.0, 1e-9), (2.0, 2.0, 2.0)]
    program = model.derive().program(["accident_rate"], args)
    expected = [certain_value(program, 16, [rational(Fraction(x)) for x in p]) for p in points]
    np.testing.assert_allclose(evaluator(*np.transpose(points)), np.array(expected, float), 1e-12)
    if "laplace" not in shapes:
        assert evaluator(np.inf, 1.0, 0.03) == evaluator(1.0, np.inf, 0.03) == 0
    with pytest.raises(InputError, match="must be positive"):
        evaluator(1.0, -1.0, 1.0)


def test_the_bound_of_the_compiled_exponential_holds():
    builder = ProgramBuilder(["x"])
    term = builder.finish([builder.apply(Op.EXP, *builder.inputs)])
    summed = CompiledSum(
        Reduction.of_table(term, 1, [np.zeros(1, np.int32)]), np.zeros((1, 2)), np.ones(1, bool)
    )
    edges = (np.arange(-900, 900, 7) + 0.5) * np.log(2)
    x = np.concatenate([edges, np.linspace(-800, 699, 300), [-1e300, 0.0]])
    for doubt in (0.0, 1e-4):
        found = summed(np.stack([x, np.full_like(x, doubt)], axis=1)[:, None])
        with mpmath.workdps(40):
            for point, (value, error) in zip(x.tolist(), found.tolist(), strict=True):
                assert abs(mpmath.exp(mpmath.mpf(point) + doubt) - value) <= error
                assert error <= (2e-14 + 1.01 * doubt) * value + 1e-277
    assert not (summed(np.array([[[800.0, 0]], [[np.nan, 0]], [[1.0, 2.0]]]))[:, 1] < np.inf).any()


def test_a_thousand_components_against_a_plain_double_sum():
    model, k = mixture(1000, ["gaussian"]), np.arange(1, 1001)
    weights, means = k**-2.0 / (k**-2.0).sum(), np.maximum(0, 3 - k)
    variance, distance = k[:, None] + k, 10 + means - means[:, None]
    terms = np.exp(-(distance**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    found = airproof.evaluate(model)["overlap_density"]
    assert float(found) == pytest.approx(weights @ terms @ weights, 1e-12)
    with pytest.raises(LimitError, match="too long to write out"):
        model.derive().program(["overlap_density"])
