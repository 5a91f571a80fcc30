"""Choose how to search an expression: with its sums written out, or as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.program.balls import Real
from ...symbolic.program.program import Program
from ...symbolic.program.summation import MAX_WRITTEN_STEPS
from ..enclosure.ranges import Function, Searchable
from ..reductions.stages import Staged, summed_steps
from ..reductions.sum_ranges import SumFunction
from .analysed_output import output_program, outputs_in

# A sum is quicker as arrays above the first size, and too slow written out above the second.
_SHORT_STEPS, _WRITTEN_STEPS = 500, 70_000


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
    size, staged = summed_steps(derivation, outputs, pairs_only=True), None
    if len(free) == 1 and size > _SHORT_STEPS:
        staged = Staged.of(derivation, outputs, free, pairs_only=True)
        after = staged.after
        parts = {
            name: after.restricted([x]) for name, x in zip(outputs, after.outputs, strict=True)
        }
        whole = output_program(derivation, entry, [*after.inputs, *others], parts)
        arrays = SumFunction(replace(staged, after=whole), [x.ball() for x in others.values()])
        if arrays.moving_steps <= _WRITTEN_STEPS and size <= MAX_WRITTEN_STEPS:
            staged = None
        if staged or arrays.moves_only_distances:
            yield arrays
    programs = {name: other.program() for name, other in others.items()}
    if not staged:
        yield Function(output_program(derivation, entry, free, programs))
    elif size <= MAX_WRITTEN_STEPS:
        whole = output_program(derivation, entry, after.inputs, parts | programs)
        yield SumFunction(replace(staged, after=whole), precise=True)
