"""The kinds of model that a statement can hold, and which way each input moves their risks.

docs/certificates.md proves those directions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from . import syntax
from .algebra import SIGNS, Signs, require, spend
from .syntax import Tree
from .trees import Formula, Gates, formula_text

# Each method, and those that it is never below if no layer's formula negates a component.
ABOVE = {
    "cdet": ("cdet_pms", "exact", "pms_bdd"),
    "cdet_pms": ("exact", "pms_bdd"),
    "exact": (),
    "pms_bdd": (),
}
_RATE, _POSITIVE = ((">=", Fraction(0)),), ((">", Fraction(0)),)
_CHANCE = (*_RATE, ("<=", Fraction(1)))
_RAISES, _LOWERS, _EITHER = SIGNS[">"], SIGNS["<"], SIGNS["!="]


class Input(NamedTuple):
    """Its `effects` are the ways that it may move a risk. Those of an `event` come from the gates.

    It may depend on the time if it has `times`.
    """

    formula: Tree
    bounds: tuple[tuple[str, Fraction], ...]
    event: str | None = None
    effects: Signs = _EITHER
    times: tuple[Fraction, Fraction] | None = None


class FaultTree:
    time, range = "", "[0, 1]"

    def __init__(self, data: Any) -> None:
        require(set(data) == {"events", "gates"}, "a tree has other keys")
        self.gates = Gates(data)
        self.inputs = [
            Input(syntax.expression(p), _CHANCE, x) for x, p in self.gates.events.items()
        ]
        self.admit, self.described = self.gates.names, self.gates.described

    def directions(self, above: Formula, below: Formula) -> Mapping[str, Signs]:
        require(formula_text(above) == formula_text(below), "two risks are of other formulas")
        return self.gates.directions([above])

    def text(self, formula: Formula) -> str:
        return f"Pr({formula_text(formula)})"


class Encounter:
    """As docs/encounters.md defines it. Times are before the collision."""

    range = "[0, 1]"

    def __init__(self, data: Any) -> None:
        keys = {"time", "step", "components", "gates", "layers"}
        require(set(data) == keys and syntax.is_name(data["time"]), "an encounter has other keys")
        self._data, self.time = data, data["time"]
        self._gates = Gates({"events": data["components"], "gates": data["gates"]})
        self._step = None if data["step"] is None else syntax.number(data["step"])
        require(self._step is None or self._step > 0, "the step is not positive")
        self._layers = {layer["name"]: layer for layer in data["layers"]}
        require(len(self._layers) == len(data["layers"]), "two layers have one name")
        self.inputs = [x for layer in data["layers"] for x in self._layer_inputs(layer)]
        for name, part in data["components"].items():
            require(set(part) == {"rate", "during", "transient"}, "a component has other keys")
            require(all(x in self._layers for x, _ in part["during"]), "a layer is not known")
            rates = (part["rate"], *(rate for _, rate in part["during"]))
            self.inputs += [Input(syntax.expression(rate), _RATE, name) for rate in rates]

    def _layer_inputs(self, layer: Any) -> Iterator[Input]:
        own = set(layer) - {"name", "start", "end", "fails"}
        require(own in ({"miss"}, {"detection", "geometric", "response"}), "a layer has other keys")
        start, end = syntax.number(layer["start"]), syntax.number(layer["end"])
        require(type(layer["name"]) is str and start >= end >= 0, "a window is malformed")
        self._gates.names(layer["fails"])
        if "miss" in layer:
            yield Input(syntax.expression(layer["miss"]), _CHANCE, effects=_RAISES)
            return
        times = [syntax.number(time) for time, _ in layer["detection"]]
        require(times == sorted(set(times))[::-1] and times[0] >= start, "rates are out of order")
        rates = [syntax.expression(rate) for _, rate in layer["detection"]]
        if times[1:] or layer["geometric"] or self.time in syntax.names(rates[0]):
            require(self._fits(layer), "a rate varies, but its window is not whole steps long")
        # A rate is taken only at the starts of steps.
        steps = min(end + (self._step or 0), start), start
        yield from (Input(rate, _RATE, effects=_LOWERS, times=steps) for rate in rates)
        if layer["response"] is not None:
            yield Input(syntax.expression(layer["response"]), _RATE, effects=_LOWERS)

    def _fits(self, layer: Any) -> bool:
        length = syntax.number(layer["start"]) - syntax.number(layer["end"])
        return self._step is not None and not length % self._step

    def admit(self, method: str) -> None:
        require(method in ABOVE, "a method is not known")
        for layer in self._layers.values():
            is_stepped = method in ("cdet", "cdet_pms")
            fits = is_stepped if "miss" in layer else not is_stepped or self._fits(layer)
            require(fits, f"{method} does not apply to a layer")

    def directions(self, above: str, below: str) -> Mapping[str, Signs]:
        found = self._gates.directions([layer["fails"] for layer in self._layers.values()])
        if above != below:
            require(below in ABOVE[above], f"{above} is not known to be above {below}")
            require(all(-1 not in ways for ways in found.values()), "a component is negated")
        return found

    def text(self, method: str) -> str:
        return f"the probability of collision ({method})"

    def described(self) -> Iterator[str]:
        step = "" if self._step is None else f", in steps of {self._data['step']}"
        yield f"in an encounter whose times {self.time} count down to the collision{step}"
        for name, part in self._data["components"].items():
            rates = [part["rate"], *(f"{r} during {formula_text(x)}" for x, r in part["during"])]
            own = ", anew in each layer" * bool(part["transient"])
            yield f"component {formula_text(name)} fails at the rate {', or '.join(rates)}{own}"
        yield from self._gates.gates_described()
        for name, layer in self._layers.items():
            yield (
                f"layer {formula_text(name)} runs from {layer['start']} to {layer['end']}, is lost "
                f"if {formula_text(layer['fails'])}, and else {_action(layer)}"
            )


def _action(layer: Any) -> str:
    if "miss" in layer:
        return f"misses with probability {layer['miss']}"
    rates = ", then ".join(f"{rate} from {time}" for time, rate in layer["detection"])
    factor = ", times a fixed conflict rate" * bool(layer["geometric"])
    response = "at once" if layer["response"] is None else f"at the rate {layer['response']}"
    return f"detects at the rate {rates}{factor}, with a response {response}"


class Overlap:
    """As docs/overlap.md defines it. A component is a shape, a weight, a mean and a scale."""

    time, range = "", "[0, inf)"

    def __init__(self, data: Any) -> None:
        keys = {"separation", "width", "normalised", "first", "second"}
        require(set(data) == keys, "an overlap has other keys")
        self._data, self.inputs, means = data, list[Input](), []
        for mixture in (data["first"], data["second"]):
            require({x[0] for x in mixture} <= {"gaussian", "laplace"}, "a shape is not known")
            parts = [tuple(map(syntax.expression, numbers)) for _, *numbers in mixture]
            weights, centres, scales = zip(*parts, strict=True)
            self.inputs += [Input(weight, _RATE, effects=_RAISES) for weight in weights]
            self.inputs += [Input(("+", *weights), _POSITIVE)] * bool(data["normalised"])
            self.inputs += [Input(scale, _POSITIVE) for scale in scales]
            means.append(dict.fromkeys(centres))
        separation = syntax.expression(data["separation"])
        spend(100 * len(means[0]) * len(means[1]))
        for a, b in product(*means):
            apart = separation if a == b == 0 else ("+", separation, b, ("-", a))
            self.inputs.append(Input(("^", apart, Fraction(2)), _RATE, effects=_LOWERS))
        if data["width"] is not None:
            self.inputs.append(Input(syntax.expression(data["width"]), _RATE, effects=_RAISES))

    def admit(self, measure: str) -> None:
        has_width = self._data["width"] is not None
        require(measure in ("density", "probability")[: 1 + has_width], "a measure is not known")

    def directions(self, above: str, below: str) -> Mapping[str, Signs]:
        require(above == below, "two risks are of other measures")
        return {}

    def text(self, measure: str) -> str:
        return f"the overlap {measure}"

    def described(self) -> Iterator[str]:
        width = "" if self._data["width"] is None else f", and the width {self._data['width']}"
        yield f"for two aircraft with the separation {self._data['separation']}{width}"
        for key in ("first", "second"):
            for shape, weight, mean, scale in self._data[key]:
                yield f"{key} error: {shape}, with weight {weight}, mean {mean} and scale {scale}"
        yield from ["each error's weights are divided by their sum"] * bool(
            self._data["normalised"]
        )


MODELS: Mapping[str, type[FaultTree | Encounter | Overlap]] = {
    "tree": FaultTree,
    "encounter": Encounter,
    "overlap": Overlap,
}
