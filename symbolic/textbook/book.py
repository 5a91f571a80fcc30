"""A derivation as a paper would give it, specialised to the model at hand.

A kind may put its own lines in place of its steps, through `Derivation.explained`. All else is
general: small blocks are written out in named parts, steps that only rename are dropped, and each
formula is put in the usual functions, on the branch that the model's values take.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import sympy

from ..derivation import Derivation
from ..steps import Block, Line, Listing, Step
from ..sympy_bridge import Formula
from .named_parts import MAX_WRITTEN_OPERATIONS, named_parts
from .step_values import StepValues
from .usual_functions import Specialiser


class Textbook:
    """`lines` are in reading order, and `steps` are those of them that define a name."""

    def __init__(self, derivation: Derivation, outputs: Sequence[str]) -> None:
        self.derivation, self.outputs = derivation, list(outputs)
        self.run = derivation.steps(outputs)
        self.values = StepValues(derivation.model.parameters)
        lines = list(derivation.explained(self.run))
        # The steps that a table shows, in place of an equation each.
        self.tabled = {name for x in lines if isinstance(x, Listing) for name in x.holds}
        self._renamed: dict[Formula, Formula] = {}
        self._part_names = (f"u_{number}" for number in count(1))
        self.lines = _needed([found for line in lines for found in self._read(line)], outputs)
        self.steps = [line for line in self.lines if isinstance(line, Step | Block)]

    @classmethod
    def of(cls, derivation: Derivation, outputs: Iterable[str] | None = None) -> Textbook:
        """One for each choice of outputs, so that a check and a report share the work."""
        names = tuple(output.name for output in derivation.select(outputs))
        known: dict[tuple[str, ...], Textbook] = vars(derivation).setdefault("_textbooks", {})
        if names not in known:
            known[names] = cls(derivation, names)
        return known[names]

    def _read(self, line: Line) -> Iterator[Line]:
        if isinstance(line, Step) and line.name not in self.tabled:
            yield from self._specialised(line)
        elif isinstance(line, Block) and self._is_short(line):
            for part in named_parts(line, self._part_name):
                yield from self._specialised(part) if isinstance(part, Step) else self._kept(part)
        else:
            yield from self._kept(line)

    def _kept(self, line: Line) -> Iterator[Line]:
        if isinstance(line, Step | Block):
            self.values.add(line)
        yield line

    def _is_short(self, block: Block) -> bool:
        small = len(block.program) <= MAX_WRITTEN_OPERATIONS and not block.program.reductions
        return small and not block.is_unrolled and self.tabled.isdisjoint(block.names)

    def _is_shorter(self, step: Step) -> bool:
        """Whether it gives a letter to a parameter that has only a word."""
        name, table = str(step.formula), self.derivation.model.parameters
        is_word = (
            step.formula.is_Symbol
            and name in table
            and table[name].label(name).startswith(r"\text")
        )
        return bool(is_word) and not any(mark in step.label for mark in ("(", r"\text", r"\{"))

    def _part_name(self) -> str:
        return self.derivation.unused_name(next(self._part_names))

    def _specialised(self, step: Step) -> Iterator[Step]:
        specialiser = Specialiser(self.values)
        formula = specialiser.of(step.formula.xreplace(self._renamed))
        if formula != step.formula:
            step = replace(step, definition=formula, given=(*step.given, *specialiser.given))
        self.values.add(step)
        is_bare = formula.is_Symbol or formula in (0, 1)
        if (
            is_bare
            and not self._is_shorter(step)
            and step.name not in self.outputs
            and not step.given
        ):
            self._renamed[sympy.Symbol(step.name)] = formula
        # One that is renamed stays until it is known that no block uses it.
        yield step


def _needed(lines: list[Line], outputs: Sequence[str]) -> list[Line]:
    wanted = set(outputs)
    for line in reversed(lines):
        if isinstance(line, Step | Block) and not wanted.isdisjoint(line.names):
            wanted.update(line.uses)
    return [
        line
        for line in lines
        if not wanted.isdisjoint(line.names if isinstance(line, Step | Block) else line.about)
    ]
