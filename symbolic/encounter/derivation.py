"""The outputs of an encounter: the exact risk, its three approximations, and their parts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product

from ..base.caching import cached_property
from ..base.errors import LimitError, quoted
from ..derivation import Derivation, Output
from ..language.expression import Apply, Expression, Name, Number
from ..language.labels import text_latex
from ..steps import Block, Line, Step
from .availability import Availability, Compiled
from .expressions import filled
from .layers import Layer
from .misses import MISS_OF, MISSES, miss_of, miss_step
from .model import METHODS, EncounterModel
from .polynomials import is_coherent

MAX_BROKEN_DOWN_LAYERS = 10

_PARTS = {
    "weight": "Probability that the layers' availability is",
    "conditional": "Probability of collision if the layers' availability is",
    "risk": "Probability of collision with the layers' availability",
}
_AT_STEP = re.compile(r"(detection|conflict_rate|conflict_probability)_at_([1-9][0-9]{0,8})")
_GEOMETRY = "geometry"
_ONE = filled("1")


class EncounterDerivation(Derivation):
    model: EncounterModel

    def __init__(self, model: EncounterModel) -> None:
        super().__init__(model)
        self.citations.add(
            "S. Noh, Methodology for Collision Risk Assessment of Aircraft with Diverse "
            "Collision Avoidance Capabilities. Dissertation, George Mason University, 2020."
        )
        self._layers = {layer.name: layer for layer in model.layers}
        self._rates: dict[str, Sequence[Expression]] = {}

    @cached_property
    def methods(self) -> list[str]:
        """The approximations that apply. The stepped ones need a step."""
        own_tree = any(layer.own_tree for layer in self.model.layers)
        return [*("cdet", "cdet_pms") * bool(self.model.step), *("pms_bdd",) * (not own_tree)]

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        found = [
            Output(f"collision_{m}", f"Probability of collision, by {METHODS[m]}")
            for m in self.methods
        ]
        if "pms_bdd" in self.methods:
            found.insert(0, Output("collision", "Probability of collision, exact"))
        if traffic := self.model.traffic:
            hourly = "per flight hour"
            found.append(Output("encounter_rate", "Collision courses, by the gas model", hourly))
            found.append(Output("collision_rate", "Collisions", hourly))
            if "target_per_hour" in traffic.entries:
                found.append(Output("target_ratio", "Collisions over the target level of safety"))
        return {output.name: output for output in found}

    def structural(self, outputs: str | Iterable[str] | None = None) -> frozenset[str]:
        timeless = ("encounter_rate", "geometry.closing_speed")
        if all(output.name in timeless for output in self.select(outputs)):
            return frozenset()
        return self.model.timeline.parameters

    def patterns(self) -> list[str]:
        """A 1 for each layer that is available and a 0 for each that is lost, in every way."""
        if len(self._layers) > MAX_BROKEN_DOWN_LAYERS:
            raise LimitError(
                f"{self.model.place}: a breakdown is limited to {MAX_BROKEN_DOWN_LAYERS} layers."
            )
        return ["".join(bits) for bits in product("10", repeat=len(self._layers))]

    def _further_names(self) -> Iterable[str]:
        whole = "1" * len(self._layers)
        names = [*self.methods, *(f"{m}.{whole}.{part}" for m in self.methods for part in _PARTS)]
        names += [f"{layer}.{part}" for layer in self._layers for part in ("start", *MISSES)]
        names += [f"{_GEOMETRY}.{part}" for part in ("closing_speed", "conflict_rate_at_60")]
        return [name for name in names if name in self.methods or self._further_outputs(name)]

    def _further_outputs(self, name: str) -> list[Output]:
        if name in self.methods:
            return self.select(f"{name}.{p}.{part}" for p in self.patterns() for part in _PARTS)
        owner, _, part = name.rpartition(".")
        method, _, pattern = owner.partition(".")
        if part in _PARTS and method in self.methods:
            fits = re.fullmatch(f"[01]{{{len(self._layers)}}}", pattern)
            return [Output(name, f"{_PARTS[part]} {pattern}, by {METHODS[method]}")] * bool(fits)
        found = self._layer_output(self._layers[owner], part) if owner in self._layers else None
        if not found and owner == _GEOMETRY and self.model.geometry:
            found = self._geometry_output(part)
        return [Output(name, *found)] if found else []

    def _layer_output(self, layer: Layer, part: str) -> tuple[str, str] | None:
        unit = self.model.parameters.units.time or "h"
        if part == "start":
            return f"When {layer.name} begins", unit
        if part in MISSES:
            applies = bool(self.model.step if part == "miss_stepped" else layer.detection)
            meaning = f"Probability that {layer.name} misses with working equipment, {MISSES[part]}"
            return (meaning, "") if applies else None
        match, step = _AT_STEP.fullmatch(part), self.model.timeline.step
        if match and match[1] == "detection" and layer.detection and step:
            start, end = self.model.window(layer)
            if end < int(match[2]) * step <= start:
                return f"Detection rate of {layer.name}, {match[2]} steps ahead", f"/{unit}"
        return None

    def _geometry_output(self, part: str) -> tuple[str, str] | None:
        units, match = self.model.parameters.units, _AT_STEP.fullmatch(part)
        if part == "closing_speed":
            return "Closing speed", f"{units.length or 'NM'}/{units.time or 'h'}"
        if not (match and self.model.step) or match[1] == "detection":
            return None
        meaning = f"{match[1].replace('_', ' ').capitalize()}, {match[2]} steps ahead"
        return meaning, f"/{units.time or 'h'}" if match[1] == "conflict_rate" else ""

    def explained(self, steps: Sequence[Step | Block]) -> Iterable[Line]:
        from .textbook import EncounterText

        return EncounterText(self.model, self.unused_name).lines(steps)

    def _derive(self, output: str) -> None:
        owner, _, part = output.rpartition(".")
        if output == "collision":
            self._derive_exact()
        elif output.startswith("collision_") and output[10:] in self.methods:
            self._derive_approximation(output[10:])
        elif not owner:
            self._derive_hourly(output)
        elif part in _PARTS:
            self._derive_part(*output.split("."))
        elif part.startswith(("conflict", "closing")):
            self._derive_geometry(part)
        else:
            self._derive_of_layer(self._layers[owner], part)

    def _name(self, output: str) -> Name:
        if output not in self._steps:
            self._derive(output)
        return Name(output)

    def _misses(self, kind: str) -> dict[str, Expression]:
        return {layer: self._name(f"{layer}.{kind}") for layer in self._layers}

    def risk_program(self, output: str, model: EncounterModel) -> Compiled:
        """Of collision or an approximation, for our model or one with other fault trees."""
        from .exact import exact_program

        if output != "collision":
            availability = Availability(model, phased=output != "collision_cdet")
            return availability.collision(self._misses(miss_of(output)))
        rates = {layer.name: self._detection(layer) for layer in self.model.layers}
        return exact_program(model, rates, self._misses("miss"))

    def _derive_exact(self) -> None:
        for layer in self.model.layers:
            if not is_coherent(layer.fails, self.model.gates):
                raise LimitError(
                    f"the formula of {quoted(layer.name)} negates a component, or has xor, so a "
                    "failure could bring the layer back. The exact solution does not cover that: "
                    "simulate the output collision, or name another output."
                )
        program, arguments = self.risk_program("collision", self.model)
        reason = (
            "With working equipment, layer j would detect at the time s, and be answered, with the "
            "density w. It is in vain if it misses, or if its fault tree D is true at that time. "
            "Each D is a polynomial in the states of the components, whose products have "
            "exponential means, so every integral is a sum of divided differences of exp."
        )
        summary = r"\mathrm{E} \prod_{j} \left( m_j + \int w_j(s) D_j(s) \, ds \right)"
        self.record(Block(("collision",), program, arguments, reason, ("P",), summary))

    def _cite(self, method: str) -> None:
        if method != "cdet":
            self.citations.add(
                "X. Zang, H. Sun and K. Trivedi, A BDD-Based Algorithm for Reliability Analysis "
                "of Phased-Mission Systems. IEEE Transactions on Reliability 48(1), 1999."
            )

    def _derive_approximation(self, method: str) -> None:
        self._cite(method)
        found = self.risk_program(f"collision_{method}", self.model)
        reason = (
            f"{METHODS[method]}: a layer is lost if its fault tree is true at "
            f"{'the collision' if method == 'cdet' else 'its end'}. Each set A of available layers "
            "has the probability q, and leaves the product of their misses. One decision diagram "
            "gives the whole sum."
        )
        miss = r"\tilde{m}" if method == "pms_bdd" else r"\hat{m}"
        label = f"P_{{{text_latex(METHODS[method])}}}"
        summary = rf"\sum_{{A}} q_A \prod_{{j \in A}} {miss}_j"
        self.record(Block((f"collision_{method}",), *found, reason, (label,), summary))

    def _derive_part(self, method: str, pattern: str, part: str) -> None:
        case, mark = f"{method}.{pattern}", f"_{{{text_latex(pattern)}}}"
        if part == "weight":
            few = len(pattern) <= MAX_BROKEN_DOWN_LAYERS
            patterns = self.patterns() if few else [pattern]
            names = tuple(f"{method}.{each}.weight" for each in patterns)
            labels = tuple(f"q_{{{text_latex(each)}}}" for each in patterns)
            reason = "The layers' fault trees and their opposites, joined in one decision diagram."
            self._cite(method)
            weights = Availability(self.model, phased=method != "cdet").weights(patterns)
            self.record(Block(names, *weights, reason, labels))
        elif part == "conditional":
            misses = self._misses(MISS_OF[method]).values()
            factors = tuple(miss for miss, up in zip(misses, pattern, strict=True) if up == "1")
            value = Apply("product", factors) if factors else _ONE
            self.record(Step(f"{case}.{part}", value, "Each available layer misses.", "o" + mark))
        else:
            value = filled(
                "q*o", q=self._name(f"{case}.weight"), o=self._name(f"{case}.conditional")
            )
            self.record(Step(f"{case}.{part}", value, "The weight times the risk.", "P" + mark))

    def _derive_hourly(self, output: str) -> None:
        assert self.model.traffic
        if output == "encounter_rate":
            self.citations.add(
                "S. Endoh, Aircraft Collision Models. MIT Flight Transportation Laboratory, report "
                "R82-2, 1982."
            )
            value = self.model.traffic.encounter_rate(self.model.parameters.units.one("h")[0])
            reason = "The gas model: the other aircraft's density, times what is swept in an hour."
            self.record(Step(output, value, reason, "E"))
        elif output == "collision_rate":
            risk = "collision" if "collision" in self.kind_outputs else "collision_cdet_pms"
            value = filled("E*P", E=self._name("encounter_rate"), P=self._name(risk))
            self.record(Step(output, value, "The collision courses that no layer resolves.", "C"))
        else:
            target = self.model.traffic.entries["target_per_hour"]
            value = filled("C/T", C=self._name("collision_rate"), T=target)
            self.record(Step(output, value, "At 1 or less the target is met.", r"\mathrm{ratio}"))

    def _derive_of_layer(self, layer: Layer, part: str) -> None:
        name, mark, window = (
            f"{layer.name}.{part}",
            text_latex(layer.name),
            self.model.window(layer),
        )
        if part == "start":
            reason = "The layer's start, or the first step within its sensor's range if later."
            self.record(Step(name, Number(window.start), reason, f"T_{{{mark}}}"))
        elif part in MISSES:
            self.record(miss_step(self.model, layer, part, self._detection(layer)))
        else:
            rates, ahead = self._detection(layer), int(part.rpartition("_")[2])
            rate = rates[min(self.model.timeline.steps(window.start) - ahead, len(rates) - 1)]
            self.record(Step(name, rate, "The rate within that step.", rf"\mu_{{{mark}, {ahead}}}"))

    def _detection(self, layer: Layer) -> Sequence[Expression]:
        """For each step of the window if the rate varies, and otherwise one for all of it."""
        if layer.name not in self._rates and layer.detection:
            rates = tuple(rate.expression for rate in self.model.detection_rates(layer))
            if layer.detection.geometric and rates:
                first = self.model.timeline.steps(self.model.window(layer).start)
                # One block gives the rates of all steps.
                self._name(_conflict_rate(first))
                rates = _times_conflict_rates(rates, first)
            self._rates[layer.name] = rates
        return self._rates.get(layer.name, ())

    def _derive_geometry(self, part: str) -> None:
        from . import conflict

        geometry, timeline = self.model.geometry, self.model.timeline
        assert geometry
        self.citations.add(conflict.CITATION)
        for step in conflict.geometry_steps(geometry):
            if step.name not in self._steps:
                self.record(step)
        if not (match := _AT_STEP.fullmatch(part)):
            return
        assert timeline.step
        ahead = int(match[2])
        if match[1] == "conflict_probability":
            value = conflict.conflict_probability(geometry.covariance, ahead * timeline.step)
            reason = "The normal probability of a pass within the separation, from two tails."
            self.record(Step(f"{_GEOMETRY}.{part}", value, reason, f"p_{{{ahead}}}"))
            return
        windows = [
            self.model.window(x) for x in self.model.layers if x.detection and x.detection.geometric
        ]
        used = {
            k + 1 for w in windows for k in range(timeline.steps(w.end), timeline.steps(w.start))
        }
        steps = sorted(used, reverse=True) if ahead in used else [ahead]
        names = tuple(map(_conflict_rate, steps))
        self.record(
            conflict.conflict_rates(geometry.covariance, timeline.step, tuple(steps), names)
        )


@lru_cache(maxsize=16)
def _times_conflict_rates(factors: tuple[Expression, ...], first: int) -> tuple[Expression, ...]:
    pairs = ((factor, Name(_conflict_rate(first - k))) for k, factor in enumerate(factors))
    return tuple(pair[1] if pair[0] == _ONE else Apply("product", pair) for pair in pairs)


def _conflict_rate(steps_ahead: int) -> str:
    return f"{_GEOMETRY}.conflict_rate_at_{steps_ahead}"


derive = EncounterDerivation
