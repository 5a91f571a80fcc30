"""A Program's power series in several small inputs, up to a total degree.

The series is carried through the program, node by node. A function's coefficients come from its
record's slopes. Each coefficient is a ball at the model's values and, while it is short, a formula.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import sympy
from flint import arb, fmpq

from ..arithmetic.balls import Real, is_exact, is_finite
from ..base.errors import LimitError, UndefinedError
from ..base.precision import working_precision
from ..functions import Function, Op
from ..program.balls import run_balls
from ..program.builder import ProgramBuilder
from ..program.differentiation import derivative
from ..program.program import Program, Reduction
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational
from ..sympy_bridge.to_sympy import program_formulas
from .step_values import BITS

# In steps: a longer program has numbers for coefficients, and so has a longer coefficient.
_MAX_SYMBOLIC_PROGRAM, _MAX_COEFFICIENT = 1500, 120
# A monomial is one integer: its degree, and then each input's power, in signed fields of this size.
_FIELD = 8


@dataclass(frozen=True, slots=True)
class Coefficient:
    value: Real
    formula: Formula | None = None
    size: int = 0

    def __add__(self, other: Coefficient) -> Coefficient:
        if self.formula is None or other.formula is None:
            return Coefficient(self.value + other.value)
        return _sized(self.value + other.value, self.formula + other.formula, self, other)

    def __mul__(self, other: Coefficient) -> Coefficient:
        if self.formula is None or other.formula is None:
            return Coefficient(self.value * other.value)
        return _sized(self.value * other.value, self.formula * other.formula, self, other)

    @property
    def is_nil(self) -> bool:
        """It cannot be told from 0."""
        return is_finite(self.value) and not (self.value > 0 or self.value < 0)


def _sized(value: Real, formula: Formula, *parts: Coefficient) -> Coefficient:
    size = 0 if formula.is_Atom else 1 + sum(part.size for part in parts)
    if is_exact(value) and value.height_bits() > 4 * BITS:
        value = arb(value)
    return Coefficient(value, formula, size) if size <= _MAX_COEFFICIENT else Coefficient(value)


def _number(above: int, below: int = 1) -> Coefficient:
    return Coefficient(fmpq(above, below), sympy.Rational(above, below))


class Series(NamedTuple):
    """Every term up to the degree `order` is there."""

    terms: dict[int, Coefficient]
    order: float = math.inf

    @property
    def lowest(self) -> float:
        return min(map(degree, self.terms), default=self.order + 1)


def degree(monomial: int) -> int:
    half = 1 << _FIELD - 1
    return (monomial + half) % (2 * half) - half


def powers(monomial: int) -> Iterator[tuple[int, int]]:
    """Each small input that it holds, by its number, with its power."""
    number = 0
    while monomial := (monomial - degree(monomial)) >> _FIELD:
        if power := degree(monomial):
            yield number, power
        number += 1


class Expansion:
    """The first `small` inputs are small. `point` has the values of all, and `budget` is work."""

    def __init__(self, program: Program, small: int, point: Sequence[Real], budget: int) -> None:
        self._program, self._small, self._point, self._budget = program, small, point, budget
        self._moves = program.uses_inputs([k < small for k in range(len(point))])
        self._symbolic = len(program) <= _MAX_SYMBOLIC_PROGRAM
        self._order, self._walks = 0, dict[int, Series | None]()
        # What is the same at every order: by the node, and the arguments that a slope is by.
        self._constants: dict[tuple[int, tuple[int, ...]], Coefficient] = {}
        every_node = replace(program, outputs=tuple(range(len(program))))
        self._values = run_balls(every_node, point, BITS, 4 * BITS * self._symbolic)
        # The output itself, and whether any small input reaches it.
        self.value, self.moves = self._values[program.outputs[0]], self._moves[program.outputs[0]]

    def up_to(self, order: int) -> dict[int, Coefficient]:
        # A division by something small uses up degrees.
        for self._order in range(order, order + 7, 2):
            if self._order not in self._walks:
                with working_precision(BITS):
                    self._walks[self._order] = self._walk()
            if (found := self._walks[self._order]) and found.order >= order:
                terms = {m: c for m, c in found.terms.items() if degree(m) <= order}
                if not all(is_finite(c.value) for c in terms.values()):
                    break
                return terms
        raise _no_series()

    def _walk(self) -> Series | None:
        """None if a divisor has no term so far."""
        program, nodes = self._program, list[Series]()
        for node, (op, a, *_) in enumerate(program.rows()):
            if op == Op.INPUT and a < self._small:
                found = Series({1 + (1 << _FIELD * (a + 1)): _number(1)})
            elif op == Op.PACK:
                found = Series({})
            elif not self._moves[node]:
                found = _constant(self._fixed(node, nodes))
            else:
                used = program.operation(node)[1]
                try:
                    found = self._applied(node, [nodes[x] for x in used])
                except ZeroDivisionError:
                    return None
            nodes.append(found)
        return nodes[program.outputs[0]]

    def _fixed(self, node: int, nodes: list[Series]) -> Coefficient:
        program, value = self._program, self._values[node]
        if not self._symbolic:
            return Coefficient(value)
        op, a = program.code[node, :2].tolist()
        if op <= Op.CONSTANT:
            is_input = op == Op.INPUT
            leaf = sympy.Symbol(program.inputs[a]) if is_input else rational(program.constants[a])
            return Coefficient(value, leaf)
        return self._slope(node, (), [nodes[x] for x in program.operation(node)[1]], value)

    def _slope(
        self, node: int, by: tuple[int, ...], arguments: list[Series], value: Real = None
    ) -> Coefficient:
        if (found := self._constants.get((node, by))) is None:
            slope = _slopes(self._program.operation(node)[0], by)
            found = _called(slope, list(map(_first, arguments)), value)
            # After a division, an argument's constant term may still be missing.
            if all(x.order >= 0 for x in arguments):
                self._constants[node, by] = found
        return found

    def _applied(self, node: int, x: list[Series]) -> Series:
        operation, used = self._program.operation(node)
        name = operation.name if isinstance(operation, Function) else ""
        values = [self._values[operand] for operand in used]
        match name:
            case "add":
                return _sum(*x)
            case "sub":
                return _sum(x[0], self._scaled(x[1], _number(-1)))
            case "negate":
                return self._scaled(x[0], _number(-1))
            case "mul":
                return self._product(*x)
            case "dot":
                return _sum(self._product(*x[:2]), self._product(*x[2:]))
            case "div":
                return self._product(x[0], self._inverse(x[1]))
            # A choice goes as it does at the model's values.
            case "select":
                return x[1] if values[0] > 0 else x[2]
            case "abs":
                return self._scaled(x[0], _number(-1 if values[0] < 0 else 1))
            case "min" | "max":
                return x[0] if (values[0] > values[1]) == (name == "max") else x[1]
            case "within":
                return x[0]
        return self._taylor(node, x)

    def _scaled(self, series: Series, factor: Coefficient) -> Series:
        return self._product(series, _constant(factor))

    def _product(self, left: Series, right: Series) -> Series:
        order = min(left.order + right.lowest, right.order + left.lowest)
        terms: dict[int, Coefficient] = {}
        others = sorted((degree(n), n, b) for n, b in right.terms.items())
        for m, a in left.terms.items():
            room = min(order, self._order) - degree(m)
            for size, n, b in others:
                if size > room:
                    order = min(order, self._order)
                    break
                terms[m + n] = terms[m + n] + a * b if m + n in terms else a * b
                self._budget -= 1 if a.formula is None or b.formula is None else 4
            if self._budget < 0:
                raise LimitError("The expansion has too many terms. Name fewer small parameters.")
        return Series({m: c for m, c in terms.items() if not c.is_nil}, order)

    def _inverse(self, series: Series) -> Series:
        """Its lowest term is taken out, which must be alone in its degree."""
        lowest = [m for m in series.terms if degree(m) == series.lowest]
        if not lowest:
            raise ZeroDivisionError
        if len(lowest) > 1:
            raise _no_series()
        (m,), first = lowest, series.terms[lowest[0]]
        formula = None if first.formula is None else 1 / first.formula
        inverse = Coefficient(1 / first.value, formula, first.size + 1)
        rest = {n - m: c * inverse * _number(-1) for n, c in series.terms.items() if n != m}
        ratio = Series(rest, series.order - degree(m))
        total = power = _constant(_number(1))
        for _ in range(self._order + 1):
            total = _sum(total, power := self._product(power, ratio))
        order = min(total.order, self._order if rest else math.inf)
        return Series({n - m: c * inverse for n, c in total.terms.items()}, order - degree(m))

    def _taylor(self, node: int, arguments: list[Series]) -> Series:
        if any(x.lowest < 0 for x in arguments):
            raise _no_series()
        changes = [Series({m: c for m, c in x.terms.items() if m}, x.order) for x in arguments]
        total = Series({}, min(self._order, *(x.order for x in arguments)))
        # Each choice of arguments to differentiate by, with the product of their changes.
        pending: list[tuple[tuple[int, ...], Series]] = [((), _constant(_number(1)))]
        for by, product in pending:
            slope = self._slope(node, by, arguments)
            if not is_finite(slope.value):
                raise _no_series()
            total = _sum(total, self._scaled(product, slope))
            for k in range(by[-1] if by else 0, len(arguments)):
                if changes[k].terms and (further := self._product(product, changes[k])).terms:
                    pending.append(((*by, k), self._scaled(further, _number(1, by.count(k) + 1))))
        return total


def _constant(coefficient: Coefficient) -> Series:
    return Series({} if coefficient.is_nil else {0: coefficient})


def _first(series: Series) -> Coefficient:
    return series.terms.get(0) or _number(0)


def _sum(left: Series, right: Series) -> Series:
    order, terms = min(left.order, right.order), dict(left.terms)
    for m, c in right.terms.items():
        terms[m] = terms[m] + c if m in terms else c
    return Series({m: c for m, c in terms.items() if degree(m) <= order and not c.is_nil}, order)


@lru_cache(maxsize=256)
def _slopes(operation: Function | Reduction, by: tuple[int, ...]) -> Program:
    """The operation, differentiated by these arguments in turn."""
    count = len(operation.arguments) if isinstance(operation, Function) else operation.arity
    builder = ProgramBuilder([f"x{k}" for k in range(count)])
    if not by:
        return builder.finish([builder.rebuilt(operation, builder.inputs)])
    before = _slopes(operation, by[:-1])
    return builder.finish([derivative(builder, before, builder.inputs, by[-1])[1]])


def _called(program: Program, arguments: list[Coefficient], value: Real = None) -> Coefficient:
    if value is None:
        (value,) = run_balls(program, [x.value for x in arguments], BITS, 4 * BITS)
    if len(program) > _MAX_COEFFICIENT or any(x.formula is None for x in arguments):
        return Coefficient(value)
    try:
        (formula,) = program_formulas(program, [x.formula for x in arguments])
    except (LimitError, TypeError, ValueError):
        # SymPy will not compare what has no value, on a branch that is not taken.
        return Coefficient(value)
    return _sized(value, formula, *arguments)


def _no_series() -> UndefinedError:
    return UndefinedError(
        "It has no power series in these parameters at 0: it may hold a root, a logarithm or a "
        "ratio of them. Name fewer."
    )
