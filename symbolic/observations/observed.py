"""The quantity of a model that data are values of."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ..base.kinds import kind_module
from ..distributions.record import Instance
from ..distributions.weighted import Weighted
from ..inputs.distribution import Distribution, whole
from ..inputs.entries import Entry
from ..inputs.parameters import Parameters
from ..language.expression import (
    ZERO,
    Apply,
    Expression,
    Name,
    difference,
    quotient,
    select,
    times,
    total,
)
from ..language.units import Dimension
from ..model import Model

# The keys from the top of a model file to one of its tables.
KeyPath = tuple[str | int, ...]
_KINDS = ("overlap", "formula")


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed(ABC):
    """Its formulas are over the model's parameters, and `laws` are the distributions behind it.

    `tables` lead to those of its components in the file. `reach` is the value of it that the
    model's answer turns on, where the kind knows one, and `reach_name` says what that is.
    """

    name: str
    parameters: Parameters
    dimension: Dimension
    laws: Sequence[Distribution]
    tables: Sequence[KeyPath] = ()
    reach: Entry | None = None
    reach_name: str = ""
    # The output that a conclusion is about, unless the model's `[solve]` names one.
    risk: str = ""
    structural: Collection[str] = ()

    @property
    @abstractmethod
    def is_discrete(self) -> bool: ...

    @property
    @abstractmethod
    def expressions(self) -> list[Expression]:
        """They name all the parameters that its distribution depends on."""

    @abstractmethod
    def density(self, x: Expression) -> Expression: ...

    @abstractmethod
    def between(self, low: Expression | None, high: Expression | None) -> Expression:
        """Pr(low < X <= high), where None is no end."""

    def support(self) -> tuple[Expression | None, Expression | None]:
        """The ends of its range, where they are known."""
        return None, None

    def fixed(self) -> Collection[str]:
        """The parameters that set the number of its terms."""
        return self.structural

    def powers(self) -> dict[str, int]:
        """The parameters behind its locations and scales (1), and behind its rates (-1)."""
        return {
            name: key.power * sign
            for law in self.laws
            for part in simple_parts(law)
            if isinstance(part, Instance)
            for key, entry in zip(part.law.keys, part.arguments, strict=True)
            if key.power
            for name, sign in self._signs(entry.expression, 1)
        }

    def _signs(self, expression: Expression, sign: int) -> Iterator[tuple[str, int]]:
        """Each parameter in it, with -1 if it is a divisor."""
        if isinstance(expression, Apply):
            for part in expression.arguments:
                yield from self._signs(part, -sign if expression.function == "reciprocal" else sign)
        elif isinstance(expression, Name) and expression.name in self.parameters:
            yield expression.name, sign
            yield from self._signs(self.parameters[expression.name].entry.expression, sign)


class OfOneLaw(Observed):
    @property
    def is_discrete(self) -> bool:
        return self.laws[0].is_discrete

    @property
    def expressions(self) -> list[Expression]:
        return [entry.expression for entry in self.laws[0].entries()]

    def density(self, x: Expression) -> Expression:
        return self.laws[0].density(x)

    def between(self, low: Expression | None, high: Expression | None) -> Expression:
        if low and high:
            return _between(self.laws[0], low, high)
        return self.laws[0].above(low) if low else self.laws[0].below(high or ZERO)

    def support(self) -> tuple[Expression | None, Expression | None]:
        return self.laws[0].support()


def simple_parts(law: Distribution) -> Iterator[Distribution]:
    if not law.components:
        yield law
    for part in law.components:
        yield from simple_parts(part)


def _between(law: Distribution, low: Expression, high: Expression) -> Expression:
    """From the nearer tail of each component, so that no digits cancel in the gaps between them."""
    if isinstance(law, Weighted):
        weights = [weight.expression for weight in law.weights]
        terms = (times(w, _between(x, low, high)) for w, x in zip(weights, law.parts, strict=True))
        return quotient(total(*terms), total(*weights))
    over, under = law.above(low), law.below(high)
    # Either form serves near the centre, and the test must not be a tie for an interval about it.
    test = difference(under, times(whole(2), over))
    return select(test, difference(over, law.above(high)), difference(under, law.below(low)))


def observed_in(model: Model, name: str | None) -> Observed:
    if model.kind not in _KINDS:
        raise model.place.error(
            f"only an overlap or a formula model can be fitted, and this is a {model.kind}. Fit a "
            "formula model of the data, and name that in [uses]."
        )
    found: Observed = kind_module("..{}.observed", model.kind, __package__).observed(model, name)
    return found
