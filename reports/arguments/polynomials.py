"""A certificate's polynomials as people write them: collected, and in positive factors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations

from flint import fmpq, fmpq_mpoly_ctx

from ...proofs.checker.algebra import ONE, Monomial, Polynomial
from ...proofs.checker.rules import Facts
from ..content.formulas import framed, is_wordy, merged, number_latex

_FEW_TERMS = 4
Factors = list[tuple[Polynomial, int]]
# A sum of products: each term is a number and its factors.
Products = list[tuple[Fraction, Factors]]


def factored(polynomial: Polynomial) -> tuple[Fraction, Factors]:
    """The shortest factors come first."""
    if polynomial.constant is not None:
        return polynomial.constant, []
    names = sorted(polynomial.names)
    context = fmpq_mpoly_ctx.get([f"x{k}" for k in range(len(names))], "lex")
    terms = {
        tuple(dict(monomial).get(name, 0) for name in names): fmpq(c.numerator, c.denominator)
        for monomial, c in polynomial.terms.items()
    }
    content, parts = context.from_dict(terms).factor()
    factors = []
    for part, power in parts:
        own = (
            (tuple((x, int(k)) for x, k in zip(names, powers, strict=True) if k), Fraction(str(c)))
            for powers, c in part.to_dict().items()
        )
        factors.append((Polynomial(own), int(power)))
    return Fraction(str(content)), sorted(factors, key=lambda x: (len(x[0].terms), _order(x[0])))


def _order(polynomial: Polynomial) -> list[object]:
    return [sorted(polynomial.names), sorted(polynomial.terms.items(), reverse=True)]


def on_the_box(polynomial: Polynomial, facts: Facts) -> Products | None:
    """In powers of each variable's distances from its bounds, which is the Bernstein basis.

    None unless all coefficients have one sign.
    """
    mapped, bases = polynomial, {}
    for name in sorted(polynomial.names):
        (lower, upper), x = facts.interval(name), Polynomial.variable(name)
        degree = len(mapped.coefficients(name)) - 1
        above, below = (end and x - Polynomial.of(end[0]) for end in (lower, upper))
        if lower and upper and above and below and lower[0] < upper[0]:
            mapped = mapped.at(name, Polynomial.of(lower[0]) + Polynomial.of(upper[0]) * x, ONE + x)
            mapped *= Polynomial.of((upper[0] - lower[0]) ** -degree)
            bases[name] = above, -below, degree
        elif lower and above:
            mapped, bases[name] = mapped.at(name, Polynomial.of(lower[0]) + x, ONE), (above, ONE, 0)
        elif upper and below:
            mapped, bases[name] = (
                mapped.at(name, Polynomial.of(upper[0]) - x, ONE),
                (-below, ONE, 0),
            )
        else:
            return None
    if len({c > 0 for c in mapped.terms.values()}) != 1:
        return None
    products: Products = []
    for monomial, c in sorted(mapped.terms.items()):
        factors = []
        for name, (near, far, degree) in bases.items():
            power = dict(monomial).get(name, 0)
            factors += [(near, power), (far, degree - power if degree else 0)]
        products.append((c, [(base, k) for base, k in factors if k]))
    return products


def shortened(products: Products) -> Products:
    """Two terms that differ only in a factor x and a factor 1 - x become one, again and again."""
    terms = [(c, Counter(dict(factors))) for c, factors in products]
    for (i, (c, first)), (j, (d, second)) in combinations(enumerate(terms), 2):
        apart = [*(first - second).elements(), *(second - first).elements()]
        if (
            c == d
            and len(apart) == 2
            and (first - second).total() == 1
            and (width := (apart[0] + apart[1]).constant)
        ):
            rest = [term for k, term in enumerate(products) if k not in (i, j)]
            return shortened([(c * width, list((first & second).items())), *rest])
    return products


def expanded(polynomial: Polynomial) -> Products:
    """With a positive term first."""
    terms = sorted(polynomial.terms.items(), key=lambda x: (x[1] < 0, not x[0], x[0]))
    return [(c, [(Polynomial.variable(x), k) for x, k in m]) for m, c in terms]


def multiplied_out(products: Products) -> Polynomial:
    return Polynomial.sum(
        math.prod((p**k for p, k in factors), start=Polynomial.of(c)) for c, factors in products
    )


def oriented(size: Fraction, factors: Factors, facts: Facts) -> tuple[Fraction, Factors]:
    """The same product, of factors with whole coefficients that are not known to be negative."""
    turned = []
    for polynomial, power in factors:
        signs, whole = facts.signs(polynomial), primitive(polynomial)
        is_open = {-1, 1} <= signs and len(whole.terms) <= _FEW_TERMS
        form = on_the_box(whole, facts) if is_open else None
        if form[0][0] < 0 if form else -1 in signs and 1 not in signs:
            whole = -whole
        size *= (polynomial.terms[max(whole.terms)] / whole.terms[max(whole.terms)]) ** power
        turned.append((whole, power))
    return size, turned


def _collected(polynomial: Polynomial, facts: Facts) -> Products:
    """The shortest of a few forms: by the powers of one variable, or of those that are linear."""
    names = sorted(polynomial.names)
    linear = [x for x in names if len(polynomial.coefficients(x)) == 2]
    groups = [[], *([x] for x in names), linear, *([x for x in linear if x != y] for y in linear)]
    forms = [expanded(polynomial)]
    for group in groups if len(polynomial.terms) > 2 else ():
        parts: dict[Monomial, list[tuple[Monomial, Fraction]]] = {}
        for m, c in sorted(polynomial.terms.items()):
            key = tuple(x for x in m if x[0] in group)
            parts.setdefault(key, []).append((tuple(x for x in m if x[0] not in group), c))
        form: Products = []
        for key, terms in parts.items():
            size, factors = oriented(*factored(Polynomial(terms)), facts)
            outside = [(Polynomial.variable(x), k) for x, k in key]
            form.append((size, sorted([*factors, *outside], key=lambda x: len(x[0].terms))))
        forms.append(sorted(form, key=lambda term: term[0] < 0))
    return min(forms, key=_length)


def _length(products: Products) -> float:
    factors = (p for _, listed in products for p, _ in listed)
    inside = sum(max(1, len(m)) + (len(p.terms) > 1) * 0.3 for p in factors for m in p.terms)
    return inside + len(products) * 0.7


class PolynomialSetter:
    def __init__(self, labels: Mapping[str, str], facts: Facts) -> None:
        self.labels, self._facts = labels, facts

    def pieces(self, polynomial: Polynomial) -> list[str]:
        form = _collected(polynomial, self._facts)
        is_itself = len(form) == 1 and [power for _, power in form[0][1]] == [1]
        return self.sum(expanded(polynomial) if is_itself else form)

    def sum(self, products: Products) -> list[str]:
        pieces: list[str] = []
        for c, factors in products:
            pieces += framed(
                "- " if c < 0 else "+ " * bool(pieces),
                self._product(abs(c), factors, len(products) == 1 and c == 1),
                "",
            )
        return merged(pieces or ["0"])

    def _product(self, c: Fraction, factors: Factors, is_alone: bool) -> list[str]:
        if is_alone and len(factors) == 1 and factors[0][1] == 1 and not _is_name(factors[0][0]):
            return self.pieces(factors[0][0])
        parts = [[number_latex(c)]] * (c != 1 or not factors)
        for base, power in factors:
            shown = [self.labels[min(base.names)]] if _is_name(base) else self.pieces(base)
            if not _is_name(base) or (power > 1 and any(x in shown[0] for x in ("^", "frac"))):
                shown = _bracketed(shown)
            parts.append(framed("", shown, f"^{{{power}}}" * (power > 1)))
        return _joined(parts)


def _is_name(polynomial: Polynomial) -> bool:
    return any(polynomial == Polynomial.variable(name) for name in sorted(polynomial.names)[:1])


def _bracketed(pieces: list[str]) -> list[str]:
    return framed(r"\left(", pieces, r"\right)") if len(pieces) == 1 else framed("(", pieces, ")")


def _joined(parts: Sequence[list[str]]) -> list[str]:
    pieces = list(parts[0])
    for part in parts[1:]:
        wordy = (
            is_wordy(part[0].rstrip(")"))
            or (pieces[-1].endswith("}") and r"\text" in pieces[-1])
            or r"\times" in pieces[-1]
        )
        part = framed(r"\cdot " if wordy or part[0].startswith(r"\frac") else "", part, "")
        pieces[-1:] = [*merged([pieces[-1], part[0]]), *part[1:]]
    return pieces


def primitive(polynomial: Polynomial) -> Polynomial:
    """Its positive multiple with the smallest whole coefficients."""
    values = polynomial.terms.values()
    scale = Fraction(
        math.lcm(*(x.denominator for x in values)), math.gcd(*(x.numerator for x in values)) or 1
    )
    return polynomial * Polynomial.of(scale)
