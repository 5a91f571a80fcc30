"""Choose how to search an expression: with its sums written out, or as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from ...symbolic.arithmetic.balls import Real
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.program.program import Program
from ..enclosure.ranges import ProgramFunction, Searchable
from ..method_choice import is_long
from ..reductions.long_sums import LongSums, summed_steps
from ..reductions.sum_ranges import SumFunction
from .analysed_output import output_program, outputs_in


class Constant(Protocol):
    """A number from elsewhere: as a ball, which may be at hand, or as a program without inputs."""

    def ball(self) -> Real: ...
    def program(self) -> Program: ...


def functions_of(
    derivation: Derivation,
    entry: Entry,
    free: Sequence[str],
    others: Mapping[str, Constant] | None = None,
) -> Iterator[Searchable]:
    """The ways to search `output_program`: each can settle what those before it leave in doubt."""
    others = others or {}
    outputs = outputs_in(derivation, entry, others)
    size, long_sums = summed_steps(derivation, outputs, pairs_only=True), None
    if len(free) == 1 and is_long(size, "search"):
        long_sums = LongSums.of(derivation, outputs, free, pairs_only=True)
        after = long_sums.after
        parts = {
            name: after.restricted([x]) for name, x in zip(outputs, after.outputs, strict=True)
        }
        whole = output_program(derivation, entry, [*after.inputs, *others], parts)
        arrays = SumFunction(replace(long_sums, after=whole), [x.ball() for x in others.values()])
        if not (is_long(arrays.moving_steps, "repeated search") or is_long(size, "any")):
            long_sums = None
        if long_sums or arrays.moves_only_distances:
            yield arrays
    programs = {name: other.program() for name, other in others.items()}
    if not long_sums:
        yield ProgramFunction(output_program(derivation, entry, free, programs))
    elif not is_long(size, "any"):
        whole = output_program(derivation, entry, after.inputs, parts | programs)
        yield SumFunction(replace(long_sums, after=whole), precise=True)
