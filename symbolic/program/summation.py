"""A Block that sums one small Program over many choices of its inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base.errors import LimitError
from ..derivation import Block
from .builder import ProgramBuilder
from .program import Code, Op, Program

MAX_WRITTEN_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Terms:
    """Term n is `term` at the arguments choices[0][n], choices[1][n], ...

    A choice of length 1 holds for every term.
    """

    term: Program
    choices: tuple[Code, ...]

    @classmethod
    def of(cls, term: Program, choices: Sequence[Code]) -> Terms:
        """With each choice that never changes kept once, but for the first, which term must use."""
        rest = (each[:1] if (each == each[0]).all() else each for each in choices[1:])
        return cls(term, (choices[0], *rest))

    def __len__(self) -> int:
        return len(self.choices[0])

    @property
    def size(self) -> int:
        """At most this many steps, when written out."""
        return len(self) * (1 + int(self.term.operand_mask()[:, 0].sum()))

    def batches(self, count: int) -> list[Terms]:
        return [
            Terms(self.term, tuple(c if len(c) == 1 else c[n : n + count] for c in self.choices))
            for n in range(0, len(self), count)
        ]

    def lower(self, builder: ProgramBuilder, arguments: Sequence[int]) -> int:
        if len(builder) + self.size > MAX_WRITTEN_STEPS:
            raise LimitError(
                f"A sum of {len(self):,} terms is too long to write out as one formula; the limit "
                f"is {MAX_WRITTEN_STEPS:,} steps. It can still be evaluated. Use fewer terms."
            )
        nodes = np.array(arguments, dtype=np.int32)
        terms = builder.map(self.term, [nodes[choice] for choice in self.choices])
        return builder.total(np.broadcast_to(terms, len(self)))

    def hoisted(self, builder: ProgramBuilder, arguments: Sequence[int]) -> tuple[Terms, list[int]]:
        """The same sum over more arguments: what all terms share is moved to the builder."""
        differs = self.term.uses_inputs(
            [len(choice) > 1 or len(self) == 1 for choice in self.choices]
        )
        code, is_node = self.term.code.copy(), self.term.operand_mask()
        used = code[:, 1:][is_node & differs[:, None]]
        shared = np.unique(used[~differs[used]])
        if not len(shared):
            return self, list(arguments)
        inputs = [arguments[choice[0]] for choice in self.choices]
        nodes = builder.splice(self.term.restricted(shared.tolist()), inputs)
        code[shared] = 0
        code[shared, 0], code[shared, 1] = Op.INPUT, len(inputs) + np.arange(len(shared))
        names = (*self.term.inputs, *(f"shared{node}" for node in shared))
        term = Program(code, self.term.constants, names, ()).restricted(self.term.outputs)
        added = np.arange(len(arguments), len(arguments) + len(nodes), dtype=np.int32)
        return Terms(term, (*self.choices, *added[:, None])), [*arguments, *nodes]

    def written_out(self, arguments: int) -> Program:
        builder = ProgramBuilder([f"x{index}" for index in range(arguments)])
        return builder.finish([self.lower(builder, builder.inputs)])


@dataclass(frozen=True, eq=False, kw_only=True)
class Summation(Block):
    """One name: the sum of `terms`. No argument may use another Summation.

    Long sums are evaluated as arrays, so `program` is written out only if it is asked for.

    `distance` may name three inputs a, b, c of the term. It then depends on them through
    |a + b - c| alone, is never negative, and never rises with that distance. It is also smooth in
    all its inputs, whichever branch computes it.
    """

    terms: Terms
    distance: tuple[int, ...] = ()
    program: Program = field(init=False, repr=False)

    def __getattr__(self, name: str) -> Program:
        if name != "program":
            raise AttributeError(name)
        vars(self)[name] = self.terms.written_out(len(self.arguments))
        return self.program

    @property
    def size(self) -> int:
        return self.terms.size

    def lower(self, builder: ProgramBuilder, arguments: Sequence[int]) -> list[int]:
        return [self.terms.lower(builder, arguments)]
