"""Lower a SymPy formula to the nodes of a Program, without recursion and without rewriting it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy

from ..base.errors import InputError
from ..functions import FUNCTIONS, Op
from ..functions.record import signature
from ..language.expression import Apply, Expression, Name, substituted
from ..language.grammar import record_formula
from ..program.builder import ProgramBuilder
from ..program.program import Reduction
from . import Formula
from .function_classes import RecordFunction
from .unfolded import Root

# Each record by the name of its class in SymPy, and the formulas that other classes are read as.
_CALLS = {f.sympy.split(".")[-1]: f for f in FUNCTIONS.values() if isinstance(f.sympy, str)}
_READS = {
    (signature(call)[0], len(signature(call)[1])): (signature(call)[1], text)
    for function in FUNCTIONS.values()
    for call, text in function.reads.items()
}
_RANGED = (sympy.Sum, sympy.Product, sympy.Integral, Root)
_PARTS = (
    sympy.Expr,
    sympy.logic.boolalg.Boolean,
    sympy.functions.elementary.piecewise.ExprCondPair,
)
_UNDONE = ("Derivative", "Limit", "Subs", "Probability", "Expectation", "Variance", "Covariance")
# Conditions that can be stated with and, or, not and comparisons.
_RESTATED: dict[str, Callable[[Formula], Formula]] = {
    "Xor": lambda x: reduce(lambda a, b: (a & ~b) | (~a & b), x.args),
    "Implies": lambda x: ~x.args[0] | x.args[1],
    "Equivalent": lambda x: sympy.And(*x.args) | sympy.And(*(~part for part in x.args)),
    "Contains": lambda x: x.args[1].as_relational(x.args[0]),
}


def lower_formula(builder: ProgramBuilder, formula: Formula, symbols: Mapping[Any, int]) -> int:
    """The formula's node. `symbols` gives the node of each symbol, by the symbol or its name."""
    return _Lowering(builder, symbols).run(formula)


def lower_formulas(
    builder: ProgramBuilder, formulas: Sequence[Formula], symbols: Mapping[Any, int]
) -> list[int]:
    """As `lower_formula`, with what they share lowered once."""
    return list(map(_Lowering(builder, symbols).run, formulas))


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
            if id(formula) not in self.arguments:
                self.arguments[id(formula)] = _operands(formula)
            parts = self.arguments[id(formula)]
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
            return builder.apply(Op.NEGATE, opposite)
        if formula.is_Pow:
            if parts[1].is_Number and parts[1].is_negative:
                self.inverted[id(formula)] = builder.power(operands[0], self.negated[id(parts[1])])
                return builder.ratio([], [self.inverted[id(formula)]])
            return builder.power(*operands)
        if isinstance(formula, _RANGED):
            return self._reduction(formula, parts, operands)
        if kind in ("UnevaluatedExpr", "ExprCondPair", *_RESTATED) or _is_with_infinity(formula):
            return operands[0]
        if kind == "Piecewise":
            result = builder.ratio([], [builder.zero])
            for pair in reversed(parts):
                value, condition = (self.nodes[id(part)] for part in self.arguments[id(pair)])
                result = builder.apply(Op.SELECT, condition, value, result)
            return result
        if formula.is_Relational or kind in ("And", "Or", "Not", "ITE"):
            return self._condition(formula, operands)
        return self._call(formula, operands)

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
        if atom in (sympy.EulerGamma, sympy.GoldenRatio):
            return builder.formula(
                "-digamma(1)" if atom is sympy.EulerGamma else "(1 + sqrt(5))/2", {}
            )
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

    def _call(self, formula: Formula, operands: list[int]) -> int:
        nodes = {str(k): node for k, node in enumerate(operands)}
        return self.builder.expression(called(formula, tuple(map(Name, nodes))), nodes)

    def _reduction(self, formula: Formula, parts: tuple[Formula, ...], operands: list[int]) -> int:
        """Over its last variable, which is the outermost."""
        *inner, (variable, low, high) = formula.limits
        body = formula.func(formula.function, *inner) if inner else formula.function
        symbols = [variable, *parts[2:]]
        builder = ProgramBuilder([symbol.name for symbol in symbols])
        term = builder.finish(
            [lower_formula(builder, body, dict(zip(symbols, builder.inputs, strict=True)))]
        )
        kind: Any = type(formula).__name__.lower()
        backwards = low is sympy.oo or high is -sympy.oo
        if backwards and (kind != "integral" or low == high):
            raise InputError(f"The {kind} over {variable} runs from {low} to {high}. Swap them.")
        if backwards:
            low, high, operands = high, low, [operands[1], operands[0], *operands[2:]]
        infinite = low is -sympy.oo, high is sympy.oo
        node = self.builder.reduce(
            Reduction(kind, term, len(operands), infinite=infinite), operands
        )
        return self.builder.apply(Op.NEGATE, node) if backwards else node


