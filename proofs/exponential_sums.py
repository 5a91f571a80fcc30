"""Show that a program is identically zero, in exact algebra.

A value is a ratio of sums of terms c exp(a), where c and a are rational functions of the inputs, of
square roots, and of a symbol for each other function's value. Only identities are used, so a zero
here is a zero wherever the program has a value, and each choice in it goes as at the given point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import factorial
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx, fmpz

from ..symbolic.arithmetic.balls import Real, is_exact, rational
from ..symbolic.functions import ARITY, BY_CODE, Op
from ..symbolic.program.balls import run_balls
from ..symbolic.program.program import Program

_SPARE_SYMBOLS, _MAX_WORK, _BITS = 48, 400_000, 256


class _NoProofError(Exception):
    pass


class Ratio(NamedTuple):
    """In lowest terms. The denominator is monic and holds no root."""

    above: Any
    below: Any


# By the text of each exponent: that exponent, and its coefficient.
Sum = dict[str, tuple[Ratio, Ratio]]


class Term(NamedTuple):
    above: Sum
    below: Sum


def is_zero(program: Program, point: Sequence[Real]) -> bool:
    """Whether its one output is; False proves nothing."""
    if program.reductions:
        return False
    every_node = replace(program, outputs=tuple(range(len(program))))
    algebra, values = _Algebra(point), run_balls(every_node, point, _BITS, 4 * _BITS)
    terms: list[Any] = []
    for op, *operands in program.rows():
        used = operands[: ARITY[op]]
        try:
            if op == Op.INPUT:
                term = algebra.plain(algebra.symbols[operands[0]])
            elif op == Op.CONSTANT:
                term = algebra.number(program.constants[operands[0]])
            else:
                name = BY_CODE[op].name
                term = algebra.applied(name, [terms[x] for x in used], [values[x] for x in used])
        except _NoProofError:
            # It may stand on a branch that is not taken.
            term = None
        terms.append(term)
    found = terms[program.outputs[0]]
    return found is not None and not found.above


class _Algebra:
    def __init__(self, point: Sequence[Real]) -> None:
        self._ring = fmpq_mpoly_ctx.get(("x", len(point) + _SPARE_SYMBOLS), "lex")
        # The spare ones come first, so that a root's square leads its relation.
        every = self._ring.gens()
        self.symbols, self._spare = every[_SPARE_SYMBOLS:], list(range(_SPARE_SYMBOLS))
        self.point = point
        self._atoms: dict[str, Any] = {}
        self._roots: list[tuple[int, Any]] = []
        self._work, self._unit = 0, self._ring.constant(1)
        self._nothing = Ratio(self._ring.constant(0), self._unit)
        self.one = self.plain(self._unit)

    def plain(self, above: Any, below: Any = None) -> Term:
        def alone(ratio: Ratio) -> Sum:
            return self._collected([(self._nothing, ratio)])

        unit = Ratio(self._unit, self._unit)
        return Term(alone(self._ratio(above, self._unit if below is None else below)), alone(unit))

    def number(self, number: Fraction | int) -> Term:
        return self.plain(self._ring.constant(rational(Fraction(number))))

    def applied(self, name: str, terms: list[Term], balls: list[Real]) -> Term:
        if name == "select":
            return terms[1 if _sign(balls[0]) > 0 else 2]
        if any(term is None for term in terms):
            raise _NoProofError
        if name in ("abs", "min", "max"):
            x, y = terms if len(terms) == 2 else (terms[0], self.negated(terms[0]))
            gap = balls[0] - balls[1] if len(terms) == 2 else balls[0]
            same = not self.minus(x, y).above
            return x if same or (_sign(gap) >= 0) == (name != "min") else y
        rule = _RULES.get(name)
        return rule(self, *terms) if rule else self.atom(name, *terms)

    def _ratio(self, above: Any, below: Any) -> Ratio:
        above, below = self._reduced(above), self._reduced(below)
        for index, _ in self._roots:
            if below.degrees()[index] > 0:
                conjugate = 2 * below.subs({index: 0}) - below
                above, below = (self._reduced(x * conjugate) for x in (above, below))
        self._work += len(above) + len(below)
        if below.is_zero() or self._work > _MAX_WORK:
            raise _NoProofError
        common = above.gcd(below)
        common *= (below / common).leading_coefficient()
        return Ratio(above / common, below / common)

    def _reduced(self, polynomial: Any) -> Any:
        for _, relation in self._roots:
            polynomial %= relation
        return polynomial

    def _added(self, a: Ratio, b: Ratio) -> Ratio:
        if a.above.is_zero() or b.above.is_zero():
            return b if a.above.is_zero() else a
        return self._ratio(a.above * b.below + b.above * a.below, a.below * b.below)

    def _collected(self, terms: Iterable[tuple[Ratio, Ratio]]) -> Sum:
        found: Sum = {}
        for exponent, factor in terms:
            key = str(exponent)
            found[key] = exponent, self._added(found[key][1], factor) if key in found else factor
        return {key: term for key, term in found.items() if not term[1].above.is_zero()}

    def _product(self, left: Sum, right: Sum) -> Sum:
        self._work += 20 * len(left) * len(right)
        sizes = [sum(len(c.above) for _, c in side.values()) for side in (left, right)]
        if self._work + sizes[0] * sizes[1] > _MAX_WORK:
            raise _NoProofError
        return self._collected(
            (self._added(a, b), self._ratio(c.above * d.above, c.below * d.below))
            for a, c in left.values()
            for b, d in right.values()
        )

    def _times(self, left: Sum, right: Sum) -> Sum:
        unit = self.one.below
        return left if right == unit else right if left == unit else self._product(left, right)

    def times(self, x: Term, y: Term) -> Term:
        return Term(self._times(x.above, y.above), self._times(x.below, y.below))

    def over(self, x: Term, y: Term) -> Term:
        if not y.above:
            raise _NoProofError
        if len(y.above) > 1:
            return self.times(x, Term(y.below, y.above))
        ((a, c),) = y.above.values()
        inverse = self._collected([(Ratio(-a.above, a.below), self._ratio(c.below, c.above))])
        return self.times(x, Term(self._times(inverse, y.below), self.one.below))

    def plus(self, x: Term, y: Term) -> Term:
        if x.below != y.below:
            x, y = self.times(x, Term(y.below, y.below)), self.times(y, Term(x.below, x.below))
        return Term(self._collected([*x.above.values(), *y.above.values()]), x.below)

    def negated(self, x: Term) -> Term:
        return Term({k: (a, Ratio(-c.above, c.below)) for k, (a, c) in x.above.items()}, x.below)

    def minus(self, x: Term, y: Term) -> Term:
        return self.plus(x, self.negated(y))

    def _rational(self, x: Term) -> Ratio | None:
        if x.below != self.one.below or x.above.keys() - self.one.below.keys():
            return None
        return next((factor for _, factor in x.above.values()), self._nothing)

    def _symbol(self, key: str) -> Any:
        if key not in self._atoms:
            if not self._spare:
                raise _NoProofError
            self._atoms[key] = self._ring.gen(self._spare.pop())
        return self._atoms[key]

    def atom(self, name: str, *terms: Term) -> Term:
        texts = [[sorted(map(str, side.values())) for side in term] for term in terms]
        return self.plain(self._symbol(f"{name}{texts}"))

    def exp(self, x: Term) -> Term:
        if (exponent := self._rational(x)) is None:
            return self.atom("exp", x)
        return Term(self._collected([(exponent, Ratio(self._unit, self._unit))]), self.one.below)

    def erfc(self, x: Term) -> Term:
        if not x.above:
            return self.one
        if (ratio := self._rational(x)) and ratio.above.leading_coefficient() < 0:
            return self.minus(self.number(2), self.atom("erfc", self.negated(x)))
        return self.atom("erfc", x)

    def divided(self, *points: Term) -> Term:
        for k, other in enumerate(points[1:], 1):
            if (gap := self.minus(points[0], other)).above:
                ends = self.divided(*points[:k], *points[k + 1 :]), self.divided(*points[1:])
                return self.over(self.minus(*ends), gap)
        return self.over(self.exp(points[0]), self.number(factorial(len(points) - 1)))

    def sqrt(self, x: Term) -> Term:
        """Factor by factor, where each is positive at the point."""
        if (ratio := self._rational(x)) is None or ratio.above.is_zero():
            return self.atom("sqrt", x)
        size, factors = (ratio.above * ratio.below).factor()
        whole = fmpz(size.p * size.q)
        if whole < 0 or whole.bit_length() > 80 or not self._is_positive(ratio.below):
            return self.atom("sqrt", x)
        factors += [(self._ring.constant(prime), power) for prime, power in whole.factor()]
        root = self._unit / size.q
        for factor, power in factors:
            if not self._is_positive(factor):
                return self.atom("sqrt", x)
            root *= factor ** (power // 2) * (self._root(factor) if power % 2 else 1)
        return self.plain(root, ratio.below)

    def _root(self, factor: Any) -> Any:
        if f"root {factor}" not in self._atoms:
            symbol = self._symbol(f"root {factor}")
            self._roots.insert(0, (symbol.degrees().index(1), symbol**2 - factor))
        return self._atoms[f"root {factor}"]

    def _is_positive(self, polynomial: Any) -> bool:
        """Plainly so: all its coefficients are, and each of its symbols is at the point."""
        known = [x for key, x in self._atoms.items() if key.startswith(("root ", "pi["))]
        known += [x for x, value in zip(self.symbols, self.point, strict=True) if value > 0]
        used = (self._ring.gen(k) for k, degree in enumerate(polynomial.degrees()) if degree > 0)
        return all(c > 0 for c in polynomial.coeffs()) and all(x in known for x in used)


def _sign(value: Real) -> int:
    if not (value > 0 or value < 0 or is_exact(value) or value.is_zero()):
        raise _NoProofError
    return int(value > 0) - int(value < fmpq(0))


_RULES: dict[str, Callable[..., Term]] = {
    "add": _Algebra.plus,
    "sub": _Algebra.minus,
    "mul": _Algebra.times,
    "div": _Algebra.over,
    "negate": _Algebra.negated,
    "dot": lambda a, p, q, r, s: a.plus(a.times(p, q), a.times(r, s)),
    "sqrt": _Algebra.sqrt,
    "exp": _Algebra.exp,
    "expm1": lambda a, x: a.minus(a.exp(x), a.one),
    "log1p": lambda a, x: a.atom("log", a.plus(a.one, x)),
    "exprel": lambda a, x: a.divided(x, a.number(0)),
    "exp_divided": _Algebra.divided,
    "exp_divided2": _Algebra.divided,
    "erfc": _Algebra.erfc,
    "erf": lambda a, x: a.minus(a.one, a.erfc(x)),
    "erfcx": lambda a, x: a.times(a.exp(a.times(x, x)), a.erfc(x)),
    "erf_window": lambda a, x, h: a.minus(a.erfc(a.minus(x, h)), a.erfc(a.plus(x, h))),
}
