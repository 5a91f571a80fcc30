"""One aircraft's position error: a weighted sum of Gaussian and Laplace densities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..base.caching import cached_property
from ..base.errors import Place
from ..distributions import continuous
from ..distributions.record import Law
from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..inputs.shares import Shares
from ..language.expression import ONE, ZERO, Apply, Expression, quotient
from ..language.units import Dimension


@dataclass(frozen=True, order=True)
class Shape:
    """A distribution as the shape of an error. Its keys are a location and a scale."""

    name: str
    law: Law = field(compare=False, repr=False)

    def at(self, mean: Expression, scale: Expression) -> Distribution:
        return self.law(*(Entry(value, "", Place("")) for value in (mean, scale)))

    @cached_property
    def sigma(self) -> Expression | None:
        """The standard deviation at a scale of 1; None if the scale is the standard deviation."""
        if "sigma" in self.law.key_names:
            return None
        return Apply("sqrt", (self.at(ZERO, ONE).variance(),))


GAUSSIAN, LAPLACE = Shape("gaussian", continuous.NORMAL), Shape("laplace", continuous.LAPLACE)


@dataclass(frozen=True)
class Component:
    """`spread` is as written: the standard deviation, or with `is_scale` the shape's scale."""

    cause: str
    shape: Shape
    weight: Entry
    spread: Entry
    is_scale: bool
    mean: Entry

    @property
    def scale(self) -> Expression:
        """A Gaussian's standard deviation, or the b of a Laplace density exp(-|x|/b)/(2b)."""
        if self.is_scale or not self.shape.sigma:
            return self.spread.expression
        return quotient(self.spread.expression, self.shape.sigma)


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
