"""Dimensional analysis: catch a time added to a rate, or a rate used as a probability.

In a model that names its units, a bare parameter may have any dimension. It is carried as an
unknown, and each use of it leaves an `Equality` for `bare_numbers` to solve.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice, product
from typing import NamedTuple

from ..functions import FUNCTIONS
from ..language.conditions import COMPARISONS, CONDITIONS
from ..language.expression import (
    BINDERS,
    INFINITE_ENDS,
    ZERO,
    Apply,
    Expression,
    Name,
    Number,
    binding,
    names_in,
)
from ..language.units import PURE, Dimension
from .parameters import Entry, Parameters

_MAX_FORMS = 8


class Form(NamedTuple):
    """A term's dimension: that of its written units, times powers of those of bare parameters."""

    written: Dimension = PURE
    bare: tuple[tuple[str, Fraction | int], ...] = ()
    # It has a factor that is a function's value, or that is a literal.
    vague: bool = False
    scaled: bool = False

    @property
    def is_definite(self) -> bool:
        return not (self.bare or self.vague)

    def times(self, other: Form) -> Form:
        powers = dict(self.bare)
        for name, power in other.bare:
            powers[name] = powers.get(name, 0) + power
        return Form(
            self.written if other.written is PURE else self.written.times(other.written),
            tuple(item for item in powers.items() if item[1]),
            self.vague or other.vague or (bool(powers) and not any(powers.values())),
            self.scaled or other.scaled,
        )

    def power(self, exponent: Fraction | int) -> Form:
        # Whole powers stay integers, which are many times faster.
        factor = _plain(exponent)
        bare = tuple((name, _plain(power * factor)) for name, power in self.bare)
        return Form(self.written.power(factor), bare, self.vague, self.scaled)


def _plain(number: Fraction | int) -> Fraction | int:
    return number.numerator if number.denominator == 1 else number


class Equality(NamedTuple):
    """The form must be `needed`: as the entry's value, a function's argument, or a sum's term."""

    form: Form
    needed: Dimension
    entry: Entry
    role: str = "value"


# One form for each unlike term of a sum.
Forms = tuple[Form, ...]
_OPEN: Forms = (Form(vague=True),)


