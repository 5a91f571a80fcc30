"""An output in three stages, so that its long sums never have to be written out."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from flint import arb

from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.base.progress import progress
from ...symbolic.derivation import Block, Derivation
from ...symbolic.program.balls import Real, is_finite, run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ...symbolic.program.summation import Summation, Terms
from ..balls.nearest_floats import enclose_floats
from ..balls.rounding import MAX_FLOAT_DIGITS, bits_for, rounds_one_way
from ..balls.value import Value
from ..method_choice import is_long
from .sum_arrays import Array, ArraySum

_BATCH_STEPS = 100_000
_ATTEMPTS = 3
# Covers the rounding of the error bounds themselves.
_BOUND_MARGIN = 1 + 2.0**-20


def summed_steps(
    derivation: Derivation, outputs: str | Sequence[str], pairs_only: bool = False
) -> int:
    return sum(step.size for step in _summations(derivation, outputs, pairs_only))


def _summations(
    derivation: Derivation, outputs: str | Sequence[str], pairs_only: bool
) -> tuple[Summation, ...]:
    sums = (step for step in derivation.steps(outputs) if isinstance(step, Summation))
    return tuple(step for step in sums if step.distance or not pairs_only)


@dataclass(frozen=True, eq=False)
class Staged:
    """`before` gives the arguments of each sum in turn; `after` takes the inputs, then the sums."""

    before: Program
    sums: tuple[tuple[Terms, int], ...]
    after: Program
    steps: tuple[Summation, ...]

    @classmethod
    def of(
        cls,
        derivation: Derivation,
        outputs: str | Sequence[str],
        free: Sequence[str] = (),
        pairs_only: bool = False,
    ) -> Staged:
        """With `pairs_only`, sums without a `distance` are written out in `after`."""
        names = [outputs] if isinstance(outputs, str) else outputs
        steps = _summations(derivation, names, pairs_only)
        builder = ProgramBuilder([*free, *(step.names[0] for step in steps)])
        arguments: list[int] = []
        sums: list[tuple[Terms, int]] = []

        def lower_block(block: Block, nodes: list[int]) -> list[int]:
            if not isinstance(block, Summation) or block not in steps:
                return block.lower(builder, nodes)
            terms, nodes = block.terms.hoisted(builder, nodes)
            arguments.extend(nodes)
            sums.append((terms, len(nodes)))
            return [builder.inputs[len(free) + steps.index(block)]]

        nodes = derivation.named_nodes(builder, names, free, lower_block)
        after = builder.finish([nodes[name] for name in names])
        before = replace(builder.finish(arguments), inputs=tuple(free))
        return cls(before, tuple(sums), after, steps)

    @property
    def size(self) -> int:
        return sum(step.size for step in self.steps)

    def written_out(self) -> Program:
        builder = ProgramBuilder(self.before.inputs)
        arguments = builder.splice(self.before, builder.inputs)
        sums = [terms.lower(builder, own) for terms, own in self.split(arguments)]
        return builder.finish(builder.splice(self.after, [*builder.inputs, *sums]))

    def split(self, arguments: Sequence[Real]) -> Iterator[tuple[Terms, list[Real]]]:
        """Each sum with its own part of what `before` gives."""
        rest = iter(arguments)
        return ((terms, list(islice(rest, count))) for terms, count in self.sums)

    def value(self, digits: int) -> Value:
        """For an output without inputs. Few digits are tried in float64 first."""
        bits = bits_for(digits)

        if digits <= MAX_FLOAT_DIGITS:
            ball = FloatSums(self, compiled=False).at(())
            if ball.is_finite() and not ball.contains(arb(0)) and rounds_one_way(ball, digits):
                return Value.of(ball, digits)
        ball = self.enclose(
            (), bits, lambda x: x.rel_accuracy_bits() >= bits and rounds_one_way(x, digits)
        )
        if not ball.is_finite():
            raise UndefinedError("it has no finite value at these parameters.")
        if ball.is_zero():
            return Value.of(ball.fmpq(), digits)
        # A tie that stays open is within a hair of both roundings, so either is right.
        if ball.rel_accuracy_bits() < 2 * bits and (
            ball.contains(arb(0)) or not rounds_one_way(ball, digits)
        ):
            raise LimitError(f"{digits} digits are not certain; the value lies in {ball.str(5)}.")
        return Value.of(ball, digits)

    def enclose(self, inputs: Sequence[Real], bits: int, settled: Callable[[Real], bool]) -> Real:
        """In ball arithmetic, at rising precision."""
        for attempt in range(_ATTEMPTS):
            precision = (bits + 56) * 4**attempt
            arguments = run_balls(self.before, inputs, precision)
            sums = [_ball_sum(terms, own, precision) for terms, own in self.split(arguments)]
            (ball,) = run_balls(self.after, [*inputs, *sums], precision)
            if is_finite(ball) and (ball.is_zero() or settled(ball)):
                break
        return ball


class FloatSums:
    """The sums in float64. A table has a row (value, error bound) for each output of `before`.

    `fixed` is such a table, but for the rows that `varies` marks, which `moving` computes.
    """

    def __init__(self, staged: Staged, compiled: bool | None = None) -> None:
        before, nodes = staged.before, np.array(staged.before.outputs)
        self.staged, self.varies = staged, before.uses_inputs([True] * len(before.inputs))[nodes]
        self.fixed = np.zeros((len(nodes), 2))
        if not self.varies.all():
            self.fixed[~self.varies] = enclose_floats(
                before.restricted(nodes[~self.varies].tolist())
            )
        self.moving = before.restricted(nodes[self.varies].tolist()) if self.varies.any() else None
        kind = _sum_class(is_long(staged.size, "plain arrays") if compiled is None else compiled)
        self.rows = [np.array(own) for _, own in staged.split(range(len(nodes)))]
        self.sums = [
            kind(terms, self.fixed[own], self.varies[own])
            for (terms, _), own in zip(staged.sums, self.rows, strict=True)
        ]

    def table(self, inputs: Sequence[Real]) -> Array:
        table = self.fixed.copy()
        if self.moving:
            table[self.varies] = enclose_floats(self.moving, inputs)
        return table

    def totals(self, table: Array) -> list[Real]:
        return [
            as_ball(*summed(table[None, own[summed.varies]])[0])
            for summed, own in zip(self.sums, self.rows, strict=True)
        ]

    def finished(self, inputs: Sequence[Real], totals: Sequence[Real]) -> Real:
        return run_balls(self.staged.after, [*inputs, *totals], 128)[0]

    def at(self, inputs: Sequence[Real]) -> Real:
        return self.finished(inputs, self.totals(self.table(inputs)))


def as_ball(value: float, error: float) -> Real:
    finite = np.isfinite(value) and np.isfinite(error)
    return arb(float(value), float(error) * _BOUND_MARGIN) if finite else arb("nan")


def _sum_class(compiled: bool) -> type[ArraySum]:
    if compiled:
        with contextlib.suppress(ImportError):
            from ..llvm.sum_kernel import CompiledSum

            return CompiledSum
    return ArraySum


def _ball_sum(terms: Terms, arguments: Sequence[Real], precision: int) -> Real:
    total, batches = arb(0), terms.batches(max(1, _BATCH_STEPS * len(terms) // terms.size))
    for done, batch in enumerate(batches):
        progress(f"summing {len(terms):,} terms at {precision} bits: {done / len(batches):.0%}")
        (part,) = run_balls(batch.written_out(len(arguments)), arguments, precision)
        with working_precision(precision):
            total += part
    return total
