"""The checks' own table of distributions, in floats. It shares no formula with the records."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..symbolic.base.errors import LimitError
from ..symbolic.inputs.distribution import Distribution
from ..symbolic.inputs.parameters import Entry

Floats = NDArray[np.float64]
Random = np.random.Generator
# Each argument's value: one number, or one for each draw.
Values = Callable[[Entry], Any]


class Bell(NamedTuple):
    """A symmetric density with one peak, at location 0 and scale 1, that falls at least as exp(-z).

    For z >= 0, the logarithm of the density at z, and of the probability of being within h of z.
    """

    log_density: Callable[[Floats], Floats]
    log_window: Callable[[Floats, Floats], Floats]
    has_kink: bool
    # A bound on the density.
    height: float

    def log_at(self, distance: Floats, scale: Floats, width: float | None) -> Floats:
        if width is None:
            return np.asarray(self.log_density(distance / scale) - np.log(scale))
        return self.log_window(distance / scale, width / scale)


class Twin(NamedTuple):
    """`draw(random, size, *arguments)`; `peer(scipy.stats, *arguments)` has the density and tails.

    A peer may be a list of weights and peers. Arguments out of range may give any draw.
    """

    draw: Callable[..., Any]
    peer: Callable[..., Any]
    bell: Bell | None = None


def twin(form: str) -> Twin:
    if form not in TWINS:
        raise LimitError(f"the checks cannot draw from or integrate a {form} distribution.")
    return TWINS[form]


def bell(form: str) -> Bell:
    if not (found := twin(form).bell):
        raise LimitError(f"the checks cannot take a {form} distribution as an error's shape.")
    return found


def draws(law: Distribution, values: Values, random: Random, size: int) -> Floats:
    arguments = [np.broadcast_to(values(entry), size) for entry in law.arguments]
    parts = [draws(part, values, random, size) for part in law.components]
    try:
        with np.errstate(all="ignore"):
            return np.asarray(twin(law.form).draw(random, size, *parts, *arguments), dtype=float)
    except ValueError:
        raise LimitError(f"{law.point.place}: {law.text} is too large to draw from.") from None


class Peer:
    """The logarithm of the density or mass, and the two tails, by scipy.stats."""

    def __init__(self, law: Distribution, values: Values) -> None:
        self._parts, self._edges = list(_flat(_peer(law, values))), _edges(law, values)

    def log_density(self, x: Any) -> Any:
        logs = [p.logpdf(x) if hasattr(p, "pdf") else p.logpmf(x) for _, p in self._parts]
        return special.logsumexp(np.stack(logs, -1), -1, [share for share, _ in self._parts])

    def below(self, x: Any) -> Any:
        return sum(share * part.cdf(x) for share, part in self._parts)

    def above(self, x: Any) -> Any:
        return sum(share * part.sf(x) for share, part in self._parts)

    def both_tails(self, levels: Floats) -> Floats:
        """The points beyond which each part has these probabilities, on either side."""
        with warnings.catch_warnings(action="ignore"):
            found = np.concatenate([f(levels) for _, p in self._parts for f in (p.ppf, p.isf)])
        return np.asarray(found[np.isfinite(found)])

    def corners(self) -> Floats:
        """The ends and the middle of each part, and the edges of a histogram."""
        ends = [x for _, part in self._parts for x in (*part.support(), part.median())]
        found = np.array([*ends, *self._edges], dtype=float)
        return np.asarray(found[np.isfinite(found)])


def _edges(law: Distribution, values: Values) -> list[float]:
    own = _halves(law.arguments)[0] if law.form == "histogram" else ()
    return [*map(values, own), *(x for part in law.components for x in _edges(part, values))]


def _peer(law: Distribution, values: Values) -> Any:
    from scipy import stats

    parts = [_peer(part, values) for part in law.components]
    return twin(law.form).peer(stats, *parts, *map(values, law.arguments))


def _flat(peer: Any, share: float = 1) -> Iterator[tuple[float, Any]]:
    if not isinstance(peer, list):
        yield share, peer
        return
    whole = sum(weight for weight, _ in peer)
    for weight, part in peer:
        yield from _flat(part, share * weight / whole)


def _normal_density(z: Floats) -> Floats:
    return -(z * z + math.log(2 * math.pi)) / 2


def _normal_window(z: Floats, h: Floats) -> Floats:
    near, far = special.log_ndtr(h - z), special.log_ndtr(-h - z)
    narrow = _normal_density(z) + np.log(2 * h) + np.log1p(h * h * (z * z - 1) / 6)
    return np.where(h * (1 + z) < 1e-3, narrow, near + np.log(-np.expm1(far - near)))


def _laplace_window(z: Floats, h: Floats) -> Floats:
    outside = h - z + np.log(-np.expm1(-2 * h))
    return np.where(z < h, np.log(-np.expm1(z - h) - np.expm1(-z - h)), outside) - math.log(2)


def _lognormal(logarithm: Callable[..., tuple[Any, Any]]) -> Twin:
    """From the way to the mean and the standard deviation of its logarithm."""

    def draw(random: Random, size: int, *arguments: Floats) -> Any:
        mu, sigma = logarithm(*arguments)
        return np.exp(mu + sigma * random.standard_normal(size))

    def peer(stats: Any, *arguments: float) -> Any:
        mu, sigma = logarithm(*arguments)
        return stats.lognorm(sigma, scale=np.exp(mu))

    return Twin(draw, peer)


def _by_median(median: Any, factor: Any, level: Any) -> tuple[Any, Any]:
    return np.log(median), np.log(factor) / special.ndtri(level)


def _by_mean(mean: Any, factor: Any, level: Any) -> tuple[Any, Any]:
    log_mean, sigma = _by_median(mean, factor, level)
    return log_mean - sigma**2 / 2, sigma


def _positive(argument: Floats) -> Floats:
    """NumPy refuses a whole array for one argument out of range."""
    return np.where(argument > 0, argument, 1)


def _generalised_normal(
    random: Random, size: int, shape: Floats, mean: Floats, scale: Floats
) -> Any:
    """A uniform times a power of a gamma variable, which does not underflow at a large shape."""
    reach = random.gamma(1 + 1 / _positive(shape)) ** (1 / shape)
    return mean + scale * reach * random.uniform(-1, 1, size)


def _binomial(random: Random, size: int, n: Floats, p: Floats) -> Any:
    if (n >= 2.0**63).any():
        raise ValueError(n)
    return random.binomial(np.fmax(n, 0).astype(np.int64), np.fmin(np.fmax(p, 0), 1))


def _halves(arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    """The two lists; the first may be one longer."""
    middle = (len(arguments) + 1) // 2
    return arguments[:middle], arguments[middle:]


def _chosen(random: Random, size: int, weights: Any) -> Any:
    summed = np.cumsum(weights, axis=0)
    return (summed[:-1] <= random.random(size) * summed[-1]).sum(axis=0)


def _one_of(random: Random, size: int, *arguments: Floats) -> Any:
    values, weights = _halves(arguments)
    return np.array(values)[_chosen(random, size, weights), np.arange(size)]


def _histogram(random: Random, size: int, *arguments: Floats) -> Any:
    edges, weights = map(np.array, _halves(arguments))
    bins, trials = _chosen(random, size, weights), np.arange(size)
    lower, upper = edges[bins, trials], edges[bins + 1, trials]
    return lower + (upper - lower) * random.random(size)


def _steps(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    edges, values = _halves(arguments)
    return (*values, *np.diff(edges, axis=0))


def _categorical_peer(stats: Any, *arguments: float) -> Any:
    return [(w, stats.bernoulli(0, loc=v)) for v, w in zip(*_halves(arguments), strict=True)]


TWINS = {
    "normal": Twin(
        lambda r, size, mean, sigma: mean + sigma * r.standard_normal(size),
        lambda s, mean, sigma: s.norm(mean, sigma),
        Bell(_normal_density, _normal_window, has_kink=False, height=0.5),
    ),
    "laplace": Twin(
        lambda r, size, mean, scale: mean + scale * r.laplace(size=size),
        lambda s, mean, scale: s.laplace(mean, scale),
        Bell(lambda z: -z - math.log(2), _laplace_window, has_kink=True, height=0.5),
    ),
    "student": Twin(
        lambda r, size, degrees, mean, scale: mean + scale * r.standard_t(_positive(degrees)),
        lambda s, degrees, mean, scale: s.t(degrees, mean, scale),
    ),
    "generalised-normal": Twin(
        _generalised_normal, lambda s, shape, mean, scale: s.gennorm(shape, mean, scale)
    ),
    "uniform": Twin(
        lambda r, size, lower, upper: lower + (upper - lower) * r.random(size),
        lambda s, lower, upper: s.uniform(lower, upper - lower),
    ),
    "lognormal": _lognormal(lambda mu, sigma: (mu, sigma)),
    "lognormal-by-factor": _lognormal(_by_mean),
    "lognormal-by-median": _lognormal(_by_median),
    "exponential": Twin(
        lambda r, size, rate: r.standard_exponential(size) / rate,
        lambda s, rate: s.expon(scale=1 / rate),
    ),
    "weibull": Twin(
        lambda r, size, shape, scale: scale * r.weibull(_positive(shape)),
        lambda s, shape, scale: s.weibull_min(shape, scale=scale),
    ),
    "gamma": Twin(
        lambda r, size, shape, scale: r.gamma(_positive(shape), _positive(scale)),
        lambda s, shape, scale: s.gamma(shape, scale=scale),
    ),
    "beta": Twin(
        lambda r, size, a, b: r.beta(_positive(a), _positive(b)), lambda s, a, b: s.beta(a, b)
    ),
    "bernoulli": Twin(lambda r, size, p: r.random(size) < p, lambda s, p: s.bernoulli(p)),
    "binomial": Twin(_binomial, lambda s, n, p: s.binom(n, p)),
    "poisson": Twin(
        lambda r, size, mean: r.poisson(np.fmax(mean, 0)), lambda s, mean: s.poisson(mean)
    ),
    "histogram": Twin(
        _histogram, lambda s, *both: s.rv_histogram(_halves(both)[::-1], density=False)
    ),
    "steps": Twin(
        lambda r, size, *both: _one_of(r, size, *_steps(both)),
        lambda s, *both: _categorical_peer(s, *_steps(both)),
    ),
    "categorical": Twin(_one_of, _categorical_peer),
    "mixture": Twin(_one_of, lambda s, *both: list(zip(*_halves(both)[::-1], strict=True))),
}
