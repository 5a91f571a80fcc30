"""The traffic of the Reich model for the checks, and a simulation of its moving boxes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numeric.evaluate.precise import Evaluation
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.overlap.derivation import OverlapDerivation
from ...symbolic.overlap.model import ACCIDENT_RATE, OPPOSITE_PROBABILITY, PROBABILITY, OverlapModel
from ...symbolic.overlap.reich import DIRECTIONS
from ..inputs import float_values
from ..simulation.sampler import Floats, Random
from ..verdict import Check, Status

_TRIALS, _SEED, _ALLOWED_ERRORS = 400_000, 1, 5


class Stream(NamedTuple):
    """One direction's neighbours, as an aircraft sees them, if the overlap probability is 1."""

    sizes: Floats
    speeds: Floats
    # Centres in a unit of volume.
    density: float

    @classmethod
    def of(cls, model: OverlapModel, way: str) -> Stream:
        numbers = float_values(model, (entry.expression for entry in model.reich.values()))
        given = dict(zip(model.reich, numbers, strict=True))
        along = given["along_speed"] if way == "same" else 2 * given["speed"]
        if f"{way}_passings" in given:
            per_length = given[f"{way}_passings"] / along
        else:
            per_length = given[f"{way}_occupancy"] / (2 * given["window"])
        return cls(
            np.array([given[key] for key in ("length", "span", "height")]),
            np.array([along, given["across_speed"], given["vertical_speed"]]),
            per_length * given["other_overlap"] / (4 * given["span"] * given["height"]),
        )

    @property
    def accident_rate(self) -> float:
        """The neighbours in the volume that the doubled box sweeps in an hour."""
        faces = np.roll(2 * self.sizes, 1) * np.roll(2 * self.sizes, 2)
        return float(self.density * faces @ self.speeds)

    def simulated(self, random: Random, trials: int) -> tuple[float, float]:
        """Fly neighbours in straight lines, and count those that come to touch. With its error."""
        if not self.speeds.any():
            return 0.0, 0.0
        moving = self.speeds > 0
        duration = (self.sizes[moving] / self.speeds[moving]).min()
        velocities = self.speeds * random.uniform(-2, 2, (trials, 3))
        reach = self.sizes + 2 * self.speeds * duration
        starts = reach * random.uniform(-1, 1, (trials, 3))
        with np.errstate(divide="ignore"):
            times = [(side * self.sizes - starts) / velocities for side in (-1, 1)]
        begins, ends = np.minimum(*times).max(axis=1), np.maximum(*times).min(axis=1)
        hits = np.count_nonzero((begins > 0) & (begins < np.minimum(ends, duration)))
        each = self.density * np.prod(2 * reach) / (trials * duration)
        return float(hits * each), float(math.sqrt(hits) * each)


def moving_boxes_check(derivation: OverlapDerivation) -> Check:
    model, random = derivation.model, np.random.default_rng(_SEED)
    values, status, said = Evaluation(derivation, [], 6), Status.AGREES, []
    try:
        for name, way in DIRECTIONS.items():
            overlap = values[
                PROBABILITY if model.met(way) is model.second else OPPOSITE_PROBABILITY
            ]
            if overlap.value and name not in derivation.causes(PROBABILITY):
                derived = float(values[f"{ACCIDENT_RATE}.{name}"].value / overlap.value)
                found, error = Stream.of(model, way).simulated(random, _TRIALS)
                if abs(found - derived) > _ALLOWED_ERRORS * error:
                    status = Status.DIFFERS
                said.append(
                    f"In the {way} direction they give {found:.4g} ± {error:.2g} accidents an hour "
                    f"for a unit of overlap probability, and the formula {derived:.4g}."
                )
    except (LimitError, UndefinedError) as error:
        status, said = Status.UNDECIDED, [f"There is no verdict: {error}"]
    method = f"{_TRIALS:,} boxes were flown past an aircraft in straight lines, at random speeds."
    title = "The Reich model against moving boxes"
    return Check("moving-boxes", title, status, " ".join((method, *said)), seed=_SEED)
