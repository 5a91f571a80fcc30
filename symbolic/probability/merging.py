"""Put one variable in the place of several, where the law of their sum or mixture is known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any

import sympy
from sympy import S, exp

from ..base.errors import LimitError
from ..distributions import continuous, discrete
from ..sympy_bridge import Formula
from .cases import (
    NEGATIVE,
    POSITIVE,
    Above,
    Absolute,
    Equal,
    If,
    parts_with,
    put,
    signs,
    symbols_in,
)
from .laws import Finite, Known, Law
from .public_forms import text_of
from .sum_laws import BetaBinomial, LinearSum, NegativeBinomial
from .workings import Workings

# Each variable of a sum, with its coefficient.
Terms = dict[Formula, Formula]

_MAX_TERMS, _MAX_NAMED = 60, 6


def gamma_keys(law: Law) -> tuple[Formula, Formula] | None:
    """Its shape and scale, if it is a gamma or an exponential law."""
    if law.name == "exponential":
        return S.One, 1 / law.keys[0]
    return (law.keys[0], law.keys[1]) if law.name == "gamma" else None


def binomial_keys(law: Law) -> tuple[Formula, Formula] | None:
    if isinstance(law, Finite):
        return None if law.chance is None else (S.One, law.chance)
    return (law.keys[0], law.keys[1]) if law.name == "binomial" else None


def gamma_law(shape: Formula, scale: Formula) -> Known:
    if shape == 1:
        return Known((1 / scale,), continuous.EXPONENTIAL)
    return Known((shape, scale), continuous.GAMMA)


def linear(formula: Formula, variables: Collection[Formula]) -> tuple[Terms, Formula]:
    """The terms that are linear in these variables, and the rest."""
    if formula in variables:
        return {formula: S.One}, S.Zero
    if formula.is_Add:
        terms: Terms = defaultdict(lambda: S.Zero)
        parts = [linear(part, variables) for part in formula.args]
        for x, coefficient in (pair for own, _ in parts for pair in own.items()):
            terms[x] += coefficient
        return {x: c for x, c in terms.items() if c != 0}, sympy.Add(*(rest for _, rest in parts))
    if formula.is_Mul:
        inner = [x for x in formula.args if not symbols_in(x).isdisjoint(variables)]
        if len(inner) == 1:
            size = sympy.Mul(*(x for x in formula.args if x is not inner[0]))
            terms, rest = linear(inner[0], variables)
            if terms:
                return {x: size * c for x, c in terms.items()}, size * rest
    return {}, formula


def merged(
    work: Workings, formula: Formula, leaves: Sequence[Formula], *, counts: bool
) -> Formula | None:
    """With one sum of the leaves, which are independent given the rest, as a single variable."""
    if not counts:
        formula = _with_joined_exponentials(formula, frozenset(leaves))
    for sort, rule in _COUNT_RULES if counts else _CONTINUOUS_RULES:
        candidates = frozenset(x for x in leaves if sort(work.laws[x], S.One) is not None)
        for terms in _sums(formula, candidates) if len(candidates) > 1 else ():
            groups: dict[Any, Terms] = defaultdict(dict)
            for x, coefficient in terms.items():
                groups[sort(work.laws[x], coefficient)][x] = coefficient
            for group in (x for x in groups.values() if len(x) > 1):
                if (whole := rule(work, group)) is not None:
                    return _rewritten(formula, group, whole)
    return None if counts else _with_squares(work, formula, leaves)


def _sums(formula: Formula, variables: frozenset[Formula]) -> list[Terms]:
    """Sets of variables that stand in the formula only as multiples of one sum."""
    forms: list[Terms] = []
    seen = set()

    def visit(part: Formula) -> None:
        if part not in seen and not symbols_in(part).isdisjoint(variables):
            seen.add(part)
            terms, rest = linear(part, variables)
            forms.extend([terms] if terms else [])
            for inner in [rest] if terms else part.args:
                visit(inner)

    visit(formula)
    found: dict[Any, Terms] = defaultdict(dict)
    for x in sorted(variables, key=lambda x: x.dummy_index):
        if own := [form[x] for form in forms if x in form]:
            found[
                tuple(
                    sympy.cancel(form[x] / own[0])
                    if len(own) > 1 and x in form
                    else S(int(x in form))
                    for form in forms
                )
            ][x] = own[0]
    return [terms for terms in found.values() if len(terms) > 1]


def _rewritten(formula: Formula, group: Terms, whole: Formula) -> Formula:
    first, done = next(iter(group)), {}

    def visit(part: Formula) -> Formula:
        if symbols_in(part).isdisjoint(group):
            return part
        if part not in done:
            terms, rest = linear(part, group)
            if terms:
                size = terms[first] / group[first]
                done[part] = (size if size.is_Number else sympy.cancel(size)) * whole + visit(rest)
            else:
                done[part] = part.func(*map(visit, part.args))
        return done[part]

    return visit(formula)


def _name(terms: Terms) -> str:
    total = sympy.Add(*(c * x for x, c in terms.items()))
    if len(terms) <= _MAX_NAMED and len(text := text_of(total)) < 100:
        return f"({text})"
    return f"the sum of {len(terms)} terms"


def _normals(work: Workings, terms: Terms) -> Formula:
    laws = {x: work.laws[x] for x in terms}
    mean = sympy.Add(*(c * laws[x].keys[0] for x, c in terms.items()))
    variance = sympy.Add(*((c * laws[x].keys[1]) ** 2 for x, c in terms.items()))
    name, sigma = _name(terms), sympy.sqrt(variance)
    work.note(f"A sum of independent normal terms is normal, and so is {name}.")
    if work.is_fixed(sigma) and not sigma.is_Atom:
        reason = f"The standard deviation of {name}: the variances of independent terms add."
        sigma = work.numbered(sigma, "sigma", reason, is_positive=True)
    spread = work.variable(name, Known((mean, sigma), continuous.NORMAL))
    return If(Above(variance), spread, mean)


def _gamma_sort(law: Law, coefficient: Formula) -> Any:
    keys = gamma_keys(law)
    return keys and coefficient * keys[1]


def _gammas(work: Workings, terms: Terms) -> Formula:
    keys = [key for x in terms if (key := gamma_keys(work.laws[x]))]
    scale, shape = next(iter(terms.values())) * keys[0][1], sympy.Add(*(key[0] for key in keys))
    work.note(f"Gamma or exponential terms of one scale add their shapes, as in {_name(terms)}.")
    if signs(scale) == POSITIVE:
        return work.variable(_name(terms), gamma_law(shape, scale))
    return scale * work.variable("G", gamma_law(shape, S.One))


def _linear_sort(law: Law, coefficient: Formula) -> Any:
    keys = gamma_keys(law)
    is_erlang = keys and keys[0].is_Integer and keys[0] <= _MAX_TERMS
    return (is_erlang or law.name in ("normal", "laplace", "uniform")) or None


def _linear_sum(work: Workings, terms: Terms) -> Formula | None:
    start, variance, means, sides, widths = S.Zero, S.Zero, [], [], []
    sizes = {x: _sign_and_size(work, c) for x, c in terms.items()}
    for x, c in terms.items():
        law, (side, size) = work.laws[x], sizes[x]
        if side is None:
            return None
        if side == 0:
            continue
        if keys := gamma_keys(law):
            means += [size * keys[1]] * int(keys[0])
            sides += [side] * int(keys[0])
            continue
        first, second = law.keys
        start += c * (second if law.name == "uniform" and side < 0 else first)
        if law.name == "normal":
            variance += (size * second) ** 2
        elif law.name == "laplace":
            means += [size * second] * 2
            sides += [1, -1]
        else:
            widths.append(size * (second - first))
    if len(means) > 2 * _MAX_TERMS or len(widths) > _MAX_TERMS or len(set(widths)) > 8:
        return None
    if not (means or widths):
        return None
    work.note(
        f"The generating function of {_name(terms)} is the product of its terms', and partial "
        "fractions give its distribution in closed form."
    )
    law = LinearSum((start, sympy.sqrt(variance), *means, *widths), tuple(sides), work)
    return work.variable(_name(terms), law)


def _sign_and_size(work: Workings, c: Formula) -> tuple[int | None, Formula]:
    """A sign that only the parameters' values show is taken from them, and then needed."""
    if signs(c) in (POSITIVE, NEGATIVE):
        return min(signs(c)), Absolute(c)
    holds = [work.holds(Above(side * c)) for side in (1, -1)]
    if None in holds:
        return None, c
    side = int(bool(holds[0])) - int(bool(holds[1]))
    changed = LimitError(f"{text_of(c)} has changed its sign. Set it, and derive again.")
    work.need(Above(side * c) if side else Equal(c), changed)
    return side, work.numbered(
        side * c, "c", "The size of a coefficient.", is_positive=True
    ) if side else S.Zero


