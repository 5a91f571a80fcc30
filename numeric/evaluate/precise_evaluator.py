"""An evaluator whose results are Values, with any number of certain digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import InputError
from ...symbolic.base.precision import working_precision
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.requirements import Requirement
from ..balls.certainty import is_certain
from ..balls.straight_line import as_function
from ..balls.value import Value
from .evaluator import Columns, Evaluator, exact_value
from .model_evaluator import guarded_program
from .precise import Evaluation, is_one_program

_MAX_COMPILED_ROWS = 50_000
_GUARD_BITS = 64


class PreciseEvaluator(Evaluator):
    """Tries one pass of ball arithmetic. A point that this leaves open is evaluated in full."""

    def __init__(
        self, derivation: Derivation, output: str, args: Sequence[str], digits: int
    ) -> None:
        super().__init__(args)
        derivation.model.parameters.require_known(args)
        self._digits = Evaluation(derivation, derivation.output(output).name, digits).digits
        self._model, self._output = derivation.model, output
        self._precision = self._digits * 10 // 3 + _GUARD_BITS

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_quick"}

    @cached_property
    def _quick(self) -> Callable[[Sequence[Any]], Real | None] | None:
        derivation = self._model.derive()
        if not is_one_program(derivation, self._output, self.args):
            return None
        program, needs = guarded_program(derivation, self._output, self.args)
        if program.size > _MAX_COMPILED_ROWS:
            return None
        function = as_function(program, [arb(rational(x)) for x in program.constants])
        limits = [
            (
                arb(-math.inf if n.lower is None else n.lower),
                arb(math.inf if n.upper is None else n.upper),
                n,
            )
            for n in needs
        ]

        def quick(point: Sequence[Any]) -> Real | None:
            result, *guards = function(
                [arb(x) if type(x) in (float, int) else _ball(x) for x in point]
            )
            for value, (lowest, highest, need) in zip(guards, limits, strict=True):
                inside = lowest < value < highest and not need.whole
                if not inside and not _meets(value, need, self._precision):
                    return None
            return result

        return quick

    def _evaluate(self, columns: Columns, count: int) -> NDArray[Any]:
        points = zip(*(column.tolist() for column in columns), strict=True) if columns else [()]
        values = np.empty(count, dtype=object)
        with working_precision(self._precision):
            quick = self._quick
            for index, point in enumerate(points):
                ball = quick(point) if quick else None
                certain = ball is not None and is_certain(ball, self._digits)
                values[index] = Value.of(ball, self._digits) if certain else self._in_full(point)
        return values

    def _in_full(self, point: Sequence[Any]) -> Value:
        values = dict(zip(self.args, map(exact_value, point), strict=True))
        if None in values.values():
            raise InputError(f"The arguments {point} are not all finite. Give finite numbers.")
        return Evaluation(self._model.with_values(values).derive(), [], self._digits)[self._output]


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
