"""The values of a statement's formulas: exact where they are rational, and else Taylor models."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from . import syntax, taylor
from .algebra import MAX_DEGREE, ONE, SIGNS, Polynomial, Rejected, Signs, require, sign
from .functions import DEFINITIONS, FACTS, LAWS, NEEDS
from .syntax import Statement, Tree, varies

# A quotient of polynomials in the large variable. Its sign is that for all large values.
Quotient = tuple[Polynomial, Polynomial]
Value = Quotient | taylor.Model

# An argument at which a function is rational, and its value there.
_RATIONAL = {"exp": (0, 1), "log": (1, 0), "erfc": (0, 1), "sin": (0, 0), "cos": (0, 1)}
_DIVIDED = {"exp_divided": 2, "exp_divided2": 3}
# Each rises in all its arguments, or falls. The second kind does so on either side of 0.
_MONOTONE = ("exp", "expm1", "exprel", "erfc", "erfcx", *_DIVIDED)
_BY_RATIO = ("/", "sqrt", "log")
# For a > 0: Abramowitz and Stegun, 7.1.13. There erfc is too small for a fixed number of places.
_ERFCX_BOUNDS = ("2/sqrt(pi)/(a + sqrt(a*a + 2))", "1/sqrt(pi)/a")


class _NoValue(Exception):
    pass


class Values:
    """From those of the variables. Without a `blank` Taylor model, all must be rational."""

    def __init__(
        self, statement: Statement, given: Mapping[str, Value], blank: taylor.Model | None
    ) -> None:
        self._statement, self._values, self._blank = statement, dict(given), blank
        # These count only where they are used: a select needs no value of its other branch.
        self._faults: dict[str, Exception] = {}

    def holds(self, tree: Tree, signs: Signs) -> bool:
        """True if it has a value of such a sign throughout, False if nowhere; else Rejected."""
        try:
            return _is(self._margin(tree), signs)
        except _NoValue:
            return False

    def _margin(self, tree: Tree) -> Value:
        definitions, needed = self._statement.definitions, self._statement.needed_by(tree)
        # Under at, a part that has no value at this point may have one where it is taken.
        require(not any(map(varies, [tree, *map(definitions.get, needed)])), "at is out of place")
        for name in (x for x in needed if x not in self._values and x not in self._faults):
            try:
                self._values[name] = self._value(definitions[name], self._values)
            except (_NoValue, Rejected) as fault:
                self._faults[name] = fault
        return self._value(tree, self._values)

    def _value(self, tree: Tree, known: Mapping[str, Value]) -> Value:
        if isinstance(tree, Fraction):
            return exact(tree)
        if isinstance(tree, str):
            if tree not in known and tree in self._faults:
                raise self._faults[tree].with_traceback(None)
            return self._enclosed("pi", []) if tree == "pi" else known[tree]
        if tree[0] == "select":
            return self._selected(known, *tree[1:])
        operands = [self._value(part, known) for part in tree[1:]]
        rational = [x for x in operands if isinstance(x, tuple)]
        found = _rational(tree[0], rational) if len(rational) == len(operands) else None
        return found or self._by_ends(tree[0], operands) or self._applied(tree[0], operands)

    def _applied(self, function: str, operands: list[Value]) -> Value:
        return self._by_definition(function, operands) or self._enclosed(function, operands)

    def _by_ends(self, function: str, operands: list[Value]) -> Value | None:
        """Over a wide range a series is poor, and a monotone function lies between its ends."""
        if not (self._blank and function in (*_MONOTONE, *_BY_RATIO)):
            return None
        ends = [self._model(x).ends for x in operands]
        low, high = ends[0]
        if function in _BY_RATIO:
            is_wide = low * high > 0 and max(low / high, high / low) > 2
        else:
            is_wide = any(b - a > 1 for a, b in ends)
        if not is_wide:
            return None
        sides: list[list[Value]] = [[exact(pair[side]) for pair in ends] for side in (0, 1)]
        return _hull(*(self._model(self._applied(function, side)) for side in sides))

    def _selected(self, known: Mapping[str, Value], test: Tree, first: Tree, second: Tree) -> Value:
        signs = _signs(self._value(test, known))
        if 1 not in signs or signs == {1}:
            return self._value(first if 1 in signs else second, known)
        try:
            return _hull(*(self._model(self._value(part, known)) for part in (first, second)))
        except _NoValue:
            raise Rejected("a branch that may be taken has no value") from None

    def _model(self, x: Value) -> taylor.Model:
        assert self._blank
        return self._blank.around(_constant(x)) if isinstance(x, tuple) else x

    def _by_definition(self, function: str, operands: list[Value]) -> Value | None:
        """Of a function that is written in others, by cases or not."""
        if function in DEFINITIONS:
            (x,) = operands
            return self._value(syntax.expression(DEFINITIONS[function]), {"x": x})
        if function not in ("erfcx", "erf_window"):
            return None
        known = dict(zip("ab"[: len(FACTS[function][0])], operands, strict=True))
        if function == "erfcx" and self._blank:
            x = self._model(operands[0])
            if x.ends[0] > 0 and 4 * x.ends[0] ** 2 > x.bits:
                bounds = (self._value(syntax.expression(text), known) for text in _ERFCX_BOUNDS)
                return _hull(*map(self._model, bounds))
        (equation,) = LAWS[f"{function}.first"]
        return self._value(syntax.expression(equation.partition(" == ")[2]), known)

    def _enclosed(self, function: str, operands: list[Value]) -> Value:
        if not (blank := self._blank):
            raise Rejected(f"{function[:40]} has no rational value")
        balls = list(map(self._model, operands))
        match function, balls:
            case "+", _:
                return reduce(taylor.Model.__add__, balls)
            case "*", _:
                return reduce(taylor.Model.__mul__, balls)
            case "-", [x]:
                return x * -1
            case "/", _:
                return taylor.applied("reciprocal", balls, blank)
            case "^", _:
                return self._power(*operands)
            case (("min" | "max"), _):
                return reduce(lambda *pair: taylor.applied(function, [*pair], blank), balls)
            case "exprel", [x]:
                return taylor.exp_divided([blank, x])
            case _, _ if _DIVIDED.get(function) == len(balls):
                return taylor.exp_divided(balls)
            case (("sqrt" | "log"), [_]) if not _is(operands[0], SIGNS[NEEDS[function]]):
                raise _NoValue
        require(len(balls) == len(FACTS[function][0]), f"{function} is misapplied")
        return taylor.applied(function, balls, blank)

    def _power(self, base: Value, exponent: Value) -> Value:
        known = {"a": base, "b": exponent}
        if isinstance(exponent, tuple) and (k := _constant(exponent)).denominator == 1:
            require(abs(k) <= MAX_DEGREE, "an exponent is too large")
            return self._value(
                ("*", Fraction(1), *["a" if k > 0 else ("/", "a")] * abs(int(k))), known
            )
        require(_signs(base) == {1}, "a power's base is not positive")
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
            return exact(_RATIONAL[function][1])
    return None


def exact(number: Fraction | int) -> Quotient:
    return Polynomial.of(number), ONE


def _plus(x: Quotient, y: Quotient) -> Quotient:
    return (x[0] + y[0], x[1]) if x[1] == y[1] else (x[0] * y[1] + y[0] * x[1], x[1] * y[1])


def _reciprocal(x: Quotient) -> Quotient:
    if not x[0].terms:
        raise _NoValue
    return (x[1] * Polynomial.of(1 / x[0].constant), ONE) if x[0].constant else (x[1], x[0])


def _hull(*parts: taylor.Model) -> taylor.Model:
    ends = [end for part in parts for end in part.ends]
    return parts[0].around((min(ends) + max(ends)) / 2, (max(ends) - min(ends)) / 2)


def _is(x: Value, signs: Signs) -> bool:
    possible = _signs(x)
    require(possible <= signs or not possible & signs, "a sign is not certain at this precision")
    return possible <= signs


def _signs(x: Value) -> Signs:
    if isinstance(x, taylor.Model):
        return frozenset(range(sign(x.ends[0]), sign(x.ends[1]) + 1))
    return frozenset({_sign(x)})


def _sign(x: Quotient) -> int:
    return math.prod(sign(part.terms[max(part.terms)]) if part.terms else 0 for part in x)


def _constant(x: Quotient) -> Fraction:
    if x[0].constant is None or not x[1].constant:
        raise Rejected("a function or an exponent depends on the large variable")
    return x[0].constant / x[1].constant


def _root(x: Fraction) -> Quotient | None:
    if x < 0:
        raise _NoValue
    root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    return exact(root) if root * root == x else None
