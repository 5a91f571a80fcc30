"""A Gaussian mixture of 200 components at 1,000 separations, against hand-written double sums."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import ndtr

import airproof
from harness import Result, best_times

_WIDTH = 0.03
_MODEL = f"""
format = 1
kind = "overlap"
separation = "S"
width = {_WIDTH}
weights = "as-printed"
errors = "errors.csv"
parameters = {{ S = 60 }}
"""


def mixture(count: int, with_means: bool):
    random = np.random.default_rng(6)
    weights = 10 ** random.uniform(-6, 0, count)
    sigmas = 10 ** random.uniform(0, 1.8, count)
    columns = weights / weights.sum(), sigmas, random.normal(0, 2, count) * with_means
    return [np.array([float(f"{x:.6g}") for x in column]) for column in columns]


def loaded(weights, sigmas, means):
    rows = "".join(
        f"gaussian,{p},{s},{m}\n" for p, s, m in zip(weights, sigmas, means, strict=True)
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "errors.csv").write_text("shape,weight,sigma,mean\n" + rows)
        Path(folder, "model.toml").write_text(_MODEL)
        return airproof.load(Path(folder, "model.toml"))


def numpy_density(weights, sigmas, means, separations):
    """One K by K array a separation, which stays in cache; what they share is worked out once."""
    variance = sigmas[:, None] ** 2 + sigmas**2
    factor = (np.outer(weights, weights) / np.sqrt(2 * np.pi * variance)).ravel()
    rate, offset = (-0.5 / variance).ravel(), (means - means[:, None]).ravel()
    offset = offset if means.any() else 0.0
    return np.array([factor @ np.exp(rate * (s + offset) ** 2) for s in separations])


def numpy_probability(weights, sigmas, means, separations):
    factor = np.outer(weights, weights).ravel()
    rate = (-1 / np.sqrt(sigmas[:, None] ** 2 + sigmas**2)).ravel()
    offset = (means - means[:, None]).ravel() if means.any() else 0.0
    distances = (abs(s + offset) for s in separations)
    return np.array(
        [factor @ (ndtr(rate * (d - _WIDTH)) - ndtr(rate * (d + _WIDTH))) for d in distances]
    )


def compared(work: str, output: str, peer, with_means: bool) -> Iterator[Result]:
    columns, separations = mixture(200, with_means), np.linspace(1, 100, 1000)
    model = loaded(*columns)
    ours = airproof.evaluator(model, output, ["S"])
    np.testing.assert_allclose(ours(separations), peer(*columns, separations), rtol=1e-11)
    compiled, whole, theirs = best_times(
        lambda: ours(separations),
        lambda: airproof.evaluator(model, output, ["S"])(separations),
        lambda: peer(*columns, separations),
    )
    work = f"200 components at 1,000 separations: {work}"
    yield Result(work, "Hand-written NumPy", compiled, theirs, target=2)
    yield Result(f"{work}, with deriving and compiling", "Hand-written NumPy", whole, theirs)


def run() -> Iterator[Result]:
    yield from compared("density", "overlap_density", numpy_density, False)
    yield from compared("density, all means distinct", "overlap_density", numpy_density, True)
    yield from compared("probability", "overlap_probability", numpy_probability, False)
