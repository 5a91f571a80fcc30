"""A model's parameters: named expressions, each of which may use the others."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..base.caching import cached_property
from ..base.errors import Place, quoted, suggestion
from ..base.numerals import exact_text
from ..base.ordering import CycleError, in_dependency_order
from ..language.expression import ZERO, Apply, Expression, Number, Subroutine, names_in
from ..language.grammar import OpenNames, Scope, parse_expression
from ..language.labels import name_latex, symbol_latex
from ..language.units import Units
from ..program.builder import ProgramBuilder
from ..program.program import Program
from .distribution import Distribution
from .entries import Entry as Entry

# The source of a parameter that was set, in place of the one in its file.
SET_SOURCE = "Set for this run"

_borrowing: ContextVar[tuple[object, ...]] = ContextVar("borrowing", default=())


STANDINGS = ("printed", "inferred", "assumed")


@dataclass(frozen=True)
class Plausible:
    """What an input that no source gives could be: any value between two, or one of several."""

    entries: tuple[Entry, ...]
    is_range: bool

    @property
    def text(self) -> str:
        *first, last = (entry.text for entry in self.entries)
        return f"{', '.join(first)} {'to' if self.is_range else 'or'} {last}"


@dataclass(frozen=True)
class Parameter:
    entry: Entry
    description: str = ""
    source: str = ""
    # How uncertain the value is. `entry` is the point value.
    distribution: Distribution | None = None
    # What stands for it in formulas, such as lambda_a.
    symbol: str = ""
    # One of STANDINGS, if the file says how its source gives the value.
    standing: str = ""
    plausible: Plausible | None = None
    # Whether it is 1 or 0, and so may be set to true or false.
    is_switch: bool = False
    # What to say when a value is needed, if it has none yet. It can stand in formulas.
    missing: str = ""

    @classmethod
    def switch(cls, state: bool, place: Place, description: str = "") -> Parameter:
        entry = Entry(Number(Fraction(state)), str(state).lower(), place)
        return cls(entry, description, is_switch=True)

    @classmethod
    def without_value(cls, message: str, place: Place, description: str = "") -> Parameter:
        entry = Entry(Apply("reciprocal", (ZERO,)), "not given", place)
        return cls(entry, description, missing=message)

    def label(self, name: str) -> str:
        """In LaTeX."""
        return symbol_latex(self.symbol) if self.symbol else name_latex(name)


class Parameters(Mapping[str, Parameter]):
    """An immutable table of parameters without cycles.

    The parameters of the models that it `uses` are listed like its own. Their outputs are
    *borrowed*: they can be looked up like parameters, but are not listed, and cannot be set.
    """

    def __init__(
        self, table: Mapping[str, Parameter], units: Units, place: Place, uses: Any = None
    ) -> None:
        self._table, self.units, self.place = dict(table), units, place
        # A `composition.uses.Uses`, which is built on this class.
        self.uses = uses
        self._borrowed: dict[str, Parameter] = {}
        self.needed_by(self._table)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parameters, (self._table, self.units, self.place, self.uses)

    def __getitem__(self, name: str) -> Parameter:
        if found := self._table.get(name) or self._borrowed.get(name):
            return found
        if not self.is_borrowed(name):
            raise KeyError(name)
        use, output = self.uses.find(name)
        if (self, use) in (waiting := _borrowing.get()):
            raise self.place.error(
                f"{use.name} is set from {name}, which is one of its own outputs. Break the loop."
            )
        token = _borrowing.set((*waiting, (self, use)))
        try:
            self._borrowed[name] = use.borrowed(output, self)
        finally:
            _borrowing.reset(token)
        return self._borrowed[name]

    def __contains__(self, name: object) -> bool:
        return name in self._table or self.is_borrowed(name)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def is_borrowed(self, name: object) -> bool:
        if not self.uses or name in self._table:
            return False
        found = self.uses.find(str(name))
        return bool(found and found[0].lends(found[1]))

    def updated(self, changes: Mapping[str, Parameter]) -> Parameters:
        return Parameters(self._table | dict(changes), self.units, self.place, self.uses)

    def borrowed_by(self, names: Iterable[str]) -> dict[str, Subroutine]:
        """The outputs of other models that stand behind these parameters."""
        found = {}
        for name in filter(self.is_borrowed, self.needed_by(names) if self.uses else ()):
            call = self[name].entry.expression
            while isinstance(call, Apply) and not isinstance(call.function, Subroutine):
                call = call.arguments[-1 if call.function == "product" else 0]
            if isinstance(call, Apply) and isinstance(call.function, Subroutine):
                found[name] = call.function
        return found

    def structural(self, names: Iterable[str]) -> frozenset[str]:
        """The parameters that set the number of terms of the borrowed outputs behind these."""
        fixed = (name for routine in self.borrowed_by(names).values() for name in routine.fixed)
        return frozenset(self.needed_by(fixed))

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def scope(self) -> Scope:
        if not self.uses:
            return Scope(self, self.units)
        return Scope(OpenNames([*self, *self.uses.lent_names()], self.is_borrowed), self.units)

    def require_known(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._table:
                hint = suggestion(str(name), self)
                if self.is_borrowed(name):
                    use, inner = self.uses.find(name)
                    hint = f"It is worked out by {use.name}: name a parameter of that model."
                    if inner in use.shared:
                        hint = f"It is from a file that is used twice: name {use.shared[inner]}."
                raise self.place.error(f"there is no parameter {quoted(str(name))}. {hint}")

    def needed_by(self, names: Iterable[str], free: Collection[str] = ()) -> list[str]:
        """These parameters and all that they use, each after those that it uses.

        A `free` parameter is given from outside, so its own definition does not count.
        """
        try:
            return in_dependency_order(
                names, lambda name: () if name in free else names_in(self[name].entry.expression)
            )
        except CycleError as cycle:
            raise self[cycle.path[0]].entry.place.error(
                f"the parameters are circular: {cycle}. Give one of them a number."
            ) from None

    def behind(self, expressions: Iterable[Expression], free: Collection[str] = ()) -> list[str]:
        """`needed_by` the parameters among the names in these expressions."""
        return self.needed_by((n for x in expressions for n in names_in(x) if n in self), free)

    def resting_on(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that are defined from them."""
        found = set(names)
        for name in self.needed_by(self) if found else ():
            if not found.isdisjoint(names_in(self[name].entry.expression)):
                found.add(name)
        return found

    @cached_property
    def lacking_values(self) -> set[str]:
        return self.resting_on(name for name, own in self._table.items() if own.missing)

    def as_number(self, name: str, value: object) -> object:
        """A switch's true or false as 1 or 0, and any other value as it is."""
        if self[name].is_switch:
            return {"true": 1, "false": 0}.get(str(value).strip().lower(), value)
        return value

    def program(self, expressions: Sequence[Expression], free: Sequence[str] = ()) -> Program:
        """The expressions as a Program of the `free` parameters; the others keep their values."""
        builder = ProgramBuilder(free)
        given = dict(zip(free, builder.inputs, strict=True))
        nodes = self.lower(builder, (name for x in expressions for name in names_in(x)), given)
        return builder.finish([builder.expression(x, nodes) for x in expressions])

    def lower(
        self, builder: ProgramBuilder, names: Iterable[str], given: Mapping[str, int]
    ) -> dict[str, int]:
        """The nodes of these parameters; a derived one follows the others unless it is given."""
        nodes = dict(given)
        for name in self.needed_by(names, given):
            if name not in given:
                if (parameter := self[name]).missing:
                    raise parameter.entry.place.error(parameter.missing)
                nodes[name] = builder.expression(parameter.entry.expression, nodes)
        return nodes

    def with_values(self, values: Mapping[str, object]) -> Parameters:
        """A parameter that is set is certain: it loses its distribution."""
        self.require_known(values)
        changed = {
            name: Parameter(
                self._entry(name, self.as_number(name, value)),
                self[name].description,
                SET_SOURCE,
                symbol=self[name].symbol,
                is_switch=self[name].is_switch,
            )
            for name, value in values.items()
        }
        return self.updated(changed)

    def _entry(self, name: str, value: object) -> Entry:
        place = Place(self.place.file, f"the value set for {name}")
        if isinstance(value, Entry):
            return value
        if isinstance(value, bool):
            raise place.error(f"{value} is not a number. Give 0 or 1.")
        if isinstance(value, numbers.Rational):
            exact = Fraction(int(value.numerator), int(value.denominator))
        elif hasattr(value, "_mpf_") and abs(value._mpf_[2]) < 10**5 and value._mpf_[3] >= 0:
            sign, mantissa, exponent, _ = value._mpf_
            exact = (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
        elif isinstance(value, numbers.Real | Decimal) and not Decimal(str(value)).is_finite():
            raise place.error(f"{value} is not a finite number. Give a finite one.")
        elif isinstance(value, str | numbers.Real | Decimal):
            # A float stands for the decimal that it prints as: 0.1 is 1/10.
            return Entry(parse_expression(str(value), self.scope, place), str(value), place)
        else:
            raise place.error(f"a number or an expression is needed, not {type(value).__name__}.")
        return Entry(Number(exact), exact_text(exact), place)
