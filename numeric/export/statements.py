"""A Program as assignments that keep its order of operations, and so its accuracy."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.functions import ARITY, BY_CODE, Function, Op
from ...symbolic.program.program import Program
from .names import Namespace

_LONGEST_PART = 60
# The least number that rounds to an infinite float.
_OVERFLOW = 2**1024 - 2**970
_CHOICE, _SUM, _PRODUCT, _SIGNED, _ATOM = range(5)

# A template, how tightly its result binds, and how tightly each operand must.
OPERATORS: dict[int, tuple[str, int, tuple[int, ...]]] = {
    Op.ADD: ("{} + {}", _SUM, (_SUM, _PRODUCT)),
    Op.SUB: ("{} - {}", _SUM, (_SUM, _PRODUCT)),
    Op.MUL: ("{} * {}", _PRODUCT, (_PRODUCT, _SIGNED)),
    Op.DIV: ("{} / {}", _PRODUCT, (_PRODUCT, _SIGNED)),
    Op.DOT: ("{} * {} + {} * {}", _SUM, (_PRODUCT, _SIGNED, _PRODUCT, _SIGNED)),
    Op.NEGATE: ("-{}", _SIGNED, (_ATOM,)),
}


@dataclass(frozen=True)
class Language:
    """`choice` is the template of SELECT, and `source` gives a record's name or source here."""

    name: str
    choice: str
    infinity: str
    source: Callable[[Function], str]

    def function(self, op: int) -> str:
        if not (op in BY_CODE and (source := self.source(BY_CODE[op]))):
            what = BY_CODE[op].name if op in BY_CODE else "sums or integrals over a range"
            raise LimitError(
                f"{self.name}'s standard library has no {what}. Use airproof.evaluator."
            )
        return _defined_in(source)[-1] if "\n" in source else source

    def helpers(self, operations: Iterable[int]) -> list[str]:
        """The functions that these operations need, each after those that it calls."""
        sources = (self.source(BY_CODE[op]) for op in sorted(operations) if op in BY_CODE)
        return list(
            {part: None for text in sources if "\n" in text for part in text.strip().split("\n\n")}
        )

    def own_names(self) -> list[str]:
        """All that the records' sources may define or call."""
        sources = (self.source(function) for function in BY_CODE.values())
        return [
            name for text in sources for name in (_defined_in(text) if "\n" in text else [text])
        ]

    def number(self, value: Fraction | float) -> str:
        if not -_OVERFLOW < value < _OVERFLOW:
            return "-" * (value < 0) + self.infinity
        return repr(float(value))


def _defined_in(source: str) -> list[str]:
    return re.findall(r"^(?:def |static double )?(\w+)(?:\(| = )", source, re.MULTILINE)


class Statement(NamedTuple):
    """One that is `optional` serves only a branch that may not be taken, and may fail there."""

    name: str
    expression: str
    comment: str = ""
    optional: bool = False


def statements(
    program: Program,
    language: Language,
    inputs: Sequence[str],
    namespace: Namespace,
    steps: Mapping[int, tuple[str, str]],
) -> tuple[list[Statement], str]:
    """The assignments, and the expression of the first output. `steps` has names and reasons."""
    if program.reduced():
        language.function(Op.REDUCE)
    uses = np.bincount(program.code[:, 1:][program.operand_mask()], minlength=len(program))
    needed = _always_needed(program)
    texts: list[tuple[str, int]] = []
    found = []
    for node, (op, *operands) in enumerate(program.rows()):
        if op == Op.INPUT:
            text = inputs[operands[0]]
        elif op == Op.CONSTANT:
            text = language.number(program.constants[operands[0]])
        else:
            text = "" if ARITY[op] else language.function(op)
        binding = _SIGNED if text.startswith("-") else _ATOM
        if ARITY[op]:
            text, binding = _applied(op, [texts[x] for x in operands[: ARITY[op]]], language)
        shared = uses[node] > 1 or (len(text) > _LONGEST_PART and node != program.outputs[0])
        if ARITY[op] and (shared or node in steps):
            name, reason = steps.get(node, ("", ""))
            name = namespace.claim(name) if name else namespace.temporary()
            found.append(Statement(name, text, reason, not needed[node]))
            text, binding = name, _ATOM
        texts.append((text, binding))
    return found, texts[program.outputs[0]][0]


def _applied(op: int, operands: Sequence[tuple[str, int]], language: Language) -> tuple[str, int]:
    wanted: tuple[int, ...]
    if op == Op.SELECT:
        template, binding, wanted = language.choice, _CHOICE, (_SUM,) * 3
    elif op in OPERATORS:
        template, binding, wanted = OPERATORS[op]
    else:
        return f"{language.function(op)}({', '.join(text for text, _ in operands)})", _ATOM
    parts = (
        text if has >= least else f"({text})"
        for (text, has), least in zip(operands, wanted, strict=True)
    )
    return template.format(*parts), binding


def _always_needed(program: Program) -> bytearray:
    needed = bytearray(len(program))
    needed[program.outputs[0]] = True
    for node, (op, *operands) in reversed(list(enumerate(program.rows()))):
        if needed[node]:
            for operand in operands[: 1 if op == Op.SELECT else ARITY[op]]:
                needed[operand] = True
    return needed
