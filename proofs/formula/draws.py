"""A formula model's expressions on arrays of trials, from the Model alone.

A trial is a column of standard normal scores: one for each variable or member, and one more for a
mixture's choice. A value has the trials on its last axis, and an axis before that for each index
that is open.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import chain, combinations, product
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.distributions.weighted import Weighted
from ...symbolic.formula.grammar import MEMBER, QUESTIONS, WHOLES, parts_of
from ...symbolic.formula.model import FormulaModel
from ...symbolic.formula.quantities import Definition, Variable
from ...symbolic.inputs.entries import Entry
from ...symbolic.language.conditions import COMPARISONS, OPPOSITES
from ...symbolic.language.expression import (
    BINDERS,
    INFINITE_ENDS,
    Apply,
    Expression,
    Name,
    Number,
    binding,
    difference,
    names_in,
)
from ..inputs import float_values
from ..twins import Floats
from . import inverses
from .array_functions import applied, by_program
from .dependence import drawn_in, is_continuous, needed, questions_in
from .like_terms import like_terms

MAX_MEMBERS = 200_000
# A family of random size has room for the size at this score.
_ROOM = 9.0
_TIE = 4e-16
# Among the names in force: the indices of a whole's term, and how many axes are open.
_CURRENT, _DEPTH = "[]", "#"

Names = Mapping[str, Any]
Answer = Callable[[Apply], float]

_REDUCED = {
    "sum": (np.sum, 0.0),
    "product": (np.prod, 1.0),
    "max": (np.max, -np.inf),
    "min": (np.min, np.inf),
}


class Block(NamedTuple):
    """The rows of a variable's scores: for its values, or for its choice among components."""

    name: str
    is_choice: bool
    rows: slice
    is_discrete: bool

    @property
    def size(self) -> int:
        return int(self.rows.stop - self.rows.start)


class Space:
    """The variables behind some expressions. `answer` gives the value of a question in them."""

    def __init__(
        self, model: FormulaModel, expressions: Sequence[Expression], answer: Answer
    ) -> None:
        self.model, order = model, needed(model, expressions)
        parts = [*expressions, *(e.expression for x in order for e in model.quantities[x].entries)]
        used = [x for x in dict.fromkeys(chain(*map(drawn_in, parts))) if x in model.parameters]
        self.constants = dict(zip(used, float_values(model, map(Name, used)), strict=True))
        self.answers = {x: answer(x) for part in parts for x in questions_in(part)}
        self.blocks: list[Block] = []
        self.indices: dict[str, Any] = {}
        self.size = self.work = 0
        self._compared: dict[Apply, tuple[list[tuple[Expression, float]], bool]] = {}
        for name in order:
            quantity = model.quantities[name]
            if quantity.each:
                self.indices[name] = self._members(name)
            count = len(self.indices.get(name, [0]))
            self.work += count
            if isinstance(quantity, Variable):
                laws = inverses.components(quantity.law)
                if isinstance(quantity.law, Weighted):
                    self._add(name, True, count, True)
                if any(law.name != "fixed" for law in laws):
                    self._add(name, False, count, quantity.law.is_discrete)

    def compared(self, comparison: Apply) -> tuple[list[tuple[Expression, float]], bool]:
        """The terms of its left side less its right, and whether they are all discrete."""
        if comparison not in self._compared:
            terms = like_terms(self.model, difference(*comparison.arguments))
            self._compared[comparison] = (
                [(x, float(weight)) for x, weight in terms.items()],
                not is_continuous(self.model, terms),
            )
        return self._compared[comparison]

    def _add(self, name: str, is_choice: bool, count: int, is_discrete: bool) -> None:
        self.blocks.append(Block(name, is_choice, slice(self.size, self.size + count), is_discrete))
        self.size += count

    def _members(self, name: str) -> Any:
        each, choices = self.model.quantities[name].each, []
        assert each
        probes = Draws(self, np.tile([-_ROOM, 0, _ROOM], (self.size, 1)))
        for run in each.runs:
            low, high = (probes.value(end.expression) for end in (run.low, run.high))
            choices.append((range(int(np.min(low)), int(np.max(high)) + 1), len(run.names)))
        if prod(comb(len(values), size) for values, size in choices) > MAX_MEMBERS:
            raise LimitError(f"{name} has over {MAX_MEMBERS:,} members, too many to draw.")
        members = [list(chain(*x)) for x in product(*(combinations(*x) for x in choices))]
        return np.array(members, dtype=np.int64).reshape(-1, len(each.names))


