"""Callables over NumPy arrays, with a relative error of at most 1e-12.

Each point is computed in floating point with a bound on its error. Only those whose bound is too
wide in every tier are done again, in ball arithmetic.
"""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.caching import cached_property
from ...symbolic.base.cores import local_cores
from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.base.warning import warn
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.program import Program
from ..floats.tape import Array, Indices
from .containers import Layout, arranged, as_array, as_floats, joint_mask, labelled_like
from .last_resort import nearest_floats
from .tiers import Tiers

# Arguments are taken this many points at a time, and at most this many floats.
_CHUNK_POINTS, _CHUNK_FLOATS = 2**17, 2**21
_POINTS_FOR_THREADS = 2**19
_FLOATS = frozenset((float, np.float64))
_FLOAT64 = np.dtype(np.float64)
_NUMBERS = _FLOATS | {int}

Columns = Sequence[NDArray[Any]]


class Evaluator:
    """Takes its arguments in order or by name, as numbers or arrays that broadcast together.

    A float is taken as the binary number that it is. Where the formula has no value, the result
    is nan. A nan for any other reason comes with a warning.
    """

    # How several results are arranged.
    layout: Layout = 0

    def __init__(self, args: Sequence[str]) -> None:
        self.args = tuple(args)
        if len(set(self.args)) < len(self.args):
            raise InputError(f"The arguments {', '.join(self.args)} repeat a name. Give each once.")

    def __repr__(self) -> str:
        return f"<evaluator of ({', '.join(self.args)})>"

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        values = self._in_order(positional, named)
        arrays = list(map(as_array, self.args, values))
        shapes = {array.shape for array in arrays}
        try:
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            listed = ", ".join(str(array.shape) for array in arrays)
            raise InputError(f"Arguments of shapes {listed} do not broadcast together.") from None
        columns = [
            (x if x.shape == shape else np.broadcast_to(x, shape)).reshape(-1) for x in arrays
        ]
        if (mask := joint_mask(values, shape)) is None:
            found = np.atleast_2d(self._evaluate(columns, math.prod(shape)))
            return arranged(
                self.layout, [labelled_like(row.reshape(shape), values) for row in found]
            )
        kept = np.flatnonzero(~mask)
        found = np.atleast_2d(self._evaluate([column[kept] for column in columns], len(kept)))
        rows = np.full((len(found), mask.size), math.nan, found.dtype)
        rows[:, kept] = found
        return arranged(
            self.layout, [np.ma.masked_array(row.reshape(shape), mask)[()] for row in rows]
        )

    def _in_order(self, positional: Sequence[Any], named: dict[str, Any]) -> Sequence[Any]:
        rest = self.args[len(positional) :]
        if len(positional) > len(self.args) or named.keys() != set(rest):
            raise TypeError(f"The evaluator takes each of ({', '.join(self.args)}) exactly once.")
        return (*positional, *(named[name] for name in rest))

    def _evaluate(self, columns: Columns, count: int) -> NDArray[Any]:
        """The one result at each point, or a row for each of several."""
        raise NotImplementedError