class Dimensions:
    """The dimensions of entries over one table of parameters, and over the names `given`."""

    def __init__(
        self,
        parameters: Parameters,
        given: Mapping[str, Dimension | None] | None = None,
        *,
        open_numbers: bool = False,
    ) -> None:
        self.parameters = parameters
        self.equalities: list[Equality] = []
        self._number = _OPEN if open_numbers or parameters.units.declared else (Form(),)
        self._known = {name: (Form(d),) if d else _OPEN for name, d in (given or {}).items()}
        self._seen: dict[Apply, Forms] = {}

    def of(self, entry: Entry) -> Dimension | None:
        """None where a bare number in the model's units leaves it open."""
        first = self.forms(entry)[0]
        return first.written if first.is_definite else None

    def require(self, entry: Entry, needed: Dimension | None) -> Dimension | None:
        """As `of`, and where that is open, note what it must be."""
        forms = self.forms(entry)
        if forms[0].is_definite:
            return forms[0].written
        if needed:
            self.equalities += [Equality(form, needed, entry) for form in forms]
        return None

    def forms(self, entry: Entry) -> Forms:
        if new := [name for name in names_in(entry.expression) if name not in self._known]:
            for name in self.parameters.needed_by(new, self._known):
                if name not in self._known:
                    own = self.parameters[name].entry
                    forms = self._visit(own.expression, own)
                    self._known[name] = (Form(bare=((name, 1),)),) if _is_open(forms[0]) else forms
        return self._visit(entry.expression, entry)

    def _visit(self, part: Expression, entry: Entry) -> Forms:
        if isinstance(part, Number):
            return (Form(part.dimension),) if part.dimension else self._number
        if isinstance(part, Name):
            return self._known[part.name]
        # A part that is met again would only repeat its equalities.
        if part not in self._seen:
            self._seen[part] = self._applied(part, entry)
        return self._seen[part]

    def _applied(self, part: Apply, entry: Entry) -> Forms:
        if part.function == "measured":
            unit = part.arguments[1]
            return (Form(unit.dimension),) if isinstance(unit, Number) and unit.dimension else _OPEN
        if part.function in BINDERS:
            return self._binder(part, entry)
        if part.function in COMPARISONS:
            self._shared(part.arguments, entry)
            return self._number
        if part.function == "if":
            self._visit(part.arguments[0], entry)
            return self._shared(part.arguments[1:], entry)
        found = [self._visit(argument, entry) for argument in part.arguments]
        if part.function in CONDITIONS:
            return self._number
        if part.function == "select":
            del found[0]
        units = FUNCTIONS[part.function].units if part.function in FUNCTIONS else "same"
        if units != "pure" and part.function != "product":
            shared = self._alike([form for forms in found for form in forms], entry)
            return shared if units == "same" else self._number
        if part.function == "product":
            # Beside a unit, as in 1e-4 /h, a literal is a plain factor.
            factors = [f for f, a in zip(found, part.arguments, strict=True) if not _is_literal(a)]
            if not factors:
                return self._number
            terms = (reduce(Form.times, choice) for choice in islice(product(*factors), _MAX_FORMS))
            scaled = len(factors) < len(found)
            return tuple(
                term._replace(scaled=True) if scaled and not term.is_definite else term
                for term in terms
            )
        exponent = _exponent(part)
        if exponent is not None:
            return tuple(form.power(exponent) for form in found[0])
        for form in (form for forms in found for form in forms if form.written != PURE):
            if form.is_definite:
                problem = f"{part.function} needs a pure number, but is given {form.written}"
                raise _mismatch(entry, problem)
            self.equalities.append(Equality(form, PURE, entry, "argument"))
        return self._number

    def _shared(self, parts: Sequence[Expression], entry: Entry) -> Forms:
        """A bare 0 has every dimension, and so has an infinite end."""
        sized = (part for part in parts if part not in (ZERO, *INFINITE_ENDS))
        return self._alike([form for part in sized for form in self._visit(part, entry)], entry)

    def _binder(self, binder: Apply, entry: Entry) -> Forms:
        variable, low, high, term = binding(binder)
        own, is_integral = self._shared((low, high), entry), binder.function == "integral_over"
        if not is_integral and own[0].is_definite and own[0].written != PURE:
            raise _mismatch(entry, f"{variable} counts terms, but runs to {own[0].written}")
        outer = self._known, self._seen
        self._known, self._seen = self._known | {variable: own if is_integral else self._number}, {}
        try:
            terms = self._visit(term, entry)
        finally:
            self._known, self._seen = outer
        if is_integral:
            return tuple(form.times(own[0]) for form in terms)
        return terms if binder.function == "sum_over" or terms[0].written == PURE else _OPEN

    def _alike(self, forms: list[Form], entry: Entry) -> Forms:
        terms = [form for form in dict.fromkeys(forms) if not _is_open(form)]
        definite = list(dict.fromkeys(form.written for form in terms if form.is_definite))
        if len(definite) > 1:
            raise _mismatch(entry, f"{definite[0]} is combined with {definite[1]}")
        if definite:
            self.equalities += [Equality(f, definite[0], entry) for f in terms if not f.is_definite]
            return (Form(definite[0]),)
        for form in terms[1:_MAX_FORMS]:
            self.equalities.append(Equality(form.times(terms[0].power(-1)), PURE, entry, "term"))
        return tuple(sorted(terms, key=lambda form: form.written == PURE)[:_MAX_FORMS]) or _OPEN


def _mismatch(entry: Entry, problem: str) -> Exception:
    return entry.place.error(f"{problem}. Check the units, and give one to each bare number.")


def _is_open(form: Form) -> bool:
    return form.vague and not form.bare and form.written == PURE


def _is_literal(part: Expression) -> bool:
    if isinstance(part, Apply):
        return all(map(_is_literal, part.arguments))
    return isinstance(part, Number) and part.dimension is None


def _exponent(part: Apply) -> Fraction | None:
    if part.function == "power":
        match part.arguments[1]:
            case Number(value, None):
                return value
            case Apply("negate", (Number(value, None),)):
                return -value
    return {"reciprocal": Fraction(-1), "sqrt": Fraction(1, 2)}.get(part.function)
