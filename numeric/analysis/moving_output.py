"""An output as its parameters move from their values, at rising accuracy and cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.caching import cached_property
from ...symbolic.derivation import Derivation
from ...symbolic.functions import BY_CODE, Function
from ...symbolic.inputs.parameters import Parameters
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ..balls.refinement import precisions, refine
from ..enclosure.derivatives import Gradient
from ..enclosure.slopes import slopes_at
from ..method_choice import is_long
from ..reductions.long_sums import FloatSums, LongSums, summed_steps
from ..reductions.sum_slopes import tangent

# A step of a gradient costs about as much as this many of a plain pass.
_SWEEP_COST = 8


class MovingOutput:
    """Long sums are tried as arrays in float64. Balls follow, where `precise` is true."""

    def __init__(self, derivation: Derivation, output: str, free: Sequence[str], bits: int) -> None:
        self._derivation, self._output, self._free, self._bits = derivation, output, free, bits
        self._table, self._zeros = derivation.model.parameters, [fmpq(0)] * len(free)
        size = summed_steps(derivation, output, pairs_only=True)
        self.precise, self.floats = not is_long(size, "any"), None
        if is_long(size, "slopes"):
            long_sums = LongSums.of(derivation, output, free, pairs_only=True)
            before, after = (
                with_offsets(x, self._table) for x in (long_sums.before, long_sums.after)
            )
            compiled = None if free else False
            self.floats = FloatSums(replace(long_sums, before=before, after=after), compiled)

    def at(self, offsets: Sequence[Real], precise: bool) -> Real:
        if self.floats and not (precise and self.precise):
            return self.floats.at(offsets)
        return refine(self._program, offsets, self._bits)[0]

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
        for bits in precisions(precision, _SWEEP_COST * len(gradient.program))[:3]:
            yield slopes_at(gradient, self._zeros, scales, bits)

    def functions(self) -> list[Function]:
        return [BY_CODE[op] for op in set(self._program.code[:, 0].tolist()) if op in BY_CODE]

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
