"""Each question about random variables, in terms of means."""

from __future__ import annotations

from contextlib import suppress

import sympy
from sympy import S, oo

from ..arithmetic.balls import is_finite
from ..base.errors import InputError, LimitError, Place, UndefinedError
from ..distributions.record import Instance
from ..language.expression import ONE, Apply, Name
from ..probability.cases import (
    Above,
    All,
    Condition,
    Delta,
    Equal,
    If,
    Not,
    Over,
    RootOver,
    as_condition,
    at_least,
    parts_with,
    put,
)
from ..probability.covariances import Covariances
from ..probability.expectation import Expectation
from ..probability.laws import Finite
from ..probability.public_forms import text_of
from ..probability.quantiles import closed_quantile, is_positive_below_zero, is_whole
from ..probability.translation import Names
from ..probability.wholes import Whole
from ..probability.workings import NoRuleError, Workings, title_of
from ..sympy_bridge import Formula
from .model import FormulaModel
from .variables import Variables


class Question:
    def __init__(
        self, model: FormulaModel, work: Workings, variables: Variables, place: Place
    ) -> None:
        self._model, self._work, self._variables, self._place = model, work, variables, place
        self._rules = Expectation(work)
        self._given, self._weight = S.One, S.One
        self._chance = S.One
        self._impossible: InputError | None = None

    def answer(self, question: Apply, names: Names) -> Formula:
        subject, given, *others = question.arguments
        further = [self._variables.formula(x, names) for x in others]
        if question.function != "covariance" and (
            random := self._work.variables(sympy.Tuple(*further))
        ):
            raise self._place.error(
                f"the second argument of {question.function} is random, through {random[0].name}. "
                "Give a number."
            )
        if question.function == "quantile":
            level = further[0]
            error = self._place.error(
                "the level of a quantile must be above 0 and below 1. Change it."
            )
            self._work.need(All(Above(level), Above(1 - level)), error)
        if (
            given == ONE
            and isinstance(subject, Name)
            and (found := self._from_record(question.function, subject.name, further)) is not None
        ):
            return found
        x = self._variables.formula(subject, names)
        condition = self._event(self._variables.formula(given, names))
        self._check_keys()
        self._check_members(condition)
        self._assume(condition)
        found = getattr(self, question.function)(x, *further)
        # Terms that were written out may have named more.
        self._check_members(condition)
        if self._impossible and not _is_divided(found, self._chance):
            self._work.need(Above(self._chance), self._impossible)
        # What is left of a delta is a value that has a probability, and so no density.
        masses = [
            part
            for part in parts_with(found, lambda part: part.has(Delta))
            if isinstance(part, Delta)
        ]
        found = found.xreplace({x: If(Equal(x.args[0]), S.NaN, 0) for x in masses})
        is_met = any(self._work.holds(Equal(x.args[0])) for x in masses)
        if is_met and (
            found is S.NaN
            or (self._work.is_fixed(found) and not is_finite(self._work.value(found)))
        ):
            raise UndefinedError("there is no density at a value that has a probability above 0.")
        return self._work.outcome(S.One, found)

    def _from_record(self, word: str, name: str, further: list[Formula]) -> Formula | None:
        """A variable whose keys are not random answers for itself."""
        variable = self._model.random.get(name)
        if not (variable and isinstance(variable.law, Instance)) or word in (
            "probability",
            "covariance",
        ):
            return None
        law = self._variables.laws.law(name, variable.law, {})
        if self._work.variables(sympy.Tuple(*law.keys)):
            return None
        if word == "density":
            found = law.density(further[0])
            found = (
                If(Equal(further[0] - sympy.floor(further[0])), found, 0) if law.is_count else found
            )
        elif word == "quantile":
            found = law.quantile(further[0])
        else:
            for condition, reason in law.moment_needs(1 if word == "mean" else 2):
                self._work.must_exist(condition, reason)
            found = law.moment(1) if word == "mean" else law.variance()
        if found is not None:
            self._work.note(f"The {word} of a {law.name} distribution.")
        return found

    def _check_keys(self) -> None:
        """A random key that could not be tried must leave its domain with the probability 0."""
        work = self._work
        for test, error in list(self._variables.laws.unsettled):
            with suppress(NoRuleError), work.question():
                if work.holds(Above(self._rules.mean(Not(test)))):
                    raise error

    def _check_members(self, given: Formula) -> None:
        """A member may be missing only where what is given of its count rules that out."""
        work, waiting, noted = self._work, self._variables.named_members, len(self._work.reasons)
        while waiting:
            test, error = waiting.popitem()
            counts = set(work.behind(test))
            known = [
                x
                for x in (given.args if isinstance(given, All) else (given,))
                if all(y in counts and not work.laws[y].is_continuous for y in work.variables(x))
            ]
            work.need(Equal(self._rules.mean(All(Not(test), *known))), error)
            work.check_needs()
        del work.reasons[noted:]

    def _event(self, x: Formula) -> Formula:
        if not isinstance(x, Condition) and self._is_continuous(x):
            raise self._place.error(
                f"{text_of(x)} is a number, where a condition is needed. Compare it, as in X > 0."
            )
        return as_condition(x)

    def _is_continuous(self, x: Formula) -> bool:
        """Whether a continuous variable gives it its value, and does not only choose among some."""
        law = self._work.laws.get(x)
        if isinstance(law, Whole):
            return any(
                map(self._is_continuous, law.terms() if law.typical is None else [law.typical])
            )
        if isinstance(law, Finite):
            return any(self._is_continuous(value) for value, _ in law.outcomes)
        if law or isinstance(x, Condition | sympy.floor | sympy.ceiling):
            return bool(law and law.is_continuous)
        return any(map(self._is_continuous, x.args[1:] if isinstance(x, If) else x.args))

    def _assume(self, given: Formula) -> None:
        """A continuous quantity that is given its value weighs each outcome by its density."""
        if given == 1:
            return
        work, count = self._work, len(self._work.reasons)
        tests = given.args if isinstance(given, All) else (given,)
        exact = [x for x in tests if isinstance(x, Equal) and self._is_continuous(x.args[0])]
        mass = self._rules.mean(given) if exact else S.Zero
        if mass != 0 and work.holds(Above(mass)) is not False:
            exact, work.is_provisional = [], work.is_provisional or not mass.is_number
        elif mass != 0:
            work.need(Equal(mass), LimitError("the condition now has a probability. Derive again."))
        self._given = All(*(x for x in tests if x not in exact))
        self._weight = sympy.Mul(*(Delta(self._difference(x)) for x in exact))
        found = self._rules.mean(self._given * self._weight)
        if exact and mass != 0:
            found = found.replace(lambda x: isinstance(x, Delta), lambda _: S.Zero)
        shown = "" if given.is_Number else f"{text_of(given)} "
        title = title_of("density" if exact else "probability", given)
        self._chance = work.named(found, title, work.reasons_since(count))
        self._impossible = self._place.error(
            f"the condition {shown}is impossible: its probability is 0. Change it."
        )
        if found.has(Delta):
            raise NoRuleError("its condition has both a density and a probability")
        work.need(Above(self._chance), self._impossible, is_implied=True)
        work.check_needs()

    def _difference(self, equality: Formula) -> Formula:
        """Of its sides, but for a factor that is not random."""
        bare = equality.args[0]
        written = self._variables.differences.get(equality, bare)
        return written if written.is_Mul and self._work.variables(written / bare) else bare

    def mean(self, x: Formula) -> Formula:
        work, count = self._work, len(self._work.reasons)
        if self._given == self._weight == 1:
            return self._rules.mean(x)
        joint = All(x, self._given) if isinstance(x, Condition) else If(self._given, x, 0)
        found = self._rules.mean(joint * self._weight)
        title = title_of(
            "probability" if isinstance(x, Condition) else "mean",
            joint if isinstance(x, Condition) else x * self._given,
        )
        found = work.named(found, title, work.reasons_since(count))
        work.note("Given a condition, a mean is its part within it, over the condition's chance.")
        return found / self._chance

    def probability(self, x: Formula) -> Formula:
        return self.mean(self._event(x))

    def variance(self, x: Formula) -> Formula:
        return self.covariance(x, x)

    def covariance(self, x: Formula, y: Formula) -> Formula:
        if self._given == self._weight == 1:
            return Covariances(self._work).covariance(x, y)
        found = self.mean(x * y) - self.mean(x) * self.mean(y)
        self._work.note("The mean of the product, less the product of the means.")
        return found

    def density(self, x: Formula, at: Formula) -> Formula:
        return self.mean(Delta(x - at) if self._is_continuous(x) else Equal(x - at))

    def quantile(self, x: Formula, level: Formula) -> Formula:
        work, rules = self._work, self._rules
        if (
            self._given == self._weight == 1
            and (found := closed_quantile(work, x, level)) is not None
        ):
            return found
        is_count = is_whole(work, x)
        point = sympy.Dummy("x", integer=True) if is_count else sympy.Dummy("x", real=True)
        # The smaller tail keeps its digits.
        if work.holds(Above(S.Half - level)):
            excess = self.mean(Not(Above(x - point))) - level
        else:
            excess = 1 - level - self.mean(Above(x - point))
        work.note("The quantile is the least x at which the chance of x or less reaches the level.")
        if is_count:
            real = sympy.Dummy("x", real=True)
            return sympy.floor(
                RootOver(put(excess, {point: sympy.floor(real)}), real, -oo, oo) + S.Half
            )
        found = RootOver(excess, point, -oo, oo)
        # No search can show that a root is exactly 0.
        at_zero = put(excess, {point: S.Zero})
        if at_zero == 0 and self._is_continuous(x):
            density = self.density(x, point).replace(Delta, lambda _: S.Zero)
            return If(is_positive_below_zero(density, point), 0, found)
        if not at_zero.has(Over) and work.holds(at_least(at_zero)) and rules.mean(Equal(x)) != 0:
            return If(All(at_least(at_zero), Above(level - self.mean(Above(-x)))), 0, found)
        return found


def _is_divided(formula: Formula, divisor: Formula) -> bool:
    factors = (x for term in sympy.Add.make_args(formula) for x in sympy.Mul.make_args(term))
    return any(x.is_Pow and x.base == divisor and x.exp.is_negative for x in factors)
