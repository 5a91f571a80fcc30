"""A long sum at many points with one compiled kernel, an instruction at a time over its terms.

What a block of terms shares at every point is worked out once. Each node of the term has a
register: `_BLOCK` values, and then as many error bounds.
"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..symbolic import program
from ..symbolic.program import ARITY, Op
from ..symbolic.summation import Terms
from . import float_binomial, float_divided, float_rules, float_special, lane_rules, lanes
from . import scalar_step as scalar
from .float_rules import pick
from .jit import compiled
from .lanes import LANES, vectorised
from .nearest import enclose_floats
from .scalar_step import jitable, scalar_step
from .sum_arrays import added

_BLOCK = 128
_HALF, _STEP = 8 * _BLOCK, 8 * LANES
# A lane adds its terms one after another, so it is emptied often enough to stay accurate.
_BATCH = 32 * _BLOCK

_fill = vectorised(lambda value, error: (value, error))
_add = vectorised(float_rules.add)
_sub = vectorised(float_rules.sub)
_mul = vectorised(float_rules.mul)
_div = vectorised(float_rules.div)
_neg = vectorised(float_rules.neg)
_abs = vectorised(float_rules.absolute)
_select = vectorised(float_rules.select)
_exp = vectorised(lane_rules.exp)
_narrow_window = vectorised(lane_rules.narrow_window)
_accumulate = vectorised(
    lambda total, bound, value, error, place, count: float_rules.add(
        total, bound, pick(place < count, value, 0.0), pick(place < count, error, 0.0)
    )
)


def _run_rows(rows: Any, r: Any, choices: Any, first: int, arguments: Any) -> None:
    """A row is (op, target, a, b, c). CONSTANT takes argument a, and INPUT those of choices[a]."""
    base, last = np.int64(r.ctypes.data), choices.shape[1] - 1
    for row in range(len(rows)):
        op, target, x, y, z = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], rows[row, 4]
        t, a = base + 2 * _HALF * target, base + 2 * _HALF * x
        b, c = base + 2 * _HALF * y, base + 2 * _HALF * z
        if op == Op.INPUT:
            for n in range(_BLOCK):
                chosen = choices[x, min(first + n, last)]
                r[target, 0, n], r[target, 1, n] = arguments[chosen, 0], arguments[chosen, 1]
            continue
        for i in range(0, _HALF, _STEP):
            e = i + _HALF
            into, one, two = (t + i, t + e), (a + i, a + e), (a + i, a + e, b + i, b + e)
            if op == Op.MUL:
                _mul(into, two, ())
            elif op == Op.EXP:
                _exp(into, one, ())
            elif op == Op.ADD:
                _add(into, two, ())
            elif op == Op.SUB:
                _sub(into, two, ())
            elif op == Op.CONSTANT:
                _fill(into, (), (arguments[x, 0], arguments[x, 1]))
            elif op == Op.DIV:
                _div(into, two, ())
            elif op == Op.NEG:
                _neg(into, one, ())
            elif op == Op.ABS:
                _abs(into, one, ())
            elif op == Op.SELECT:
                _select(into, (a + i, a + e, b + i, b + e, c + i, c + e), ())
            elif op != Op.ERF_WINDOW or not _narrow_window(into, two, ()):
                for n in range(i // 8, i // 8 + LANES):
                    r[target, 0, n], r[target, 1, n] = scalar_step(
                        op, r[x, 0, n], r[x, 1, n], r[y, 0, n], r[y, 1, n], r[z, 0, n], r[z, 1, n]
                    )


jitable(_run_rows)


def _make_kernel() -> Any:
    # numba's cache watches this file and the kernel's closure, but not the rules' files.
    rules = (float_rules, float_binomial, float_divided, float_special, lane_rules)
    modules = (program, lanes, scalar, *rules)
    sources = b"".join(Path(str(module.__file__)).read_bytes() for module in modules)
    stamp = int(hashlib.sha256(sources).hexdigest()[:8], 16)

    def kernel(
        once: Any, each: Any, result: int, r: Any, choices: Any, given: Any, sums: Any
    ) -> int:
        places = np.arange(_BLOCK).astype(np.float64)
        term, place = np.int64(r.ctypes.data) + 2 * _HALF * result, np.int64(places.ctypes.data)
        for first in range(0, choices.shape[1], _BLOCK):
            _run_rows(once, r, choices, first, given[0])
            left = float(choices.shape[1] - first)
            for point in range(len(given)):
                _run_rows(each, r, choices, first, given[point])
                s = np.int64(sums.ctypes.data) + 2 * _STEP * point
                for i in range(0, _HALF, _STEP):
                    parts = (s, s + _STEP, term + i, term + _HALF + i, place + i)
                    _accumulate((s, s + _STEP), parts, (left,))
        # Using `places` here keeps its memory alive while the loop reads it by address.
        return stamp + int(places[0])

    return compiled(kernel)


_kernel = _make_kernel()


class CompiledSum:
    """Does what `sum_arrays.sum_terms` does. `varies` marks the arguments that differ by point."""

    def __init__(self, terms: Terms, varies: NDArray[np.bool_]) -> None:
        term = terms.term
        leaves = np.flatnonzero(np.isin(term.code[:, 0], (Op.CONSTANT, Op.PI))).tolist()
        self._constants = np.array(enclose_floats(term.restricted(leaves)) if leaves else [])
        gathered: list[NDArray[np.int32]] = []
        rows: tuple[list[list[int]], list[list[int]]] = ([], [])
        moves: list[bool] = []
        for node, (op, *operands) in enumerate(term.rows()):
            moves.append(any(moves[operand] for operand in operands[: ARITY[op]]))
            if op == Op.INPUT:
                choice = terms.choices[operands[0]]
                moves[node] = bool(varies[choice].any())
                op, operands[0] = (
                    (Op.CONSTANT, choice[0]) if len(choice) == 1 else (op, len(gathered))
                )
                gathered += [choice] * (len(choice) > 1)
            elif node in leaves:
                op, operands[0] = Op.CONSTANT, len(varies) + leaves.index(node)
            elif op == Op.DOT:
                raise ValueError("A summed term cannot hold DOT.")
            rows[moves[node]].append([op, node, *operands[:3]])
        self._once, self._each = (np.array(part, dtype=np.int64).reshape(-1, 5) for part in rows)
        self._result, self._registers = term.outputs[0], len(term)
        table = np.array(gathered or terms.choices[:1])
        self._batches = [table[:, n : n + _BATCH].copy() for n in range(0, len(terms), _BATCH)]

    def __call__(self, arguments: NDArray[np.float64]) -> NDArray[np.float64]:
        points = len(arguments)
        constants = self._constants.reshape(1, -1, 2).repeat(points, axis=0)
        given = np.concatenate([arguments, constants], axis=1)
        spare = np.zeros(2 * _BLOCK * self._registers + 8)
        r = spare[-spare.ctypes.data % 64 // 8 :][: len(spare) - 8].reshape(-1, 2, _BLOCK)
        sums = np.zeros((len(self._batches), points, 2, LANES))
        for choices, into in zip(self._batches, sums, strict=True):
            _kernel(self._once, self._each, self._result, r, choices, given, into)
        values, errors = added(sums[:, :, 0], sums[:, :, 1])
        return np.transpose(added(values.T, errors.T))