def _poissons(work: Workings, terms: Terms) -> Formula:
    mean = sympy.Add(*(work.laws[x].keys[0] for x in terms))
    name = _name(dict.fromkeys(terms, S.One))
    work.note(f"A sum of independent Poisson counts is Poisson, and so is {name}.")
    return next(iter(terms.values())) * work.variable(name, Known((mean,), discrete.POISSON))


def _binomial_sort(law: Law, coefficient: Formula) -> Any:
    keys = binomial_keys(law)
    return keys and (coefficient, keys[1])


def _binomials(work: Workings, terms: Terms) -> Formula:
    keys = [key for x in terms if (key := binomial_keys(work.laws[x]))]
    name = _name(dict.fromkeys(terms, S.One))
    work.note(f"Independent trials with one probability give a binomial count: {name}.")
    law = Known((sympy.Add(*(key[0] for key in keys)), keys[0][1]), discrete.BINOMIAL)
    return next(iter(terms.values())) * work.variable(name, law)


# What tells which terms may be summed, if any; and the rule that gives their sum.
Rules = tuple[tuple[Callable[[Law, Formula], Any], Callable[[Workings, Terms], Formula]], ...]
_COUNT_RULES: Rules = (
    (lambda law, c: c if law.name == "poisson" else None, _poissons),
    (_binomial_sort, _binomials),
)
_CONTINUOUS_RULES: Rules = (
    (lambda law, _: law.name == "normal" or None, _normals),
    (_gamma_sort, _gammas),
    (_linear_sort, _linear_sum),
)


