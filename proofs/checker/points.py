"""A statement at one point, in rationals; a large variable stays a symbol."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from .algebra import ONE, Polynomial, Rejected, Signs, require, sign
from .syntax import Statement, Tree

# A quotient of polynomials in the large variable. Its sign is that for all large values.
Quotient = tuple[Polynomial, Polynomial]


class _NoValue(Exception):
    pass


class Point:
    def __init__(
        self, statement: Statement, values: Mapping[str, Fraction], large: str | None
    ) -> None:
        require(values.keys() == statement.variables.keys() - {large}, "a variable has no value")
        self._statement = statement
        self._values = {name: (Polynomial.of(value), ONE) for name, value in values.items()}
        if large:
            self._values[large] = Polynomial.variable(large), ONE
        self.in_domain = all(
            (value.denominator == 1 or not statement.variables[name].integer)
            and all(sign(value - end) in signs for end, signs in statement.variables[name].bounds)
            for name, value in values.items()
        )

    def meets(self, relations: list[tuple[Tree, Signs]]) -> bool:
        """Whether each relation has a value, and holds."""
        try:
            return all(_sign(self._margin(tree)) in signs for tree, signs in relations)
        except _NoValue:
            return False

    def _margin(self, tree: Tree) -> Quotient:
        definitions = self._statement.definitions
        new = [name for name in self._statement.needed_by(tree) if name not in self._values]
        # Under at, a part that has no value at this point may have one where it is taken.
        require(not any(map(_has_at, [tree, *map(definitions.get, new)])), "at is out of place")
        for name in new:
            self._values[name] = self._value(definitions[name])
        return self._value(tree)

    def _value(self, tree: Tree) -> Quotient:
        if isinstance(tree, Fraction):
            return Polynomial.of(tree), ONE
        if isinstance(tree, str):
            require(tree in self._values, f"{tree} has no rational value")
            return self._values[tree]
        match tree[0], *map(self._value, tree[1:]):
            case "+", *terms:
                return reduce(_plus, terms)
            case "*", *factors:
                return reduce(lambda x, y: (x[0] * y[0], x[1] * y[1]), factors)
            case "-", x:
                return -x[0], x[1]
            case "/", x:
                return _reciprocal(x)
            case "^", x, y if (k := _constant(y)).denominator == 1:
                above, below = x if k >= 0 else _reciprocal(x)
                return above ** abs(int(k)), below ** abs(int(k))
            case "abs", x:
                return x if _sign(x) >= 0 else (-x[0], x[1])
            case ("min" | "max") as function, *operands:
                side = 1 if function == "max" else -1
                return reduce(
                    lambda x, y: x if _sign(_plus(x, (-y[0], y[1]))) == side else y, operands
                )
            case "sqrt", x:
                return Polynomial.of(_root(_constant(x))), ONE
        raise Rejected(f"{tree[0][:40]} has no rational value")


def _has_at(tree: Tree) -> bool:
    return isinstance(tree, tuple) and (tree[0] == "at" or any(map(_has_at, tree[1:])))


def _plus(x: Quotient, y: Quotient) -> Quotient:
    return (x[0] + y[0], x[1]) if x[1] == y[1] else (x[0] * y[1] + y[0] * x[1], x[1] * y[1])


def _reciprocal(x: Quotient) -> Quotient:
    if not x[0].terms:
        raise _NoValue
    return (x[1] * Polynomial.of(1 / x[0].constant), ONE) if x[0].constant else (x[1], x[0])


def _sign(x: Quotient) -> int:
    return math.prod(sign(part.terms[max(part.terms)]) if part.terms else 0 for part in x)


def _constant(x: Quotient) -> Fraction:
    if x[0].constant is None or not x[1].constant:
        raise Rejected("a root or an exponent depends on the large variable")
    return x[0].constant / x[1].constant


def _root(x: Fraction) -> Fraction:
    if x < 0:
        raise _NoValue
    root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    require(root * root == x, "a square root is not rational")
    return root
