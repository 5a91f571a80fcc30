"""An output in three stages, so that its long sums never have to be written out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from flint import arb, ctx

from ..symbolic.balls import Real, is_finite, run_balls
from ..symbolic.builder import ProgramBuilder
from ..symbolic.derivation import Block, Derivation
from ..symbolic.errors import LimitError, UndefinedError
from ..symbolic.program import Program
from ..symbolic.progress import progress
from ..symbolic.summation import Summation, Terms
from .nearest import enclose_floats
from .rounding import ends, rounded
from .sum_arrays import ArraySum
from .value import Value

# With more steps than this, ball arithmetic on a written-out sum takes over half a second.
LONG_SUMS = 300_000
_MAX_FLOAT_DIGITS = 13
_BATCH_STEPS = 100_000
_ATTEMPTS = 3
# Covers the rounding of the error bounds themselves.
_BOUND_MARGIN = 1 + 2.0**-20


def summed_steps(derivation: Derivation, outputs: str | Sequence[str]) -> int:
    return sum(step.size for step in derivation.steps(outputs) if isinstance(step, Summation))


def rounds_one_way(ball: Real, digits: int) -> bool:
    low, high = ends(ball)
    return rounded(low, digits, "nearest") == rounded(high, digits, "nearest")


@dataclass(frozen=True, eq=False)
class Staged:
    """`before` gives the arguments of each sum in turn; `after` takes the inputs, then the sums."""

    before: Program
    sums: tuple[tuple[Terms, int], ...]
    after: Program

    @classmethod
    def of(cls, derivation: Derivation, output: str, free: Sequence[str] = ()) -> Staged:
        steps = [step for step in derivation.steps(output) if isinstance(step, Summation)]
        builder = ProgramBuilder([*free, *(step.names[0] for step in steps)])
        arguments: list[int] = []
        sums: list[tuple[Terms, int]] = []

        def lower_block(block: Block, nodes: list[int]) -> list[int]:
            if not isinstance(block, Summation):
                return block.lower(builder, nodes)
            terms, nodes = block.terms.hoisted(builder, nodes)
            arguments.extend(nodes)
            sums.append((terms, len(nodes)))
            return [builder.inputs[len(free) + steps.index(block)]]

        result = derivation.named_nodes(builder, [output], free, lower_block)[output]
        return cls(builder.finish(arguments), tuple(sums), builder.finish([result]))

    def split(self, arguments: Sequence[Real]) -> Iterator[tuple[Terms, list[Real]]]:
        """Each sum with its own part of what `before` gives."""
        rest = iter(arguments)
        return ((terms, list(islice(rest, count))) for terms, count in self.sums)

    def value(self, digits: int) -> Value:
        """For an output without inputs. Few digits are tried in float64 first."""
        bits = digits * 10 // 3 + 8

        if digits <= _MAX_FLOAT_DIGITS:
            ball = self._from_floats()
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

    def _from_floats(self) -> Real:
        sums = []
        for terms, own in self.split(enclose_floats(self.before)):
            summed = ArraySum(terms, np.array(own), np.zeros(len(own), dtype=np.bool_))
            ((value, error),) = summed(np.empty((1, 0, 2))).tolist()
            sums.append(arb(value, error * _BOUND_MARGIN) if np.isfinite(error) else arb("nan"))
        return run_balls(self.after, sums, 128)[0]


def _ball_sum(terms: Terms, arguments: Sequence[Real], precision: int) -> Real:
    total, batches = arb(0), terms.batches(max(1, _BATCH_STEPS * len(terms) // terms.size))
    for done, batch in enumerate(batches):
        progress(f"summing {len(terms):,} terms at {precision} bits: {done / len(batches):.0%}")
        (part,) = run_balls(batch.written_out(len(arguments)), arguments, precision)
        with ctx.workprec(precision):
            total += part
    return total
