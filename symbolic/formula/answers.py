"""Record the steps of a definition or an output that asks questions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import sympy

from ..base.errors import LimitError
from ..derivation import Derivation
from ..inputs.entries import Entry
from ..language.expression import Apply, Expression, Name, Number
from ..language.labels import name_latex
from ..probability.public_forms import public
from ..probability.translation import Names
from ..probability.workings import NoRuleError, Workings
from ..steps import Step
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational
from .grammar import is_question
from .model import FormulaModel
from .questions import Question
from .variables import Variables


class Answers:
    """`size_of` and `shaped_by` are the derivation's."""

    def __init__(
        self,
        derivation: Derivation,
        model: FormulaModel,
        size_of: Callable[[str], Fraction],
        shaped_by: dict[str, frozenset[str]],
    ) -> None:
        self._model, self._size_of, self._shaped_by = model, size_of, shaped_by
        self._work = Workings(derivation, model.quantities)
        self._facts = _known_facts(model)
        self._place = model.place

    def record(self, name: str, entry: Entry) -> None:
        try:
            self._record(name, entry)
        except NoRuleError as error:
            raise LimitError(
                f"no formula can be derived: {error}. Estimate it with simulate."
            ) from None

    def _record(self, name: str, entry: Entry) -> None:
        work, self._place = self._work, entry.place
        work.is_provisional = False
        with work.question():
            if isinstance(call := entry.expression, Apply) and is_question(call):
                found = self._answer(call, {})
            else:
                found = self._variables().formula(call, {})
            found = work.guarded(found) / rational(self._size_of(name))
            reason = work.reasons_since(0) or "As defined."
            step = Step(name, public(found), reason, name_latex(name))
            work.record(replace(step, is_provisional=work.is_provisional))
            self._shaped_by[name] = frozenset(work.structural)

    def _variables(self) -> Variables:
        return Variables(self._model, self._work, self._place, self._fixed)

    def _answer(self, question: Apply, names: Names) -> Formula:
        return Question(self._model, self._work, self._variables(), self._place).answer(
            question, names
        )

    def _fixed(self, part: Expression, names: Names) -> Formula:
        """A parameter, an earlier step, or a question."""
        work = self._work
        if isinstance(part, Name):
            symbol = sympy.Symbol(part.name, real=True, **self._facts.get(part.name, {}))
            work.fixed.add(symbol)
            return symbol * rational(self._size_of(part.name))
        assert isinstance(part, Apply)
        with work.question():
            found = work.guarded(self._answer(part, names))
            reason, structural = work.reasons_since(0), work.structural
        work.structural |= structural
        subject = part.arguments[0]
        return work.named(
            found,
            f"{part.function}({subject.name})" if isinstance(subject, Name) else part.function,
            reason,
        )


def _known_facts(model: FormulaModel) -> dict[str, dict[str, bool]]:
    """What the model's requirements show of single parameters."""
    found: dict[str, dict[str, bool]] = {}
    for need in model.requirements():
        entry = need.entry.expression
        if need.lower is not None and need.lower >= 0 and (name := _signed_by(entry)):
            is_positive = need.lower or need.strictly_above
            found.setdefault(name, {})["positive" if is_positive else "nonnegative"] = True
        if need.whole and isinstance(entry, Name):
            found.setdefault(entry.name, {})["integer"] = True
    return found


def _signed_by(expression: Expression) -> str | None:
    """The one parameter whose sign it has, as 1/x and x/3 have that of x."""
    if not isinstance(expression, Apply):
        return expression.name if isinstance(expression, Name) else None
    if expression.function not in ("product", "reciprocal"):
        return None
    rest = [x for x in expression.arguments if not _is_positive(x)]
    return _signed_by(rest[0]) if len(rest) == 1 else None


def _is_positive(expression: Expression) -> bool:
    if isinstance(expression, Apply):
        return expression.function == "reciprocal" and _is_positive(expression.arguments[0])
    return isinstance(expression, Number) and expression.value > 0
