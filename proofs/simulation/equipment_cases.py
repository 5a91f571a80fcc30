"""The staged method of Thipphavong (2010), for models whose chance lies in independent events.

The trials of a stage start from the cases that the stage before produced, each failure mode apart,
and draw only the events that are needed for the first time. The fractions that go each way
multiply, by the chain rule, to each mode's probability. Their product is unbiased but its factors
are dependent, so one trial of this sampler is a whole run through all stages, and the interval
comes from the spread of independent runs.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .sampler import Counts, Flags, Floats, Random, Sampler, distinct_rows

_FEWEST_STARTS = 10**3
_MOST_STARTS = 10**9
_RUN_WORK = 400_000
UNKNOWN = 2


@dataclass(frozen=True, eq=False)
class Cases:
    """Distinct cases, each standing for `counts` trials of probability `units` each.

    A case has a row of `events` and one of `marks`; an entry is 0, 1 or UNKNOWN. The marks are
    what has been seen to work or fail so far: cases with the same marks are in one failure mode.
    """

    events: NDArray[np.uint8]
    marks: NDArray[np.uint8]
    counts: Counts
    units: Floats

    @classmethod
    def start(cls, events: int, marks: int) -> Cases:
        undrawn, unmarked = (np.full((1, n), UNKNOWN, dtype=np.uint8) for n in (events, marks))
        return cls(undrawn, unmarked, np.ones(1, dtype=np.int64), np.ones(1))

    @classmethod
    def pooled(cls, parts: Sequence[Cases]) -> Cases:
        events = np.vstack([part.events for part in parts])
        marks = np.vstack([part.marks for part in parts])
        first, which = distinct_rows(np.hstack([marks, events]))
        masses = np.bincount(which, np.concatenate([part.masses for part in parts]))
        return cls(
            events[first],
            marks[first],
            np.ones(len(first), dtype=np.int64),
            masses.astype(np.float64),
        )

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def masses(self) -> Floats:
        return self.counts * self.units

    def recounted(self, counts: Counts, units: Floats | None = None) -> Cases:
        kept = np.flatnonzero(counts)
        units = self.units if units is None else units
        return Cases(self.events[kept], self.marks[kept], counts[kept], units[kept])

    def drawn(self, needed: Iterable[int], chances: tuple[Floats, Floats], random: Random) -> Cases:
        """Draw these events where they are unknown. A case's trials divide binomially."""
        cases = self
        for event in needed:
            unknown = cases.events[:, event] == UNKNOWN
            if not unknown.any():
                continue
            occurs, fails_to = chances[0][event], chances[1][event]
            moved = random.binomial(cases.counts * unknown, min(occurs, fails_to))
            rare, usual = cases.recounted(moved), cases.recounted(cases.counts - moved)
            rare.events[:, event] = occurs <= fails_to
            usual.events[usual.events[:, event] == UNKNOWN, event] = occurs > fails_to
            cases = Cases(
                np.vstack([usual.events, rare.events]),
                np.vstack([usual.marks, rare.marks]),
                np.concatenate([usual.counts, rare.counts]),
                np.concatenate([usual.units, rare.units]),
            )
        return cases

    def states(self, names: Sequence[str]) -> dict[str, Flags]:
        return dict(zip(names, np.ascontiguousarray(self.events.T == 1), strict=True))


class StagedSampler(Sampler):
    """`pooled` is the number of trials in each stage of one run."""

    size = 4
    pooled = _FEWEST_STARTS
    # The least chance, other than 0, of anything that a stage draws.
    rarest: float

    @abstractmethod
    def run(self, random: Random) -> tuple[float, int]:
        """One estimate, from one run through all stages, and the work that it took."""

    def draw(self, random: Random, size: int) -> Floats:
        return np.array([self.run(random)[0] for _ in range(size)])

    def tuned(self, random: Random) -> Self:
        """With the most trials in a stage that keep a run quick."""
        while self.pooled < _MOST_STARTS and self.run(random)[1] < _RUN_WORK / 2:
            self.pooled *= 10
        return self

    def allotted(self, masses: Floats, modes: Counts, random: Random) -> tuple[Counts, Floats]:
        """How many trials start from each case, and the probability that each trial stands for.

        Every mode gets the same number, however unlikely it is.
        """
        totals = np.bincount(modes, masses)
        units = np.maximum(totals / self.pooled * np.count_nonzero(totals), 5e-324)[modes]
        parts, whole = np.modf(masses / units)
        return whole.astype(np.int64) + (random.random(len(masses)) < parts), units

    def restarted(self, cases: Cases, random: Random) -> Cases:
        return cases.recounted(*self.allotted(cases.masses, distinct_rows(cases.marks)[1], random))

    def cautions(self, trials: int) -> Iterator[str]:
        if self.rarest * self.pooled * trials < 10:
            yield (
                f"The model has a chance of {self.rarest:.2g}, which {self.pooled * trials:.2g} "
                "trials a stage will hardly meet. If it matters, the estimate is too low: use the "
                "method importance."
            )


def least_chance(*chances: Floats) -> float:
    values = np.concatenate([[1.0], *chances])
    return float(values[values > 0].min())
