"""The overlap as a textbook gives it: the integral, each pair's closed form, and their sum.

These forms are only read. They cancel, and divide by the difference of two scales; the check of
the two forms holds them to those that `closed_forms` integrates. A shape that has no entry here is
shown as it is run.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import sympy
from sympy import Eq, Piecewise, Symbol, erfc, exp, pi, sqrt

from ..inputs.requirements import point_value
from ..language.expression import Expression, quotient, total
from ..language.labels import name_latex
from ..program.program import Program
from ..steps import Block, Line, Listing, Rule, Step
from ..sympy_bridge import Formula
from ..sympy_bridge.to_sympy import as_formula
from .mixture import GAUSSIAN, LAPLACE, Component, Mixture, Shape, closed, distributed
from .model import DENSITY, ENCROACHMENT, PROBABILITY, OverlapModel

_MAX_WRITTEN_PAIRS, _MAX_LISTED_COMPONENTS = 10, 400
_ROOT_2 = sqrt(2)


def _gaussian(x: Formula, *sigmas: Formula) -> tuple[Formula, Formula]:
    """Of a sum of Gaussian errors."""
    alike = len(set(sigmas)) == 1
    spread = sqrt(len(sigmas)) * sigmas[0] if alike else sqrt(sum(s**2 for s in sigmas))
    return exp(-(x**2) / spread**2 / 2) / (sqrt(2 * pi) * spread), erfc(x / spread / _ROOT_2) / 2


def _laplace(x: Formula, b: Formula) -> tuple[Formula, Formula]:
    return exp(-x / b) / (2 * b), exp(-x / b) / 2


def _gaussian_and_laplace(x: Formula, sigma: Formula, b: Formula) -> tuple[Formula, Formula]:
    near, far = (exp(s * x / b) * erfc((sigma / b + s * x / sigma) / _ROOT_2) for s in (-1, 1))
    peak = exp(sigma**2 / (2 * b**2))
    return peak * (near + far) / (4 * b), erfc(x / (_ROOT_2 * sigma)) / 2 + peak * (near - far) / 4


def _two_laplaces(x: Formula, a: Formula, b: Formula) -> tuple[Formula, Formula]:
    equal = (1 + x / a) * exp(-x / a) / (4 * a), (2 + x / a) * exp(-x / a) / 4
    if a == b:
        return equal
    density, tail = (
        Piecewise(
            (equal[k - 1], Eq(a, b)),
            ((a**k * exp(-x / a) - b**k * exp(-x / b)) / (a**2 - b**2) / 2, True),
        )
        for k in (1, 2)
    )
    return density, tail


# From x >= 0 and the scales: the density at x, and the tail beyond it. For a pair, those of the
# difference of the two errors about its centre.
FORMS: dict[tuple[Shape, ...], Callable[..., tuple[Formula, Formula]]] = {
    (GAUSSIAN,): _gaussian,
    (LAPLACE,): _laplace,
    (GAUSSIAN, GAUSSIAN): _gaussian,
    (GAUSSIAN, LAPLACE): _gaussian_and_laplace,
    (LAPLACE, LAPLACE): _two_laplaces,
}
_DENSITIES = {
    GAUSSIAN: (
        r"\frac{1}{\sqrt{2 \pi} \sigma_i} e^{-(x - \mu_i)^2 / 2 \sigma_i^2}",
        "exp(-(x - mu_i)^2/(2 sigma_i^2))/(sqrt(2 pi) sigma_i)",
    ),
    LAPLACE: (r"\frac{1}{2 b_i} e^{-|x - \mu_i| / b_i}", "exp(-|x - mu_i|/b_i)/(2 b_i)"),
}
_DEFINITIONS = {
    DENSITY: (
        "The overlap density is that of the difference of the two errors, at the separation S. It "
        "is a sum over the pairs of components.",
        r"f_o = \int_{-\infty}^{\infty} f_1(x) f_2(x - S) \, dx \allowbreak = \sum_{i, j} p_i p_j "
        r"g_{ij}, \allowbreak \quad g_{ij} = \int_{-\infty}^{\infty} \phi_i(x) \phi_j(x - S) \, dx",
        "overlap_density = integral of f_1(x) f_2(x - S) dx = sum of p_i p_j g_ij",
    ),
    PROBABILITY: (
        "The aircraft overlap if their errors differ by S to within the width w. For one pair of "
        "components, Q(x) is the probability that the difference exceeds its mean by over x, so "
        "Q(−x) = 1 − Q(x). The distance between their centres is d = |S + μⱼ − μᵢ|.",
        r"P_w = \int_{S - w}^{S + w} \int_{-\infty}^{\infty} f_1(x) f_2(x - s) \, dx \, ds "
        r"\allowbreak = \sum_{i, j} p_i p_j \left( Q_{ij}(d - w) - Q_{ij}(d + w) \right)",
        "Pr(|X_1 - X_2 - S| < w) = sum of p_i p_j (Q_ij(d - w) - Q_ij(d + w))",
    ),
    ENCROACHMENT: (
        "The first aircraft is outside the corridor c in either tail. For one component, Q(x) is "
        "the probability that it exceeds its mean by over x, so Q(−x) = 1 − Q(x).",
        r"P_E = \int_{|x| > c} f_1(x) \, dx \allowbreak "
        r"= \sum_{i} p_i \left( Q_i(c - \mu_i) + Q_i(c + \mu_i) \right)",
        "encroachment = Pr(|X_1| > c) = sum of p_i (Q_i(c - mu_i) + Q_i(c + mu_i))",
    ),
}


class Part(NamedTuple):
    """A component, with the weights of all that are like it."""

    number: int
    shape: Shape
    weight: Expression
    scale: Expression
    mean: Expression
    causes: str


class Pairs:
    """The two aircraft's components. Each pair counts twice if its mirror image is the same."""

    def __init__(self, model: OverlapModel) -> None:
        self.first, self.are_alike = _parts(model.first, 1), model.second is model.first
        count = len(self.first)
        self.second = self.first if self.are_alike else _parts(model.second, count + 1)
        self.parts = self.first if self.are_alike else self.first + self.second
        self.have_forms = all((part.shape,) in FORMS for part in self.parts) and not any(
            distributed(mixture.components) for mixture in model.mixtures
        )
        few = count * (count + 1) / 2 if self.are_alike else count * len(self.second)
        self.are_written = few <= _MAX_WRITTEN_PAIRS
        fit = len(self.parts) <= _MAX_LISTED_COMPONENTS
        self.are_listed = self.have_forms and fit and not self.are_written

    def __iter__(self) -> Iterator[tuple[Part, Part, int]]:
        for a, b in product(self.first, self.second):
            mirrored = self.are_alike and a is not b and a.mean == b.mean
            if not (mirrored and a.number > b.number):
                yield a, b, 1 + mirrored


