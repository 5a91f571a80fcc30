"""One aircraft's position error: a weighted sum of Gaussian and Laplace densities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..base.caching import cached_property
from ..base.errors import Place
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..inputs.shares import Shares
from ..language.expression import Apply, Expression, Number, quotient
from ..language.units import Dimension

GAUSSIAN, LAPLACE = "gaussian", "laplace"

_ROOT_TWO = Apply("sqrt", (Number(Fraction(2)),))


@dataclass(frozen=True)
class Component:
    """`spread` is as written: the standard deviation, or with `is_scale` a Laplace scale."""

    cause: str
    shape: str
    weight: Entry
    spread: Entry
    is_scale: bool
    mean: Entry

    @property
    def scale(self) -> Expression:
        """A Gaussian's standard deviation, or the b of a Laplace density exp(-|x|/b)/(2b)."""
        if self.shape == LAPLACE and not self.is_scale:
            return quotient(self.spread.expression, _ROOT_TWO)
        return self.spread.expression


@dataclass(frozen=True)
class Mixture:
    """With the rule "normalise", each weight is to be divided by the sum of all."""

    components: tuple[Component, ...]
    rule: str
    # What the check of units takes a length to be.
    length: Dimension
    place: Place

    @cached_property
    def shares(self) -> Shares:
        return Shares(tuple(part.weight for part in self.components), self.rule, self.place)

    @cached_property
    def causes(self) -> Mapping[str, list[Component]]:
        causes: dict[str, list[Component]] = {}
        for component in self.components:
            causes.setdefault(component.cause, []).append(component)
        return causes

    @cached_property
    def requirements(self) -> list[Requirement]:
        found, remedy = [*self.shares.requirements()], "A sigma or scale must be positive."
        for part in self.components:
            found += [
                Requirement(part.spread, remedy, 0, strictly_above=True, dimension=self.length),
                Requirement(part.mean, "", dimension=self.length),
            ]
        return found
