"""One aircraft's position error: a weighted sum of densities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..base.caching import cached_property
from ..base.errors import Place
from ..distributions import continuous
from ..distributions.record import Instance, Law
from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..inputs.shares import Shares
from ..language.expression import ONE, ZERO, Apply, Expression, quotient
from ..language.units import Dimension


@dataclass(frozen=True, order=True)
class Shape:
    """A distribution whose overlaps have closed forms. Its keys are a location and a scale."""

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

    @property
    def name(self) -> str:
        return self.shape.name

    @property
    def distribution(self) -> Distribution:
        return self.shape.at(self.mean.expression, self.scale)

    @property
    def numbers(self) -> list[Entry]:
        return [self.weight, self.spread, self.mean]

    @property
    def number_names(self) -> str:
        return f"weight, {'scale' if self.is_scale else 'sigma'}, mean"

    def changed(self, change: Callable[[Entry], Entry]) -> Component:
        weight, spread, mean = map(change, self.numbers)
        return replace(self, weight=weight, spread=spread, mean=mean)

    def mirrored(self) -> Component:
        if self.mean.expression == ZERO:
            return self
        opposite = Apply("negate", (self.mean.expression,))
        return replace(self, mean=Entry(opposite, f"-({self.mean.text})", self.mean.place))

    def requirements(self, length: Dimension) -> Iterator[Requirement]:
        remedy = "A sigma or scale must be positive."
        yield Requirement(self.spread, remedy, 0, strictly_above=True, dimension=length)
        yield Requirement(self.mean, "", dimension=length)


@dataclass(frozen=True)
class Distributed:
    """A component of any other continuous distribution; if it `is_mirrored`, of minus that."""

    cause: str
    weight: Entry
    distribution: Distribution
    is_mirrored: bool = False

    @property
    def name(self) -> str:
        return self.distribution.name

    @property
    def numbers(self) -> list[Entry]:
        return [self.weight, *self.distribution.entries()]

    @property
    def number_names(self) -> str:
        law = self.distribution
        return ", ".join(
            ["weight", *(law.law.key_names if isinstance(law, Instance) else ["keys"])]
        )

    def changed(self, change: Callable[[Entry], Entry]) -> Distributed:
        """A distribution whose keys are lists takes no index of a family, and stays as it is."""
        law = self.distribution
        if isinstance(law, Instance):
            law = law.law(*map(change, law.arguments))
        return replace(self, weight=change(self.weight), distribution=law)

    def mirrored(self) -> Distributed:
        return replace(self, is_mirrored=not self.is_mirrored)

    def requirements(self, length: Dimension) -> Iterator[Requirement]:
        yield from _lengths(self.distribution, length)


def _lengths(law: Distribution, length: Dimension) -> Iterator[Requirement]:
    """As for any shape, a bare length may stand beside one with a unit."""
    for need in law.requirements():
        if need.lower is not None or need.upper is not None or need.dimension is not None:
            yield need
    for part in law.components or [law]:
        if part is not law:
            yield from _lengths(part, length)
        elif isinstance(law, Instance):
            for key, entry in zip(law.law.keys, law.arguments, strict=True):
                if key.power:
                    yield Requirement(entry, "", dimension=length.power(key.power))
        else:
            yield Requirement(law.point, "", dimension=length)


AnyComponent = Component | Distributed


def closed(components: Iterable[AnyComponent]) -> list[Component]:
    """Those whose overlaps with one another have closed forms."""
    return [part for part in components if isinstance(part, Component)]


def distributed(components: Iterable[AnyComponent]) -> list[Distributed]:
    return [part for part in components if isinstance(part, Distributed)]


@dataclass(frozen=True)
class Mixture:
    """With the rule "normalise", each weight is to be divided by the sum of all."""

    components: tuple[AnyComponent, ...]
    rule: str
    # What the check of units takes a length to be.
    length: Dimension
    place: Place

    @cached_property
    def shares(self) -> Shares:
        return Shares(tuple(part.weight for part in self.components), self.rule, self.place)

    @cached_property
    def causes(self) -> Mapping[str, list[AnyComponent]]:
        causes: dict[str, list[AnyComponent]] = {}
        for component in self.components:
            causes.setdefault(component.cause, []).append(component)
        return causes

    @cached_property
    def requirements(self) -> list[Requirement]:
        own = (need for part in self.components for need in part.requirements(self.length))
        return [*self.shares.requirements(), *own]
