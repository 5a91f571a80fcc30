"""The sampler of a formula model. A trial draws once for each question that the output asks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.formula.model import FormulaModel
from ...symbolic.language.expression import ONE, Apply, Name, difference, times
from ..simulation.estimate import trials_needed
from ..simulation.sampler import NoSamplerError, Request, Sampler, chunk_size, weighted
from ..twins import Floats, Random
from .answers import Answers, both, is_closed, number
from .draws import Draws, Space
from .proposals import Proposal, Target, joined, tuned, wide

NATURAL_SHARE, _WIDE_SHARE = 0.1, 0.05
# A draw with no value is let pass if it is this much rarer than those that matter.
_NEGLIGIBLE = 1e-7
_STEP = 1e-6


@dataclass(frozen=True)
class Asked:
    """One question. With a condition, the first of its targets is that condition's chance."""

    question: Apply
    space: Space
    targets: tuple[Target, ...]
    proposal: Proposal
    rarity: float

    def rows(self, random: Random, count: int) -> Iterator[Floats]:
        scores, logs = self.proposal.draw(random, count)
        draws = Draws(self.space, scores)
        for target in self.targets:
            values = target.scores(draws)
            if (lacking := ~np.isfinite(values)).any():
                if np.exp(logs[lacking]).mean() * lacking.mean() > _NEGLIGIBLE * self.rarity:
                    raise LimitError(
                        f"in some draws, the {self.question.function} has no finite value to take."
                    )
                values = np.where(lacking, 0.0, values)
            yield weighted(values, logs)

    def answer(self, means: Floats) -> Any:
        if self.question.arguments[1] != ONE:
            means = means[1:] / means[0]
        return means[0] if len(means) == 1 else means[-1] - means[0] * means[-2]


class FormulaSampler(Sampler):
    def __init__(self, model: FormulaModel, request: Request) -> None:
        self._output, self._unit = (
            Name(request.output),
            float(model.derive().unit_size(request.output)),
        )
        self._formula = Space(model, [self._output], lambda _: math.nan)
        if not self._formula.answers:
            raise NoSamplerError(
                f"{model.place}: nothing is random in {request.output}. Evaluate it."
            )
        self.least_trials = 0.0
        self._asked = [self._tuned(model, x, request) for x in self._formula.answers]
        self.size = chunk_size(
            sum(
                8 * len(x.proposal.joint) * len(x.proposal.parts) + x.space.work
                for x in self._asked
            )
        )
        own = model.results[request.output].entry.expression
        first = self._asked[0]
        self._is_chance = (
            own == first.question and own.function == "probability" and len(first.targets) == 1
        )
        self.is_binomial = self._is_chance and request.method == "crude"
        self.ceiling = 1 / self._unit if self._is_chance else 0.0
        self._largest_weight = 1.0 if request.method == "crude" else 1 / NATURAL_SHARE

    def _tuned(self, model: FormulaModel, question: Apply, request: Request) -> Asked:
        word, (x, given, *further), answers = question.function, question.arguments, Answers(model)
        if not is_closed(model, question):
            raise NoSamplerError(
                f"{model.place}: {request.output} has no sampler, since its {word} is under a sum "
                "or an integral. Simulate one term."
            )
        if word in ("density", "quantile") or any(map(answers.width, answers.tests(given))):
            raise NoSamplerError(
                f"{model.place}: {request.output} has no sampler, since it needs a "
                f"{'quantile' if word == 'quantile' else 'density'}. Simulate the probability of a "
                "range instead."
            )
        space = Space(model, question.arguments, answers)
        natural = Proposal.natural(space)
        targets = [Target(ONE, given)] * (given != ONE)
        targets.append(Target(ONE, both(x, given)) if word == "probability" else Target(x, given))
        targets += [Target(y, given) for y in further]
        found = [tuned(space, target, request.random, request.effort) for target in targets]
        if word in ("variance", "covariance"):
            chance = found[0].mean if given != ONE else 1.0
            # About a centre close to the mean, little cancels.
            off = [
                difference(
                    target.value,
                    number(
                        1.01 * own.mean / chance if chance and abs(own.mean / chance) < 1e300 else 0
                    ),
                )
                for target, own in list(zip(targets, found, strict=True))[given != ONE :]
            ]
            targets[given != ONE :] = [Target(y, given) for y in (*off, times(off[0], off[-1]))]
            found[given != ONE :] = [tuned(space, targets[-1], request.random, request.effort)]
        share = (1 - NATURAL_SHARE - _WIDE_SHARE) / len(found)
        parts = [
            (NATURAL_SHARE, natural),
            (_WIDE_SHARE, wide(natural)),
            *((share, x.proposal) for x in found),
        ]
        proposal = joined(*parts)
        if request.method == "crude":
            scores, logs = proposal.draw(request.random, chunk_size(8 * space.work))
            values = np.nan_to_num(targets[-1].scores(Draws(space, scores)), posinf=0, neginf=0)
            self.least_trials, proposal = (
                max(self.least_trials, trials_needed(values, logs)),
                natural,
            )
        return Asked(
            question, space, tuple(targets), proposal, min(x.rarity for x in found) or 1e-12
        )

    def draw(self, random: Random, size: int) -> Floats:
        rows = np.array([row for asked in self._asked for row in asked.rows(random, size)])
        if len(rows) > 1:
            return rows
        # One row is the output itself, unless that is a function of it.
        return np.asarray(rows / self._unit if self._is_chance else rows)

    def combine(self, means: Any) -> Any:
        """The output's formula need not be analytic, so a complex step is taken as a real one."""
        if self._is_chance:
            return means[0]
        value, step = self._value(means.real), means.imag
        if not step.any():
            return value
        moved = np.flatnonzero(step)[0]
        size = _STEP * (abs(means.real[moved]) or abs(step[moved]) / _STEP**2) / abs(step[moved])
        return (
            value
            + 0.5j
            * (self._value(means.real + size * step) - self._value(means.real - size * step))
            / size
        )

    def _value(self, means: Floats) -> float:
        answers, start = {}, 0
        for asked in self._asked:
            answers[asked.question] = asked.answer(
                means[start : (start := start + len(asked.targets))]
            )
        return (
            float(Draws(self._formula, np.empty((0, 1)), answers=answers).column(self._output)[0])
            / self._unit
        )

    def without_hits(self, chance: float) -> tuple[float, float]:
        if self._is_chance:
            return 0.0, self.ceiling * min(1.0, self._largest_weight * chance)
        return -math.inf, math.inf


def sampler(model: FormulaModel, request: Request) -> Sampler:
    request.refuse_stages(model)
    return FormulaSampler(model, request)
