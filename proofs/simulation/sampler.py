"""What every sampler is, and how a model's kind is asked for one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.kinds import kind_module
from ...symbolic.language.expression import Expression, Number, difference
from ...symbolic.model import Model
from ..inputs import float_values

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]
Random = np.random.Generator

METHODS = ("crude", "staged", "importance")
SMALLEST = 1e-290


class Sampler(ABC):
    """Independent, identically distributed trials, whose expected scores give one output.

    A sampler is immutable and pickles. Its chunk of `size` trials takes some milliseconds.
    """

    size: int
    # The output is at most this times the chance that a trial scores.
    ceiling: float = 1.0
    # Whether every score is 0 or `ceiling`.
    is_binomial: bool = False
    # With fewer trials, an outcome that matters is likely to be missing from the sample.
    least_trials: float = 0
    # A trial's score is a mean over this many draws.
    pooled: int = 1
    # A trial may score this much, however seldom, and nothing steers the trials there.
    unsought: float = 0
    # Whether the model leaves nothing to draw that could change a score by surprise.
    is_certain: bool = False

    @abstractmethod
    def draw(self, random: Random, size: int) -> NDArray[Any]:
        """The scores of `size` trials: one row of them, or one row for each moment."""

    def combine(self, means: NDArray[Any]) -> Any:
        """The output from the rows' means. It must be analytic: it is given complex ones too."""
        return means[0]

    def without_hits(self, chance: float) -> tuple[float, float]:
        """Bounds on the output, if a trial scores with at most this chance."""
        return 0.0, self.ceiling * chance

    def cautions(self, trials: int) -> Iterator[str]:
        """What this many trials may have missed."""
        return iter(())


@dataclass(frozen=True)
class Request:
    """`random` is for tuning only, and `effort` multiplies the work that goes into it.

    `suspects` are sets of events that may be failure modes. They too only guide the tuning.
    """

    output: str
    method: str
    random: Random
    effort: int = 1
    suspects: tuple[tuple[str, ...], ...] = ()

    def refuse_stages(self, model: Model) -> None:
        if self.method == "staged":
            raise model.place.error(
                f"a model of kind {model.kind} has no stages: a trial draws everything at once. "
                "Use the method importance, or crude."
            )

    def no_sampler(self, model: Model, others: Iterable[str]) -> NoSamplerError:
        return NoSamplerError(
            f"{model.place}: {self.output} has no sampler. Evaluate it, or simulate one of "
            f"{', '.join(others)}."
        )


class NoSamplerError(InputError):
    """The output is not the mean of anything that can be drawn."""


def samplers_of(model: Model) -> Any:
    """The kind's module, with `sampler(model, request)` and optionally `is_checked(output)`."""
    return kind_module("..{}.sampler", model.kind, __package__)


def chances(model: Model, expressions: Iterable[Expression]) -> tuple[Floats, Floats]:
    """Probabilities and their complements, each rounded from its exact value."""
    wanted = list(expressions)
    complements = (difference(Number(Fraction(1)), expression) for expression in wanted)
    values = np.clip(float_values(model, [*wanted, *complements]), 0, 1)
    return values[: len(wanted)], values[len(wanted) :]


def chunk_size(work: int) -> int:
    """The trials in a chunk, if one takes about this many operations on array elements."""
    return int(np.clip(2**21 // max(work, 1), 64, 2**17))


def weighted(scores: NDArray[Any], log_weights: Floats) -> Floats:
    """Scores times their likelihood ratios. An underflow must not pass for a miss."""
    result: Floats = scores * np.exp(log_weights)
    if scores.any() and not np.abs(result).max() > SMALLEST:
        return np.where(scores != 0, np.copysign(5e-324, scores), 0.0)
    return result


def too_small(output: str) -> LimitError:
    return LimitError(
        f"{output} is under {SMALLEST}, which is past the range of simulation. Evaluate it."
    )


def distinct_rows(table: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each distinct row of one-byte entries first stands, and which of them each row is."""
    padded = np.zeros((len(table), table.shape[1] + 1), dtype=np.uint8)
    padded[:, 1:] = table
    keys = padded.view(f"V{padded.shape[1]}")[:, 0]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse
