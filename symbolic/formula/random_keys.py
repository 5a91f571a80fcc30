"""Keys that name other variables, or an index: look for a draw that puts one outside its domain.

Each variable is tried at a few values that it can take: the ends of its support, or close to them,
points far out where it has no end, and points in between. A key is refused only with a witness.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice, product
from typing import Any

from ..arithmetic.balls import NO_VALUE, as_fraction, is_exact, is_finite, rational
from ..base.numerals import short_text
from ..distributions.weighted import Weighted
from ..inputs.distribution import Distribution, whole
from ..inputs.entries import Requirement
from ..inputs.parameters import Parameters
from ..language.expression import Apply, Expression, Name, Number, names_in, substituted
from ..program.balls import run_balls
from .grammar import MEMBER, QUESTIONS, WHOLES, parts_of
from .quantities import Definition, Quantity, Variable, in_order

_MAX_TRIED, _MAX_VALUES, _BITS = 400, 9, 128
# No whole numbers, so that a continuous variable never passes for a count.
_NEAR, _INSIDE, _FAR = Fraction(1, 10**30 + 7), Fraction(3, 7), Fraction(10**9, 7)


def check_random_keys(quantities: Mapping[str, Quantity], parameters: Parameters) -> frozenset[str]:
    """Gives the names of the quantities with a key that could not be tried."""
    trials, untried = _Trials(quantities, parameters), set()
    for name in in_order(quantities, quantities):
        quantity = quantities[name]
        needs = list(quantity.law.requirements()) if isinstance(quantity, Variable) else []
        needs += quantity.each.requirements() if quantity.each else ()
        for need in needs:
            is_plain = all(x in parameters for x in names_in(need.entry.expression))
            if not (is_plain or trials.passes(need, name)):
                untried.add(name)
    return frozenset(untried)


class _Trials:
    def __init__(self, quantities: Mapping[str, Quantity], parameters: Parameters) -> None:
        self._quantities, self._parameters = quantities, parameters
        self._values: dict[str, list[Fraction]] = {}

    def passes(self, need: Requirement, owner: str) -> bool:
        """False if no draw could be tried."""
        tried = list(self._tried(need.entry.expression, owner))
        for point, value in tried:
            is_whole = not (need.whole and is_exact(value)) or as_fraction(value).denominator == 1
            if value is NO_VALUE or (is_finite(value) and need.violated_by(value)) or not is_whole:
                where = " and ".join(f"{k} is {_shown(v)}" for k, v in point.items())
                found = "has no value" if value is NO_VALUE else f"is {_shown(value)}"
                remedy = need.remedy or "It needs one."
                if list(point) == [need.entry.text.strip()]:
                    where, found = "", found.replace("is", "can be", 1)
                raise need.entry.place.error(
                    f"{need.entry.text} {found}{where and ' when '}{where}. {remedy}"
                )
        return bool(tried)

    def _tried(self, expression: Expression, owner: str) -> Iterator[tuple[dict[str, Any], Any]]:
        """Some possible draws of what the expression names, each with the expression's value."""
        flat = self._flat(expression)
        if flat is None:
            return
        names = [x for x in names_in(flat) if x not in self._parameters]
        related = [self._behind(x) for x in names]
        if sum(map(len, related)) > len(set().union(*related)):
            # Variables that depend on each other cannot be tried apart.
            return
        program = self._parameters.program([flat], names)
        for point in islice(product(*(self._possible(x, owner) for x in names)), _MAX_TRIED):
            (value,) = run_balls(program, list(map(rational, point)), _BITS, 16 * _BITS)
            yield dict(zip(names, point, strict=True)), value

    def _behind(self, name: str) -> set[str]:
        family = name.partition("[")[0]
        others = in_order(self._quantities, [family])[:-1]
        found = {name, *(x for x in others if isinstance(self._quantities[x], Variable))}
        return found | {family} if others else found

    def _flat(self, expression: Expression) -> Expression | None:
        """With definitions written out and members as names; None if that cannot be done."""
        if any(part.function in (*QUESTIONS, *WHOLES) for part in parts_of(expression)):
            return None
        expression = _members_named(expression)
        for name in names_in(expression):
            quantity = self._quantities.get(name.partition("[")[0])
            if isinstance(quantity, Definition):
                inner = None if quantity.each else self._flat(quantity.entry.expression)
                if inner is None:
                    return None
                expression = substituted(expression, {name: inner})
        return expression

    def _possible(self, name: str, owner: str) -> list[Fraction]:
        family, each = name.partition("[")[0], self._quantities[owner].each
        if each and (run := next((x for x in each.runs if name in x.names), None)):
            if len(run.names) > 1:
                return []
            lows, highs = (self._exact(end.expression, owner) for end in (run.low, run.high))
            return [
                x
                for low, high in zip(lows, highs, strict=False)
                for x in (low, high)
                if low <= high
            ]
        if family not in self._values:
            variable = self._quantities[family]
            assert isinstance(variable, Variable)
            found = dict.fromkeys(self._draws(variable.law, family))
            self._values[family] = list(found)[:_MAX_VALUES]
        return self._values[family]

    def _exact(self, expression: Expression, owner: str) -> list[Fraction]:
        if isinstance(expression, Number):
            return [expression.value]
        each = self._quantities[owner].each
        if each and not set(each.names).isdisjoint(names_in(expression)):
            return []
        return [as_fraction(x) for _, x in self._tried(expression, owner) if is_exact(x)]

    def _draws(self, law: Distribution, owner: str) -> Iterator[Fraction]:
        if isinstance(law, Weighted):
            for weight, part in zip(law.weights, law.parts, strict=True):
                if any(self._exact(weight.expression, owner)):
                    yield from self._draws(part, owner)
            return
        low, high = (self._exact(end, owner) if end else None for end in law.support())
        if low == [] or high == []:
            return
        if law.is_discrete:
            assert low
            ends = [min(low), *([max(high)] if high else [min(low) + 10**6])]
            between = [ends[0] + k for k in (1, 2) if ends[0] + k < ends[1] and low != high]
            yield from (x for x in (*ends, *between) if self._has_mass(law, x, owner))
        elif low and high:
            width = max(high) - min(low)
            yield from (min(low) + width * share for share in (_INSIDE, _NEAR, 1 - _NEAR))
        else:
            yield from (_INSIDE, _NEAR, 7 * _INSIDE + _INSIDE, _FAR)
            yield from () if low else (-_INSIDE, -_FAR)

    def _has_mass(self, law: Distribution, x: Fraction, owner: str) -> bool:
        mass = law.density(whole(int(x)) if x.denominator == 1 else Number(x))
        return law.name == "fixed" or any(value > 0 for _, value in self._tried(mass, owner))


def _members_named(expression: Expression) -> Expression:
    if not isinstance(expression, Apply):
        return expression
    if expression.function == MEMBER:
        return Name(
            f"{_text(expression.arguments[0])}[{','.join(map(_text, expression.arguments[1:]))}]"
        )
    return Apply(expression.function, tuple(map(_members_named, expression.arguments)))


def _text(index: Expression) -> str:
    if isinstance(index, Apply):
        return f"{index.function}({', '.join(map(_text, index.arguments))})"
    return index.name if isinstance(index, Name) else str(index.value)


def _shown(value: Any) -> str:
    if isinstance(value, Fraction) or is_exact(value):
        exact = value if isinstance(value, Fraction) else as_fraction(value)
        return short_text(exact) if exact.denominator == 1 else f"{float(exact):.3g}"
    return str(value.str(3, radius=False))
