"""The outputs of a region model."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import comb

import sympy

from ..base.caching import cached_property
from ..base.errors import LimitError
from ..derivation import Derivation, Output
from ..inputs.requirements import whole_value
from ..language.expression import names_in
from ..steps import Block
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import binomial_pmf, binomial_tail
from .distribution import count_probability
from .model import MAX_COUNT, SYSTEMS, RegionModel
from .moments import ORDINALS, Moments, PairCounts, state_moment, weighted_sum
from .system import Inputs

_USUAL = {
    "mean": "Expected number of losses",
    "variance": "Variance of the number of losses",
    "p_multiple": "Probability of two or more losses",
}
_FURTHER = {
    "third_central_moment": "Third moment of the number of losses about its mean",
    "fourth_central_moment": "Fourth moment of the number of losses about its mean",
    "skewness": "Skewness of the number of losses",
    "kurtosis": "Kurtosis of the number of losses",
}
_COUNTS = {
    "count.pairs": "Pairs of aircraft",
    "count.distinct_pairs": "Ordered couples of two different pairs",
    "count.joined_pairs": "Ordered couples of two pairs with one aircraft in common",
}
_STATES = re.compile(r"distributed\.states_([0-9]{1,6})")
_ORDERS = {"variance": 2, "third_central_moment": 3, "fourth_central_moment": 4}
_COUNT = re.compile(r"p_(at_least|exactly)_(0|[1-9][0-9]{0,8})")


class RegionDerivation(Derivation):
    model: RegionModel

    def __init__(self, model: RegionModel) -> None:
        super().__init__(model)
        self.citations.add(
            "J. Shortle and Y. Zhang, Safety Comparison of Centralized and Distributed Aircraft "
            "Separation Assurance Concepts."
        )
        self._inputs = Inputs(self, model)
        self._counts = PairCounts(self, self._inputs.aircraft)
        self._moments = {
            name: Moments(self, self._inputs.system(name), self._counts) for name in SYSTEMS
        }

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        usual = [
            Output(f"{system}.{name}", f"{description}, {system}")
            for system in SYSTEMS
            for name, description in _USUAL.items()
        ]
        usual.append(Output("variance_gap", "Centralized variance minus distributed"))
        usual.append(Output("variance_ratio", "Centralized variance over distributed"))
        return {output.name: output for output in usual}

    @cached_property
    def _aircraft(self) -> int:
        return whole_value(self.model.aircraft, self.model.parameters)

    def _further_names(self) -> Iterable[str]:
        names = [*_FURTHER, "p_at_least_3", "p_exactly_0", "distribution"]
        return [f"{system}.{name}" for system in SYSTEMS for name in names]

    def _further_outputs(self, name: str) -> list[Output]:
        system, _, quantity = name.partition(".")
        if name in _COUNTS:
            return [Output(name, _COUNTS[name])]
        if (match := _STATES.fullmatch(name)) and int(max(match[1])) < len(self.model.air):
            listed = ", ".join(match[1])
            return [Output(name, f"Expected product of the numbers of aircraft in states {listed}")]
        if system not in SYSTEMS:
            return []
        if quantity in _FURTHER:
            return [Output(name, f"{_FURTHER[quantity]}, {system}")]
        if match := _COUNT.fullmatch(quantity):
            relation = match[1].replace("_", " ")
            return [Output(name, f"Probability of {relation} {match[2]} losses, {system}")]
        if quantity == "distribution":
            pairs, largest = comb(self._aircraft, 2), self.model.largest_count
            names = [f"{system}.p_exactly_{count}" for count in range(min(pairs, largest) + 1)]
            return self.select(names + [f"{system}.p_at_least_{largest + 1}"] * (pairs > largest))
        return []

    def _derive(self, output: str) -> None:
        system, _, quantity = output.partition(".")
        if output == "variance_gap":
            self._derive_gap()
        elif output == "variance_ratio":
            centralized, distributed = (self._symbol(f"{name}.variance") for name in SYSTEMS)
            reason = "Above 1, losses come in larger bursts in the centralized system."
            self.define(output, centralized / distributed, reason, r"\mathrm{ratio}")
        elif match := _STATES.fullmatch(output):
            self.define(
                output,
                state_moment(self._inputs.aircraft, self._inputs.shares("air"), match[1]),
                "Each factor counts the aircraft in one state. The factors of a state may pick "
                "the same aircraft or different ones, and different aircraft are independent.",
                rf"\mathrm{{E}}[{' '.join(f'N_{state}' for state in match[1])}]",
            )
        elif quantity == "mean":
            self.define(
                output,
                self._counts.pairs * self._moments[system].rate,
                "Expectation is linear, whether or not the indicators are independent.",
                rf"\mathrm{{E}}[T_{system[0]}]",
            )
        elif quantity in _ORDERS:
            self._derive_moment(output, system, _ORDERS[quantity])
        elif quantity in _FURTHER:
            order = 3 if quantity == "skewness" else 4
            variance = self._symbol(f"{system}.variance")
            moment = self._symbol(f"{system}.{ORDINALS[order]}_central_moment")
            self.define(
                output,
                moment / variance ** sympy.Rational(order, 2),
                f"The {ORDINALS[order]} central moment in units of the standard deviation.",
                rf"\mathrm{{{quantity}}}[T_{system[0]}]",
            )
        else:
            _, *relation, count = quantity.replace("multiple", "at_least_2").split("_")
            self._derive_count(output, system, int(count), relation != ["exactly"])

    def _symbol(self, output: str) -> Formula:
        self.steps(output)
        return sympy.Symbol(output)

    def _derive_moment(self, output: str, system: str, order: int) -> None:
        moments, total = self._moments[system], f"T_{system[0]}"
        label = rf"\mathrm{{E}}[({total} - \mathrm{{E}}[{total}])^{order}]"
        if self.model.as_printed:
            formula = moments.central_moment_as_printed(order)
            reason = "The binomial expansion in the moments about zero."
        elif order == 2:
            formula = moments.variance()
            reason = (
                "The sum of the covariances of all ordered couples of pairs: a pair with itself, "
                "two different pairs, and two with an aircraft in common. No term is negative."
            )
        else:
            formula = moments.central_moment(order)
            reason = "Each shared state's moment about the overall mean, from its cumulants."
        self.define(output, formula, reason, rf"\mathrm{{var}}[{total}]" if order == 2 else label)

    def _derive_gap(self) -> None:
        if self.model.as_printed:
            gap = self._symbol("centralized.variance") - self._symbol("distributed.variance")
            self.define("variance_gap", gap, "The difference of the variances.", r"\mathrm{gap}")
            return
        central, spread, counts = *self._moments.values(), self._counts
        weights = defaultdict(list)
        for sign, moments in ((1, central), (-1, spread)):
            for weight, loss in moments.pair_outcomes():
                weights[loss].append(sign * weight)
        safest = list(weights)[-1]
        shared = central.shared_spread - spread.shared_spread
        joined = central.type_spread - spread.type_spread
        neither = central.rate_complement - spread.rate
        excess = self.define(
            "pair_loss.gap",
            sympy.Add(*(sympy.Add(*gathered) * (p - safest) for p, gathered in weights.items())),
            "A pair's loss probability, centralized minus distributed. Both systems' shares sum "
            "to 1, so each loss probability is measured from the last, and equal parts cancel.",
            r"\delta",
        )
        self.define(
            "variance_gap",
            counts.pairs * excess * neither + counts.distinct * shared + counts.joined * joined,
            "The variances subtracted term by term. The term in δ vanishes when the means are "
            "equal; subtracting the two totals would lose a small gap in their rounding.",
            r"\mathrm{gap}",
        )

    def _derive_count(self, output: str, name: str, count: int, at_least: bool) -> None:
        system, relation = self._moments[name].system, r"\geq" if at_least else "="
        label = rf"\mathrm{{Pr}}\{{T_{name[0]} {relation} {count}\}}"
        if count > MAX_COUNT:
            raise LimitError(f"counts over {MAX_COUNT:,} are past the limit.")
        if system.types == [1]:
            function = binomial_tail if at_least else binomial_pmf
            given = [function(count, self._counts.pairs, matrix[0][0]) for matrix in system.loss]
            self.define(
                output,
                weighted_sum(zip(system.shared, given, strict=True)),
                "Once the shared state is known the pairs are independent, so T is binomial.",
                label,
            )
            return
        program, arguments = count_probability(system, self._aircraft, count, at_least)
        summary = (
            r"\sum_{g} w_g \sum_{N} \binom{n}{N} \prod_{t} a_t^{N_t} \allowbreak \mathrm{Pr}\left\{"
            rf"\sum_{{t \leq u}} \mathrm{{Bin}}(m_{{tu}}, p_{{gtu}}) {relation} {count}\right\}}"
        )
        reason = (
            f"The shared state g has probability w, and each of the {self._aircraft} aircraft has "
            "type t with probability a. Given the number N of each type, the m pairs of types t "
            "and u give an independent binomial count. Their sum is convolved term by term; "
            "nothing is subtracted from 1."
        )
        structural = frozenset(names_in(self.model.aircraft.expression))
        self.record(
            Block(
                (output,),
                program,
                tuple(arguments),
                reason,
                (label,),
                summary,
                structural,
                is_unrolled=True,
            )
        )


derive = RegionDerivation
