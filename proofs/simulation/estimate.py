"""From a tally to an estimate, with its interval and its diagnostics."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np
from scipy import special

from .sampler import SMALLEST, Floats, Sampler
from .tally import Tally

# Cochran's rule, n > 25 skewness^2, as a bound on the skewness of the mean.
MAX_SKEWNESS = 0.2
MIN_TRIALS = 32
_COMPLEX_STEP = 1e-8
# Draws that differ by less than this share of their size count as equal.
ALIKE = 1e-9


@dataclass(frozen=True)
class Estimate:
    """`lower` and `upper` bound a confidence interval, of 95% unless more was asked for.

    `stopped` is "precision", "budget" or "interrupted". `largest_share` is the share of all the
    scores that came from one trial. `is_reliable` says that the sample is large enough for its
    interval; where it is not, `warnings` says why.
    """

    value: float
    lower: float
    upper: float
    trials: int
    hits: int
    effective_hits: float
    largest_share: float
    is_reliable: bool
    warnings: tuple[str, ...] = ()
    stopped: str = "budget"

    @property
    def rel_error(self) -> float:
        """The longer side of the interval, over the value."""
        side = max(self.upper - self.value, self.value - self.lower)
        return side / abs(self.value) if self.value and math.isfinite(side) else math.inf

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        return "{} in [{}, {}]".format(*self.texts())

    def texts(self, least_digits: int = 3) -> tuple[str, str, str]:
        """The value and the bounds, rounded outwards, with digits enough to tell them apart."""
        digits = max(least_digits, 2 - math.floor(math.log10(min(max(self.rel_error, 1e-13), 1))))
        return (
            rounded_text(self.value, digits),
            rounded_text(self.lower, digits, ROUND_FLOOR),
            rounded_text(self.upper, digits, ROUND_CEILING),
        )

    def as_json(self) -> dict[str, Any]:
        return dict(zip(("value", "lower", "upper"), self.texts(10), strict=True)) | {
            "rel_error": rounded_text(self.rel_error, 3),
            "trials": str(self.trials),
            "hits": str(self.hits),
            "effective_hits": rounded_text(self.effective_hits, 3),
            "largest_share": rounded_text(self.largest_share, 3),
            "stopped": self.stopped,
            "warnings": list(self.warnings),
        }


def rounded_text(number: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    if not number or not math.isfinite(number):
        return str(number) if number else "0"
    rounded = Context(digits, rounding).plus(Decimal(number))
    return f"{rounded:.{digits - 1}e}".replace("e+", "e").removesuffix("e0")


def risk_text(risk: float) -> str:
    """Rounded up, as a bound must be, but not for a float's own rounding."""
    return rounded_text(risk * (1 - 1e-12), 2, ROUND_CEILING)


def estimate(sampler: Sampler, tally: Tally, risk: float = 0.05) -> Estimate:
    """The interval misses the output with probability `risk`."""
    doubts = tuple(_doubts(sampler, tally))
    with np.errstate(all="ignore"):
        value = float(sampler.combine(tally.means))
        if not tally.hits.all():
            lower, upper = sampler.without_hits(binomial_interval(0, tally.trials, risk)[1])
        elif sampler.is_binomial:
            ends = binomial_interval(int(tally.hits[0]), tally.trials, risk)
            lower, upper = (sampler.ceiling * end for end in ends)
        elif doubts and len(tally.sums) == 1 and tally.sums[0] > 0:
            lower, upper = _gamma(tally, risk)
        else:
            side = _standard_error(sampler, tally) * special.stdtrit(tally.trials - 1, 1 - risk / 2)
            lower, upper = value - side, value + side
    cautions = tuple(sampler.cautions(tally.trials))
    if unmet := _unmet_score(sampler, tally):
        margin = unmet * binomial_interval(0, tally.trials * sampler.pooled, risk)[1]
        if margin > (upper - value) / 2:
            cautions += (
                "The trials were all alike, or met only small scores. The interval allows for a "
                "rare outcome that none of them met.",
            )
        upper += margin
    if len(tally.sums) == 1 and value > 0:
        lower = max(lower, 0)
    return Estimate(
        value,
        -math.inf if math.isnan(lower) else float(lower),
        math.inf if math.isnan(upper) else float(upper),
        tally.trials,
        int(tally.hits.max()),
        _effective_hits(tally),
        float(1 / max(np.abs(tally.sums[-1]), 1)) if tally.hits.all() else 0.0,
        not doubts,
        (*doubts, *cautions),
    )


