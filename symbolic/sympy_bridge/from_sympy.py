"""Lower a SymPy formula to the nodes of a Program, without recursion and without rewriting it."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy

from ..base.errors import InputError
from ..derivation import Formula
from ..language.expression import FUNCTIONS
from ..program.builder import ProgramBuilder
from ..program.program import Op
from .function_classes import OPERATION_FUNCTIONS

_CALLS = {name.capitalize() if name in ("abs", "min", "max") else name for name in FUNCTIONS}
_CALLS |= set(OPERATION_FUNCTIONS)


def lower_formula(builder: ProgramBuilder, formula: Formula, symbols: Mapping[Any, int]) -> int:
    """The formula's node. `symbols` gives the node of each symbol, by the symbol or its name."""
    return _Lowering(builder, symbols).run(formula)


class _Lowering:
    def __init__(self, builder: ProgramBuilder, symbols: Mapping[Any, int]) -> None:
        self.builder, self.symbols = builder, symbols
        # Keyed by identity: hashing or comparing a deep formula recurses.
        self.nodes: dict[int, int] = {}
        # For a term that is better subtracted or divided by: the node of its opposite.
        self.negated: dict[int, int] = {}
        self.inverted: dict[int, int] = {}
        # Some formulas make their arguments anew at each call; holding them keeps ids unique.
        self.arguments: dict[int, tuple[Formula, ...]] = {}

    def run(self, root: Formula) -> int:
        stack = [root]
        while stack:
            formula = stack[-1]
            parts = self.arguments.setdefault(id(formula), formula.args)
            waiting = [part for part in parts if id(part) not in self.nodes]
            if waiting:
                stack.extend(reversed(waiting))
                continue
            stack.pop()
            if id(formula) not in self.nodes:
                self.nodes[id(formula)] = self._lower(formula, parts)
        return self.nodes[id(root)]

    def _lower(self, formula: Formula, parts: tuple[Formula, ...]) -> int:
        if formula.is_Atom or isinstance(formula, sympy.logic.boolalg.BooleanAtom):
            return self._atom(formula)
        builder, kind = self.builder, type(formula).__name__
        operands = [self.nodes[id(part)] for part in parts]
        if formula.is_Add:
            return builder.signed_sum(*self._split(parts, self.negated))
        if formula.is_Mul:
            above, below = self._split(parts, self.inverted)
            if id(parts[0]) not in self.negated or not parts[0].is_Number:
                return builder.ratio(above, below)
            opposite = builder.ratio([self.negated[id(parts[0])], *above[1:]], below)
            self.negated[id(formula)] = opposite
            return builder.apply(Op.NEG, opposite)
        if formula.is_Pow:
            if parts[1].is_Number and parts[1].is_negative:
                self.inverted[id(formula)] = builder.power(operands[0], self.negated[id(parts[1])])
                return builder.ratio([], [self.inverted[id(formula)]])
            return builder.power(*operands)
        if kind in _CALLS and not isinstance(formula, sympy.core.function.AppliedUndef):
            if kind == "log" and len(operands) == 2:
                return builder.apply(Op.DIV, *(builder.apply(Op.LOG, x) for x in operands))
            return builder.call(kind.lower(), operands)
        if kind in ("UnevaluatedExpr", "ExprCondPair"):
            return operands[0]
        if kind == "Piecewise":
            result = builder.ratio([], [builder.zero])
            for pair in reversed(parts):
                value, condition = (self.nodes[id(part)] for part in self.arguments[id(pair)])
                result = builder.apply(Op.SELECT, condition, value, result)
            return result
        if formula.is_Relational or kind in ("And", "Or", "Not", "ITE"):
            return self._condition(formula, operands)
        return self._rewritten(kind, operands)

    def _split(
        self, parts: tuple[Formula, ...], opposites: dict[int, int]
    ) -> tuple[list[int], list[int]]:
        direct = [self.nodes[id(part)] for part in parts if id(part) not in opposites]
        return direct, [opposites[id(part)] for part in parts if id(part) in opposites]

    def _atom(self, atom: Formula) -> int:
        builder = self.builder
        if atom.is_Symbol:
            for key in (atom, atom.name):
                if key in self.symbols:
                    return self.symbols[key]
            raise InputError(f"The formula uses {atom}. Add it to the arguments.")
        if atom.is_Rational or atom.is_Float:
            exact = sympy.Rational(atom)
            value = Fraction(exact.p, exact.q)
            if value < 0:
                self.negated[id(atom)] = builder.constant(-value)
            return builder.constant(value)
        if atom is sympy.pi:
            return builder.apply(Op.PI)
        if atom is sympy.E:
            return builder.apply(Op.EXP, builder.one)
        if atom is sympy.true or atom is sympy.false:
            return builder.constant(int(bool(atom)))
        raise InputError(f"The formula holds {atom}, which is not a real number that is supported.")

    def _condition(self, formula: Formula, operands: list[int]) -> int:
        """A node that is positive exactly where the condition holds."""
        builder = self.builder
        if isinstance(formula, sympy.And):
            return reduce(partial(builder.apply, Op.BOTH), operands)
        if isinstance(formula, sympy.Or):
            return self._not(reduce(partial(builder.apply, Op.BOTH), map(self._not, operands)))
        if isinstance(formula, sympy.ITE):
            return builder.apply(Op.SELECT, *operands)
        if isinstance(formula, sympy.Not):
            return self._not(operands[0])
        excess = builder.apply(
            Op.SUB, *(operands[::-1] if formula.rel_op in ("<", ">=") else operands)
        )
        if formula.rel_op in ("==", "!="):
            excess = builder.apply(Op.ABS, excess)
        if formula.rel_op in (">", "<", "!="):
            return excess
        return self._not(excess)

    def _not(self, condition: int) -> int:
        return self.builder.apply(Op.SELECT, condition, self.builder.zero, self.builder.one)

    def _rewritten(self, kind: str, operands: list[int]) -> int:
        builder, apply = self.builder, self.builder.apply
        if kind == "tan":
            return apply(Op.DIV, apply(Op.SIN, *operands), apply(Op.COS, *operands))
        if kind not in ("sinh", "cosh", "tanh"):
            raise InputError(
                f"The formula uses {kind}, which cannot be compiled. Rewrite it with arithmetic, "
                f"Piecewise and {', '.join(FUNCTIONS)}."
            )
        up, down, two = operands[0], apply(Op.NEG, *operands), builder.constant(2)
        twice_sinh = apply(Op.SUB, apply(Op.EXPM1, up), apply(Op.EXPM1, down))
        twice_cosh = apply(Op.ADD, apply(Op.EXP, up), apply(Op.EXP, down))
        above = twice_cosh if kind == "cosh" else twice_sinh
        return apply(Op.DIV, above, twice_cosh if kind == "tanh" else two)