def called(formula: Formula, operands: tuple[Expression, ...]) -> Expression:
    """The function that stands outermost in the formula, of these operands."""
    kind = type(formula).__name__
    if isinstance(formula, RecordFunction):
        return Apply(kind, operands)
    if type(formula).__module__ and type(formula).__module__.startswith("sympy."):
        if kind == "hyper":
            kind = f"hyp{len(formula.ap)}f{len(formula.bq)}"
            if kind in FUNCTIONS and len(operands) == len(FUNCTIONS[kind].arguments):
                return Apply(kind, operands)
        if (kind, len(operands)) in _READS:
            names, text = _READS[kind, len(operands)]
            given = dict(zip(names, operands, strict=True))
            return substituted(record_formula(text, tuple(names)), given)
        if kind == "polygamma" and formula.args[0] == 0:
            return Apply("digamma", operands[1:])
        if (found := _CALLS.get(kind)) and (found.chains or len(found.arguments) == len(operands)):
            return Apply(found.name, operands)
    raise _refusal(kind)


def _refusal(kind: str) -> InputError:
    return InputError(
        f"The formula uses {kind}, which cannot be compiled. Rewrite it with arithmetic, "
        f"Piecewise and {', '.join(sorted(n for n in _CALLS if n and _CALLS[n].typed))}."
    )


def _has_no_value(branch: Formula) -> bool:
    """SymPy leaves x/0 as the product of x and complex infinity."""
    is_divided = any(x is sympy.zoo for x in sympy.Mul.make_args(branch))
    return is_divided or branch in (sympy.nan, sympy.oo, -sympy.oo)


def _is_with_infinity(formula: Formula) -> bool:
    return formula.is_Relational and any(side.is_infinite for side in formula.args if side.is_Atom)


def _arguments(formula: Formula) -> tuple[Formula, ...]:
    kind = type(formula).__name__
    if kind in _RESTATED:
        return (_RESTATED[kind](formula),)
    if kind in _UNDONE or isinstance(formula, sympy.Lambda):
        remedy = "Call it on a symbol" if kind == "Lambda" else "Work it out first, with .doit()"
        raise InputError(f"The formula holds {kind}(...), which cannot be compiled. {remedy}.")
    if _is_with_infinity(formula):
        # Every real number compares with it as 0 does.
        return (formula.func(*(x if x.is_Atom and x.is_infinite else 0 for x in formula.args)),)
    if kind == "ExprCondPair" and _has_no_value(formula.expr):
        return sympy.Pow(0, -1, evaluate=False), formula.cond
    if kind == "hyper":
        return (*formula.ap, *formula.bq, formula.argument)
    if not all(isinstance(x, _PARTS) for x in formula.args):
        raise _refusal(kind)
    return tuple(formula.args)


def _operands(formula: Formula) -> tuple[Formula, ...]:
    """For a sum, product or integral: the ends of its last variable, and its other symbols."""
    if not isinstance(formula, _RANGED):
        return _arguments(formula)
    *inner, (variable, *ends) = formula.limits
    if len(ends) != 2:
        raise InputError(f"The {type(formula).__name__} over {variable} needs two ends.")
    ends = [sympy.S.Zero if end in (sympy.oo, -sympy.oo) else end for end in ends]
    body = formula.func(formula.function, *inner) if inner else formula.function
    return (*ends, *sorted(body.free_symbols - {variable}, key=sympy.default_sort_key))