def _scale_name(shape: Shape) -> str:
    return "b" if shape.sigma else "sigma"


class OverlapText:
    def __init__(self, model: OverlapModel, unused_name: Callable[[str], str]) -> None:
        self._model, self._unused_name = model, unused_name
        self._pairs = Pairs(model)
        self._is_ahead = point_value(model.separation.expression, model.parameters) > 0
        self._lines: list[Line] = []
        self._symbols: dict[str, Formula] = {}

    def lines(
        self, steps: Sequence[Step | Block], sums: Mapping[Program, tuple[str, tuple[Shape, ...]]]
    ) -> Sequence[Line]:
        if not self._pairs.have_forms:
            return steps
        blocks = {s: sums[s.program] for s in steps if isinstance(s, Block) and s.program in sums}
        about = {
            quantity: (quantity, *(b.names[0] for b in blocks if blocks[b][0] == quantity))
            for quantity in _DEFINITIONS
        }
        written = self._pairs.are_written
        self._introduce(tuple(name for names in about.values() for name in names), written)
        for step in steps:
            name = step.names[0]
            for quantity in [q for q in about if name in about[q]]:
                self._lines.append(Rule(about.pop(quantity), *_DEFINITIONS[quantity]))
            if written and name in _DEFINITIONS:
                label = step.label if isinstance(step, Step) else step.labels[0]
                total = self._outside() if name == ENCROACHMENT else self._overlap(name)
                self._lines.append(Step(name, total, "The weighted sum.", label))
            elif isinstance(step, Block) and step in blocks and blocks[step][0] in _DEFINITIONS:
                self._lines.append(_indexed(step, *blocks[step]))
            else:
                self._lines.append(step)
        return self._lines

    def _introduce(self, about: tuple[str, ...], written: bool) -> None:
        said = "Each aircraft's error has a density that is a weighted sum of components."
        if not self._pairs.are_alike:
            said += f" The second aircraft's are numbered from {self._pairs.second[0].number}."
        mixture = r"f(x) = \sum_{i} p_i \phi_i(x)", "f(x) = sum of p_i phi_i(x)"
        self._lines.append(Rule(about, said, *mixture))
        for shape in sorted({part.shape for part in self._pairs.parts}):
            latex, text = _DENSITIES[shape]
            reason = f"A {shape.name.title()} component has the density"
            self._lines.append(Rule(about, reason, rf"\phi_i(x) = {latex}", f"phi_i(x) = {text}"))
        reason = "The model's distances."
        for name, key in (("S", "separation"), ("w", "width"), ("c", "corridor")):
            if entry := getattr(self._model, key):
                self._named(name, entry.expression, reason)
        for part in self._pairs.parts if written else ():
            reason = f"Component {part.number} is {part.shape.name.title()}."
            if part.shape == LAPLACE:
                reason += " Its scale b is its standard deviation over √2."
            for name, value in zip(("p", _scale_name(part.shape), "mu"), part[2:5], strict=True):
                self._named(f"{name}_{part.number}", value, reason)
        if self._pairs.are_listed:
            rows = [
                [str(p.number), p.causes, p.shape.name.title(), *p[2:5]] for p in self._pairs.parts
            ]
            header = ["i", "Cause", "Shape", "Weight p", "σ or b", "Mean μ"]
            self._lines.append(
                Listing(about, "The components, with like ones merged.", header, rows)
            )

    def _named(
        self,
        name: str,
        value: Expression | Formula,
        reason: str,
        label: str = "",
        given: tuple[Formula, ...] = (),
    ) -> Formula:
        if name not in self._symbols:
            formula = as_formula(value)
            if formula.is_Symbol or formula in (0, 1):
                self._symbols[name] = formula
            else:
                self._symbols[name] = Symbol(free := self._unused_name(name))
                self._lines.append(Step(free, value, reason, label or name_latex(name), given))
        return self._symbols[name]

    def _of(self, part: Part, what: str) -> Formula:
        return self._symbols[f"{what or _scale_name(part.shape)}_{part.number}"]

    def _overlap(self, quantity: str) -> Formula:
        terms = []
        for a, b, times in self._pairs:
            index, pair = f"{a.number}{b.number}", sorted((a, b), key=lambda part: part.shape)
            gap = self._symbols["S"] + self._of(b, "mu") - self._of(a, "mu")
            d = gap
            if gap != self._symbols["S"] or not self._is_ahead:
                reason = "The distance between two components' centres."
                d = self._named(f"d_{index}", abs(gap), reason)
            shapes = tuple(part.shape for part in pair)
            scales = [self._of(part, "") for part in pair]
            reason = f"The integral, for {_pairing(shapes)}."
            if quantity == DENSITY:
                needs = () if self._symbols["S"] != d or d.is_number else (d > 0,)
                term = self._named(f"g_{index}", FORMS[shapes](d, *scales)[0], reason, "", needs)
            else:
                w = self._symbols["w"]
                near = Piecewise(
                    (FORMS[shapes](d - w, *scales)[1], d >= w),
                    (1 - FORMS[shapes](w - d, *scales)[1], True),
                )
                far = FORMS[shapes](d + w, *scales)[1]
                term = self._named(f"Q_{index}(d - w)", near, reason, f"Q_{{{index}}}(d - w)")
                term -= self._named(f"Q_{index}(d + w)", far, reason, f"Q_{{{index}}}(d + w)")
            terms.append(sympy.Mul(times, self._of(a, "p"), self._of(b, "p"), term))
        return sympy.Add(*terms)

    def _outside(self) -> Formula:
        terms = []
        for part in self._pairs.first:
            tail, scale, mean = FORMS[part.shape,], self._of(part, ""), self._of(part, "mu")
            for x, times in Counter(self._symbols["c"] + side * mean for side in (-1, 1)).items():
                beyond = tail(x, scale)[1]
                if mean != 0:
                    beyond = Piecewise((beyond, x >= 0), (1 - tail(-x, scale)[1], True))
                terms.append(times * self._of(part, "p") * beyond)
        return sympy.Add(*terms)