def _with_joined_exponentials(formula: Formula, leaves: frozenset[Formula]) -> Formula:
    """A product or a ratio of lognormal variables then shows its sum of normal ones."""

    def exponents(term: Formula) -> list[Formula]:
        factors = sympy.Mul.make_args(term)
        return [x for x in factors if isinstance(x, exp) and not symbols_in(x).isdisjoint(leaves)]

    def joined(term: Formula, less: Formula = S.Zero) -> Formula:
        own = exponents(term)
        return sympy.Mul(*(x for x in sympy.Mul.make_args(term) if x not in own)) * exp(
            sympy.Add(*(x.exp for x in own), -less)
        )

    changes = {}
    for part in parts_with(formula, lambda x: x.has(exp)):
        if part.is_Mul and len(exponents(part)) > 1:
            changes[part] = joined(part)
        sides = list(sympy.Add.make_args(part.args[0])) if isinstance(part, Above) else []
        if len(sides) == 2 and all(map(exponents, sides)):
            less = sympy.Add(*(x.exp for x in exponents(sides[1])))
            changes[part] = Above(joined(sides[0], less) + joined(sides[1], less))
    return put(formula, changes) if changes else formula


def _with_squares(work: Workings, formula: Formula, leaves: Sequence[Formula]) -> Formula | None:
    """The square of a centred normal variable is gamma. That helps if some then add up."""
    squares = {}
    for x in (x for x in leaves if work.laws[x].name == "normal"):
        mean, sigma = work.laws[x].keys
        square = work.variable(f"{x.name}^2" if mean == 0 else "Q", gamma_law(S.Half, 2 * sigma**2))
        if x not in symbols_in(changed := put(formula, {(x - mean) ** 2: square})):
            squares[square], formula = x, changed
    for terms in _sums(formula, frozenset(squares)):
        if len({_gamma_sort(work.laws[x], c) for x, c in terms.items()}) < len(terms):
            work.note("The square of a centred normal variable is gamma, with the shape 1/2.")
            return formula
    return None


def marginal(work: Workings, formula: Formula, variables: Sequence[Formula]) -> Formula | None:
    """With a count's conjugate parent averaged out, if nothing else depends on that."""
    for x in (x for x in variables if work.laws[x].name in ("poisson", "binomial")):
        for parent in work.parents(x):
            users = [y for y in variables if parent in work.parents(y)]
            if parent not in variables or users != [x] or parent in symbols_in(formula):
                continue
            found = _mixed(work.laws[x], parent, work.laws[parent])
            if found and not any(x in work.parents(y) for y in variables):
                work.note(f"Averaged over {parent.name}, {x.name} is {found[1]}.")
                return put(formula, {x: work.variable(x.name, found[0])})
    return None


def _mixed(law: Law, parent: Formula, prior: Law) -> tuple[Law, str] | None:
    if law.name == "poisson":
        terms, rest = linear(law.keys[0], [parent])
        if rest == 0 and (keys := gamma_keys(prior)):
            return NegativeBinomial((keys[0], terms[parent] * keys[1])), "negative binomial"
        return None
    n, p = law.keys
    is_flat = prior.name == "uniform" and prior.keys == (0, 1)
    if p == parent and parent not in symbols_in(n) and (prior.name == "beta" or is_flat):
        return BetaBinomial((n, *((S.One, S.One) if is_flat else prior.keys))), "beta-binomial"
    if n == parent and parent not in symbols_in(p) and prior.name in ("poisson", "binomial"):
        return prior.with_keys(
            (*prior.keys[:-1], prior.keys[-1] * p)
        ), f"a thinned {prior.name} count"
    return None
