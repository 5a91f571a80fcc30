"""A statement at one point, in rationals or narrow intervals; a large variable stays a symbol."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce

from . import syntax, taylor
from .algebra import MAX_DEGREE, ONE, Polynomial, Rejected, Signs, require, sign
from .functions import DEFINITIONS, FACTS, LAWS
from .syntax import Statement, Tree, varies

# A quotient of polynomials in the large variable. Its sign is that for all large values.
Quotient = tuple[Polynomial, Polynomial]
Value = Quotient | taylor.Model

# An argument at which a function is rational, and its value there.
_RATIONAL = {"exp": (0, 1), "log": (1, 0), "erfc": (0, 1), "sin": (0, 0), "cos": (0, 1)}


class _NoValue(Exception):
    pass


class Point:
    """With `bits`, an irrational value is enclosed to that many binary places."""

    def __init__(
        self, statement: Statement, values: Mapping[str, Fraction], large: str | None, bits: int = 0
    ) -> None:
        require(values.keys() == statement.variables.keys() - {large}, "a variable has no value")
        require(type(bits) is int and (not bits or 32 <= bits <= 4096), "bits are out of range")
        self._statement, self._blank = statement, taylor.Model(1, bits, {})
        self._values: dict[str, Value] = {name: _exact(value) for name, value in values.items()}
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

    def _margin(self, tree: Tree) -> Value:
        definitions = self._statement.definitions
        needed = self._statement.needed_by(tree)
        # Under at, a part that has no value at this point may have one where it is taken.
        require(not any(map(varies, [tree, *map(definitions.get, needed)])), "at is out of place")
        for name in (x for x in needed if x not in self._values):
            # Only the branch of a select that is taken needs a value.
            with suppress(_NoValue):
                self._values[name] = self._value(definitions[name], self._values)
        return self._value(tree, self._values)

    def _value(self, tree: Tree, known: Mapping[str, Value]) -> Value:
        if isinstance(tree, Fraction):
            return _exact(tree)
        if isinstance(tree, str):
            if tree not in known and tree in self._statement.definitions:
                raise _NoValue
            return self._enclosed("pi", []) if tree == "pi" else known[tree]
        if tree[0] == "select":
            _, test, first, second = tree
            return self._value(first if _sign(self._value(test, known)) > 0 else second, known)
        operands = [self._value(part, known) for part in tree[1:]]
        exact = [x for x in operands if isinstance(x, tuple)]
        found = _rational(tree[0], exact) if len(exact) == len(operands) else None
        return found or self._by_definition(tree[0], operands) or self._enclosed(tree[0], operands)

    def _by_definition(self, function: str, operands: list[Value]) -> Value | None:
        """Of a function that is written in others, by cases or not."""
        if function in DEFINITIONS:
            (x,) = operands
            return self._value(syntax.expression(DEFINITIONS[function]), {"x": x})
        if f"{function}.first" not in LAWS or function in ("min", "max"):
            return None
        known = dict(zip("abc"[: len(FACTS[function][0])], operands, strict=True))
        for case in ("first", "second", "third"):
            *conditions, equation = LAWS[f"{function}.{case}"]
            if all(_sign(self._value(x, known)) in s for x, s in map(syntax.relation, conditions)):
                return self._value(syntax.expression(equation.partition(" == ")[2]), known)
        raise AssertionError

    def _enclosed(self, function: str, operands: list[Value]) -> Value:
        require(self._blank.bits, f"{function[:40]} has no rational value")
        balls = [self._blank.around(_constant(x)) if isinstance(x, tuple) else x for x in operands]
        match function, balls:
            case "+", _:
                return reduce(taylor.Model.__add__, balls)
            case "*", _:
                return reduce(taylor.Model.__mul__, balls)
            case "-", [x]:
                return x * -1
            case "/", _:
                return taylor.applied("reciprocal", balls, self._blank)
            case "^", _:
                return self._power(*operands)
            case (("min" | "max"), _):
                return reduce(lambda *pair: taylor.applied(function, [*pair], self._blank), balls)
            case (("sqrt" | "log"), [_]) if _sign(operands[0]) < (function == "log"):
                raise _NoValue
        require(len(balls) == len(FACTS[function][0]), f"{function} is misapplied")
        return taylor.applied(function, balls, self._blank)

    def _power(self, base: Value, exponent: Value) -> Value:
        known = {"a": base, "b": exponent}
        if isinstance(exponent, tuple) and (k := _constant(exponent)).denominator == 1:
            require(abs(k) <= MAX_DEGREE, "an exponent is too large")
            return self._value(
                ("*", Fraction(1), *["a" if k > 0 else ("/", "a")] * abs(int(k))), known
            )
        require(_sign(base) > 0, "a power's base is not positive")
        return self._value(syntax.expression("exp(b*log(a))"), known)


def _rational(function: str, operands: list[Quotient]) -> Quotient | None:
    match function, operands:
        case "+", terms:
            return reduce(_plus, terms)
        case "*", factors:
            return reduce(lambda x, y: (x[0] * y[0], x[1] * y[1]), factors)
        case "-", [x]:
            return -x[0], x[1]
        case "/", [x]:
            return _reciprocal(x)
        case "^", [x, y] if (k := _constant(y)).denominator == 1:
            above, below = x if k >= 0 else _reciprocal(x)
            return above ** abs(int(k)), below ** abs(int(k))
        case "abs", [x]:
            return x if _sign(x) >= 0 else (-x[0], x[1])
        case "min" | "max", _:
            side = 1 if function == "max" else -1
            return reduce(lambda x, y: x if _sign(_plus(x, (-y[0], y[1]))) == side else y, operands)
        case "sqrt", [x]:
            return _root(_constant(x))
        case _, [x] if function in _RATIONAL and _constant(x) == _RATIONAL[function][0]:
            return _exact(_RATIONAL[function][1])
    return None


def _exact(number: Fraction | int) -> Quotient:
    return Polynomial.of(number), ONE


def _plus(x: Quotient, y: Quotient) -> Quotient:
    return (x[0] + y[0], x[1]) if x[1] == y[1] else (x[0] * y[1] + y[0] * x[1], x[1] * y[1])


def _reciprocal(x: Quotient) -> Quotient:
    if not x[0].terms:
        raise _NoValue
    return (x[1] * Polynomial.of(1 / x[0].constant), ONE) if x[0].constant else (x[1], x[0])


def _sign(x: Value) -> int:
    if isinstance(x, taylor.Model):
        low, high = map(sign, x.ends)
        require(low == high, "a sign is not certain at this precision")
        return low
    return math.prod(sign(part.terms[max(part.terms)]) if part.terms else 0 for part in x)


def _constant(x: Quotient) -> Fraction:
    if x[0].constant is None or not x[1].constant:
        raise Rejected("a function or an exponent depends on the large variable")
    return x[0].constant / x[1].constant


def _root(x: Fraction) -> Quotient | None:
    if x < 0:
        raise _NoValue
    root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    return _exact(root) if root * root == x else None
