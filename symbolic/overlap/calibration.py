"""Parameters fitted to observed counts, as in Section V of Rome and Krishnan.

A cause whose weights are proportional to P strays beyond a distance with probability P t, where t
is that probability at P = 1. Of `flights`, `count` were seen to, so P = count / (flights t).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import LimitError, Place, quoted
from ..inputs.parameters import Entry, Parameter, Parameters
from ..inputs.requirements import Requirement
from ..inputs.toml_file import Field
from ..language.expression import (
    Apply,
    Expression,
    Name,
    Number,
    measured,
    names_in,
    quotient,
    substituted,
    total,
)
from ..language.units import LENGTH, PURE, Dimension
from .any_shape import outside
from .families import Expansion, Family
from .mixture import AnyComponent, Distributed

_ZERO, _ONE, _TWO = (Number(Fraction(n)) for n in range(3))
_MAX_SIZE = 2000
# The rule of three: a Poisson count with this mean is 0 with the chance exp(-3), just under 5%.
UPPER_COUNT = 3


class Fitted(Entry):
    """The value of a calibrated parameter that nobody has set."""


@dataclass(frozen=True)
class Calibration:
    """`name` is the value of the parameter `of` that fits counts made under `conditions`."""

    name: str
    of: str
    cause: str
    count: Entry
    flights: Entry
    beyond: Entry
    conditions: Mapping[str, str]
    description: str
    source: str
    place: Place

    def requirements(self, length: Dimension) -> Iterator[Requirement]:
        yield Requirement(self.count, "A count cannot be negative.", lower=0)
        remedy = "The number of flights must be positive."
        yield Requirement(self.flights, remedy, lower=0, strictly_above=True)
        yield Requirement(self.beyond, "A distance cannot be negative.", lower=0, dimension=length)

    def key(self, parameters: Parameters, structural: Sequence[str]) -> Hashable:
        """All that the fitted expression depends on: other plain numbers stay names in it."""
        return self.name, *(
            (name, entry.expression)
            for name, entry in ((name, parameter.entry) for name, parameter in parameters.items())
            if name not in self.conditions and not isinstance(entry, Fitted)
            if name in structural or names_in(entry.expression)
        )

    def fitted(self, families: Sequence[Family], parameters: Parameters) -> Parameter:
        observed = parameters.with_values(self.conditions)
        own = [family for family in families if family.template.cause == self.cause]
        components = Expansion(observed).components(own)
        if not components:
            raise self.place.error(
                f"the cause {quoted(self.cause)} has no component at these parameters. Give the "
                "conditions under which the counts were made, as in set = { ads = 0 }."
            )
        beyond = _as_length(self.beyond.expression, parameters)
        terms = []
        for part in components:
            self._require_proportional(part, observed)
            tails = _outside(part, beyond, parameters)
            terms.append(Apply("product", (part.weight.expression, tails)))
        rate = quotient(self.count.expression, self.flights.expression)
        value = quotient(rate, total(*terms))
        text = f"{self.count.text} of {self.flights.text} flights beyond {self.beyond.text}"
        value = substituted(value, self._settings(value, observed))
        return Parameter(Fitted(value, text, self.place), self.description, self.source)

    def _settings(self, value: Expression, observed: Parameters) -> dict[str, Expression]:
        """The conditions, P = 1, and each parameter that follows from them, written out."""
        settings: dict[str, Expression] = {self.of: _ONE}
        free = {self.of, *(name for name in observed if isinstance(observed[name].entry, Fitted))}
        for name in observed.needed_by(names_in(value), free):
            expression = observed[name].entry.expression
            follows = not settings.keys().isdisjoint(names_in(expression))
            if name not in free and (follows or name in self.conditions):
                settings[name] = substituted(expression, settings)
                if _size(settings[name]) > _MAX_SIZE:
                    raise LimitError(f"{self.place}: {name} is too long to write out. Set it too.")
        return settings

    def _require_proportional(self, part: AnyComponent, parameters: Parameters) -> None:
        others = _factors(part.weight.expression)
        if has_factor := Name(self.of) in others:
            others.remove(Name(self.of))
        others += [entry.expression for entry in (*part.numbers[1:], self.beyond)]
        used = parameters.needed_by(name for other in others for name in names_in(other))
        if not has_factor or self.of in used:
            raise part.weight.place.error(
                f"to be calibrated, {self.of} must be a factor of this weight, and have no other "
                f"part in the component. Write {self.of}*(...), or use airproof solve."
            )


def _factors(expression: Expression) -> list[Expression]:
    if isinstance(expression, Apply) and expression.function == "product":
        return [factor for part in expression.arguments for factor in _factors(part)]
    return [expression]


def _size(expression: Expression) -> int:
    return 1 + sum(map(_size, expression.arguments)) if isinstance(expression, Apply) else 1


def _as_length(expression: Expression, parameters: Parameters) -> Expression:
    """A bare number is a length here, which the check of units could not otherwise tell."""
    if parameters.units.length is None:
        return expression
    return total(expression, Number(Fraction(0), LENGTH))


def _outside(part: AnyComponent, beyond: Expression, parameters: Parameters) -> Expression:
    """Pr(|X| > beyond) for one component."""
    if isinstance(part, Distributed):
        return measured(outside(part, beyond), PURE)
    law = part.shape.at(part.mean.expression, _as_length(part.scale, parameters))
    if law.centre() == _ZERO:
        return Apply("product", (_TWO, law.above(beyond)))
    return total(law.above(beyond), law.below(Apply("negate", (beyond,))))


def read_calibration(
    name: str, field: Field, parameters: Parameters, causes: Sequence[str]
) -> Calibration:
    field.allow(("cause", "count", "flights", "beyond", "of", "set", "description", "source"))
    scope, settings = parameters.scope, field.get("set", {}).members()
    for key, setting in settings.items():
        Field(key, setting.place).choice(parameters)
        if names_in(setting.entry(scope).expression):
            raise setting.place.error("a condition of the counts is fixed. Give a number.")
    return Calibration(
        name,
        field.get("of", name).choice(parameters),
        field.need("cause", '"waypoint"').choice(causes),
        field.need("count", "53").entry(scope),
        field.need("flights", "300000").entry(scope),
        field.need("beyond", "30").entry(scope),
        {key: setting.entry(scope).text for key, setting in settings.items()},
        field.get("description", "").text(),
        field.get("source", "Calibrated to the observed count").text(),
        field.place,
    )
