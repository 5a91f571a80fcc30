"""The laws of sums, extremes and mixed counts, which no record gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from math import comb, factorial, prod

import sympy
from sympy import S, exp, oo, sqrt

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import betainc, betaincc
from .cases import Above, All, Equal, If, SumOver, at_least, order_key, put
from .laws import Law
from .public_forms import text_of
from .workings import NoRuleError, Workings

# Where a formula in a law's keys takes the variable's value.
POINT = sympy.Dummy("x", real=True)
# With more scales than this, only those that are equal at the model's values get a case for that.
_EVERY_CASE = 3
_LONG_SUM = 1000
_PARTIAL_FRACTIONS = (
    "A sum of exponential terms with the scales b has the generating function 1/product(1 − b t). "
    "By partial fractions, its density and its tails are weighted sums of gamma densities, each of "
    "a whole order and one of those scales."
)

Poles = Counter[tuple[Formula, int]]


@dataclass(frozen=True)
class LinearSum(Law):
    """A constant and a sum of one normal, some exponential and some uniform terms.

    The keys are the constant, sigma, the exponentials' means, and the uniforms' widths. `sides`
    has the sign of each exponential term; a Laplace term is one of each sign. The generating
    function has the factor R(t) = 1/product(1 - b t), over their signed means b. Its partial
    fractions make the law a signed mixture of normal plus Erlang laws, and each uniform term takes
    a divided difference of an integral of the tail.
    """

    sides: tuple[int, ...]
    work: Workings = field(compare=False)

    @property
    def _means(self) -> tuple[Formula, ...]:
        return self.keys[2 : 2 + len(self.sides)]

    @property
    def _widths(self) -> tuple[Formula, ...]:
        return self.keys[2 + len(self.sides) :]

    def support(self) -> tuple[Formula, Formula]:
        start, sigma = self.keys[:2]
        low = start if sigma == 0 and -1 not in self.sides else -oo
        return low, start + sum(self._widths) if sigma == 0 and 1 not in self.sides else oo

    def standard(self) -> tuple[Formula, Formula]:
        return self.keys[0], sympy.Add(*self.keys[1:])

    def density(self, x: Formula) -> Formula:
        return self._tail(x - self.keys[0], 0, 1)

    def above(self, x: Formula) -> Formula:
        return self._tail(x - self.keys[0], 1, 1)

    def below(self, x: Formula) -> Formula:
        return self._tail(self.keys[0] + sum(self._widths) - x, 1, -1)

    def _tail(self, x: Formula, order: int, mirror: int) -> Formula:
        widths = Counter(self._widths)

        def with_poles(poles: Poles) -> Formula:
            terms = []
            for taken in product(*(range(count + 1) for count in widths.values())):
                ways = prod(map(comb, widths.values(), taken)) * (-1) ** (
                    widths.total() - sum(taken)
                )
                at = x - sympy.Add(*(k * w for k, w in zip(taken, widths, strict=True)))
                terms.append(ways * self._integrated(at, order + widths.total(), poles))
            return sympy.Add(*terms) / sympy.Mul(*self._widths)

        poles = Counter(zip(self._means, (mirror * side for side in self.sides), strict=True))
        return self._in_cases(poles, frozenset(), with_poles)

    def _in_cases(
        self, poles: Poles, unequal: frozenset[Formula], rule: Callable[[Poles], Formula]
    ) -> Formula:
        """Partial fractions divide by differences of means, so equal means are a case apart."""
        is_few = len({mean for mean, _ in poles}) <= _EVERY_CASE
        for (a, side), (b, other) in combinations(sorted(poles, key=lambda x: order_key(x[0])), 2):
            same = Equal(a - b)
            if side == other and same != 0 and same not in unequal:
                if not (is_few or self.work.holds(same)):
                    self.work.is_provisional = True
                    continue
                joined = Poles((a if m == b else m, s) for m, s in poles.elements())
                apart = self._in_cases(poles, unequal | {same}, rule)
                return If(same, self._in_cases(joined, unequal, rule), apart)
        return rule(poles)

    def _integrated(self, x: Formula, order: int, poles: Poles) -> Formula:
        """The density, integrated `order` times from x to infinity."""
        sigma = self.keys[1]
        series = _series([(side * mean, count) for (mean, side), count in poles.items()], order)
        parts = {
            1: S.Zero,
            -1: sympy.Add(*(c * _normal(order - j, x, sigma) for j, c in enumerate(series))),
        }
        for mean, side in poles:
            weights = self._weights(mean * side, poles[mean, side], order, poles)
            shifted = sigma**2 / mean - side * x
            erlangs = (w * _normal(k, shifted, sigma) / mean**k for k, w in weights)
            parts[side] += sympy.Add(*erlangs) * exp(sigma**2 / (2 * mean**2) - side * x / mean)
        return parts[1] + parts[-1] if sigma != 0 else If(Above(x), parts[1], parts[-1])

    def _weights(
        self, b: Formula, count: int, order: int, poles: Poles
    ) -> Iterator[tuple[int, Formula]]:
        """The coefficient of each 1/(1 - b t)^k in R(t)/t^order."""
        others = [(side * mean, m) for (mean, side), m in poles.items() if side * mean != b]
        front = b**order * sympy.Mul(*((b / (b - c)) ** m for c, m in others))
        series = _series([(S.One, order), *((c / (c - b), m) for c, m in others)], count)
        for j, term in enumerate(series):
            reason = (
                f"The weight of the term of order {count - j} with the scale {text_of(abs(b))}."
            )
            if self.work.is_free("w_1"):
                reason = f"{_PARTIAL_FRACTIONS} {reason}"
            yield count - j, self.work.numbered(front * term, "w", reason)


def _series(factors: list[tuple[Formula, int]], length: int) -> list[Formula]:
    """The first coefficients of the product of 1/(1 - a s)^m."""
    found = [S.One, *[S.Zero] * length][:length]
    for a, m in (factor for factor in factors if factor[1]):
        own = [comb(m + k - 1, k) * a**k for k in range(length)]
        found = [sympy.Add(*(found[k - j] * own[j] for j in range(k + 1))) for k in range(length)]
    return found


def _normal(order: int, x: Formula, sigma: Formula) -> Formula:
    """The mean of max(sigma Z - x, 0)^(order - 1)/(order - 1)!; with no sigma, for x < 0 only."""
    if sigma == 0:
        return (-x) ** (order - 1) / factorial(order - 1)
    found = [exp(-(x**2) / (2 * sigma**2)) / (sqrt(2 * sympy.pi) * sigma)]
    found.append(sympy.erfc(x / (sqrt(2) * sigma)) / 2)
    weights = [(S.One, S.Zero), (S.Zero, S.One)]
    for k in range(1, order):
        pairs = zip(weights[-2], weights[-1], strict=True)
        a, b = (
            sympy.expand_mul((sigma**2 * early - x * late) / k, deep=False) for early, late in pairs
        )
        weights.append((a, b))
    return weights[order][0] * found[0] + weights[order][1] * found[1]


@dataclass(frozen=True)
class ExtremeOf(Law):
    """The largest of n independent terms, or with `direction` -1 the smallest.

    The keys are n; a term's two tails and density, at POINT; its location and scale; and its ends.
    Of no terms, the largest is under every number and the smallest over it.
    """

    direction: int
    counts: bool
    may_be_empty: bool

    @property
    def is_count(self) -> bool:
        return self.counts

    @property
    def has_value(self) -> Formula:
        return Above(self.keys[0]) if self.may_be_empty else S.One

    @property
    def empty_end(self) -> int:
        return -self.direction

    def support(self) -> tuple[Formula, Formula]:
        return self.ends() if self.has_value == 1 else (-oo, oo)

    def ends(self) -> tuple[Formula, Formula]:
        return self.keys[6], self.keys[7]

    def standard(self) -> tuple[Formula, Formula]:
        return self.keys[4], self.keys[5]

    def _tails(self, x: Formula) -> tuple[Formula, Formula]:
        """A term's chance to stay short of x, and to pass it."""
        below, above = (put(tail, {POINT: x}) for tail in self.keys[1:3])
        return (below, above) if self.direction == 1 else (above, below)

    def _none_or_any(self, x: Formula, wanted: int) -> Formula:
        short, past = self._tails(x)
        n = self.keys[0]
        is_cut_off = bool(self.keys[6].atoms(sympy.Dummy))
        return (
            short**n if wanted != self.direction else 1 - (short if is_cut_off else 1 - past) ** n
        )

    def below(self, x: Formula) -> Formula:
        return self._none_or_any(x, -1)

    def above(self, x: Formula) -> Formula:
        return self._none_or_any(x, 1)

    def density(self, x: Formula) -> Formula:
        if self.counts:
            return self.above(x - 1) - self.above(x)
        if self.keys[3] is S.NaN:
            raise NoRuleError("the density of a term cannot be solved for any one variable")
        n = self.keys[0]
        return n * self._tails(x)[0] ** (n - 1) * put(self.keys[3], {POINT: x})