def _parts(mixture: Mixture, first: int) -> list[Part]:
    merged: dict[tuple[Shape, Expression, Expression], list[Component]] = {}
    for part in closed(mixture.components):
        merged.setdefault((part.shape, part.scale, part.mean.expression), []).append(part)
    whole, parts = mixture.shares.sum.expression if mixture.rule == "normalise" else None, []
    for number, ((shape, scale, mean), like) in enumerate(merged.items(), first):
        weight = total(*(part.weight.expression for part in like))
        causes = ", ".join(dict.fromkeys(part.cause for part in like))
        share = quotient(weight, whole) if whole else weight
        parts.append(Part(number, shape, share, scale, mean, causes))
    return parts


def _pairing(shapes: tuple[Shape, ...]) -> str:
    first, *rest = (shape.name.title() for shape in shapes)
    if not rest:
        return f"a {first} component"
    return f"two {first} components" if rest == [first] else f"a {first} and a {rest[0]} component"


def _indexed(block: Block, quantity: str, shapes: tuple[Shape, ...]) -> Block:
    """A long sum, with its term stated once."""
    index, x = "ij"[: len(shapes)], Symbol("d" if quantity == DENSITY else "x")
    scales = [Symbol(f"{_scale_name(s)}_{letter}") for s, letter in zip(shapes, index, strict=True)]
    term = FORMS[shapes](x, *scales)[quantity != DENSITY]
    name, label, summand = (
        f"Q_{index}(x)",
        f"Q_{{{index}}}(x)",
        r"p_i \left( Q_i(c - \mu_i) + Q_i(c + \mu_i) \right)",
    )
    where = "for x ≥ 0"
    if quantity == DENSITY:
        name, label, summand = "g_ij", "g_{ij}", "p_i p_j g_{ij}"
        where = "at the distance d = |S + μⱼ − μᵢ| between their centres"
    elif quantity == PROBABILITY:
        summand = r"p_i p_j \left( Q_{ij}(d - w) - Q_{ij}(d + w) \right)"
    return replace(
        block,
        reason=f"The terms for {_pairing(shapes)}.",
        summary=rf"\sum_{{{', '.join(index)}}} {summand}",
        where=(Step(name, term, f"Here, {where},", label),),
    )
