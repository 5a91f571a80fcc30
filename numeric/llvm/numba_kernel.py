"""Run a tape with one compiled kernel, an instruction at a time over a block of points.

A block first tries the quick rules. If any of its points breaks their conditions, it is run again
with running error bounds. Registers and inputs are reached by address, in bytes.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.floats import pick
from ...symbolic.functions import Op
from ..floats import acceptance as verdicts
from ..floats import quick_rules
from ..floats.acceptance import DOUBTFUL, INVALID, is_accurate, is_within
from ..floats.jit import compiled
from ..floats.tape import Tape
from . import lanes
from .lanes import LANES, vectorised
from .scalar_step import jitable, rules_stamp, scalar_step

_STEP = 8 * LANES
_INPUT, _CONSTANT, _NEGATE = Op.INPUT, Op.CONSTANT, Op.NEGATE
_ADD, _SUB, _MUL, _DIV, _DOT = Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.DOT

_copy = vectorised(lambda a: a)
_copy_finite = vectorised(lambda a: (a, abs(a) < math.inf))
_negate = vectorised(lambda a: -a)
_plain_add = vectorised(lambda a, b: a + b)
_plain_sub = vectorised(lambda a, b: a - b)
_quick_add = vectorised(quick_rules.add)
_quick_sub = vectorised(quick_rules.sub)
_quick_mul = vectorised(quick_rules.mul)
_quick_div = vectorised(quick_rules.div)
_quick_dot = vectorised(quick_rules.dot)
_positive_dot = vectorised(quick_rules.positive_dot)
_is_between = vectorised(lambda a, lowest, highest: (a >= lowest) & (a <= highest))
_is_whole = vectorised(lambda a: a == np.rint(a))

_copy_pair = vectorised(lambda value, error: (value, error))
_given = vectorised(float_rules.given)
_add = vectorised(float_rules.add)
_sub = vectorised(float_rules.sub)
_mul = vectorised(float_rules.mul)
_div = vectorised(float_rules.div)
_dot = vectorised(float_rules.dot)
_judge = vectorised(lambda a, ea: (a, pick(is_accurate(a, ea), 0.0, float(DOUBTFUL))))
_guard = vectorised(lambda status, *test: pick(is_within(*test), status, float(INVALID)))


def _quick_block(
    tape: Any, columns: Any, start: int, size: int, base: Any, result: Any, positive: bool
) -> bool:
    """Values only. `start` and `size` are in bytes; a register takes `size` bytes from `base`.

    With `positive`, no value may be negative, which makes a BDD's nodes cheap to check.
    """
    code, constants, allowances, answer, guards, limits = tape
    holds = True
    for row in range(len(code)):
        op, source, allowance = code[row, 0], code[row, 2], allowances[row]
        t, a, b = base + code[row, 1] * size, base + source * size, base + code[row, 3] * size
        if op == _DOT and positive:
            c, d = base + code[row, 4] * size, base + code[row, 5] * size
            for i in range(0, size, _STEP):
                holds &= _positive_dot((t + i,), (a + i, b + i, c + i, d + i), ())
            continue
        if op == _MUL:
            for i in range(0, size, _STEP):
                holds &= _quick_mul((t + i,), (a + i, b + i), ())
        elif op == _DOT:
            c, d = base + code[row, 4] * size, base + code[row, 5] * size
            for i in range(0, size, _STEP):
                holds &= _quick_dot((t + i,), (a + i, b + i, c + i, d + i), (allowance,))
        elif op == _ADD and allowance:
            for i in range(0, size, _STEP):
                holds &= _quick_add((t + i,), (a + i, b + i), (allowance,))
        elif op == _ADD:
            for i in range(0, size, _STEP):
                _plain_add((t + i,), (a + i, b + i), ())
        elif op == _SUB and allowance:
            for i in range(0, size, _STEP):
                holds &= _quick_sub((t + i,), (a + i, b + i), (allowance,))
        elif op == _SUB:
            for i in range(0, size, _STEP):
                _plain_sub((t + i,), (a + i, b + i), ())
        elif op == _DIV:
            for i in range(0, size, _STEP):
                holds &= _quick_div((t + i,), (a + i, b + i), ())
        elif op == _NEGATE:
            for i in range(0, size, _STEP):
                _negate((t + i,), (a + i,), ())
        elif op == _INPUT:
            a = columns[source] + start
            for i in range(0, size, _STEP):
                _copy((t + i,), (a + i,), ())
        else:
            value = constants[source, 0]
            for i in range(0, size, _STEP):
                _copy((t + i,), (), (value,))
        if positive and op != _MUL and op != _ADD:
            for i in range(0, size, _STEP):
                holds &= _is_between((), (t + i,), (0.0, math.inf))
    for i in range(0, size, _STEP):
        holds &= _copy_finite((result + i,), (base + answer * size + i,), ())
    for guard in range(len(guards)):
        a, bounds = base + guards[guard] * size, (limits[guard, 0], limits[guard, 1])
        for i in range(0, size, _STEP):
            holds &= _is_between((), (a + i,), bounds)
        for i in range(0, size if limits[guard, 2] else 0, _STEP):
            holds &= _is_whole((), (a + i,), ())
    return holds


def _bounded_block(
    tape: Any, columns: Any, start: int, size: int, r: Any, result: Any, status: Any
) -> None:
    """A register is `size` bytes of values in `r`, and then as many of error bounds."""
    code, constants, _, answer, guards, limits = tape
    base, points = np.int64(r.ctypes.data), size // 8
    for row in range(len(code)):
        op, source = code[row, 0], code[row, 2]
        t, a = base + code[row, 1] * 2 * size, base + source * 2 * size
        b, c = base + code[row, 3] * 2 * size, base + code[row, 4] * 2 * size
        if op in (_MUL, _ADD, _SUB, _DIV):
            for i in range(0, size, _STEP):
                e = i + size
                target, operands = (t + i, t + e), (a + i, a + e, b + i, b + e)
                if op == _MUL:
                    _mul(target, operands, ())
                elif op == _ADD:
                    _add(target, operands, ())
                elif op == _SUB:
                    _sub(target, operands, ())
                else:
                    _div(target, operands, ())
        elif op == _DOT:
            d = base + code[row, 5] * 2 * size
            for i in range(0, size, _STEP):
                e = i + size
                _dot((t + i, t + e), (a + i, a + e, b + i, b + e, c + i, c + e, d + i, d + e), ())
        elif op == _INPUT:
            for i in range(0, size, _STEP):
                _given((t + i, t + size + i), (columns[source] + start + i,), ())
        elif op == _CONSTANT:
            for i in range(0, size, _STEP):
                _copy_pair((t + i, t + size + i), (), (constants[source, 0], constants[source, 1]))
        else:
            t, a, b, c = (t - base) // 8, (a - base) // 8, (b - base) // 8, (c - base) // 8
            for i in range(points):
                e = i + points
                r[t + i], r[t + e] = scalar_step(
                    op, r[a + i], r[a + e], r[b + i], r[b + e], r[c + i], r[c + e]
                )
    for i in range(0, size, _STEP):
        a = base + answer * 2 * size + i
        _judge((result + i, status + i), (a, a + size), ())
        for guard in range(len(guards)):
            a = base + guards[guard] * 2 * size + i
            bounds = (limits[guard, 0], limits[guard, 1], limits[guard, 2])
            _guard((status + i,), (status + i, a, a + size), bounds)


jitable(_quick_block)
jitable(_bounded_block)


def _make_kernel() -> Any:
    # numba's cache watches this file and the kernel's closure, but not the rules' files.
    sources = b"".join(Path(str(m.__file__)).read_bytes() for m in (lanes, quick_rules, verdicts))
    stamp = zlib.crc32(sources, rules_stamp())

    def kernel(tape: Any, columns: Any, r: Any, block: int, result: Any, status: Any) -> int:
        marks, planned = np.empty(block), len(tape[2]) > 0
        positive = planned and (tape[0][:, 0] == _DOT).any()
        for first in range(0, len(result), block):
            points = min(block, len(result) - first)
            start, size = 8 * first, 8 * points
            base, into = np.int64(r.ctypes.data), np.int64(result.ctypes.data) + start
            positive = positive and _quick_block(tape, columns, start, size, base, into, positive)
            if not (
                positive
                or (planned and _quick_block(tape, columns, start, size, base, into, positive))
            ):
                _bounded_block(tape, columns, start, size, r, into, np.int64(marks.ctypes.data))
                for point in range(points):
                    status[first + point] = marks[point]
        return stamp

    return compiled(kernel)


_kernel = _make_kernel()


def run(
    tape: Tape, columns: Sequence[NDArray[np.float64]], result: NDArray[np.float64]
) -> NDArray[np.uint8]:
    """Fill `result` for the points in these contiguous columns, and return their status."""
    count = len(result)
    whole = count - count % LANES
    status = np.zeros(count, dtype=np.uint8)
    if whole < count:
        padding = np.minimum(np.arange(whole, whole + LANES), count - 1)
        rest = np.empty(LANES)
        status[whole:] = run(tape, [column[padding] for column in columns], rest)[: count - whole]
        result[whole:] = rest[: count - whole]
    if whole:
        # Wide enough to pay for each instruction's dispatch, and narrow enough to stay in cache.
        block = min(whole, max(LANES, min(256, 2**19 // tape.registers // LANES * LANES)))
        spare = np.empty(2 * block * tape.registers + 8)
        aligned = spare[-spare.ctypes.data % 64 // 8 :]
        addresses = np.array([column.ctypes.data for column in columns], dtype=np.int64)
        parts = (tape.code, tape.constants, tape.allowances, tape.result, tape.guards, tape.limits)
        _kernel(parts, addresses, aligned, block, result[:whole], status)
    return status