def trials_needed(scores: Floats, log_weights: Floats) -> float:
    """Crude trials cannot tell what they have not met, so a weighted pilot finds their skewness."""
    sizes = np.abs(scores) / max(np.abs(scores).max(), SMALLEST)
    second, third = ((sizes**power * np.exp(log_weights)).mean() for power in (2, 3))
    return float((third / second) ** 2 / second / MAX_SKEWNESS**2) if second > SMALLEST else 0.0


def _doubts(sampler: Sampler, tally: Tally) -> Iterator[str]:
    if not tally.hits.all():
        yield "No trial scored, so there is only a bound."
    elif sampler.is_binomial:
        return
    elif tally.trials < (needed := max(sampler.least_trials, MIN_TRIALS)):
        yield (
            f"About {needed:.2g} trials are needed to see the outcomes that matter, so the "
            "interval may be too narrow."
        )
    elif tally.skewness(sampler.pooled) > MAX_SKEWNESS:
        yield "A few trials carry most of the estimate, so the interval may be too narrow."


def _unmet_score(sampler: Sampler, tally: Tally) -> float:
    """How much a trial unlike any so far could score, where their spread says nothing of it."""
    if sampler.is_binomial or sampler.is_certain or len(tally.sums) > 1 or not tally.hits.all():
        return 0
    if tally.products[0, 0] <= tally.trials * ALIKE**2:
        return sampler.ceiling
    return sampler.unsought if tally.largest[0] < sampler.unsought / 2 else 0


def _effective_hits(tally: Tally) -> float:
    """(sum of scores)^2 / sum of squares. Of several moments, the even ones have one sign."""
    effective = tally.sums**2 / np.maximum(tally.squares, 1)
    return float(effective[1::2].min() if len(effective) > 1 else effective[0])


def binomial_interval(hits: float, trials: int, risk: float) -> tuple[float, float]:
    """The Clopper-Pearson interval, which never covers less often than it says."""
    lower = special.betaincinv(hits, trials - hits + 1, risk / 2) if hits else 0
    upper = special.betainccinv(hits + 1, trials - hits, risk / 2) if hits < trials else 1
    return float(lower), float(upper)


def _gamma(tally: Tally, risk: float) -> tuple[float, float]:
    """For a few hits of unequal size: take their sum as gamma, with one more of the largest above.

    With equal hits this is the exact Poisson interval.
    """
    total, squares = tally.sums[0], tally.squares[0]
    lower = special.gammaincinv(total**2 / squares, risk / 2) * squares / total
    total, squares = total + 1, squares + 1
    upper = special.gammainccinv(total**2 / squares, risk / 2) * squares / total
    unit = tally.largest[0] / tally.trials
    return lower * unit, upper * unit


def _standard_error(sampler: Sampler, tally: Tally) -> float:
    """By the delta method, with the gradient from a complex step."""
    steps = np.diag(tally.largest * _COMPLEX_STEP * 1j)
    slopes = np.array([sampler.combine(tally.means + step).imag for step in steps]) / _COMPLEX_STEP
    scale = np.abs(slopes).max()
    variance = (np.outer(slopes / scale, slopes / scale) * tally.covariance(sampler.pooled)).sum()
    return float(scale * np.sqrt(max(variance, 0) / tally.trials))
