"""The dimensions of bare parameters, from their uses, by Gaussian elimination on the exponents.

With a time unit, `lam*t` is a probability and `k*r` is a rate taken for one, yet both are a rate
times a bare number. Only other uses of that number, or failing those its name, tell them apart.
An `m` or an `n` may count hours as well as units, so it is sure to be a count only before the rate.
"""

from __future__ import annotations

import re
from fractions import Fraction

from ..base.errors import quoted
from ..base.warning import warn
from ..language.expression import Apply, Expression, Name, names_in
from ..language.units import PURE, RATE, TIME, Dimension
from .dimensions import Dimensions, Equality, Form
from .parameters import Entry

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]")
_TIMES = re.compile(
    r"t[a-z]?|dt|tau|τ|mt[bt][fr]|\w*time|exposure|duration|interval|period|mission|delay|window"
    r"|horizon|life|age"
)
_RATES = re.compile(r"mu|μ|lam|lambda|λ|rate")
_MEASURES = re.compile(
    rf"{_TIMES.pattern}|{_RATES.pattern}|h|hrs?|(hour|minute|min|second|sec|day|year)s?"
    r"|repair|length|distance|range|radius|speed"
)
_PURE_NUMBERS = re.compile(
    r"[cfkpq]|alpha|beta|num|number|count|factor|mult|multiplier|scale|share|fraction|ratio"
    r"|weight|prob|probability|coverage|margin|copies|units|channels"
)
_COUNTS = re.compile("[mn]")


class BareNumbers:
    """Solves the equalities met so far, and refuses or warns of a unit that nothing cancels."""

    def __init__(self, dimensions: Dimensions) -> None:
        self._parameters = dimensions.parameters
        self._solved: dict[str, Form] = {}
        for equality in sorted(dimensions.equalities, key=_doubt):
            form = equality.form
            rest = self.reduced(form.times(Form(equality.needed.power(-1))))
            if _is_suspect(equality) and rest.written != PURE:
                self._judge(equality, rest)
            # A literal may hold a unit, as in exp(-t/20), so such a term shows nothing for sure.
            if rest.bare and not form.scaled:
                (name, power), *others = rest.bare
                self._solved[name] = Form(rest.written, tuple(others)).power(Fraction(-1) / power)

    def dimension(self, name: str) -> Dimension | None:
        found = self.reduced(Form(bare=((name, 1),)))
        return None if found.bare else found.written

    def reduced(self, form: Form) -> Form:
        """With the dimensions that are known for its bare parameters as if they were written."""
        while known := [(name, power) for name, power in form.bare if name in self._solved]:
            form = Form(form.written, tuple(x for x in form.bare if x[0] not in self._solved))
            for name, power in known:
                form = form.times(self._solved[name].power(power))
        return form

    def warn_if_inverted(self, name: str, entry: Entry, found: Dimension) -> None:
        """Where no use settles a dimension, the name may show that a slash was lost or added."""
        is_time, is_rate = (self._is_called(name, words) for words in (_TIMES, _RATES))
        called = TIME if is_time else RATE
        if is_time != is_rate and found == called.power(-1):
            warn(
                f"{entry.place}: {quoted(entry.text)} is {found}, but {name} is named like "
                f"{called}. Check its units."
            )

    def _judge(self, equality: Equality, rest: Form) -> None:
        form, entry = equality.form, equality.entry
        names = [name for name, _ in form.bare]
        if any(self._is_called(name, _MEASURES) for name in names):
            return
        free = [name for name in names if self.dimension(name) is None]
        unsure = [name for name in free if not self._is_called(name, _PURE_NUMBERS)]
        plain = all(self._is_called(name, _COUNTS) for name in unsure)
        # A rate constant may be called k, as in exp(-k*t), but a time hardly is.
        is_rate = rest.written.time < 0
        if equality.role == "argument" and not (free and plain and is_rate):
            return
        if not (is_rate or plain):
            return
        while isinstance(entry.expression, Name) and entry.expression.name not in names:
            if entry.expression.name not in self._parameters:
                break
            entry = self._parameters[entry.expression.name].entry
        text = quoted(entry.text)
        is_sure = plain and all(self._leads(name, entry) for name in unsure)
        if is_sure and is_rate and equality.role == "value" and not form.scaled:
            remedy = f"If {' or '.join(free)} has a unit, write it." if free else "Check its units."
            raise entry.place.error(f"{text} is {rest.written}, but {PURE} is needed. {remedy}")
        subject = " or ".join([*free, *["a number"] * (form.scaled or not free)])
        unit = self._parameters.units.unit(rest.written.power(-1)).name
        warn(
            f"{entry.place}: {text} has the right dimension only if {subject} has a unit, so its "
            f"bare factors are read as in {unit.replace('/', '1/', unit[0] == '/')}. "
            "If that is meant, write the unit."
        )

    def _leads(self, name: str, entry: Entry) -> bool:
        """Whether it stands first in a product, as a count does and a time does not."""
        behind = self._parameters.needed_by(
            x for x in names_in(entry.expression) if x in self._parameters
        )
        waiting: list[Expression] = [entry.expression]
        waiting += (self._parameters[x].entry.expression for x in behind)
        for part in waiting:
            if isinstance(part, Apply):
                if part.function == "product" and part.arguments[0] == Name(name):
                    return True
                waiting += part.arguments
        return False

    def _is_called(self, name: str, words: re.Pattern[str]) -> bool:
        described = _WORD.findall(self._parameters[name].description)
        found = [*_WORD.findall(name), *(word for word in described if len(word) > 3)]
        return any(words.fullmatch(word.lower()) for word in found)


def _is_suspect(equality: Equality) -> bool:
    """A written unit must be cancelled by a bare number to give a pure one."""
    return equality.needed == PURE != equality.form.written and equality.role != "term"


def _doubt(equality: Equality) -> tuple[bool, bool, bool, int]:
    suspect, role = _is_suspect(equality), equality.role
    return role == "term", suspect, role == "value", len(equality.form.bare)


def check_bare_numbers(dimensions: Dimensions) -> None:
    if any(map(_is_suspect, dimensions.equalities)):
        BareNumbers(dimensions)
