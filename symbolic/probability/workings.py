"""What the rules share while they answer a question: variables, steps, reasons and provisos."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, count
from typing import Any, NamedTuple

import sympy
from sympy import S

from ..arithmetic.balls import is_finite
from ..base.errors import AirproofError, LimitError, UndefinedError
from ..base.ordering import in_dependency_order
from ..derivation import Derivation
from ..language.labels import name_latex, text_latex
from ..steps import Block, Step
from ..sympy_bridge import Formula
from ..textbook.step_values import StepValues
from .cases import (
    NOT_NEGATIVE,
    POSITIVE,
    Above,
    All,
    Any_,
    Delta,
    Equal,
    If,
    Not,
    Over,
    order_key,
    parts_with,
    put,
    signs,
    size_of,
    symbols_in,
)
from .laws import Law
from .public_forms import public, text_of
from .wholes import Whole

# The work on one question, in nodes of the formulas that the rules look at.
_MAX_WORK = 400_000
_LACKING = (
    "In some outcomes there is no value to average, as with a division by 0, the root or the "
    "logarithm of a negative number, or the largest of no members."
)
_MAX_LABEL, _LONG_NUMBER = 36, 10**4


class NoRuleError(LimitError):
    """The question is past what can be derived. The message is a clause that says why."""


class Need(NamedTuple):
    """The answer holds only under the `condition`. If that fails here, so does the question."""

    condition: Formula
    error: AirproofError
    # Whether the answer lacks a value there anyway.
    is_implied: bool = False


class Workings:
    """A symbol is `fixed` if it is a parameter or a step. One with a law is a random variable."""

    def __init__(self, derivation: Derivation, taken: Iterable[str]) -> None:
        self.derivation, self._taken = derivation, set(taken)
        self.laws: dict[Formula, Law] = {}
        self.fixed: set[Formula] = set()
        # The variables of the user's sums and integrals around a question.
        self.outer: set[Formula] = set()
        self._values = StepValues(derivation.model.parameters, recorded=derivation.recorded)
        self._names: dict[tuple[Formula, bool], Formula] = {}
        # Each variable's name in the model, and its indices.
        self.owners: dict[Formula, tuple[str, tuple[Formula, ...]]] = {}
        # The conditions that the model's requirements settle.
        self._facts: list[Formula] = []
        # The parameters and steps whose values shape the answer.
        self.structural: set[str] = set()
        # The steps that hold an integral or a series.
        self._with_ranges: set[Formula] = set()
        self._copies: dict[tuple[Formula, Law], Formula] = {}
        self.reasons: list[str] = []
        self.needs: list[Need] = []
        self.path: tuple[Formula, ...] = ()
        # Whether the work is in a case that other variables decide, and may rule out.
        self._in_random_case = False
        self.known: dict[Any, Formula] = {}
        self._work = 0
        # Whether the answer at hand took a case from the model's values: see `Step`.
        self.is_provisional = False

    @contextmanager
    def question(self) -> Iterator[None]:
        """It has reasons and needs of its own, even inside another."""
        outer = self.reasons, self.needs, self.path, self.known, self._work, self.structural
        self.reasons, self.needs, self.path, self.known, self._work = [], [], (), {}, 0
        self.structural = set()
        try:
            yield
        except RecursionError:
            raise NoRuleError("it has too many variables to take one at a time") from None
        finally:
            self.reasons, self.needs, self.path, self.known, self._work, self.structural = outer

    def spend(self, formula: Formula, times: int = 1) -> None:
        self._work += 20 + times * size_of(formula)
        if self._work > _MAX_WORK:
            raise NoRuleError("it falls into too many cases")

    def variable(self, name: str, law: Law) -> Formula:
        symbol = sympy.Dummy(name, **law.assumptions())
        self.laws[symbol] = law
        return symbol

    def variables(self, formula: Formula) -> list[Formula]:
        """Those that it names, in the order in which they were made."""
        return sorted((x for x in symbols_in(formula) if x in self.laws), key=_age)

    def parents(self, variable: Formula) -> list[Formula]:
        return [x for key in self.laws[variable].keys for x in self.variables(key)]

    def behind(self, formula: Formula, held: frozenset[Formula] = frozenset()) -> list[Formula]:
        """The variables that it depends on, parents first, as far back as those that are held."""

        def free(variables: list[Formula]) -> list[Formula]:
            return [x for x in variables if x not in held]

        return in_dependency_order(free(self.variables(formula)), lambda x: free(self.parents(x)))

    def families_of(self, variable: Formula) -> frozenset[str]:
        """That of a member, or those of a whole."""
        if isinstance(law := self.laws[variable], Whole):
            return law.families
        name, indices = self.owners.get(variable, ("", ()))
        return frozenset([name] if indices else ())

    def substituted(
        self,
        formula: Formula,
        values: Mapping[Formula, Formula],
        held: frozenset[Formula] = frozenset(),
    ) -> Formula:
        """With these for some variables, also in the keys of the variables that depend on them."""
        changes = dict(values)
        for x in (x for x in self.behind(formula, held) if x not in values):
            law = self.laws[x]
            if any(parent in changes for parent in self.parents(x)):
                law = law.with_keys(tuple(put(key, changes) for key in law.keys))
                if (x, law) not in self._copies:
                    self._copies[x, law] = copy = self.variable(x.name, law)
                    self.owners[copy] = self.owners.get(x, ("", ()))
                changes[x] = self._copies[x, law]
        return put(formula, changes)

    def outcome(self, chance: Formula, value: Formula) -> Formula:
        """Its part of a mean. An outcome that cannot occur need have no value."""
        is_lacking = value.has(S.NaN, S.ComplexInfinity, sympy.I) and not value.has(If, All, Any_)
        if is_lacking and (self._in_random_case or not self.can_need(chance)):
            return If(Equal(chance), 0, S.NaN)
        if chance != 0 and is_lacking:
            self.must_exist(Equal(chance), _LACKING)
        return S.Zero if chance == 0 or is_lacking else chance * value

    def no_members(self, name: str) -> AirproofError:
        return self.derivation.model.place.error(f"{name} runs over no members. Give it some.")

    @contextmanager
    def attempt(self, *errors: type[Exception]) -> Iterator[None]:
        """One that fails with such an error leaves no reason and no need behind."""
        noted, needed, known = len(self.reasons), len(self.needs), len(self.known)
        try:
            yield
        except errors:
            del self.reasons[noted:], self.needs[needed:]
            for key in list(self.known)[known:]:
                del self.known[key]
            raise

    def learn(self, fact: Formula) -> None:
        if not fact.is_Number and fact not in self._facts:
            self._facts.append(fact)

    def is_fixed(self, formula: Formula) -> bool:
        return symbols_in(formula) <= self.fixed

    def note(self, reason: str) -> None:
        self.reasons.append(reason)

    def reasons_since(self, noted: int) -> str:
        """They are then used up."""
        found, self.reasons[noted:] = list(dict.fromkeys(self.reasons[noted:])), []
        return " ".join(found if len(found) < 9 else [*found[:7], "The rest go likewise."])

    def named(
        self, formula: Formula, name: str, reason: str, *, is_positive: bool = False
    ) -> Formula:
        """The symbol of a step for it, if it is fixed and more than a name or a number."""
        is_known = not is_positive or signs(formula) == POSITIVE
        is_short = formula.is_Atom and not (formula.is_Rational and formula.q >= _LONG_NUMBER)
        if (is_short and is_known) or not self.is_fixed(formula) or formula.has(Delta):
            self.reasons += [reason] if reason and not is_positive else []
            return formula
        if (formula, is_positive) not in self._names:
            name = self.unused(name)
            self.record(Step(name, public(formula), reason or "As before.", label_of(name)))
            symbol = self.symbol(name, sympy.Dummy(positive=True) if is_positive else formula)
            self._names[formula, is_positive] = symbol
            self._with_ranges |= {symbol} if formula.has(Over) else set()
        return self._names[formula, is_positive]

    def numbered(
        self, formula: Formula, letter: str, reason: str, *, is_positive: bool = False
    ) -> Formula:
        """As `named`, under the next free name such as w_1. A plain number needs none."""
        if not self.is_fixed(formula) or (formula.is_Rational and formula.q < _LONG_NUMBER):
            return formula
        name = next(x for k in count(1) if self.is_free(x := f"{letter}_{k}"))
        return (
            formula
            if formula.is_Symbol and not is_positive
            else self.named(formula, name, reason, is_positive=is_positive)
        )

    def symbol(self, name: str, like: Formula) -> Formula:
        """For a step or a parameter with that value."""
        facts = {"real": True, "integer": like.is_integer}
        facts |= {"positive": signs(like) == POSITIVE, "nonnegative": signs(like) <= NOT_NEGATIVE}
        self.fixed.add(found := sympy.Symbol(name, **{k: v for k, v in facts.items() if v}))
        return found

    def is_free(self, name: str) -> bool:
        return name not in self._taken and name not in self.derivation.model.parameters

    def unused(self, name: str) -> str:
        names = chain(
            [name] * ("(" in name or "_" in name or "." in name), (f"{name}_{k}" for k in count(1))
        )
        self._taken.add(found := next(filter(self.is_free, names)))
        return found

    def record(self, step: Step | Block) -> None:
        self.derivation.record(step)
        self._values.add(step)

    def value(self, formula: Formula) -> Any:
        """Of a fixed formula, at the model's values: a rational or a ball."""
        return self._values.of(public(formula))

    def holds(self, condition: Formula) -> bool | None:
        """At the model's values. None if that is not known."""
        if not self.is_fixed(condition):
            return None
        settled = {}
        for test in parts_with(condition, lambda _: True):
            is_test = isinstance(test, Above | Equal)
            if is_test and (sign := self._values.sign(public(test.args[0]))) is not None:
                settled[test] = S(int(sign > 0 if isinstance(test, Above) else sign == 0))
        found = condition.xreplace(settled)
        return bool(found) if found.is_Number else None

    def can_need(self, condition: Formula) -> bool:
        return symbols_in(condition) <= self.fixed | self.outer

    def need(self, condition: Formula, error: AirproofError, *, is_implied: bool = False) -> None:
        """Only in the cases of the parameters that the work is now in."""
        if not self.can_need(condition):
            raise NoRuleError(f"it rests on {text_of(condition)}, which is random")
        if (needed := Any_(condition, *map(Not, self.path))) != 1:
            self.needs.append(Need(needed, error, is_implied))
            self.is_provisional |= isinstance(error, LimitError)

    def is_positive(self, formula: Formula) -> bool:
        """Surely; or at the model's values, and then the answer holds only where it is."""
        if is_so := bool(self.holds(Above(formula))):
            self.need(Above(formula), LimitError(f"{text_of(formula)} is no longer above 0."))
        return is_so

    def must_exist(self, condition: Formula, reason: str) -> None:
        self.need(condition, UndefinedError(f"the mean does not exist. {reason}"))

    def must_be_finite(self, formula: Formula) -> None:
        """For a mean that drops out of the answer. Only an integral or a series needs a look."""
        is_open = formula.has(Over) or not self._with_ranges.isdisjoint(symbols_in(formula))
        is_taken = is_open and self.is_fixed(formula) and self.holds(All(*self.path))
        if is_taken and not is_finite(self.value(formula)):
            raise UndefinedError("the mean may not exist. A part of it has no finite value.")

    def check_needs(self) -> None:
        for need in self.needs:
            if self.holds(need.condition) is False:
                raise need.error

    def guarded(self, answer: Formula) -> Formula:
        """With no value where a need is not met."""
        self.check_needs()
        return If(
            All(*(need.condition for need in self.needs if not need.is_implied)), answer, S.NaN
        )

    def branch(
        self, test: Formula, holds: Callable[[], Formula], fails: Callable[[], Formula]
    ) -> Formula:
        for fact in self._facts if not test.is_Number else ():
            test = assuming(test, fact)
        if test.is_Number:
            return holds() if test != 0 else fails()
        return If(test, self._case(test, holds), self._case(Not(test), fails))

    def split(self, test: Formula, formula: Formula, rule: Callable[[Formula], Formula]) -> Formula:
        """The rule's result, in the case that the test holds and in the case that it fails."""
        return self.branch(
            test, lambda: rule(assuming(formula, test)), lambda: rule(assuming(formula, Not(test)))
        )

    def _case(self, test: Formula, work: Callable[[], Formula]) -> Formula:
        if not self.can_need(test):
            outer, self._in_random_case = self._in_random_case, True
            try:
                return work()
            finally:
                self._in_random_case = outer
        before, noted = self.path, len(self.reasons)
        if All(test, *before) == 0:
            return S.Zero
        self.path = (*before, test)
        try:
            return work()
        except LimitError as error:
            if self.holds(test) is not False:
                raise
            self.need(S.Zero, error)
            return S.Zero
        finally:
            self.path = before
            if len(self.reasons) > noted and self.holds(test) is False:
                del self.reasons[noted:]


