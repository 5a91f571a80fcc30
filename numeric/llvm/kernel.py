"""Run a tape on the compiled kernel. `floats/numpy_kernel.py` does the same with NumPy alone."""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic.floats import Bounded
from ...symbolic.functions import ARITY, BY_CODE, Op
from ..floats.tape import Array, Indices, Tape
from .layout import LANES, MAX_SCALAR_INPUTS, MAX_SCALAR_REGISTERS, Job, Plan, scratch_bytes
from .machine_code import MachineCode

HAS_PAIRS = True
_POINTWISE = frozenset(op for op, function in BY_CODE.items() if function.pointwise)
_JOB = struct.Struct(f"{len(Job._fields)}q")


def _written() -> Any:
    from .interpreter import kernel_module

    return kernel_module()


_CODE = MachineCode(_written, "kernel")
_run = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_char_p)(_CODE.address("run"))
# Too short to be worth letting other threads run.
_one = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_char_p)(_CODE.address("one"))


def _address(array: NDArray[Any]) -> int:
    return array.ctypes.data  # type: ignore[no-any-return, unused-ignore]


class Runner:
    """A tape in float64, or `in_pairs`. With `marks`, a point that has no value is settled."""

    def __init__(self, tape: Tape, in_pairs: bool = False, marks: bool = False) -> None:
        self.tape, self._rules = tape, np.zeros(len(ARITY), dtype=np.int64)
        operations = set(tape.code[:, 0].tolist())
        for op in operations & _POINTWISE:
            from .pointwise import compiled_rule

            self._rules[op] = compiled_rule(op).address
        quick = len(tape.allowances) and not in_pairs
        plan = Plan(
            code=_address(tape.code),
            rows=len(tape.code),
            constants=_address(tape.constants),
            allowances=_address(tape.allowances) if quick else 0,
            positive=Op.DOT in operations,
            registers=tape.registers,
            results=_address(tape.results),
            result_count=len(tape.results),
            guards=_address(tape.guards),
            guard_count=len(tape.guards),
            limits=_address(tape.limits),
            rules=_address(self._rules),
            inputs=tape.inputs,
            in_pairs=in_pairs,
            marks=marks,
        )
        every = plan._replace(
            allowances=0,
            guard_count=0,
            results=_address(tape.outputs),
            result_count=len(tape.outputs),
        )
        self._plans = np.array([plan, every], dtype=np.int64)
        self._plan = _address(self._plans)
        # Wide enough to pay for each instruction's dispatch, and narrow enough to stay in cache.
        self._block = (
            256
            if tape.registers <= 8
            else max(LANES, min(128, 2**19 // tape.registers // LANES * LANES))
        )

    def for_scalars(self) -> Callable[[bytes], float] | None:
        """A function of the packed arguments: the one result, or inf if that is not settled."""
        fits = self.tape.registers <= MAX_SCALAR_REGISTERS and self.tape.inputs <= MAX_SCALAR_INPUTS
        return partial(_one, self._plan) if fits and len(self.tape.results) == 1 else None

    def __call__(
        self, columns: Sequence[Array], into: Array, indices: Indices | None = None
    ) -> Indices:
        """Fill a row of `into` for each result, at these points or at all.

        It returns the points that are not settled; one that may break a guard, as its complement.
        """
        count = into.shape[1] if indices is None else len(indices)
        left = np.empty(count + 1, dtype=np.int64)
        return left[: self._run(self._plan, columns, (), indices, count, into, _address(left))]

    def bounded(self, inputs: Sequence[Bounded]) -> list[Bounded]:
        """Every output with its error bound, from inputs with theirs that broadcast together."""
        parts = [np.asarray(part, dtype=np.float64) for pair in inputs for part in pair]
        shape = np.broadcast_shapes(*(part.shape for part in parts))
        flat = [np.broadcast_to(part, shape).reshape(-1) for part in parts] or [np.zeros(1)] * 2
        found = np.empty((2, len(self.tape.outputs), *shape))
        into = found.reshape(2 * len(self.tape.outputs), -1)
        self._run(
            self._plan + self._plans.strides[0], flat[::2], flat[1::2], None, into.shape[1], into, 0
        )
        return list(zip(*found, strict=True))

    def _run(
        self,
        plan: int,
        columns: Sequence[Array],
        errors: Sequence[Array],
        indices: Indices | None,
        count: int,
        into: Array,
        left: int,
    ) -> int:
        block = min(self._block, count + -count % LANES)
        words = [word for x in (*columns, *errors) for word in (_address(x), x.strides[0])]
        table = np.array(words, dtype=np.int64)
        scratch, start = (
            np.empty(scratch_bytes(self.tape.registers, block), np.uint8),
            _address(table),
        )
        job = (
            start,
            start + 16 * len(columns) if errors else 0,
            0 if indices is None else _address(indices),
        )
        packed = _JOB.pack(
            *job, count, _address(into), into.strides[0], left, _address(scratch), block
        )
        return _run(plan, packed)  # type: ignore[no-any-return]
