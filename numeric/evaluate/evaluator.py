"""Callables over NumPy arrays, with a relative error of at most 1e-12.

Each point is computed in float64 with a bound on its error. Only those whose bound is too wide
are done again, in ball arithmetic.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.warning import warn
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ...symbolic.sympy_bridge import Formula
from ..floats.acceptance import INVALID
from ..floats.tape import Tape, compile_tape
from .containers import joint_mask, labelled_like, unlabelled
from .last_resort import Argument, float_at

# Arguments that need converting are copied this many floats at a time.
_CHUNK_FLOATS = 2**19

_INFINITIES = (math.inf, -math.inf)

Columns = Sequence[NDArray[Any]]


@cache
def _kernel() -> Callable[..., NDArray[np.uint8]]:
    try:
        from ..llvm.numba_kernel import run
    except ImportError:
        from ..floats.numpy_kernel import run
    return run


class Evaluator:
    """Takes its arguments in order or by name, as numbers or arrays that broadcast together.

    A float is taken as the binary number that it is. Where the formula has no value, the result
    is nan. A nan for any other reason comes with a warning.
    """

    def __init__(self, args: Sequence[str]) -> None:
        self.args = tuple(args)
        if len(set(self.args)) < len(self.args):
            raise InputError(f"The arguments {', '.join(self.args)} repeat a name. Give each once.")

    def __repr__(self) -> str:
        return f"<evaluator of ({', '.join(self.args)})>"

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        given = dict(zip(self.args, positional, strict=False))
        count = len(positional) + len(named)
        if count != len(self.args) or {*given, *named} != set(self.args):
            raise TypeError(f"The evaluator takes each of ({', '.join(self.args)}) exactly once.")
        values = [(given | named)[name] for name in self.args]
        arrays = list(map(_as_array, self.args, values))
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise InputError(f"Arguments of shapes {shapes} do not broadcast together.") from None
        columns = [np.broadcast_to(array, shape).reshape(-1) for array in arrays]
        if (mask := joint_mask(values, shape)) is None:
            return labelled_like(self._evaluate(columns, math.prod(shape)).reshape(shape), values)
        kept = np.flatnonzero(~mask)
        found = self._evaluate([column[kept] for column in columns], len(kept))
        result = np.full(shape, math.nan, found.dtype)
        result.flat[kept] = found
        return np.ma.masked_array(result, mask)[()]

    def _evaluate(self, columns: Columns, count: int) -> NDArray[np.float64]:
        raise NotImplementedError


class ProgramEvaluator(Evaluator):
    """The program's first output. Its others are guarded by `requirements`.

    `reject` is called on each point that may break one, and raises if it does.
    """

    def __init__(
        self,
        program: Program,
        requirements: Sequence[Requirement] = (),
        reject: Callable[[dict[str, object]], object] | None = None,
    ) -> None:
        super().__init__(program.inputs)
        self._program, self._reject = program, reject
        self.tape: Tape = compile_tape(program, requirements)

    @cached_property
    def _result_only(self) -> Program:
        return self._program.restricted(self._program.outputs[:1])

    def _evaluate(self, columns: Columns, count: int) -> NDArray[np.float64]:
        result = np.empty(count)
        unsettled: list[tuple[list[Any], LimitError]] = []
        chunk = max(256, _CHUNK_FLOATS // (len(columns) + 1) // 256 * 256)
        for start in range(0, count, chunk):
            points = slice(start, start + chunk)
            inputs = [_as_floats(column[points]) for column in columns]
            status = self._run(inputs, result[points])
            for index in np.flatnonzero(status):
                point = [column[start + index] for column in columns]
                try:
                    result[start + index] = self._redo(point, bool(status[index] == INVALID))
                except LimitError as limit:
                    result[start + index] = math.nan
                    unsettled.append((point, limit))
        if unsettled:
            (point, reason), others = unsettled[0], len(unsettled) - 1
            at = ", ".join(f"{name} = {x}" for name, x in zip(self.args, point, strict=True))
            more = f" So it is at {others:,} more point{'s' * (others > 1)}." * bool(others)
            warn(f"At ({at}) the result is nan, though there may be a value: {reason}.{more}")
        return result

    def _run(self, inputs: Columns, result: NDArray[np.float64]) -> NDArray[np.uint8]:
        return _kernel()(self.tape, inputs, result)

    def _redo(self, point: list[Any], suspect: bool) -> float:
        if suspect and self._reject:
            # An infinite argument must be allowed as it grows, and so at the largest floats.
            large = (math.copysign(1e308, x) if x in _INFINITIES else x for x in point)
            self._reject(dict(zip(self.args, large, strict=True)))
        exact = [float(x) if x in _INFINITIES else exact_value(x) for x in point]
        arguments = [x for x in exact if x is not None]
        return self._exactly(arguments) if len(arguments) == len(point) else math.nan

    def _exactly(self, point: Sequence[Argument]) -> float:
        return float_at(self._result_only, point)


def lambdify(args: Formula | Iterable[Formula], formula: Formula) -> Evaluator:
    """Compile a SymPy expression. `args` are its symbols, or their names."""
    import sympy

    from ...symbolic.sympy_bridge.from_sympy import lower_formula

    symbols = [args] if isinstance(args, str | sympy.Basic) else list(args)
    if not all(isinstance(symbol, str | sympy.Symbol) for symbol in symbols):
        raise InputError("Each argument must be a SymPy symbol or a name.")
    if isinstance(formula, numbers.Real) and (constant := exact_value(formula)) is not None:
        formula = sympy.Rational(constant.numerator, constant.denominator)
    if not isinstance(formula, sympy.Expr) or formula.is_Matrix:
        raise InputError(f"A scalar SymPy expression is needed, not {type(formula).__name__}.")
    builder = ProgramBuilder([str(symbol) for symbol in symbols])
    node = lower_formula(builder, formula, dict(zip(symbols, builder.inputs, strict=True)))
    return ProgramEvaluator(builder.finish([node]))


def exact_value(number: Any) -> Fraction | None:
    """The number as a rational, or None if it is not finite."""
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, np.bool_):
        return Fraction(int(number))
    try:
        return Fraction(*number.as_integer_ratio())
    except (OverflowError, ValueError):
        return None


def _as_array(name: str, value: Any) -> NDArray[Any]:
    array = np.asarray(unlabelled(value))
    if array.dtype.kind == "f" and isinstance(value, list | tuple) and (abs(array) >= 2**53).any():
        # NumPy rounds large integers that stand in a list with floats.
        array = np.asarray(value, dtype=object)
    exact_types = numbers.Rational | Decimal | float | np.floating
    if array.dtype.kind in "fiub" or (
        array.dtype.kind == "O" and all(isinstance(x, exact_types) for x in array.flat)
    ):
        return array
    raise InputError(f"The argument {name} must hold floats, integers, fractions or decimals.")


def _as_floats(source: NDArray[Any]) -> NDArray[np.float64]:
    """What float64 holds exactly, contiguous. The rest becomes nan, and so is redone exactly."""
    if source.dtype.kind == "O" or source.dtype.itemsize > 8:
        return np.array([_float_or_nan(value) for value in source])
    floats = np.require(source, np.float64, ("C", "A"))
    if source.dtype.kind in "iu" and not -(2**53) < floats.min() <= floats.max() < 2**53:
        floats[np.abs(floats) >= 2**53] = math.nan
    return floats


def _float_or_nan(number: Any) -> float:
    exact = exact_value(number)
    if exact is None or abs(exact) > 2**1023:
        return math.nan
    return float(exact) if float(exact) == exact else math.nan
