"""Apply a float rule to many points at once, as LLVM vector instructions.

LLVM's own vectoriser leaves the kernel's loops scalar, because all registers share one array.
Here the same Python rules are run on `Lanes`, whose operators emit the instructions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16

VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _emitting(instruction: str, *condition: str) -> Callable[[Lanes, Any], Lanes]:
    def method(self: Lanes, other: Any) -> Lanes:
        emit = getattr(self.builder, instruction)
        return Lanes(self.builder, emit(*condition, self.vector, as_vector(other)))

    return method


def as_vector(value: Any) -> Any:
    return value.vector if isinstance(value, Lanes) else ir.Constant(VECTOR, [value] * LANES)


class Lanes:
    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    __add__ = __radd__ = _emitting("fadd")
    __mul__ = __rmul__ = _emitting("fmul")
    __sub__ = _emitting("fsub")
    __truediv__ = _emitting("fdiv")
    __gt__ = _emitting("fcmp_ordered", ">")
    __and__ = _emitting("and_")
    __or__ = _emitting("or_")
    __lt__ = _emitting("fcmp_ordered", "<")
    __le__ = _emitting("fcmp_ordered", "<=")
    __ge__ = _emitting("fcmp_ordered", ">=")
    __eq__ = _emitting("fcmp_ordered", "==")  # type: ignore[assignment]

    def __neg__(self) -> Lanes:
        return Lanes(self.builder, self.builder.fneg(self.vector))

    def __abs__(self) -> Lanes:
        return self._call("fabs")

    def __array_ufunc__(self, ufunc: Any, *_: Any) -> Any:
        return self._call("rint") if ufunc is np.rint else NotImplemented

    def __array_function__(self, function: Any, _: Any, arguments: Any, __: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        return Lanes(self.builder, self.builder.select(*map(as_vector, arguments)))

    def _call(self, name: str) -> Lanes:
        function = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(VECTOR, [VECTOR]), f"llvm.{name}.v{LANES}f64"
        )
        return Lanes(self.builder, self.builder.call(function, [self.vector]))


def vectorised(rule: Callable[..., Any]) -> Any:
    """A function step(targets, sources, scalars) for numba, over LANES floats at each address.

    The rule takes the sources and then the scalars, and returns a value for each target. It may
    add a condition; the step returns whether that holds in every lane.
    """

    def typed(_: Any, targets: Any, sources: Any, scalars: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            stores, loads, numbers = (
                cgutils.unpack_tuple(builder, value, len(kind))
                for value, kind in zip(values, (targets, sources, scalars), strict=True)
            )
            pointer = VECTOR.as_pointer()
            vectors = [
                builder.load(builder.inttoptr(x, pointer), typ=VECTOR, align=8) for x in loads
            ]
            vectors += [broadcast(builder, number) for number in numbers]
            results = rule(*(Lanes(builder, vector) for vector in vectors))
            results = results if isinstance(results, tuple) else (results,)
            for result, address in zip(results, stores, strict=False):
                builder.store(result.vector, builder.inttoptr(address, pointer), align=8)
            if len(results) == len(stores):
                return cgutils.true_bit
            mask = builder.bitcast(results[-1].vector, ir.IntType(LANES))
            return builder.icmp_unsigned("==", mask, ir.IntType(LANES)(-1))

        return types.boolean(targets, sources, scalars), emit

    return intrinsic(typed)


def broadcast(builder: Any, number: Any) -> Any:
    single = builder.insert_element(ir.Constant(VECTOR, None), number, ir.IntType(32)(0))
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(single, single, first_lane)