@dataclass(frozen=True)
class NegativeBinomial(Law):
    """A Poisson count whose mean is gamma. The keys are that gamma's shape and scale."""

    @property
    def is_count(self) -> bool:
        return True

    def support(self) -> tuple[Formula, Formula]:
        return S.Zero, oo

    def density(self, x: Formula) -> Formula:
        shape, scale = self.keys
        ways = sympy.gamma(x + shape) / (sympy.gamma(shape) * sympy.factorial(x))
        return If(at_least(x), ways * (scale / (1 + scale)) ** x * (1 + scale) ** -shape, 0)

    def below(self, x: Formula) -> Formula:
        shape, scale = self.keys
        return If(at_least(x), betaincc(x + 1, shape, scale / (1 + scale)), 0)

    def above(self, x: Formula) -> Formula:
        shape, scale = self.keys
        return If(at_least(x), betainc(x + 1, shape, scale / (1 + scale)), 1)


@dataclass(frozen=True)
class BetaBinomial(Law):
    """A binomial count whose probability is beta. The keys are n, alpha and beta."""

    @property
    def is_count(self) -> bool:
        return True

    def support(self) -> tuple[Formula, Formula]:
        return S.Zero, self.keys[0]

    def _mass(self, k: Formula) -> Formula:
        n, a, b = self.keys
        return sympy.binomial(n, k) * sympy.beta(k + a, n - k + b) / sympy.beta(a, b)

    def _sum(self, low: Formula, high: Formula) -> Formula:
        k = sympy.Dummy("k", integer=True, nonnegative=True)
        return SumOver(self._mass(k), k, low, high)

    def density(self, x: Formula) -> Formula:
        return If(All(at_least(x), at_least(self.keys[0] - x)), self._mass(x), 0)

    def below(self, x: Formula) -> Formula:
        return If(Above(self.keys[0] - x), If(at_least(x), self._sum(S.Zero, x), 0), 1)

    def above(self, x: Formula) -> Formula:
        n = self.keys[0]
        shorter = If(Above(n - 2 * x - _LONG_SUM), 1 - self._sum(S.Zero, x), self._sum(x + 1, n))
        return If(Above(n - x), If(at_least(x), shorter, 1), 0)
