"""Each question about random variables, in terms of means that are found from the Model alone."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.formula.model import FormulaModel
from ...symbolic.formula.quantities import Definition
from ...symbolic.language.expression import (
    ONE,
    Apply,
    Expression,
    Name,
    Number,
    difference,
    names_in,
    times,
)
from .convolution import by_convolution
from .draws import Draws, Space
from .proposals import Target
from .quadrature import Mean, mean_of

# A density is a chance over a width that is this share of the quantity's spread.
_WINDOW = 1e-6
_PROBES = 400


def number(value: float) -> Number:
    return Number(Fraction(value))


def both(first: Expression, second: Expression) -> Expression:
    return first if second == ONE else Apply("and", (first, second))


def is_closed(model: FormulaModel, question: Apply) -> bool:
    return all(x in model.quantities or x in model.parameters for x in names_in(question))


def require_closed(model: FormulaModel, question: Apply) -> None:
    if not is_closed(model, question):
        raise LimitError(f"a {question.function} depends on an index or a variable of integration")


class Answers:
    """By quadrature or enumeration."""

    def __init__(self, model: FormulaModel) -> None:
        self._model, self._known = model, dict[Apply | Target, Mean | LimitError]()

    def __call__(self, question: Apply) -> float:
        return self.of(question).value

    def of(self, question: Apply) -> Mean:
        require_closed(self._model, question)
        given = question.arguments[1]
        found = self._within(question, self._with_windows(given, -0.5))
        if not any(map(self.width, self.tests(given))):
            return found
        # What jumps at the given value depends on where the window lies.
        moved = self._within(question, self._with_windows(given, -0.3))
        return found._replace(error=found.error + abs(found.value - moved.value))

    def _within(self, question: Apply, given: Expression) -> Mean:
        word, (x, _, *further) = question.function, question.arguments
        if word in ("probability", "mean"):
            return self._given(
                Target(x, given) if word == "mean" else Target(ONE, both(x, given)), given
            )
        if word == "density":
            return self._density(Apply("==", (x, further[0])), given)
        if word == "quantile":
            raise LimitError("a quantile is checked only where it is a whole output")
        centres = [self._given(Target(each, given), given) for each in (x, *further)]
        off = [
            difference(each, number(c.value))
            for each, c in zip((x, *further), centres, strict=True)
        ]
        found = self._given(Target(times(off[0], off[-1]), given), given)
        return found._replace(error=found.error + centres[0].error * centres[-1].error)

    def _mean(self, target: Target) -> Mean:
        if target not in self._known:
            try:
                space = Space(self._model, target, self)
                is_wide = sum(x.size for x in space.blocks if not x.is_discrete) > 2
                self._known[target] = (by_convolution if is_wide else mean_of)(space, target)
            except LimitError as error:
                self._known[target] = error
        if isinstance(found := self._known[target], LimitError):
            raise found
        return found

    def _given(self, target: Target, given: Expression) -> Mean:
        part = self._mean(target)
        if given == ONE:
            return part
        whole = self._mean(Target(ONE, given))
        if not whole.value > 0:
            raise LimitError("no outcome was found that meets the condition")
        value = part.value / whole.value
        return part._replace(
            value=value, error=(part.error + abs(value) * whole.error) / whole.value
        )

    def _probed(self, x: Expression) -> np.ndarray:
        space = Space(self._model, [x], self)
        scores = np.random.default_rng(0).standard_normal((space.size, _PROBES))
        return np.sort(Draws(space, scores).column(x))

    def width(self, equality: Expression) -> float:
        """Of the window that stands for an equality of continuous quantities; else 0."""
        if not (isinstance(equality, Apply) and equality.function == "=="):
            return 0.0
        gap = difference(*equality.arguments)
        if all(x.is_discrete for x in Space(self._model, [gap], self).blocks):
            return 0.0
        values = np.unique(self._probed(gap))
        if len(values) < _PROBES / 4 or np.allclose(
            steps := np.diff(values), np.rint(steps), 0, 1e-9
        ):
            return 0.0
        return _WINDOW * float(np.subtract(*np.nanquantile(values, [0.75, 0.25])))

    def tests(self, condition: Expression) -> Iterator[Expression]:
        """Those that must all hold."""
        named = self._model.quantities.get(condition.name) if isinstance(condition, Name) else None
        if isinstance(named, Definition):
            yield from self.tests(named.entry.expression)
        elif isinstance(condition, Apply) and condition.function == "and":
            yield from (test for part in condition.arguments for test in self.tests(part))
        else:
            yield condition

    def _with_windows(self, condition: Expression, start: float) -> Expression:
        """`start` is where each window begins, in its widths."""
        found = []
        for test in self.tests(condition):
            if (width := self.width(test)) and isinstance(test, Apply):
                gap = difference(*test.arguments)
                low, high = (number(width * k) for k in (start, start + 1))
                found += [Apply(">", (gap, low)), Apply("<=", (gap, high))]
            else:
                found.append(test)  # type: ignore[arg-type]
        return Apply("and", tuple(found)) if len(found) > 1 else found[0]

    def _density(self, equality: Apply, given: Expression) -> Mean:
        """At a jump, any value between those on its two sides will do."""
        width = self.width(equality) or 1.0
        left, right = (
            self._given(Target(ONE, both(self._with_windows(equality, start), given)), given)
            for start in (-1, 0)
        )
        error = abs(left.value - right.value) / 2 + left.error + right.error
        return left._replace(value=(left.value + right.value) / 2 / width, error=error / width)

    def tail(self, x: Expression, given: Expression, mark: str, at: float) -> Mean:
        given = self._with_windows(given, -0.5)
        return self._given(Target(ONE, both(Apply(mark, (x, number(at))), given)), given)
