"""A model's expressions as formulas over symbols for its random variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, product
from math import comb, prod

import sympy
from sympy import S

from ..arithmetic.balls import whole_number
from ..base.errors import InputError, Place
from ..language.expression import BINDERS, Apply, Expression, Name, binding, names_in
from ..probability.cases import (
    Above,
    All,
    Any_,
    Equal,
    If,
    Largest,
    at_least,
    symbols_in,
)
from ..probability.public_forms import text_of
from ..probability.quantiles import is_whole
from ..probability.translation import Names, Translator
from ..probability.wholes import Span, Whole
from ..probability.workings import NoRuleError, Workings, title_of
from ..sympy_bridge import Formula
from .grammar import MEMBER, QUESTIONS, WHOLES, parts_of
from .indices import Each
from .model import FormulaModel
from .quantities import Definition, in_order
from .random_laws import RandomLaws

MAX_WRITTEN_TERMS = 5000
# Among the names in force, the indices of the term that a whole is at.
_CURRENT = "[]"
_LETTERS = "ijklmnopqrstuv"


class _UnlikeError(Exception):
    """The terms of a whole differ in which members they name."""


class Variables(Translator):
    """Those of one question. `fixed` gives the formula of a question, or of a name not random."""

    def __init__(
        self,
        model: FormulaModel,
        work: Workings,
        place: Place,
        fixed: Callable[[Expression, Names], Formula],
    ) -> None:
        self._model, self._work, self._place, self._fixed = model, work, place, fixed
        self._made: dict[object, Formula] = {}
        # The symbols that stand for any index: each with its range and its rank.
        self._ranks: dict[Formula, tuple[tuple[int, Formula, Formula], int]] = {}
        self._asymmetric: set[str] = set()
        self.laws = RandomLaws(model, work, self.formula)
        # Of each equality's sides. The condition itself drops factors, on which a density depends.
        self.differences: dict[Formula, Formula] = {}
        # What random counts must meet, for the members that are named to exist.
        self.named_members: dict[Formula, InputError] = {}

    def name(self, name: str, names: Names) -> Formula:
        if name in names:
            return names[name]
        quantity = self._model.quantities.get(name)
        if quantity and quantity.each:
            return self._member(name, names[_CURRENT])
        return (
            self._member(name, ())
            if name in self._model.random_names
            else self._fixed(Name(name), {})
        )

    def bound(self, name: str, is_real: bool) -> Formula:
        self._work.outer.add(variable := super().bound(name, is_real))
        return variable

    def apply(self, call: Apply, names: Names) -> Formula:
        word = call.function
        if word in QUESTIONS:
            if any(
                x in self._ranks
                for name in names_in(call)
                if name in names
                for x in symbols_in(names[name])
            ):
                raise _UnlikeError
            return self._fixed(call, names)
        if word == MEMBER:
            family, *indices = call.arguments
            assert isinstance(family, Name)
            return self._member(family.name, [self.formula(x, names) for x in indices])
        if word in WHOLES:
            family, term = call.arguments
            assert isinstance(family, Name)
            spans = self._spans(self._model.quantities[family.name].each)
            return self._whole(WHOLES[word], call, spans, term, _CURRENT, names)
        if word in ("sum_over", "product_over") and _picks_members(call):
            variable, low, high, term = binding(call)
            span = self._counted(variable, self.formula(low, names), self.formula(high, names))
            return self._whole(BINDERS[word], call, (span,), term, variable, names)
        if word == "==":
            left, right = (self.formula(side, names) for side in call.arguments)
            self.differences[test := Equal(left - right)] = left - right
            return test
        found = super().apply(call, names)
        return self._guarded(found) if word in ("reciprocal", "power") else found

    def _guarded(self, power: Formula) -> Formula:
        """With no value where a divisor is 0 with a probability. Algebra would lose that."""
        for x in sympy.Mul.make_args(power):
            if x.is_Pow and x.exp.is_negative and self._is_stepped(x.base):
                power = If(Equal(x.base), S.NaN, power)
        return power

    def _is_stepped(self, formula: Formula) -> bool:
        """Whether it is random through counts alone, or through families that may be empty."""
        work = self._work
        laws = {x: work.laws[x] for x in work.variables(formula)}
        return bool(laws) and all(
            (is_whole(work, x) or not work.is_fixed(law.count))
            if isinstance(law, Whole)
            else not law.is_continuous
            for x, law in laws.items()
        )

    def _counted(self, variable: str, low: Formula, high: Formula) -> Span:
        """The range of a user's own sum, which is empty if it runs backwards."""
        error = self._place.error(f"{variable} must run between whole numbers. Change its ends.")
        for end in (low, high):
            if end in (S.Infinity, S.NegativeInfinity):
                raise error
            if self._work.can_need(end) and not end.is_integer:
                self._work.need(Equal(end - sympy.floor(end)), error)
            elif self._work.variables(end) and not is_whole(self._work, end):
                self.named_members[Equal(end - sympy.floor(end))] = error
        return Span(low, high if at_least(high - low + 1) == 1 else Largest(high, low - 1), 1)

    def _spans(self, each: Each | None) -> tuple[Span, ...]:
        return tuple(
            Span(
                self.formula(run.low.expression, {}),
                self.formula(run.high.expression, {}),
                len(run.names),
            )
            for run in (each.runs if each else ())
        )

    def _whole_number(self, formula: Formula, what: str) -> int:
        """The answer then holds only for the values of the parameters behind it."""
        if formula.is_Integer:
            return int(formula)
        if any(x in self._ranks for x in symbols_in(formula)):
            raise _UnlikeError
        if not self._work.is_fixed(formula):
            raise NoRuleError(f"the members must be taken one by one, but {what} is not fixed")
        if (value := whole_number(self._work.value(formula))) is None:
            raise self._place.error(f"{what} is {text_of(formula)}. It must be a whole number.")
        self._work.structural |= {x.name for x in symbols_in(formula)}
        return value

    def _member(self, family: str, given: Sequence[Formula]) -> Formula:
        quantity = self._model.quantities[family]
        indices, rest = list[Formula](), list(given)
        for span in self._spans(quantity.each):
            own, rest = rest[: span.arity], rest[span.arity :]
            indices += self._in_span(family, own, span)
        key = family, tuple(indices)
        if key not in self._made:
            names = dict(zip(quantity.each.names if quantity.each else (), indices, strict=True))
            label = f"{family}[{','.join(map(text_of, indices))}]" if indices else family
            if isinstance(quantity, Definition):
                self._made[key] = self.formula(quantity.entry.expression, names)
            else:
                self._made[key] = self.laws.drawn(label, quantity.law, names, key)
            if len(indices) > 1 and indices[0] in self._ranks:
                entries = (
                    quantity.law.entries()
                    if not isinstance(quantity, Definition)
                    else [quantity.entry]
                )
                if not all(self._is_symmetric(x.expression, names) for x in entries):
                    self._asymmetric.add(family)
        return self._made[key]

    def _is_symmetric(self, expression: Expression, names: Names) -> bool:
        """A swap and a rotation give every order."""
        values = list(names.values())
        others = [values[1], values[0], *values[2:]], [*values[1:], values[0]]
        own = self.formula(expression, names)
        return all(
            self.formula(expression, dict(zip(names, x, strict=True))) == own for x in others
        )

    def _in_span(self, family: str, indices: list[Formula], span: Span) -> list[Formula]:
        """In rising order: a pair is the same whichever is named first."""
        if all(x in self._ranks for x in indices):
            ranges = {self._ranks[x][0] for x in indices}
            if len(ranges) > 1 or len(set(indices)) < len(indices):
                raise _UnlikeError
            _, low, high = ranges.pop()
            if isinstance(high, Largest) and low - 1 in high.args:
                high = Largest(*(x for x in high.args if x != low - 1))
            shown, ends = f"from {text_of(low)} to {text_of(high)}", (low, high)
            indices = sorted(indices, key=lambda x: self._ranks[x][1])
        else:
            indices = sorted(S(self._whole_number(x, f"an index of {family}")) for x in indices)
            shown, ends = f"[{','.join(map(str, indices))}]", (indices[0], indices[-1])
            if len(set(indices)) < len(indices):
                raise self._place.error(f"{family} has no member {shown}. Its indices must differ.")
        error = self._place.error(
            f"{family} has no member {shown}: its indices run from {text_of(span.low)} to "
            f"{text_of(span.high)}. Change one or the other."
        )
        is_empty = Above(ends[0] - ends[1])
        is_member = Any_(is_empty, All(at_least(ends[0] - span.low), at_least(span.high - ends[1])))
        if self._work.can_need(is_member):
            self._work.need(is_member, error)
        else:
            self.named_members.setdefault(is_member, error)
        return indices

    def _whole(
        self,
        word: str,
        call: Apply,
        spans: tuple[Span, ...],
        body: Expression,
        index: str,
        names: Names,
    ) -> Formula:
        outer = {name: names[name] for name in names_in(call) if name in names}
        key = call, tuple(outer.items())
        if any(x in self._ranks for value in outer.values() for x in symbols_in(value)):
            raise _UnlikeError

        def at(indices: Sequence[Formula]) -> Formula:
            return self.formula(
                body, {**outer, index: tuple(indices) if index == _CURRENT else indices[0]}
            )

        def term(ranks: Sequence[int]) -> Formula:
            owners = [(k, x) for k, x in enumerate(spans) for _ in range(x.arity)]
            return at([self._index(k, x, rank) for (k, x), rank in zip(owners, ranks, strict=True)])

        def terms() -> list[Formula]:
            ranges = [
                range(
                    self._whole_number(x.low, "a family's end"),
                    self._whole_number(x.high, "a family's end") + 1,
                )
                for x in spans
            ]
            count = prod(
                comb(len(values), x.arity) for values, x in zip(ranges, spans, strict=True)
            )
            if count > MAX_WRITTEN_TERMS:
                raise NoRuleError(f"no rule gives the law of this {word} of {count:,} terms")
            choices = (
                combinations(values, x.arity) for values, x in zip(ranges, spans, strict=True)
            )
            return [at([S(k) for part in choice for k in part]) for choice in product(*choices)]

        if key not in self._made:
            quantities = self._model.quantities
            families = frozenset(
                x
                for x in in_order(quantities, names_in(body))
                if x in self._model.random and quantities[x].each
            )
            whole = self._described(Whole((), word, spans, families, terms, term), body)
            label = word if whole.typical is None else title_of(word, whole.typical)
            label = f"the {word} over {min(families)}" if label == word and families else label
            symbol = sympy.Dummy(label, real=True)
            self._work.laws[symbol], self._made[key] = whole, symbol
        return self._made[key]

    def _index(self, position: int, span: Span, rank: int) -> Formula:
        key = (position, span.low, span.high), rank
        if key not in self._made:
            self._made[key] = sympy.Dummy(_LETTERS[(rank + position) % len(_LETTERS)], integer=True)
            self._ranks[self._made[key]] = key
        return self._made[key]

    def _described(self, whole: Whole, body: Expression) -> Whole:
        """With its typical term, and the variables that all terms share."""
        work, quantities = self._work, self._model.quantities
        ranks = [rank for span in whole.spans for rank in range(span.arity)]
        sizes = tuple(x.size for x in whole.spans)
        try:
            typical = whole.term(ranks)
            behind = work.behind(typical)
        except _UnlikeError:
            typical, behind = None, []
        indices = {x: work.owners[x][1] for x in behind if x in work.owners}
        members = [x for x in behind if any(k in self._ranks for k in indices.get(x, ()))]
        formulas = [typical or S.Zero, *(key for x in members for key in work.laws[x].keys)]
        used = {x for formula in formulas for x in symbols_in(formula)}
        shared = [x for x in behind if x in used and x not in members]
        numbers = [x for x in used if x in self._ranks]
        own = {work.owners[x][0] for x in members}
        is_tangled = any(
            not own.isdisjoint(work.families_of(x)) for x in work.behind(sympy.Tuple(*shared))
        )
        if typical is None or is_tangled or (numbers and len(ranks) > 1):
            single = (
                x
                for x in in_order(quantities, names_in(body))
                if x in self._model.random_names and not quantities[x].each
            )
            return replace(whole, keys=(*sizes, *(self._member(x, ()) for x in single)))
        is_symmetric = len(whole.spans) == 1 and self._asymmetric.isdisjoint(
            in_order(quantities, names_in(body))
        )
        if is_symmetric and len(ranks) > 1:
            others = [1, 0, *ranks[2:]], [*ranks[1:], 0]
            is_symmetric = all(whole.term(order) == typical for order in others)
        return replace(
            whole,
            keys=(*sizes, *shared),
            families=frozenset(own),
            typical=typical,
            members=tuple(members),
            indices=tuple(
                self._index(k, x, r) for k, x in enumerate(whole.spans) for r in range(x.arity)
            ),
            index=numbers[0] if numbers else None,
            is_apart=all(len(set(indices[x]) & set(self._ranks)) == len(ranks) for x in members),
            is_symmetric=is_symmetric,
        )


def _picks_members(binder: Apply) -> bool:
    """Whether its variable is in an index, outside any question."""
    variable, _, _, term = binding(binder)
    asked = {id(x) for q in parts_of(term) if q.function in QUESTIONS for x in parts_of(q)}
    return any(
        x.function == MEMBER and variable in names_in(x) and id(x) not in asked
        for x in parts_of(term)
    )
