"""An output as its parameters move from their values, at rising accuracy and cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from ...symbolic.base.caching import cached_property
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Parameters
from ...symbolic.program.balls import Real
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ...symbolic.program.summation import MAX_WRITTEN_STEPS
from ..balls.refinement import refine
from ..enclosure.derivatives import Gradient
from ..enclosure.slopes import slopes_at
from ..reductions.stages import FloatSums, Staged, summed_steps
from ..reductions.sum_slopes import tangent

# Steps times bits: a long program stops raising its precision sooner.
_MAX_WORK = 2**27
# A sum of more steps is quicker as arrays.
_SHORT_STEPS = 3000


class Response:
    """Long sums are tried as arrays in float64. Balls follow, where `precise` is true."""

    def __init__(self, derivation: Derivation, output: str, free: Sequence[str], bits: int) -> None:
        self._derivation, self._output, self._free, self._bits = derivation, output, free, bits
        self._table, self._zeros = derivation.model.parameters, [fmpq(0)] * len(free)
        size = summed_steps(derivation, output, pairs_only=True)
        self.precise, self.floats = size <= MAX_WRITTEN_STEPS, None
        if size > _SHORT_STEPS:
            staged = Staged.of(derivation, output, free, pairs_only=True)
            before, after = (with_offsets(x, self._table) for x in (staged.before, staged.after))
            compiled = None if free else False
            self.floats = FloatSums(replace(staged, before=before, after=after), compiled)

    def at(self, offsets: Sequence[Real], precise: bool) -> Real:
        if self.floats and not (precise and self.precise):
            return self.floats.at(offsets)
        bits = self._bits
        return refine(self._program, offsets, bits, lambda x: x.rel_accuracy_bits() >= bits)[0]

    def slopes(self, scales: Sequence[Real]) -> Iterator[tuple[Real, list[Real]]]:
        """The value and its derivatives, ever more accurately."""
        precision, count = self._bits + 64, len(self._free)
        if self.floats:
            program, further = tangent(self.floats, self._zeros)
            point, steps = [*self._zeros, *further], [*scales, *[fmpq(0)] * len(further)]
            yield slopes_at(Gradient(program, count), point, steps, precision)
        if not self.precise:
            return
        gradient = Gradient(self._program, count)
        for factor in (1, 4, 16):
            if factor == 1 or factor * precision * len(gradient.program) <= _MAX_WORK:
                yield slopes_at(gradient, self._zeros, scales, factor * precision)

    @cached_property
    def _program(self) -> Program:
        return with_offsets(self._derivation.program([self._output], self._free), self._table)


def with_offsets(program: Program, table: Parameters) -> Program:
    """From a program of parameters to one of amounts added to their definitions.

    A derived parameter thus follows the others, and still has a derivative of its own.
    """
    builder = ProgramBuilder(program.inputs)
    offsets = dict(zip(program.inputs, builder.inputs, strict=True))
    nodes = dict(offsets)
    for name in table.needed_by(name for name in offsets if name in table):
        defined = builder.expression(table[name].entry.expression, nodes)
        nodes[name] = builder.sum([defined, offsets.get(name, builder.zero)])
    return builder.finish(builder.splice(program, [nodes[name] for name in program.inputs]))