class ProgramEvaluator(Evaluator):
    """The program's outputs, but for the last ones, which are guarded by `requirements`.

    `reject` is called on each point that may break one, and raises if it does.
    """

    def __init__(
        self,
        program: Program,
        requirements: Sequence[Requirement] = (),
        reject: Callable[[dict[str, object]], object] | None = None,
        layout: Layout = 0,
    ) -> None:
        super().__init__(program.inputs)
        self._program, self._requirements, self._reject = program, requirements, reject
        self._count, self.layout = len(program.outputs) - len(requirements), layout
        self._chunk = max(
            256, min(_CHUNK_POINTS, _CHUNK_FLOATS // (len(self.args) + 1) // 256 * 256)
        )
        self._link()

    def _link(self) -> None:
        """All that holds addresses, which a pickle cannot take to another process."""
        self._tiers = Tiers(self._program, self._requirements)
        self._scalar = self._tiers.for_scalars if self.layout == 0 else []
        self._pack = struct.Struct(f"{len(self.args)}d").pack

    def __getstate__(self) -> dict[str, Any]:
        linked = ("_tiers", "_scalar", "_pack", "_results")
        return {key: value for key, value in vars(self).items() if key not in linked}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    @cached_property
    def _results(self) -> Program:
        return self._program.restricted(self._program.outputs[: self._count])

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        values = (
            self._in_order(positional, named)
            if named or len(positional) != len(self.args)
            else positional
        )
        if _FLOATS.issuperset(map(type, values)) or (
            _NUMBERS.issuperset(map(type, values)) and all(abs(x) < 2**53 for x in values)
        ):
            packed = self._pack(*values)
            for tier in self._scalar:
                if (found := tier(packed)) != math.inf:
                    return np.float64(found)
        elif self.layout == 0 and _are_plain(values) and 0 < len(values[0]) <= self._chunk:
            # The general way costs as much as a short formula does at 20,000 points.
            result = np.empty((1, len(values[0])))
            if len(left := self._run(values, result)):
                self._redo(values, left, result)
            return result[0]
        return super().__call__(*values)

    def _evaluate(self, columns: Columns, count: int) -> Array:
        result, chunk = np.empty((self._count, count)), self._chunk

        def in_floats(start: int) -> Indices:
            points = slice(start, start + chunk)
            left = self._run([as_floats(column[points]) for column in columns], result[:, points])
            return left + np.where(left < 0, -start, start) if start and len(left) else left

        starts = range(0, count, chunk)
        if count >= _POINTS_FOR_THREADS and (threads := _threads()) > 1:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(threads) as pool:
                lefts = list(pool.map(in_floats, starts))
        else:
            lefts = list(map(in_floats, starts))
        if any(map(len, lefts)):
            self._redo(columns, np.concatenate(lefts), result)
        return result

    def _run(self, inputs: Sequence[Array], into: Array) -> Indices:
        """As a kernel's Runner."""
        return self._tiers(inputs, into)

    def _redo(self, columns: Columns, left: Indices, into: Array) -> None:
        for index in np.sort(~left[left < 0]) if self._reject else ():
            # An infinite argument must be allowed as it grows, and so at the largest floats.
            point = (column[index] for column in columns)
            large = (math.copysign(1e308, x) if x in (math.inf, -math.inf) else x for x in point)
            self._reject(dict(zip(self.args, large, strict=True)))  # type: ignore[misc]
        indices = np.sort(np.where(left < 0, ~left, left))
        unsettled: dict[int, LimitError] = {}
        doubtful = [column[indices] for column in columns]
        into[:, indices] = nearest_floats(self._results, doubtful, len(indices), unsettled)
        warn_of_unsettled(self.args, doubtful, unsettled)


def warn_of_unsettled(
    args: Sequence[str], columns: Columns, reasons: dict[int, LimitError]
) -> None:
    if reasons:
        (place, reason), others = next(iter(reasons.items())), len(reasons) - 1
        at = ", ".join(f"{name} = {x[place]}" for name, x in zip(args, columns, strict=True))
        more = f" So it is at {others:,} more point{'s' * (others > 1)}." * bool(others)
        why = str(reason).rstrip(".")
        warn(f"At ({at}) the result is nan, though there may be a value: {why}.{more}")


def _are_plain(values: Sequence[Any]) -> bool:
    """Whether they are columns of float64, all of one length."""
    return all(
        type(x) is np.ndarray and x.dtype is _FLOAT64 and x.shape == values[0].shape and x.ndim == 1
        for x in values
    )


def _threads() -> int:
    """All the cores that the process may use, unless the usual setting says fewer."""
    cores = local_cores()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(wanted)) if wanted.isdecimal() else cores