def assuming(formula: Formula, condition: Formula) -> Formula:
    """Simplified where the condition holds."""
    settled: dict[Formula, Formula] = {}

    def settle(test: Formula, holds: bool) -> None:
        if isinstance(test, Not):
            return settle(test.args[0], not holds)
        settled[test] = S(int(holds))
        if isinstance(test, All if holds else Any_):
            for part in test.args:
                settle(part, holds)
        elif holds and isinstance(test, Above | Equal):
            g = test.args[0]
            others = (Above(g), Above(-g), Equal(g))
            settled.update(
                {x: S.Zero for x in others if x != test and isinstance(x, Above | Equal)}
            )
        return None

    settle(condition, True)
    return put(formula, settled) if all(map(symbols_in, settled)) else formula.xreplace(settled)


def independent_groups(
    parts: Iterable[Formula], variables: Callable[[Formula], Iterable[Formula]]
) -> list[list[Formula]]:
    """The parts, gathered so that no two groups have a variable in common."""
    groups: list[tuple[set[Formula], list[Formula]]] = []
    for part in sorted(parts, key=order_key):
        own, members = set(variables(part)), [part]
        for group in [x for x in groups if not own.isdisjoint(x[0])]:
            groups.remove(group)
            own, members = own | group[0], [*group[1], *members]
        groups.append((own, members))
    return [members for _, members in groups]


def title_of(word: str, *subjects: Formula) -> str:
    """A step's name, such as mean(X^2)."""
    short = sum(map(size_of, subjects)) < _MAX_LABEL
    text = ", ".join(map(text_of, subjects)) if short else ""
    return f"{word}({text})" if 0 < len(text) <= _MAX_LABEL else word


def label_of(name: str) -> str:
    return text_latex(name) if "(" in name else name_latex(name)


def _age(variable: Formula) -> int:
    return int(variable.dummy_index)
