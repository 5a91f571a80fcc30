"""Build a Program, sharing equal nodes and folding rational constants exactly."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..base.errors import LimitError
from ..functions import ARITY, BY_CODE, FUNCTIONS, Function, Op
from ..language.conditions import CONDITIONS, as_select
from ..language.expression import (
    BINDERS,
    INFINITE_ENDS,
    Apply,
    Expression,
    Name,
    Number,
    Subroutine,
    binding,
    names_in,
)
from ..language.grammar import record_formula
from .program import Code, Program, Reduction

_MAX_FOLDED_BITS = 200_000
_MAX_UNROLLED_POWER = 64
MAX_WRITTEN_STEPS = 2_000_000
# A sum over a fixed range is written out up to this many steps.
_MAX_WRITTEN_RANGE = 20_000


def _bits(number: Fraction) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


class ProgramBuilder:
    """Nodes are integers. No rewrite changes a value or gives an undefined one a value.

    A sum over a table is written out, unless the builder `keeps` it as one node.
    """

    def __init__(
        self, inputs: Sequence[str] = (), keeps: Callable[[Reduction], object] = lambda _: False
    ) -> None:
        self._keeps, self._reductions = keeps, dict[Reduction, int]()
        self._binders: dict[Apply, Reduction] = {}
        self._code = array("i")
        self._shared: dict[tuple[int, ...], int] = {}
        self._constants: dict[tuple[int, int], int] = {}
        self._values: dict[int, Fraction] = {}
        self._inputs = tuple(inputs)
        self.zero, self.one = self.constant(0), self.constant(1)
        self.inputs = [self._row(Op.INPUT, index) for index in range(len(inputs))]

    def __len__(self) -> int:
        return len(self._code) // 5

    def finish(self, outputs: Sequence[int]) -> Program:
        code = np.array(self._code, dtype=np.int32).reshape(-1, 5)
        constants, reductions = tuple(self._values.values()), tuple(self._reductions)
        return Program(code, constants, self._inputs, (), reductions).restricted(outputs)

    def value(self, node: int) -> Fraction | None:
        """The node's value, if it is a rational constant."""
        return self._values.get(node)

    def placeholder(self) -> int:
        """A new leaf, which must be gone from the outputs when the program is finished."""
        return self._row(Op.INPUT, len(self._inputs) + len(self))

    def function_of(self, node: int) -> tuple[int, list[int]]:
        """Its operation's number, and the nodes in its row."""
        op, *operands = self._code[5 * node : 5 * node + 5]
        return op, operands[: ARITY[op]]

    def operation(self, node: int) -> tuple[Function | Reduction, list[int]]:
        """As `Program.operation`."""
        op, operands = self.function_of(node)
        if op != Op.REDUCE:
            return BY_CODE[op], operands
        reduction = list(self._reductions)[self._code[5 * node + 2]]
        pack, arguments = operands[0], list[int]()
        while len(arguments) < reduction.arity:
            pack, *three = self.function_of(pack)[1]
            arguments += three
        return reduction, arguments[: reduction.arity]

    def dependents(self, leaf: int, last: int) -> list[int]:
        """In order: the leaf, and the nodes on the way from it to `last`."""
        behind, waiting = dict[int, list[int]](), [last]
        while waiting:
            if (node := waiting.pop()) > leaf and node not in behind:
                is_leaf = self._code[5 * node] <= Op.CONSTANT
                behind[node] = [] if is_leaf else self.operation(node)[1]
                waiting += behind[node]
        found = {leaf: None}
        for node in sorted(behind):
            if any(x in found for x in behind[node]):
                found[node] = None
        return list(found)

    def constant(self, number: Fraction | int) -> int:
        # A pair of integers hashes much faster than a Fraction.
        key = number.numerator, number.denominator
        node = self._constants.get(key)
        if node is None:
            node = self._constants[key] = self._row(Op.CONSTANT, len(self._constants))
            self._values[node] = number if isinstance(number, Fraction) else Fraction(number)
        return node

    def apply(self, op: int, *operands: int) -> int:
        if (
            (folds := BY_CODE[op].folds)
            and operands[0] in self._values
            and operands[-1] in self._values
        ):
            if (node := self._shared.get(key := (op, *operands))) is not None:
                return node
            values = [self._values[node] for node in operands]
            divides_by_zero = op == Op.DIV and values[1] == 0
            if not divides_by_zero and sum(map(_bits, values)) < _MAX_FOLDED_BITS:
                node = self._shared[key] = self.constant(folds(*values))
                return node
        if op == Op.SELECT and operands[0] in self._values:
            return operands[1] if self._values[operands[0]] > 0 else operands[2]
        if op in (Op.ADD, Op.MUL):
            # The constants 0 and 1 are the first nodes, so sorting puts them in front.
            operands = tuple(sorted(operands))
            if operands[0] == (self.zero if op == Op.ADD else self.one):
                return operands[1]
        elif op in (Op.SUB, Op.DIV) and operands[1] == (self.zero if op == Op.SUB else self.one):
            return operands[0]
        elif op == Op.SUB and operands[0] == operands[1]:
            # Exactly zero in any arithmetic, yet undefined where the operand is.
            return self._row(Op.MUL, self.zero, operands[0])
        elif op == Op.SUB and operands[0] == self.one:
            return self._complement(operands[1])
        return self._row(op, *operands)

    def negated(self, node: int) -> int:
        op, operand = self._code[5 * node : 5 * node + 2]
        return operand if op == Op.NEGATE else self.apply(Op.NEGATE, node)

    def sum(self, terms: Sequence[int]) -> int:
        return self._balanced(Op.ADD, terms) if terms else self.zero

    def product(self, factors: Sequence[int]) -> int:
        return self._balanced(Op.MUL, factors) if factors else self.one

    def dot(self, weights: Sequence[int], values: Sequence[int]) -> int:
        """The sum of weight times value. Terms with a constant zero value are left out."""
        terms = [term for term in zip(weights, values, strict=True) if term[1] != self.zero]
        pairs = [self._row(Op.DOT, *terms[i - 1], *terms[i]) for i in range(1, len(terms), 2)]
        return self.sum([*pairs, self.product(terms[-1])] if len(terms) % 2 else pairs)

    def signed_sum(self, added: Sequence[int], subtracted: Sequence[int]) -> int:
        """One subtraction at the end, so that digits can cancel only once."""
        total = self.sum(added)
        return self.apply(Op.SUB, total, self.sum(subtracted)) if subtracted else total

    def ratio(self, above: Sequence[int], below: Sequence[int]) -> int:
        product = self.product(above)
        return self.apply(Op.DIV, product, self.product(below)) if below else product

    def power(self, base: int, exponent: int) -> int:
        degree, value = self.value(exponent), self.value(base)
        if degree == Fraction(1, 2):
            return self.apply(Op.SQRT, base)
        if degree is None or degree.denominator != 1 or degree == 0:
            return self.apply(Op.POWER, base, exponent)
        if value and _bits(value) * abs(degree) < _MAX_FOLDED_BITS:
            return self.constant(value**degree.numerator)
        if abs(degree) > _MAX_UNROLLED_POWER:
            return self.apply(Op.POWER, base, exponent)
        result = base
        for bit in f"{abs(degree.numerator):b}"[1:]:
            result = self.apply(Op.MUL, result, result)
            if bit == "1":
                result = self.apply(Op.MUL, result, base)
        return result if degree > 0 else self.ratio([], [result])

    def expression(self, expression: Expression, nodes: Mapping[str, int]) -> int:
        """The node of a user's expression, given the nodes of the names in it."""
        if isinstance(expression, Number):
            return self.constant(expression.value)
        if isinstance(expression, Name):
            return nodes[expression.name]
        function = expression.function
        if function in BINDERS:
            return self._binder(expression, nodes)
        if function in CONDITIONS or function == "if":
            return self.expression(as_select(expression), nodes)
        if function in ("sum", "product"):
            inverse = "negate" if function == "sum" else "reciprocal"
            direct, inverted = [], []
            for part in expression.arguments:
                if isinstance(part, Apply) and part.function == inverse:
                    inverted.append(self.expression(part.arguments[0], nodes))
                else:
                    direct.append(self.expression(part, nodes))
            return (self.signed_sum if function == "sum" else self.ratio)(direct, inverted)
        return self.call(function, [self.expression(part, nodes) for part in expression.arguments])

    def _binder(self, binder: Apply, nodes: Mapping[str, int]) -> int:
        variable, low, high, term = binding(binder)
        others = [name for name in names_in(term) if name != variable]
        if binder not in self._binders:
            inner = ProgramBuilder(names := [variable, *others])
            node = inner.expression(term, dict(zip(names, inner.inputs, strict=True)))
            kind: Any = BINDERS[binder.function]
            infinite = low == INFINITE_ENDS[0], high == INFINITE_ENDS[1]
            self._binders[binder] = Reduction(
                kind, inner.finish([node]), 2 + len(others), infinite=infinite
            )
        ends = [self.zero if x in INFINITE_ENDS else self.expression(x, nodes) for x in (low, high)]
        return self.reduce(self._binders[binder], [*ends, *(nodes[name] for name in others)])

    def call(self, function: str, operands: Sequence[int]) -> int:
        """The node of a named function of nodes."""
        if isinstance(function, Subroutine):
            return function.node(self, operands)
        if function == "power":
            return self.power(*operands)
        if function == "reciprocal":
            return self.ratio([], operands)
        record = FUNCTIONS[function]
        if not record.ball:
            return self.formula(
                record.definition, dict(zip(record.arguments, operands, strict=True))
            )
        return (
            self._balanced(record.code, operands)
            if record.chains
            else self.apply(record.code, *operands)
        )

    def formula(self, text: str, nodes: Mapping[str, int]) -> int:
        """The node of a formula that a record holds as text."""
        return self.expression(record_formula(text, tuple(nodes)), nodes)

    def rebuilt(self, operation: Function | Reduction, operands: Sequence[int]) -> int:
        """For `Program.walk`."""
        if isinstance(operation, Reduction):
            return self.reduce(operation, operands)
        return self.apply(operation.code, *operands)

    def reduce(self, reduction: Reduction, arguments: Sequence[int]) -> int:
        term = reduction.term
        if reduction.choices and not self._keeps(reduction):
            return self._written_table(reduction, arguments)
        low, high = map(self.value, (*arguments, self.zero)[:2])
        if (
            reduction.kind != "integral"
            and not (reduction.choices or any(reduction.infinite))
            and low is not None
            and high is not None
        ):
            whole = low.denominator == high.denominator == 1
            if whole and (high - low) * term.size <= _MAX_WRITTEN_RANGE:
                points = (
                    [self.constant(k), *arguments[2:]] for k in range(int(low), int(high) + 1)
                )
                terms = [term.walk(point, self.constant, self.rebuilt)[0] for point in points]
                return (self.sum if reduction.kind == "sum" else self.product)(terms)
        pack, padded = self.zero, [*arguments, self.zero, self.zero]
        for start in reversed(range(0, len(arguments), 3)):
            pack = self._row(Op.PACK, pack, *padded[start : start + 3])
        return self._row(
            Op.REDUCE, pack, self._reductions.setdefault(reduction, len(self._reductions))
        )

    def _written_table(self, table: Reduction, arguments: Sequence[int]) -> int:
        if len(self) + table.size > MAX_WRITTEN_STEPS:
            raise LimitError(
                f"A sum of {table.count:,} terms is too long to write out as one formula; the "
                f"limit is {MAX_WRITTEN_STEPS:,} steps. It can still be evaluated. Use fewer terms."
            )
        nodes = np.array(arguments, dtype=np.int32)
        terms = self.map(table.term, [nodes[choice] for choice in table.choices])
        return self.total(np.broadcast_to(terms, table.count))

    def splice(self, program: Program, arguments: Sequence[int]) -> list[int]:
        """Append a whole program in bulk, on these nodes as inputs; return its outputs' nodes."""
        if any(table.choices and not self._keeps(table) for table in program.reduced().values()):
            return program.walk(arguments, self.constant, self.rebuilt)
        ops, first = program.code[:, 0], program.code[:, 1]
        placed = np.zeros(len(program), dtype=np.int32)
        constants = [self.constant(value) for value in program.constants]
        for op, nodes in ((Op.INPUT, arguments), (Op.CONSTANT, constants)):
            placed[ops == op] = np.array(nodes, dtype=np.int32)[first[ops == op]]
        computed = ops > Op.CONSTANT
        placed[computed] = len(self) + np.arange(np.count_nonzero(computed))
        code = program.code[computed]
        code[:, 1:] = np.where(program.operand_mask()[computed], placed[code[:, 1:]], 0)
        for node, reduction in program.reduced().items():
            code[placed[node] - len(self), 2] = self._reductions.setdefault(
                reduction, len(self._reductions)
            )
        self._code.frombytes(code.tobytes())
        return [int(placed[node]) for node in program.outputs]

    def map(self, program: Program, arguments: Sequence[Code]) -> Code:
        """The nodes of a small program's output, over arrays of nodes that broadcast together."""
        nodes: list[Code] = []
        for op, *operands in program.rows():
            if op == Op.INPUT:
                nodes.append(arguments[operands[0]])
                continue
            used = [nodes[operand] for operand in operands[: ARITY[op]]]
            if any(len(operand) > 1 for operand in used):
                nodes.append(self._rows(op, used))
                continue
            if op == Op.CONSTANT:
                node = self.constant(program.constants[operands[0]])
            else:
                node = self.apply(op, *(int(operand[0]) for operand in used))
            nodes.append(np.array([node], dtype=np.int32))
        return nodes[program.outputs[0]]

    def total(self, nodes: Code) -> int:
        """The sum of an array of nodes, as a balanced tree."""
        while len(nodes) > 1:
            half = len(nodes) // 2
            sums = self._rows(Op.ADD, [nodes[:half], nodes[half : 2 * half]])
            nodes = np.concatenate([sums, nodes[2 * half :]])
        return int(nodes[0])

    def _complement(self, node: int) -> int:
        """1 - x, in a form that keeps its digits when x is 1 - y, erf(y) or -expm1(y)."""
        op, a, b = self._code[5 * node : 5 * node + 3]
        if op == Op.SUB and a == self.one:
            return b
        if op == Op.ERF:
            return self._row(Op.ERFC, a)
        if op == Op.NEGATE or (op == Op.SUB and a == self.zero):
            negated = a if op == Op.NEGATE else b
            if self._code[5 * negated] == Op.EXPM1:
                return self._row(Op.EXP, self._code[5 * negated + 1])
        return self._row(Op.SUB, self.one, node)

    def _rows(self, op: int, operands: Sequence[Code]) -> Code:
        """Append one row for each distinct choice of operands."""
        columns = np.broadcast_arrays(*operands)
        kinds = np.zeros(len(columns[0]), dtype=np.int64)
        for column in columns:
            keys = kinds << 32 | column
            _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
        code = np.zeros((len(firsts), 5), dtype=np.int32)
        code[:, 0] = op
        code[:, 1 : 1 + len(columns)] = np.transpose([column[firsts] for column in columns])
        nodes = (len(self) + kinds).astype(np.int32)
        self._code.frombytes(code.tobytes())
        return nodes

    def _balanced(self, op: int, nodes: Sequence[int]) -> int:
        # A balanced tree keeps rounding errors, and depth, logarithmic in the count.
        if len(nodes) == 1:
            return nodes[0]
        if len(nodes) == 2:
            return self.apply(op, *nodes)
        half = len(nodes) // 2
        return self.apply(op, self._balanced(op, nodes[:half]), self._balanced(op, nodes[half:]))

    def _row(self, op: int, a: int = 0, b: int = 0, c: int = 0, d: int = 0) -> int:
        row = (op, a, b, c, d)
        node = self._shared.get(row)
        if node is None:
            node = self._shared[row] = len(self)
            self._code.extend(row)
        return node


def as_program(reduction: Reduction, written_out: bool = False) -> Program:
    """The reduction alone, as a function of its arguments."""
    builder = ProgramBuilder([f"x{n}" for n in range(reduction.arity)], lambda _: not written_out)
    return builder.finish([builder.reduce(reduction, builder.inputs)])
