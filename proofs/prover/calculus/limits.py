"""The limit of a formula as one variable nears a start, from the leading term of each part."""

from __future__ import annotations

from fractions import Fraction

from ..facts import NONZERO, POSITIVE, Fact
from ..polynomials import Polynomial, variables
from .goal import Goal, Stuck

# (k, c) says that a value is (c + o(1)) t^k as t grows.
Growth = tuple[Fraction, Polynomial]

_FINITE, _VANISHING, _SLOW = Fraction(0), Fraction(-1000), Fraction(1, 1000)


class Limit:
    """`value` is the limit, if the `conditions` hold. x is start + side/t, or else -side t."""

    def __init__(self, goal: Goal, f: Polynomial, x: int, start: Polynomial | None, side: int):
        self._goal, self._zero = goal, f * 0
        self._near = {} if start is None else {x: start + goal.gen(x)}
        direction = self._zero + side
        self._growths = {
            x: (Fraction(1), -direction) if start is None else (Fraction(-1), direction)
        }
        self.conditions: list[Fact] = []
        for y in goal.terms.moving(f, x):
            self._growths[y] = self._applied(goal.terms.meaning[y][0], *self._of(goal.argument(y)))
        self.value = self._finite(*self._of(f))

    def _of(self, p: Polynomial) -> Growth:
        terms = self._goal.terms
        p = terms.composed(p, self._near) if self._near else p
        if not p:
            return _VANISHING, p
        self._goal.search.budget.spend(40 * len(p))
        moving = {y: self._growths[y] for y in variables(p) if y in self._growths}
        orders = {
            m: sum((k * int(m[y]) for y, (k, _) in moving.items()), _FINITE) for m in p.monoms()
        }
        highest = max(orders.values())
        leading = terms.ring.from_dict({m: c for m, c in p.terms() if orders[m] == highest})
        return highest, terms.composed(leading, {y: c for y, (_, c) in moving.items()})

    def _finite(self, k: Fraction, c: Polynomial) -> Polynomial:
        if k > 0:
            raise Stuck
        return self._zero if k else c

    def _side(self, c: Polynomial) -> int:
        seen = self._goal.scene.seen(c)
        if seen not in ({1}, {-1}):
            raise Stuck
        self.conditions.append(Fact(min(seen) * c, POSITIVE))
        return min(seen)

    def _applied(self, function: str, k: Fraction, c: Polynomial) -> Growth:
        applied = self._goal.terms.applied
        match function:
            case "sqrt":
                return k / 2, applied(function, c)
            case "reciprocal":
                if not c or 0 in self._goal.scene.seen(c):
                    raise Stuck
                self.conditions.append(Fact(c, NONZERO))
                return -k, applied(function, c)
            case "log" if self._side(c) < 0:
                raise Stuck
            case "log" if k:
                return _SLOW, self._zero
            case "sin" | "cos" if k > 0:
                return _SLOW, self._zero
            case "exp" if k > 0 and self._side(c) < 0:
                return _VANISHING, self._zero
            case "erfc" if k > 0:
                return (_VANISHING, self._zero) if self._side(c) > 0 else (_FINITE, self._zero + 2)
            case "atan" if k > 0:
                return _FINITE, applied("pi") * self._side(c) / 2
        return _FINITE, applied(function, self._finite(k, c))
