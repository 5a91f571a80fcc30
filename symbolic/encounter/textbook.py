"""An encounter's risk by inclusion and exclusion, as a paper would write it.

Layer j saves the aircraft with the probability S_j = integral of w_j(s) U_j(s) ds, where U_j is a
polynomial in the indicators that its units still work. Multiplying out E prod (1 - S_j) leaves
means of products of indicators, and a unit need only last until the last layer that uses it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import pairwise

import sympy
from sympy import Symbol, exp

from ..boolean.formula import Boolean
from ..language.labels import text_latex
from ..steps import Block, Line, Rule, Step
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational, sympy_function
from ..sympy_bridge.to_sympy import as_formula
from .layers import Layer, Unit
from .misses import MISS_OF, MISSES, recursion_rule
from .model import METHODS, EncounterModel

_MAX_TERMS, _MAX_SHOWN_TERMS, _MAX_SHOWN_OPERATIONS = 2000, 40, 250
_ORDER = (
    "miss",
    "collision",
    "miss_stepped",
    "collision_cdet",
    "collision_cdet_pms",
    "miss_independent",
    "collision_pms_bdd",
)

# The coefficient of each product of indicators that these units work.
Polynomial = Counter[frozenset[Unit]]
_ONE = frozenset[Unit]()

_EXACT = (
    (
        "Let s be the time since a layer's window opened, and T its length. With working equipment "
        "the layer detects at s, at the rate μ, and is answered in time, at the rate γ, with the "
        "density below. Where the response is immediate, its last factor is 1.",
        r"w(s) = \mu(s) \, e^{-\int_{0}^{s} \mu(u) \, du} \left( 1 - e^{-\gamma (T - s)} \right)",
        "w(s) = mu(s) exp(-integral of mu up to s) (1 - exp(-gamma (T - s)))",
    ),
    (
        "U(s) is 1 while the layer's fault tree is false. The aircraft collide if no layer "
        "succeeds, and the mean is over the times at which the components fail:",
        r"P = \mathrm{E} \prod_{j} \left( 1 - \int_{0}^{T_j} w_j(s) U_j(s) \, ds \right)",
        "collision = E[product over the layers j of (1 - integral of w_j(s) U_j(s) ds)]",
    ),
)
_SURVIVAL = (
    "Multiplied out, each term asks that some components, of total failure rate ν, last until a "
    "layer detects. From the opening of its window, that takes the integral",
    r"I(\nu) = \int_{0}^{T} w(s) e^{-\nu s} \, ds",
    "I(nu) = integral of w(s) exp(-nu s) ds",
)
_TOO_LONG = (
    "Each U is a polynomial in the states of the components, whose products have exponential "
    "means. So every integral has a closed form."
)
_GROUPS = "Layers that share no component give separate factors."


class _TooLongError(Exception):
    pass


class EncounterText:
    def __init__(self, model: EncounterModel, unused_name: Callable[[str], str]) -> None:
        self._model, self._unused_name = model.with_rates_named(), unused_name
        self._rates = [
            Step(name, x.entry.expression, "The components' failure rates.", x.label(name))
            for name, x in self._model.parameters.items()
            if name not in model.parameters
        ]
        self._totals: dict[Formula, Step] = {}
        layers = [layer for layer in model.layers if model.window(layer).length or layer.own_tree]
        self._layers = sorted(layers, key=lambda layer: -model.window(layer).end)
        self._integrals: dict[tuple[str, Formula], Step] = {}

    def lines(self, steps: Sequence[Step | Block]) -> Iterator[Line]:
        yield from self._rates
        recursions = self._recursions(steps)
        for step in sorted(steps, key=_place):
            if isinstance(step, Block) and (rule := recursions.get(step.names[0])):
                yield from [rule] * (rule.about[0] == step.names[0])
                yield replace(step, summary="")
                continue
            method = step.names[0].removeprefix("collision_")
            if not isinstance(step, Block) or method not in ("collision", *METHODS):
                yield step
                continue
            if method == "collision":
                yield from (Rule(step.names, *rule) for rule in _EXACT)
            try:
                yield from self._exact() if method == "collision" else self._judged(step, method)
            except _TooLongError:
                # An approximation's terms are the rows of the report's tables.
                is_tabled = method != "collision" and step.size > _MAX_SHOWN_TERMS
                if method == "collision":
                    step = replace(step, reason=_TOO_LONG, summary="")
                yield replace(step, is_unrolled=True) if is_tabled else step

    def _recursions(self, steps: Sequence[Step | Block]) -> dict[str, Rule]:
        """The rule of each miss whose rate varies. Layers that have the same rule share it."""
        layers, about = {x.name: x for x in self._model.layers}, dict[Rule, list[str]]()
        for step in steps:
            owner, _, kind = step.names[0].rpartition(".")
            if isinstance(step, Block) and step.is_unrolled and kind in MISSES:
                about.setdefault(recursion_rule(layers[owner], kind), []).append(step.names[0])
        return {
            x: replace(rule, about=tuple(names)) for rule, names in about.items() for x in names
        }

    def _exact(self) -> list[Line]:
        model = self._model
        groups = self._groups()
        for group in groups:
            windows = [model.window(layer) for layer in group]
            apart = all(a.end >= b.start for a, b in pairwise(windows))
            if not apart or any(map(model.varies, group)):
                raise _TooLongError
        product = self._product(groups, self._lasts_until_detection)
        reason = (
            "Each exponential is the chance that the components last until their windows open. "
            + _GROUPS * (len(groups) > 1)
        )
        result = Step("collision", product, reason.strip(), "P")
        parts = [*self._totals.values(), *self._integrals.values()]
        return [Rule(("collision",), *_SURVIVAL), *parts, result]

    def _lasts_until_detection(self, layer: Layer, units: frozenset[Unit]) -> Formula:
        model, (start, end) = self._model, self._model.window(layer)
        within = [part for part in model.timeline.segments if start >= part.start > end]
        rates = {self._hazard(units, *part) / rational(part.length) for part in within}
        if len(rates) > 1:
            raise _TooLongError
        nu = sympy.expand(rates.pop())
        if (layer.name, nu) not in self._integrals:
            self._integrals[layer.name, nu] = self._integral(layer, nu)
        return Symbol(self._integrals[layer.name, nu].name) * exp(-self._hazard(units, None, start))

    def _integral(self, layer: Layer, nu: Formula) -> Step:
        table = self._model.parameters
        shown = {x: table[x.name].label(x.name) for x in nu.free_symbols}
        at = sympy.latex(nu, symbol_names=shown, mul_symbol=r"\,")
        if len(sympy.Add.make_args(nu)) > 1 or any(x.q > 1 for x in nu.atoms(sympy.Rational)):
            number = 1 + len(self._totals)
            name, label = self._unused_name(f"nu.{number}"), rf"\nu_{{{number}}}"
            total = self._totals.setdefault(nu, Step(name, nu, "The totals that it needs:", label))
            nu, at = Symbol(total.name), total.label
        mu = as_formula(self._model.detection_rates(layer)[0].expression)
        length, divided = rational(self._model.window(layer).length), sympy_function("exp_divided")
        gone = sympy.factor_terms(-(mu + nu) * length)
        area = divided(gone, 0)
        if layer.response:
            area -= divided(gone, -as_formula(layer.response.expression) * length)
        count = 1 + sum(name == layer.name for name, _ in self._integrals)
        label = f"I_{{{text_latex(layer.name)}}}({at})"
        name = self._unused_name(f"{layer.name}.I{count}")
        formula = sympy.Add(*(mu * length * term for term in sympy.Add.make_args(area)))
        return Step(name, formula, "For each layer, and each ν that it needs:", label)

    def _judged(self, block: Block, method: str) -> list[Line]:
        """Each layer is judged by its equipment at one instant."""
        model = self._model

        def success(layer: Layer, units: frozenset[Unit]) -> Formula:
            instant = Fraction(0) if method == "cdet" else model.window(layer).end
            miss = Symbol(f"{layer.name}.{MISS_OF[method]}")
            return (1 - miss) * exp(-self._hazard(units, None, instant))

        groups = self._groups()
        product = self._product(groups, success)
        hat = "tilde" if method == "pms_bdd" else "hat"
        rule = Rule(
            block.names,
            f"{METHODS[method]} judges a layer's equipment once: U is 1 if its fault tree is false "
            f"at {'the collision' if method == 'cdet' else 'the end of its window'}.",
            rf"{block.labels[0]} = \mathrm{{E}} \prod_{{j}} "
            rf"\left( 1 - U_j (1 - \{hat}{{m}}_j) \right)",
            f"{block.names[0]} = E[product over the layers j of (1 - U_j (1 - miss_j))]",
        )
        reason = "Multiplied out, with the chance that each term's components last:"
        return [rule, Step(block.names[0], product, reason, block.labels[0])]

    def _hazard(self, units: frozenset[Unit], start: Fraction | None, end: Fraction) -> Formula:
        """Of any of the units, between two times before the collision."""
        model = self._model
        terms = (
            as_formula(rate.expression) * rational(segment.length)
            for unit in units
            for segment, rate in zip(
                model.timeline.segments, model.failure_rates(unit), strict=True
            )
            if rate and segment.end >= end and (start is None or segment.start <= start)
        )
        return sympy.factor_terms(sympy.Add(*terms))

    def _groups(self) -> list[list[Layer]]:
        groups: list[list[Layer]] = []
        for layer in self._layers:
            own = set(self._model.units(layer).values())
            linked = [g for g in groups if any(own & {*self._model.units(x).values()} for x in g)]
            joined = [layer, *(x for group in linked for x in group)]
            groups = [group for group in groups if group not in linked]
            groups.append([x for x in self._layers if x in joined])
        return groups

    def _product(
        self, groups: list[list[Layer]], success: Callable[[Layer, frozenset[Unit]], Formula]
    ) -> Formula:
        """`success` is that of a layer, with these units working, that no later layer uses."""
        factors = []
        for group in groups:
            # By the units that later layers use: the coefficient of each product of successes.
            terms: Counter[tuple[frozenset[Unit], tuple[tuple[int, frozenset[Unit]], ...]]]
            terms = Counter({(_ONE, ()): 1})
            for number, layer in reversed(list(enumerate(group))):
                works = self._works(layer)
                _limit(len(terms) * len(works), _MAX_TERMS)
                for (later, chosen), count in list(terms.items()):
                    for units, sign in works.items():
                        terms[later | units, ((number, units - later), *chosen)] -= count * sign
            kept = Counter[tuple[tuple[int, frozenset[Unit]], ...]]()
            for (_, chosen), count in terms.items():
                kept[chosen] += count
            _limit(sum(map(bool, kept.values())), 4 * _MAX_SHOWN_TERMS)
            products = (
                sympy.Mul(count, *(success(group[number], units) for number, units in chosen))
                for chosen, count in kept.items()
                if count
            )
            factors.append(sympy.Add(*(sympy.powsimp(x, combine="exp") for x in products)))
            _limit(len(sympy.Add.make_args(factors[-1])), _MAX_SHOWN_TERMS)
        _limit(sum(map(sympy.count_ops, factors)), _MAX_SHOWN_OPERATIONS)
        return sympy.Mul(*factors)

    def _works(self, layer: Layer) -> Polynomial:
        gates = self._model.gates
        units = self._model.units(layer).items()
        known = {name: _complement(Counter({frozenset([unit]): 1})) for name, unit in units}
        for gate in gates.behind([layer.fails]):
            known[gate] = _polynomial(gates[gate], known)
        return _complement(_polynomial(layer.fails, known))


def _place(step: Step | Block) -> int:
    """The geometry, the exact value, the approximations, and then all that uses those."""
    owner, _, part = step.names[0].rpartition(".")
    return _ORDER.index(part) if part in _ORDER else -1 if owner == "geometry" else len(_ORDER)


def _limit(count: int, most: int) -> None:
    if count > most:
        raise _TooLongError


def _polynomial(formula: Boolean, known: dict[str, Polynomial]) -> Polynomial:
    if isinstance(formula, bool | str):
        return known[formula] if isinstance(formula, str) else Counter({_ONE: int(formula)})
    parts = [_polynomial(part, known) for part in formula.arguments]
    if formula.operator == "and":
        return reduce(_times, parts)
    if formula.operator == "or":
        return _complement(reduce(_times, map(_complement, parts)))
    if formula.operator == "not":
        return _complement(parts[0])
    raise _TooLongError


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    _limit(len(left) * len(right), _MAX_TERMS)
    found = Polynomial()
    for a, m in left.items():
        for b, n in right.items():
            found[a | b] += m * n
    return Counter({units: count for units, count in found.items() if count})


def _complement(polynomial: Polynomial) -> Polynomial:
    found = Counter({units: -count for units, count in polynomial.items()})
    found[_ONE] += 1
    return Counter({units: count for units, count in found.items() if count})
