"""Estimates of outputs that are formulas of other outputs, each of which has its own sampler."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from ...numeric.balls.nearest_floats import enclose_floats
from ...numeric.enclosure.ranges import ProgramFunction
from ...symbolic.arithmetic.balls import rational
from ...symbolic.base.ordering import in_dependency_order
from ...symbolic.composition.use import Use
from ...symbolic.language.expression import names_in
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from .estimate import Estimate
from .sampler import NoSamplerError


@dataclass(frozen=True)
class Composed:
    """`program` takes the `parts`, each an output of a kind with the model that it is from."""

    program: Program
    parts: Mapping[str, tuple[Model, str]]

    @classmethod
    def of(cls, model: Model, output: str) -> Composed | None:
        """None for an output that its own kind samples."""
        table, defined, naming = model.parameters, model.named_entries(), model.derive()
        if naming.is_of_kind(output) and output not in defined:
            return None

        def behind(name: str) -> Iterable[str]:
            if name in defined:
                return names_in(defined[name].expression)
            return (
                ()
                if _lent(model, name) or name not in table
                else names_in(table[name].entry.expression)
            )

        order, parts = in_dependency_order([output], behind), {}
        for name in (x for x in order if x not in defined):
            if lent := _lent(model, name):
                parts[name] = lent[0].at(table), lent[1]
            elif name not in table:
                if model.reads_outputs:
                    return None
                parts[name] = model, name
        if not parts:
            if model.reads_outputs and output in defined:
                return None
            raise NoSamplerError(f"{model.place}: nothing is random in {output}. Evaluate it.")
        builder, nodes = ProgramBuilder(list(parts)), dict[str, int]()

        for name, node in zip(parts, builder.inputs, strict=True):
            factor = (
                lent[0].factor(lent[1]) if (lent := _lent(model, name)) else naming.unit_size(name)
            )
            nodes[name] = builder.product([builder.constant(factor), node])
        for name in (x for x in order if x not in parts):
            entry = defined[name] if name in defined else table[name].entry
            nodes[name] = builder.expression(entry.expression, nodes)
        shown = builder.ratio([nodes[output]], [builder.constant(naming.unit_size(output))])
        return cls(builder.finish([shown]), parts)

    def estimate(self, found: Mapping[str, Estimate]) -> Estimate:
        """The formula's range over all the intervals, so it misses only where one of them does."""
        each = [found[name] for name in self.parts]
        value, lower, upper = math.nan, -math.inf, math.inf
        if all(math.isfinite(x.value) for x in each):
            ((value, _),) = enclose_floats(
                self.program, [rational(Fraction(x.value)) for x in each]
            )
        if all(math.isfinite(x.upper - x.lower) for x in each):
            box = [(Fraction(x.lower), Fraction(x.upper)) for x in each]
            if (span := ProgramFunction(self.program).over(box)).defined:
                lower, upper = float(span.low), float(span.high)
        worst = max(each, key=lambda x: x.rel_error)
        return replace(
            worst,
            value=value,
            lower=lower,
            upper=upper,
            trials=sum(x.trials for x in each),
            hits=sum(x.hits for x in each),
            is_reliable=all(x.is_reliable for x in each),
            warnings=tuple(f"For {n}: {text}" for n in self.parts for text in found[n].warnings),
        )


def _lent(model: Model, name: str) -> tuple[Use, str] | None:
    """The used model whose output this is, if any, and the output's name there."""
    table = model.parameters
    found: tuple[Use, str] | None = table.uses.find(name) if table.is_borrowed(name) else None
    return found if found and found[0].is_result(found[1]) else None
