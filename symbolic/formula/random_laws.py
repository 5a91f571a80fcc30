"""A distribution in a model, as a formula of new variables with laws that the rules know."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy
from sympy import S

from ..base.errors import InputError
from ..distributions import continuous
from ..distributions.record import Instance
from ..distributions.weighted import Weighted
from ..inputs.distribution import Distribution
from ..language.expression import Expression
from ..probability.cases import (
    POSITIVE,
    Above,
    If,
    at_least,
    signs,
)
from ..probability.laws import Finite, Known, coin
from ..probability.translation import Names
from ..probability.workings import Workings
from ..sympy_bridge import Formula
from .model import FormulaModel


class RandomLaws:
    """Those of one question. `formula` translates a key."""

    def __init__(
        self, model: FormulaModel, work: Workings, formula: Callable[[Expression, Names], Formula]
    ) -> None:
        self._model, self._work, self._formula = model, work, formula
        # What random keys must meet, where reading the model could not try them.
        self.unsettled: list[tuple[Formula, InputError]] = []

    def drawn(
        self, name: str, law: Distribution, names: Names, owner: tuple[str, tuple[Formula, ...]]
    ) -> Formula:
        """A formula of new variables. Some laws are simple functions of others."""
        work = self._work

        def variable(label: str, made: Known | Finite) -> Formula:
            work.owners[found := work.variable(label, made)] = owner
            return found

        if isinstance(law, Weighted):
            weights = [self._formula(x.expression, names) for x in law.weights]
            chances = [weight / sympy.Add(*weights) for weight in weights]
            if all(part.name == "fixed" for part in law.parts):
                values = [self._formula(part.arguments[0].expression, names) for part in law.parts]
                return variable(name, Finite((*values, *chances)))
            choice = variable(
                f"the component of {name}", Finite((*map(S, range(len(chances))), *chances))
            )
            parts = [self.drawn(name, part, names, owner) for part in law.parts]
            return _chosen(choice, parts, 0)
        assert isinstance(law, Instance)
        known = self.law(name, law, names)
        if law.name == "bernoulli":
            return variable(name, coin(known.keys[0]))
        if law.name == "lognormal":
            work.note(f"The logarithm of {name} is normal; in standard units it is {name}.z.")
            normal = variable(f"{name}.z", Known((S.Zero, S.One), continuous.NORMAL))
            return known["median"] * sympy.exp(known["sigma"] * normal)
        if law.name == "weibull":
            work.note(f"{name} is a power of a standard exponential variable, {name}.e.")
            unit = variable(f"{name}.e", Known((S.One,), continuous.EXPONENTIAL))
            return known["scale"] * unit ** (1 / known["shape"])
        for k, key in enumerate(law.law.keys):
            if key.is_location and work.variables(centre := known.keys[k]):
                centred = known.with_keys((*known.keys[:k], S.Zero, *known.keys[k + 1 :]))
                work.note(f"{name} is its random mean plus an error, {name}.error.")
                return centre + variable(f"{name}.error", centred)
        return variable(name, known)

    def law(self, name: str, law: Instance, names: Names) -> Known:
        """With what is known of its keys' signs."""
        work, keys = self._work, []
        positive = {x.formula for x in law.law.needs if x.strictly_above and x.lower == 0}
        for key, entry in zip(law.law.key_names, law.arguments, strict=True):
            value = self._formula(entry.expression, names)
            if key in positive and signs(value) != POSITIVE and work.is_fixed(value):
                if self._model.plain(entry.expression) is None:
                    work.need(Above(value), entry.place.error(f"{entry.text} must be above 0."))
                value = work.named(
                    value, f"{name}.{key}", f"The {key} of {name}.", is_positive=True
                )
            keys.append(value)
        known = Known(tuple(keys), law.law)
        for need, requirement in zip(
            law.law.needs, list(law.requirements())[-len(law.law.needs) :], strict=False
        ):
            value = known[need.formula]
            tests = [(Above if need.strictly_above else at_least)(value - need.lower)]
            tests += [] if need.upper is None else [at_least(need.upper - value)]
            entry = requirement.entry
            error = entry.place.error(f"{entry.text} can be out of range. {need.remedy}")
            for test in tests:
                if work.is_fixed(test):
                    if self._model.plain(entry.expression) is None:
                        work.need(test, error)
                    work.learn(test)
                elif name.partition("[")[0] in self._model.untried:
                    self.unsettled.append((test, error))
        return known


def _chosen(choice: Formula, parts: Sequence[Formula], first: int) -> Formula:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    early, late = _chosen(choice, parts[:half], first), _chosen(choice, parts[half:], first + half)
    return If(Above(first + half - choice), early, late)
