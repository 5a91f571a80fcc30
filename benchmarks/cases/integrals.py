"""Ten thousand probabilities of a miss distance inside a disc, against a loop of SciPy's quad."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad

import airproof
from harness import Result, best_times

_COUNT = 10_000
_ARGUMENTS = ["xm", "ym", "sx", "sy", "R"]
_MODEL = {
    "format": 1,
    "kind": "formula",
    "parameters": dict.fromkeys(_ARGUMENTS, 1),
    "random": {
        "X": {"distribution": "normal", "mean": "xm", "sigma": "sx"},
        "Y": {"distribution": "normal", "mean": "ym", "sigma": "sy"},
    },
    "outputs": {"disc": "probability(X^2 + Y^2 < R^2)"},
}


def by_quad(xm: float, ym: float, sx: float, sy: float, radius: float) -> float:
    """With the inner integral in closed form, and to ten digits only."""
    centre, scale = abs(xm) / (sx * math.sqrt(2)), 1 / (sx * math.sqrt(2))

    def integrand(y: float) -> float:
        half = math.sqrt(radius * radius - y * y) * scale
        strip = math.erfc(centre - half) - math.erfc(centre + half)
        return strip * math.exp(-0.5 * ((y - ym) / sy) ** 2)

    area = quad(integrand, -radius, radius, epsabs=0, epsrel=1e-10)[0]
    return area / (2 * sy * math.sqrt(2 * math.pi))


def compared(
    work: str, miss: float, sigmas: tuple[float, float], target: float | None
) -> Iterator[Result]:
    random = np.random.default_rng(1)
    columns = [
        *random.uniform(-miss, miss, (2, _COUNT)),
        *np.exp(random.uniform(*np.log(sigmas), (2, _COUNT))),
        random.uniform(5, 20, _COUNT),
    ]
    points = np.transpose(columns).tolist()

    def built():
        return airproof.evaluator(airproof.model(_MODEL), "disc", _ARGUMENTS)

    ours = built()
    np.testing.assert_allclose(
        ours(*columns), [by_quad(*x) for x in points], rtol=1e-8, atol=1e-290
    )
    compiled, whole, theirs = best_times(
        lambda: ours(*columns),
        lambda: built()(*columns),
        lambda: [by_quad(*point) for point in points],
        repeats=3,
    )
    work = f"10,000 disc probabilities, {work}"
    yield Result(work, "scipy.integrate.quad", compiled, theirs, target=target)
    yield Result(f"{work}, with deriving and compiling", "scipy.integrate.quad", whole, theirs)


def run() -> Iterator[Result]:
    yield from compared("errors of 100 m to 5 km", 1000, (100, 5000), 10)
    yield from compared("errors of 3 to 100 m, near the radius", 30, (3, 100), None)