class Draws:
    """With `listed`, a discrete row holds the outcome itself, and `chance` is that of them all.

    `gaps` then collects the arrays whose signs decide a case. Between their roots all is smooth.
    """

    def __init__(
        self,
        space: Space,
        scores: Floats,
        *,
        listed: bool = False,
        answers: Mapping[Apply, float] | None = None,
    ) -> None:
        self.space, self._scores, self._listed = space, scores, listed
        self._answers = answers or space.answers
        self.count = scores.shape[1]
        self.chance: Any = 1.0
        self.gaps: list[Any] = []
        self._known: dict[str, Any] = dict(space.constants)

    def value(self, expression: Expression, names: Names | None = None) -> Any:
        with np.errstate(all="ignore"):
            return self._value(expression, names or {})

    def give(self, name: str, values: Floats) -> None:
        """In place of a variable's draws."""
        self._known[name] = values

    def moving_gaps(self) -> Floats:
        """A row of ones, and a row for each gap so far that differs between trials."""
        own = (x for x in self.gaps if np.shape(x)[-1:] == (self.count,))
        return np.vstack([np.ones(self.count), *(np.reshape(x, (-1, self.count)) for x in own)])

    def column(self, expression: Expression) -> Floats:
        return np.broadcast_to(self.value(expression), self.count)

    def margin(self, condition: Expression, holds: bool = True) -> Any:
        """Higher where the condition is closer to coming out so. It only guides a search."""
        quantity = self.space.model.quantities.get(getattr(condition, "name", ""))
        if isinstance(quantity, Definition):
            return self.margin(quantity.entry.expression, holds)
        word, parts = (
            (condition.function, condition.arguments) if isinstance(condition, Apply) else ("", ())
        )
        if word == "not":
            return self.margin(parts[0], not holds)
        if word in ("and", "or"):
            margins = [self.margin(part, holds) for part in parts]
            if (word == "or") == holds:
                return reduce(np.fmax, margins)
            return sum(np.fmin(x, 0) for x in margins)
        if word not in COMPARISONS:
            return 1.0 * ((self.value(condition) != 0) == holds) - 1
        with np.errstate(all="ignore"):
            gap, word = (
                self.value(parts[0]) - self.value(parts[1]),
                word if holds else OPPOSITES[word],
            )
        return {"<": -gap, ">": gap, "=": -abs(gap), "!": abs(gap)}[word[0]]

    def _value(self, expression: Expression, names: Names) -> Any:
        if isinstance(expression, Number):
            return (
                np.float64(expression.value)
                if abs(expression.value) < 1e308
                else np.inf * (1 if expression.value > 0 else -1)
            )
        if isinstance(expression, Name):
            name = expression.name
            if name in names:
                return names[name]
            return (
                self._member(name, names[_CURRENT])
                if name in self.space.indices
                else self.named(name)
            )
        word, arguments = expression.function, expression.arguments
        if word in QUESTIONS:
            return np.float64(self._answers[expression])
        if word == MEMBER:
            return self._member(
                names_in(arguments[0])[0], [self._value(x, names) for x in arguments[1:]]
            )
        if word in WHOLES:
            return self._whole(WHOLES[word], names_in(arguments[0])[0], arguments[1], names)
        if word in BINDERS:
            return self._ranged(expression, names)
        if word in COMPARISONS:
            parts = self._sides(expression, names)
        else:
            parts = [self._value(part, names) for part in arguments]
        if self._listed:
            self._note_gaps(word, parts)
        return applied(word, parts)

    def _sides(self, comparison: Apply, names: Names) -> list[Any]:
        """Without what cancels. Discrete sides that differ only by rounding are a tie."""
        terms, is_discrete = self.space.compared(comparison)
        values = [(weight > 0, abs(weight) * self._value(x, names)) for x, weight in terms]
        a, b = (sum((x for side, x in values if side == k), np.float64(0)) for k in (True, False))
        if is_discrete:
            a = np.where(abs(a - b) < _TIE * sum(abs(x) for _, x in values), b, a)
        return [a, b]

    def _note_gaps(self, word: str, parts: list[Any]) -> None:
        if word in (*COMPARISONS, "max", "min"):
            self.gaps += [a - b for a, b in combinations(parts, 2)]
        elif word in ("abs", "sign", "select", "reciprocal"):
            self.gaps.append(parts[0])
        elif word in ("floor", "ceil"):
            self.gaps.append(np.sin(np.pi * np.clip(parts[0], -300.5, 300.5)))

    def named(self, name: str) -> Any:
        """Of a family, a row for each member."""
        if name not in self._known:
            quantity, names = self.space.model.quantities[name], {}
            if quantity.each:
                columns = self.space.indices[name].T[:, :, None].astype(float)
                names = {**dict(zip(quantity.each.names, columns, strict=True)), _DEPTH: 1}
            if isinstance(quantity, Definition):
                found = self._value(quantity.entry.expression, names)
            else:
                found = self._drawn(
                    name, quantity, lambda entry: self._value(entry.expression, names)
                )
            shape = (
                (len(self.space.indices[name]), self.count) if quantity.each else np.shape(found)
            )
            self._known[name] = np.broadcast_to(found, shape)
        return self._known[name]

    def _drawn(self, name: str, variable: Variable, values: Callable[[Entry], Any]) -> Any:
        blocks = {x.is_choice: x for x in self.space.blocks if x.name == name}
        rows = {
            k: self._scores[x.rows if variable.each else x.rows.start] for k, x in blocks.items()
        }
        laws, masses = inverses.components(variable.law), []
        scores = rows.get(False, np.zeros(self.count))
        if is_listed := self._listed and variable.law.is_discrete:
            found = [values(x.arguments[0]) if x.name == "fixed" else scores for x in laws]
            masses = [
                1.0 * (scores == 0) if x.name == "fixed" else inverses.mass(x, values, scores)
                for x in laws
            ]
        else:
            found = [inverses.drawn(x, values, scores) for x in laws]
        if True in rows:
            chances = list(inverses.shares(variable.law, values))
            choice = rows[True] if self._listed else inverses.chosen(chances, rows[True])
            picks = [choice == k for k in range(len(laws))]
            found = [np.select(picks, found)]
            masses = [np.select(picks, x) for x in (masses, chances) if len(x) and self._listed]
        for mass in masses if is_listed or self._listed else ():
            self.chance = self.chance * (np.prod(mass, axis=0) if variable.each else mass)
        return found[0]

    def _member(self, family: str, given: Sequence[Any]) -> Any:
        table, rows, each = (
            self.space.indices[family],
            self.named(family),
            self.space.model.quantities[family].each,
        )
        assert each
        indices, start = np.stack(np.broadcast_arrays(*given), -1).astype(np.int64), 0
        is_all = indices.size == table.size and indices.shape[-2:-1] == (1,)
        if is_all and np.array_equal(indices.reshape(table.shape), table):
            return rows.reshape(*indices.shape[:-2], self.count)
        if not len(table):
            return np.full(indices.shape[:-1], np.nan)
        for run in each.runs:
            indices[..., start : (start := start + len(run.names))].sort(axis=-1)
        low, base = table.min(), int(np.ptp(table)) + 1
        weights = base ** np.arange(table.shape[1])[::-1]
        at = np.minimum(
            np.searchsorted((table - low) @ weights, (indices - low) @ weights), len(table) - 1
        )
        if at.ndim and at.shape[-1] > 1:
            found = rows[at, np.arange(self.count)]
        else:
            found = rows[at[..., 0] if at.ndim else at]
        is_member = (table[at] == indices).all(axis=-1)
        return found if is_member.all() else np.where(is_member, found, np.nan)

    def _whole(self, word: str, family: str, term: Expression, names: Names) -> Any:
        each, depth = self.space.model.quantities[family].each, names.get(_DEPTH, 0) + 1
        assert each
        table = self.space.indices[family]
        columns = list(table.T.reshape(table.shape[1], -1, *[1] * depth).astype(float))
        inside, beyond = np.full(columns[0].shape, True), np.False_
        runs = (run for run in each.runs for _ in run.names)
        for column, run in zip(columns, runs, strict=True):
            low, high = (self._value(end.expression, {}) for end in (run.low, run.high))
            if np.ndim(low) or np.ndim(high):
                inside = inside & (low <= column) & (column <= high)
                beyond = beyond | (high > table.max(initial=0))
        terms = self._value(term, {**names, _CURRENT: columns, _DEPTH: depth})
        found = self._reduced(word, terms, inside)
        return np.where(beyond, np.nan, found) if beyond.any() else found

    def _reduced(self, word: str, terms: Any, inside: Any) -> Any:
        rule, empty = _REDUCED[word]
        terms = (
            np.broadcast_arrays(terms, inside)[0]
            if inside.all()
            else np.where(inside, terms, empty)
        )
        if self._listed and word in ("max", "min"):
            self._note_gaps(word, list(terms))
        return rule(terms, axis=0, initial=empty)  # type: ignore[operator]

    def _ranged(self, binder: Apply, names: Names) -> Any:
        variable, low, high, term = binding(binder)
        if binder.function == "integral_over" or low in INFINITE_ENDS or high in INFINITE_ENDS:
            if any(x.function in (*QUESTIONS, *WHOLES, MEMBER) for x in parts_of(binder)):
                raise LimitError(
                    "an integral or a series over members or questions cannot be drawn."
                )
            return by_program(binder, {x: self._value(Name(x), names) for x in names_in(binder)})
        ends, depth = [self._value(end, names) for end in (low, high)], names.get(_DEPTH, 0) + 1
        first, last = np.nanmin(ends[0]), np.nanmax(ends[1])
        if not (last - first) * self.count * self.space.work ** (depth - 1) < 200 * MAX_MEMBERS:
            raise LimitError(f"the sum over {variable} is too long to draw.")
        counts = np.arange(first, last + 1).reshape(-1, *[1] * depth)
        terms = self._value(term, {**names, variable: counts, _DEPTH: depth})
        return self._reduced(
            BINDERS[binder.function], terms, (ends[0] <= counts) & (counts <= ends[1])
        )
