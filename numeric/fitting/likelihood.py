"""The log-likelihood of samples, from the formulas of the variable that they are of.

An exact value adds the logarithm of the density, and an interval that of its probability. A
truncated sample is divided, for each of its values, by the probability of being recorded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...symbolic.language.expression import ONE, ZERO, Apply, Expression, Name, names_in, total
from ...symbolic.observations.observed import Observed
from ...symbolic.observations.sample import Array, Sample, Window
from ...symbolic.program.builder import ProgramBuilder
from .logarithms import Logarithm

# No parameter can have these names.
_LOW, _HIGH = Name("<low>"), Name("<high>")


class _Form(NamedTuple):
    is_exact: bool
    has_low: bool
    has_high: bool
    absolute: bool
    outside: bool = False


class _Terms(NamedTuple):
    logarithm: Logarithm
    low: Array
    high: Array
    counts: Array

    def at(self, values: Array, slopes: bool) -> Array:
        return self.logarithm(self.low, self.high, values, slopes)


class Chances:
    """Densities and probabilities of a variable, as functions of the `free` parameters."""

    def __init__(self, observed: Observed, free: Sequence[str]) -> None:
        self.observed, self.free = observed, tuple(free)
        self._logarithm = cache(self._compiled)

    def _compiled(self, form: _Form) -> Logarithm:
        formula = self._formula(form)
        builder = ProgramBuilder(inputs := [_LOW.name, _HIGH.name, *self.free])
        given = dict(zip(inputs, builder.inputs, strict=True))
        nodes = self.observed.parameters.lower(builder, names_in(formula), given)
        return Logarithm(builder.finish([builder.expression(formula, nodes)]))

    def _formula(self, form: _Form) -> Expression:
        def opposite(end: Expression | None) -> Expression | None:
            return end and Apply("negate", (end,))

        if form.is_exact:
            points: list[Expression] = [_LOW, Apply("negate", (_LOW,))]
            return total(*map(self.observed.density, points[: 1 + form.absolute]))
        low, high = _LOW if form.has_low else None, _HIGH if form.has_high else None
        spans: list[tuple[Expression | None, Expression | None]] = [(low, high)]
        if form.outside:
            spans = [(None, low)] * form.has_low + [(high, None)] * form.has_high
        if form.absolute:
            # An interval of sizes from 0 is its own mirror image.
            spans = [
                span
                for a, b in spans
                for span in ([(a, b), (opposite(b), opposite(a))] if a else [(opposite(b), b)])
            ]
        return total(*[self.observed.between(a, b) if a or b else ONE for a, b in spans] or [ZERO])

    def terms(
        self, low: Array, high: Array, counts: Array, absolute: bool, outside: bool = False
    ) -> Iterator[tuple[_Terms, np.typing.NDArray[np.bool_]]]:
        """The intervals by the form of their formula, and which of them each holds."""
        facts = (low == high, low > (0 if absolute else -np.inf), high < np.inf)
        ends = np.nan_to_num(low, neginf=0), np.nan_to_num(high, posinf=0)
        for has in [(True, True, True), *product([False], (True, False), (True, False))]:
            rows = facts[0] if has[0] else ~facts[0] & (facts[1] == has[1]) & (facts[2] == has[2])
            if rows.any():
                start = ends[0][rows]
                if self.observed.is_discrete and not has[0]:
                    # Both ends of an interval are in it.
                    start = start - np.maximum(abs(start) * 2.0**-50, 2.0**-200)
                logarithm = self._logarithm(_Form(*has, absolute, outside))
                yield _Terms(logarithm, start, ends[1][rows], counts[rows]), rows

    def __call__(
        self, low: Array | float, high: Array | float, absolute: bool, values: Array
    ) -> Array:
        """The logarithm of each interval's probability; for equal ends, of the density."""
        low, high = np.broadcast_arrays(np.atleast_1d(low).astype(np.float64), high)
        found = np.empty(len(low))
        for terms, rows in self.terms(low, high, found, absolute):
            found[rows] = terms.at(values, False)[0]
        return found


class Likelihood:
    def __init__(self, chances: Chances, samples: Sequence[Sample]) -> None:
        # Each sample's terms, and the chance that a value of it is recorded, if it is truncated.
        self._parts: list[tuple[list[_Terms], _Terms | None]] = []
        for sample in samples:
            found = chances.terms(sample.lower, sample.upper, sample.counts, sample.absolute)
            terms, window, recorded = [part for part, _ in found], sample.window, None
            if window and window.missed is None:
                recorded = _of_window(chances, window, sample.size, outside=False)
            elif window and window.missed:
                terms.append(_of_window(chances, window, window.missed, outside=True))
            self._parts.append((terms, recorded))

    def _rows(self, values: Array, slopes: bool) -> Iterator[tuple[Array, Array]]:
        for terms, recorded in self._parts:
            divisor = recorded.at(values, slopes) if recorded else np.zeros((1, 1))
            for part in terms:
                rows = part.at(values, slopes)
                yield rows - divisor if np.isfinite(divisor[0, 0]) else rows + divisor, part.counts

    def __call__(self, values: Array, slopes: bool = False) -> Array:
        """The log-likelihood, and then if asked its slope in each parameter."""
        with np.errstate(all="ignore"):
            parts = [(rows * counts).sum(axis=1) for rows, counts in self._rows(values, slopes)]
            return sum(parts[1:], parts[0])  # type: ignore[no-any-return]

    def information(self, values: Array, sizes: Array) -> Array:
        """The sum of the outer products of the scores, for parameters in units of these sizes."""
        with np.errstate(all="ignore"):
            scores = ((rows[1:] * sizes[:, None], n) for rows, n in self._rows(values, True))
            found = np.sum([(rows * counts) @ rows.T for rows, counts in scores], axis=0)
        return np.clip(np.nan_to_num(found), -1e200, 1e200)  # type: ignore[no-any-return]


def _of_window(chances: Chances, window: Window, count: float, outside: bool) -> _Terms:
    low, high, counts = (np.array([x], dtype=np.float64) for x in (*window[:2], count))
    return next(chances.terms(low, high, counts, window.absolute, outside))[0]
