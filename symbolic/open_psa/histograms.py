"""The two readings of <histogram>: a bin's second number is a weight, or a value.

In SCRAM it is the weight of a uniform draw between the bin's edges. In the standard it is the value
itself, whose probability is the bin's share of the whole width.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import Place
from ..distributions import weighted
from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry, Parameters
from ..inputs.plausibility import approximate
from ..inputs.requirements import Requirement
from ..language.expression import Number, times, total

_CHOOSE = "Choose with --histogram weights or --histogram values; in Python, load(histogram=...)."
_LEAST_PERCENT = 99
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Histogram:
    edges: tuple[Entry, ...]
    numbers: tuple[Entry, ...]
    place: Place

    def law(self, reading: str) -> Distribution:
        make = weighted.histogram if reading == "weights" else weighted.steps
        return make(self.edges, self.numbers)

    @property
    def likely_reading(self) -> str:
        """SCRAM's, unless the numbers are too small to be counts or probabilities."""
        given = [n.expression.value for n in self.numbers if isinstance(n.expression, Number)]
        is_small = len(given) == len(self.numbers) and 100 * sum(given) < _LEAST_PERCENT
        return "values" if is_small else "weights"

    def requirements(self) -> Iterator[Requirement]:
        """Where nobody chose, and parameters hide the size of the numbers from `likely_reading`."""
        if self.likely_reading == "weights":
            percent = times(Number(Fraction(100)), total(*(n.expression for n in self.numbers)))
            remedy = f"These can be neither counts nor probabilities. {_CHOOSE}"
            entry = Entry(percent, "the sum of the weights, in percent,", self.place)
            yield Requirement(entry, remedy, lower=_LEAST_PERCENT)

    def doubts(self, parameters: Parameters) -> Iterator[str]:
        whole = approximate(total(*(number.expression for number in self.numbers)), parameters)
        if abs(whole - 1) > _ROUNDING:
            weights, values = (
                approximate(self.law(reading).point.expression, parameters)
                for reading in ("weights", "values")
            )
            yield (
                f"{self.place}: the histogram's mean is {weights:.6g} if its bins hold weights, as "
                f"in SCRAM, and {values:.6g} if they hold values, as in the standard. They sum to "
                f"{whole:.7g}, and are read as {self.likely_reading}. {_CHOOSE}"
            )
