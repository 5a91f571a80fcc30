"""Run a tape on the compiled kernel. `floats/numpy_kernel.py` does the same with NumPy alone."""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic.floats import Bounded
from ...symbolic.functions import ARITY, BY_CODE, Op
from ..floats.tape import Array, Indices, Tape
from .layout import LANES, MAX_SCALAR_INPUTS, MAX_SCALAR_REGISTERS, Job, Plan, Way, scratch_bytes
from .machine_code import MachineCode

_POINTWISE = frozenset(op for op, function in BY_CODE.items() if function.pointwise)
# The address of each pointwise rule that has been compiled, by its operation.
_RULES = np.zeros(len(ARITY), dtype=np.int64)
# Roughly, of a step: by its operation, and by the way in which it is run.
_WEIGHTS = np.full(len(ARITY), 8.0)
_WEIGHTS[[Op.INPUT, Op.CONSTANT, Op.NEGATE, Op.ABS]] = 0.4
_WEIGHTS[[Op.ADD, Op.SUB, Op.MUL, Op.SELECT, Op.MIN, Op.MAX]] = 1.0
_WEIGHTS[[Op.DOT, Op.DIV, Op.SQRT, Op.POWER]] = 2.0, 2.0, 3.0, 20.0
_COSTS = {Way.POSITIVE: 1.0, Way.QUICK: 1.01, Way.BOUNDED: 2.0, Way.PAIRS: 15.0}
_MAX_KEPT_WORDS = 2**19
_JOB_BYTES, _pack_five = 8 * len(Job._fields), struct.Struct("5q").pack


def _written() -> Any:
    from .interpreter import kernel_module

    return kernel_module()


_CODE = MachineCode(_written, "kernel")
_run = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_char_p)(_CODE.address("run"))
# Too short to be worth letting other threads run.
_one = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_char_p)(_CODE.address("one"))


def _address(array: NDArray[Any]) -> int:
    """NumPy's C interface has it first in the object; `ctypes.data` takes several times as long."""
    return ctypes.c_int64.from_address(id(array) + object.__basicsize__).value


if _address(_RULES) != _RULES.ctypes.data:
    raise ImportError("Arrays are not laid out as in CPython.")


class _Room(threading.local):
    """Each thread's working memory. To map it anew costs more than a short formula does."""

    def __init__(self) -> None:
        self.words = np.empty(2**17 + 2**14, dtype=np.int64)
        self.address = _address(self.words)

    def take(self, count: int) -> tuple[Indices, int]:
        if count <= len(self.words):
            return self.words, self.address
        words = np.empty(count, dtype=np.int64)
        if count <= _MAX_KEPT_WORDS:
            self.words, self.address = words, _address(words)
        return words, _address(words)


_ROOM = _Room()


class Points:
    """Columns of inputs, and a row of `into` for each result. With `errors`, the bounds follow."""

    def __init__(self, columns: Sequence[Array], into: Array, errors: Sequence[Array] = ()) -> None:
        self._arrays, self.count = (into, *columns, *errors), into.shape[1]
        words = [word for x in self._arrays for word in (_address(x), x.strides[0])]
        errors_at = _JOB_BYTES + 16 * len(columns) if errors else 0
        self.packed = struct.pack(f"{1 + len(words)}q", errors_at, *words)


def runners(tape: Tape, marks: bool = False) -> list[Runner]:
    """One for each way that suits the tape. With `marks`, a point that has no value is settled."""
    ways = [Way.BOUNDED, Way.PAIRS, *(Way.POSITIVE if x else Way.QUICK for x in tape.allowances)]
    return [Runner(tape, way, marks and way == Way.BOUNDED) for way in ways]


class Runner:
    def __init__(self, tape: Tape, way: Way = Way.BOUNDED, marks: bool = False) -> None:
        self.tape, self._way = tape, way
        self.cost = _COSTS[way] * float(_WEIGHTS[tape.code[:, 0]].sum())
        for op in _POINTWISE.intersection(tape.code[:, 0].tolist()):
            from .pointwise import compiled_rule

            _RULES[op] = compiled_rule(op).address
        outputs = _address(tape.outputs)
        plan = Plan(
            code=_address(tape.code),
            rows=len(tape.code),
            constants=_address(tape.constants),
            allowances=_address(tape.allowances[way == Way.POSITIVE]) if way <= Way.QUICK else 0,
            registers=tape.registers,
            results=outputs,
            result_count=len(tape.results),
            guards=outputs + tape.results.nbytes,
            guard_count=len(tape.limits),
            limits=_address(tape.limits),
            rules=_address(_RULES),
            inputs=tape.inputs,
            way=way,
            marks=marks,
        )
        every = plan._replace(guard_count=0, result_count=len(tape.outputs))
        self._plans = np.array([plan, every], dtype=np.int64)
        self._plan = _address(self._plans)
        # Wide enough to pay for each instruction's dispatch, and narrow enough to stay in cache.
        widest = 256 if tape.registers <= (24 if way <= Way.QUICK else 8) else 128
        self._block = max(LANES, min(widest, 2**19 // tape.registers // LANES * LANES))
        self._scratch = scratch_bytes(tape.registers, self._block) // 8

    def for_scalars(self) -> Callable[[bytes], float] | None:
        """A function of the packed arguments: the one result, or inf if that is not settled."""
        fits = self.tape.registers <= MAX_SCALAR_REGISTERS and self.tape.inputs <= MAX_SCALAR_INPUTS
        # On one point a running bound costs no more than the quick rules, and settles more.
        wanted = len(self.tape.results) == 1 and self._way >= Way.BOUNDED
        return partial(_one, self._plan) if fits and wanted else None

    def __call__(self, points: Points, indices: Indices | None = None) -> Indices:
        """Fill in the results at these points, or at all.

        It returns the points that are not settled; one that may break a guard, as its complement.
        """
        return self._run(self._plan, points, indices)

    def bounded(self, inputs: Sequence[Bounded]) -> list[Bounded]:
        """Every output with its error bound, from inputs with theirs that broadcast together."""
        parts = [np.asarray(part, dtype=np.float64) for pair in inputs for part in pair]
        shape = np.broadcast_shapes(*(part.shape for part in parts))
        flat = [np.broadcast_to(part, shape).reshape(-1) for part in parts] or [np.zeros(1)] * 2
        found = np.empty((2, len(self.tape.outputs), *shape))
        points = Points(flat[::2], found.reshape(2 * len(self.tape.outputs), -1), flat[1::2])
        self._run(self._plan + self._plans.strides[0], points, None)
        return list(zip(*found, strict=True))

    def _run(self, plan: int, points: Points, indices: Indices | None) -> Indices:
        listed, count = (0, points.count) if indices is None else (_address(indices), len(indices))
        room, left = _ROOM.take(count + 1 + self._scratch)
        scratch, block = left + 8 * (count + 1), min(self._block, count + -count % LANES)
        job = _pack_five(listed, count, left, scratch, block) + points.packed
        return room[: _run(plan, job)].copy()
