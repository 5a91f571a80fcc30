"""A Program with integrals, sums and products over ranges, on float64 arrays with error bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import count as counting
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.arithmetic import floats
from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW, Bounded, Floats
from ...symbolic.functions import Function, Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.preparation import as_prepared, has_ranges, prepared
from ...symbolic.program.program import Program, Reduction
from ..balls.nearest_floats import enclose_floats
from ..enclosure.rewriting import hoisted
from ..floats.tape import Array, Indices, compile_tape
from ..forms.complements import with_complements
from ..kernel_choice import kernel
from .discs import in_floats
from .far_parts import FarParts
from .quadrature import TOLERANCE, Integrand, Quadrature

_POINTS, _BLOCK = 2**14, 2**16
_MAX_TERMS, _FIRST_TERMS, _MAX_SERIES_TERMS = 10**6, 16, 2**13


class _Column(NamedTuple):
    """Where two have the same `origin`, their true values are equal, whatever their errors."""

    value: Floats
    error: Floats
    origin: Any


class RangedFloats:
    """Called with each input's values and errors, it gives each output's."""

    def __init__(self, program: Program) -> None:
        self._runner = None
        if not has_ranges(program):
            self._runner = kernel().Runner(compile_tape(with_complements(program)))
            return
        self._program, fixed = hoisted(with_complements(prepared(program)))
        self._fixed = enclose_floats(fixed) if fixed else []

    def __call__(self, inputs: Sequence[Bounded]) -> list[Bounded]:
        if self._runner:
            return list(self._runner.bounded(inputs))
        shape = np.broadcast_shapes(*(np.shape(part) for pair in inputs for part in pair))
        flat = [[np.broadcast_to(part, shape).ravel() for part in pair] for pair in inputs]
        found = np.empty((len(self._program.outputs), 2, math.prod(shape)))
        for start in range(0, found.shape[2], _POINTS):
            block = slice(start, start + _POINTS)
            with np.errstate(all="ignore"):
                outputs = self._walked([(value[block], error[block]) for value, error in flat])
            for row, output in zip(found, outputs, strict=True):
                row[0, block], row[1, block] = output[:2]
        return [(value.reshape(shape), error.reshape(shape)) for value, error in found]

    def _walked(self, inputs: list[Bounded]) -> list[_Column]:
        origins = counting()

        def apply(operation: Function | Reduction, operands: list[_Column]) -> _Column:
            if isinstance(operation, Reduction):
                return _Column(*_reduced(operation, operands), next(origins))
            value, error = in_floats(operation)([x[:2] for x in operands])
            origin: Any = next(origins)
            if operation.code in (Op.MIN, Op.MAX):
                a, b = operands
                apart = abs(a.value - b.value) > 2 * (a.error + b.error)
                taken = np.where(value == a.value, a.origin, b.origin)
                origin = np.where(apart | (a.origin == b.origin), taken, origin)
            return _Column(value, error, origin)

        given = [_Column(*pair, next(origins)) for pair in (*inputs, *self._fixed)]
        return self._program.walk(given, lambda _: given[0], apply)


@lru_cache(maxsize=256)
def _integrand(term: Program) -> Integrand:
    builder = ProgramBuilder(["", "", "", *term.inputs[1:]])
    distance, anchor, step, *others = builder.inputs
    x = builder.sum([anchor, builder.product([step, distance])])
    along = builder.finish(term.walk([x, *others], builder.constant, builder.rebuilt))
    return Integrand(term, along, RangedFloats(as_prepared(along)))


def _reduced(reduction: Reduction, operands: list[_Column]) -> Bounded:
    low, high = operands[:2]
    count = max(np.size(x.value) for x in operands)
    value, error = np.zeros(count), np.full(count, math.inf)
    wanted = np.ones(count, dtype=np.bool_) & (low.error + high.error < math.inf)
    if reduction.kind == "integral" and not any(reduction.infinite):
        exact = (low.value == high.value) & (low.error + high.error == 0)
        empty = wanted & ((low.origin == high.origin) | exact)
        error[empty], wanted = 0.0, wanted & ~empty
    elif reduction.kind != "integral":
        for end in (low, high):
            wanted &= (
                (end.value == np.rint(end.value)) & (abs(end.value) < 2**52) & (end.error == 0)
            )
    # A root is left to ball arithmetic.
    if wanted.any() and not reduction.choices and reduction.kind != "root":
        kept = {
            id(x): tuple(np.broadcast_to(part, count)[wanted] for part in x[:2]) for x in operands
        }
        method = _integral if reduction.kind == "integral" else _by_terms
        value[wanted], error[wanted] = method(reduction, *(kept[id(x)] for x in operands))
    return value, error


def _legs(reduction: Reduction, low: Any, high: Any) -> list[tuple[Bounded, Bounded, float]]:
    """Of an infinite range."""
    zeros = np.zeros(len(low[0]))
    first = (zeros - (reduction.kind != "integral"), zeros) if all(reduction.infinite) else high
    starts = [(first, -1.0)] * reduction.infinite[0] + [(low, 1.0)] * reduction.infinite[1]
    return [(anchor, (zeros + step, zeros), math.inf) for anchor, step in starts]


def _integral(reduction: Reduction, low: Any, high: Any, *others: Any) -> Bounded:
    if any(reduction.infinite):
        legs, weight = _legs(reduction, low, high), floats.given(np.ones(len(low[0])))
    else:
        weight = floats.sub(*high, *low)
        legs = [(low, weight, 0.5), (high, (-weight[0], weight[1]), 0.5)]
    return Quadrature(_integrand(reduction.term), legs, weight, others).result()


def _by_terms(reduction: Reduction, low: Any, high: Any, *others: Any) -> Bounded:
    count = len(low[0])
    total, every = _Terms(reduction, count, others), np.arange(count)
    if not any(reduction.infinite):
        counts = high[0] - low[0] + 1
        total.error[counts > _MAX_TERMS] = math.inf
        total.take(every, low[0], 1.0, np.where(counts > _MAX_TERMS, 0, counts))
    elif reduction.kind == "product":
        total.error += math.inf
    for anchor, step, _ in _legs(reduction, low, high) if reduction.kind == "sum" else ():
        far, points, done = FarParts(reduction.term, [anchor, step, step, *others], True), every, 0
        while len(points):
            more = max(_FIRST_TERMS, done // 2)
            starts = anchor[0][points] + step[0][0] * done
            total.take(points, starts, step[0][0], np.full(len(points), more))
            done, points = done + more, points[total.error[points] < math.inf]
            bounds = far.bounds(points, done, is_tail=True)
            small = bounds <= 4 * TOLERANCE * abs(total.value[points]) + 1e4 * UNDERFLOW
            lost = np.isnan(bounds) | (done > _MAX_SERIES_TERMS)
            total.error[points] += np.where(small, bounds, np.where(lost, math.inf, 0))
            points = points[~(small | lost)]
    return total.result()


class _Terms:
    """A running sum; or a product, as a mantissa with a relative error, and a power of 2."""

    def __init__(self, reduction: Reduction, count: int, others: Sequence[Bounded]) -> None:
        self._values, self._others = _term_values(reduction.term), others
        self._is_sum, self._powers = reduction.kind == "sum", np.zeros(count, dtype=np.int64)
        self.value, self.error = np.full(count, float(not self._is_sum)), np.zeros(count)

    def take(self, points: Indices, starts: Array, step: float, counts: Array) -> None:
        done = 0
        while (left := counts > done).any():
            points, starts, counts = points[left], starts[left], counts[left]
            width = int(min(counts.max() - done, max(4, _BLOCK // len(points)), 512))
            numbers = done + np.arange(width)
            at = starts[:, None] + step * numbers
            fixed = ((value[points, None], error[points, None]) for value, error in self._others)
            ((value, error),) = self._values([(at, 0.0), *fixed])
            used = numbers < counts[:, None]
            value, error = np.where(used, value, float(not self._is_sum)), np.where(used, error, 0)
            (self._add if self._is_sum else self._multiply)(points, value, error)
            done += width

    def _add(self, points: Indices, value: Array, error: Array) -> None:
        """NumPy sums a row in pairs, which rounds each term at most 24 times."""
        self.value[points] += value.sum(axis=1)
        rounded = min(24, value.shape[1]) * abs(value).sum(axis=1) + abs(self.value[points])
        self.error[points] += error.sum(axis=1) + ROUNDOFF * rounded

    def _multiply(self, points: Indices, value: Array, error: Array) -> None:
        mantissas, powers = np.frexp(value)
        self.value[points], carried = np.frexp(self.value[points] * mantissas.prod(axis=1))
        self._powers[points] += powers.sum(axis=1) + carried
        shares = np.where(error == 0, 0.0, error / abs(value)) + ROUNDOFF * (value != 1)
        self.error[points] += shares.sum(axis=1)

    def result(self) -> Bounded:
        if self._is_sum:
            return self.value, self.error
        value = np.ldexp(self.value, self._powers.clip(-4000, 4000))
        return value, (abs(value) + UNDERFLOW) * np.expm1(self.error) + UNDERFLOW * (
            self.value != 0
        )


@lru_cache(maxsize=256)
def _term_values(term: Program) -> RangedFloats:
    return RangedFloats(term)
