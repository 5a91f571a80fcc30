"""One point of a long, wide program in float64, with a proven bound on the error.

A wave is a run of rows that do not use each other, such as one level of a BDD; it takes a few array
operations. Only sums and products are done so, whose rounding IEEE 754 fixes. All else comes from
ball arithmetic, so the bound does not rest on the C library.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.balls import Real
from ...symbolic.functions import Op
from ...symbolic.program.program import Program
from ..balls.nearest_floats import enclose_floats

_MIN_ROWS = 3000
_MIN_MEAN_WIDTH = 30
_MAX_WIDTH = 8192
# The bounds are sums and products of non-negative floats. Each row can lose under ten roundings
# of them, and a program has under 2^31 rows.
_BOUND_MARGIN = 1 + 2.0**-17


def run_by_levels(
    program: Program, inputs: Sequence[Real] = ()
) -> list[tuple[float, float]] | None:
    """Each output's value and error bound; None if the program is not of a shape that gains."""
    size, ops = len(program), program.code[:, 0]
    if size < _MIN_ROWS:
        return None
    in_waves = (ops == Op.DOT) | (ops == Op.MUL) | (ops == Op.ADD)
    rows, others = np.flatnonzero(in_waves), np.flatnonzero(~in_waves)
    operands = _as_dots(program, rows)
    awaited = np.where(np.append(in_waves, [False, False])[operands], operands, -1)
    edges = _wave_edges(rows, awaited) if 2 * len(others) < size else None
    if edges is None or 2 * len(head := program.restricted(others.tolist())) > size:
        return None
    values, errors = np.ones(size + 1), np.zeros(size + 1)
    values[others], errors[others] = np.array(enclose_floats(head, inputs)).T
    # Two more nodes stand after the last: see _as_dots.
    values, errors = np.append(values, 0.0), np.append(errors, 0.0)
    with np.errstate(all="ignore"):
        for start, stop in edges:
            used, targets = operands[:, start:stop], rows[start:stop]
            pairs = zip(values.take(used), errors.take(used), strict=True)
            values[targets], errors[targets] = float_rules.dot(*(x for pair in pairs for x in pair))
    return [(float(values[node]), float(errors[node] * _BOUND_MARGIN)) for node in program.outputs]


def _as_dots(program: Program, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each row as a*b + c*d, where the node -2 is 1 and the node -1 is 0."""
    op, a, b, c, d = program.code.take(rows, axis=0).T
    is_dot, is_add = op == Op.DOT, op == Op.ADD
    second = np.where(is_dot, c, np.where(is_add, b, -1))
    return np.array([a, np.where(is_add, -2, b), second, np.where(is_dot, d, -2)], dtype=np.intp)


def _wave_edges(rows: NDArray[np.intp], operands: NDArray[np.intp]) -> list[tuple[int, int]] | None:
    latest = np.maximum.accumulate(operands.max(axis=0))
    edges, start = [], 0
    while start < len(rows):
        stop = min(int(latest.searchsorted(rows[start])), start + _MAX_WIDTH)
        edges.append((start, stop))
        if len(edges) * _MIN_MEAN_WIDTH > len(rows):
            return None
        start = stop
    return edges
