"""An evaluator whose results are Values, with any number of certain digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.program import Program
from ...symbolic.program.straight_line import as_function
from ..balls.certainty import is_certain
from ..balls.value import Value
from .containers import Layout, exact_value
from .evaluator import Columns, Evaluator
from .model_evaluator import guarded_program
from .precise import Evaluation, certain_value, is_one_program, valid_digits

_MAX_COMPILED_ROWS = 50_000
_GUARD_BITS = 64


class _InBalls(Evaluator):
    """Tries one pass of ball arithmetic. A point that this leaves open is evaluated in full."""

    def __init__(self, args: Sequence[str], digits: int, results: int = 1) -> None:
        super().__init__(args)
        self._digits, self._results = valid_digits(digits), results
        self._precision = self._digits * 10 // 3 + _GUARD_BITS

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_quick"}

    def _guarded(self) -> tuple[Program, list[Requirement]] | None:
        """The results and then the guards as one program, if there is such."""
        raise NotImplementedError

    def _in_full(self, point: list[Fraction], result: int) -> Value:
        raise NotImplementedError

    @cached_property
    def _quick(self) -> Callable[[Sequence[Any]], list[Real] | None] | None:
        guarded = self._guarded()
        if not guarded or guarded[0].size > _MAX_COMPILED_ROWS:
            return None
        program, needs = guarded
        function = as_function(program, [arb(rational(x)) for x in program.constants])
        limits = [
            (
                arb(-math.inf if n.lower is None else n.lower),
                arb(math.inf if n.upper is None else n.upper),
                n,
            )
            for n in needs
        ]

        def quick(point: Sequence[Any]) -> list[Real] | None:
            found = function([arb(x) if type(x) in (float, int) else _ball(x) for x in point])
            for value, (lowest, highest, need) in zip(found[self._results :], limits, strict=True):
                inside = lowest < value < highest and not need.whole
                if not inside and not _meets(value, need, self._precision):
                    return None
            return found

        return quick

    def _evaluate(self, columns: Columns, count: int) -> NDArray[Any]:
        points = zip(*(column.tolist() for column in columns), strict=True) if columns else [()]
        values, digits = np.empty((self._results, count), dtype=object), self._digits
        with working_precision(self._precision):
            quick = self._quick
            for index, point in enumerate(points):
                balls = quick(point) if quick else None
                for k in range(self._results):
                    certain = balls and is_certain(balls[k], digits)
                    values[k, index] = (
                        Value.of(balls[k], digits)
                        if balls and certain
                        else self._in_full(_exact(point), k)
                    )
        return values


class PreciseEvaluator(_InBalls):
    """One output of a model."""

    def __init__(
        self, derivation: Derivation, output: str, args: Sequence[str], digits: int
    ) -> None:
        super().__init__(args, digits)
        derivation.model.parameters.require_known(args)
        self._model, self._output = derivation.model, derivation.output(output).name

    def _guarded(self) -> tuple[Program, list[Requirement]] | None:
        derivation = self._model.derive()
        fits = is_one_program(derivation, self._output, self.args)
        return guarded_program(derivation, self._output, self.args) if fits else None

    def _in_full(self, point: list[Fraction], result: int) -> Value:
        model = self._model.with_values(dict(zip(self.args, point, strict=True)))
        return Evaluation(model.derive(), [], self._digits)[self._output]


class PreciseProgramEvaluator(_InBalls):
    def __init__(self, program: Program, digits: int, layout: Layout) -> None:
        super().__init__(program.inputs, digits, len(program.outputs))
        self._program, self.layout = program, layout

    def _guarded(self) -> tuple[Program, list[Requirement]]:
        return self._program, []

    def _in_full(self, point: list[Fraction], result: int) -> Value:
        one = self._program.restricted([self._program.outputs[result]])
        try:
            return certain_value(one, self._digits, list(map(rational, point)))
        except (LimitError, UndefinedError) as error:
            at = ", ".join(f"{name} = {float(x)}" for name, x in zip(self.args, point, strict=True))
            raise type(error)(f"At ({at}): {error}") from None


def _exact(point: Sequence[Any]) -> list[Fraction]:
    exact = [x for x in map(exact_value, point) if x is not None]
    if len(exact) < len(point):
        raise InputError(f"The arguments {point} are not all finite. Give finite numbers.")
    return exact


def _ball(number: Any) -> Real:
    exact = exact_value(number)
    return arb("nan") if exact is None else arb(rational(exact))


def _meets(value: Real, need: Requirement, precision: int) -> bool:
    """Certainly; but a sum of shares that is 1 to the working precision counts as 1."""
    if need.lower is not None and need.lower == need.upper:
        return bool(abs(value - need.lower) < arb(2) ** (16 - precision))
    above = need.lower is None or (
        value > need.lower if need.strictly_above else value >= need.lower
    )
    below = need.upper is None or value <= need.upper
    return bool(above and below and value.is_finite() and (not need.whole or value.is_integer()))
