"""The accident rate of an overlap model, by direction and by cause."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

import sympy

from ..derivation import Derivation, Output
from ..language.labels import text_latex
from ..steps import Step
from ..sympy_bridge import Formula
from .entry_rate import along_overlap, entry_rate
from .mixture import AnyComponent, Mixture
from .model import ACCIDENT_RATE, OPPOSITE_PROBABILITY, PROBABILITY, OverlapModel
from .reading import EVERY_CAUSE, EVERY_PAIR
from .reich import CLASSES, DIRECTIONS, INPUTS, OPERATIONAL, TECHNICAL

# From a step's name, components of the first aircraft, the second's mixture and components of it.
Overlap = Callable[[str, Sequence[AnyComponent], Mixture, Sequence[AnyComponent]], Formula]

_UNIT = "per flight hour"
_WHOLE = "Reich accident rate"


class Accidents:
    def __init__(self, derivation: Derivation, model: OverlapModel, overlap: Overlap) -> None:
        self._derivation, self._model, self._overlap = derivation, model, overlap
        self._causes = list({cause: None for each in model.mixtures for cause in each.causes})
        self._factors: dict[str, Formula] = {}

    def usual_outputs(self) -> Iterator[Output]:
        yield Output(ACCIDENT_RATE, _WHOLE, _UNIT)
        if self._model.technical and set(self._causes) - self._model.technical:
            yield from (output for name in CLASSES for output in self.outputs([name]))

    def endings(self) -> list[str]:
        classes = CLASSES if self._model.technical else ()
        return [*DIRECTIONS, *classes, EVERY_CAUSE, EVERY_PAIR, *self._causes]

    def outputs(self, words: Sequence[str]) -> list[Output]:
        """For the words after the output's own name."""
        first = list(self._model.first.causes)
        second = list({c: None for way in DIRECTIONS.values() for c in self._model.met(way).causes})
        match list(words):
            case [word] if word in (EVERY_CAUSE, EVERY_PAIR):
                groups = product(self._causes) if word == EVERY_CAUSE else product(first, second)
                return [output for group in groups for output in self.outputs(group)]
            case [word] if word in self._causes or word in self.endings():
                part = word.replace("_", " ") if word in DIRECTIONS else f"the {word} part"
            case [a, b] if a in first and b in second:
                part = f"{a} on the first aircraft and {b} on the second"
            case _:
                return []
        return [Output(".".join((ACCIDENT_RATE, *words)), f"{_WHOLE}: {part}", _UNIT)]

    def derive(self, output: str) -> None:
        words, model, terms = output.split(".")[1:], self._model, dict[Formula, Formula]()
        by_direction = len(words) == 1 and words[0] in DIRECTIONS and words[0] not in self._causes
        reason = "Each direction's overlap probability, times its accidents for a unit of that."
        found: dict[int, Formula] = {}
        for way in [DIRECTIONS[words[0]]] if by_direction else DIRECTIONS.values():
            second = model.met(way)
            if id(second) not in found:
                whole = PROBABILITY if second is model.second else OPPOSITE_PROBABILITY
                if words and not by_direction:
                    found[id(second)] = self._part(f"{whole}.of.{output}", words, second)
                else:
                    self._derivation.steps(whole)
                    found[id(second)] = sympy.Symbol(whole)
            overlap = found[id(second)]
            terms[overlap] = terms.get(overlap, 0) + self._factor(way)
        if len(words) == 1 and not by_direction:
            reason += " A pair of causes gives half to each; with one technical, all to the other."
        label = f"N_a({text_latex(', '.join(words))})" if words else "N_a"
        total = sympy.Add(*(overlap * factor for overlap, factor in terms.items()))
        self._derivation.define(output, total, reason, label)

    def _part(self, name: str, words: Sequence[str], second: Mixture) -> Formula:
        """The overlap probability of these causes. Those with like shares are summed together."""
        rows: dict[tuple[tuple[str, ...], Formula], list[AnyComponent]] = {}
        for cause, components in self._model.first.causes.items():
            shares = {other: self._share(words, cause, other) for other in second.causes}
            for share in dict.fromkeys(filter(None, shares.values())):
                others = tuple(other for other in shares if shares[other] == share)
                rows.setdefault((others, share), []).extend(components)
        total = sympy.S.Zero
        for number, ((others, share), components) in enumerate(rows.items(), 1):
            columns = [part for other in others for part in second.causes[other]]
            total += share * self._overlap(f"{name}.{number}", components, second, columns)
        return total

    def _share(self, words: Sequence[str], *pair: str) -> Formula:
        if len(words) == 2:
            return sympy.Integer(tuple(words) == pair)
        blamed = [cause for cause in pair if cause not in self._model.technical]
        if words[0] not in self._causes:
            return sympy.Integer(words[0] == (OPERATIONAL if blamed else TECHNICAL))
        return sympy.Rational((blamed or pair).count(words[0]), len(blamed or pair))

    def _factor(self, way: str) -> Formula:
        """Accidents an hour for each unit of the overlap probability."""
        if way not in self._factors:
            self._factors[way] = self._derived_factor(way, _Given(self._derivation, self._model))
        return self._factors[way]

    def _derived_factor(self, way: str, given: Mapping[str, Formula]) -> Formula:
        define, letter = self._derivation.define, way[0]
        closing = given["along_speed"] if way == "same" else given["speed"] - (-given["speed"])
        sizes = [given[key] for key in ("length", "span", "height")]
        rate = define(
            f"reich.{way}_rate",
            entry_rate(sizes, (closing, given["across_speed"], given["vertical_speed"])),
            f"In the {way} direction, the rate at which an overlap begins, for a unit of its "
            "probability. The relative position is spread evenly over a box of twice an aircraft's "
            "size. It comes in through each face at its density, times the face's area and its "
            "mean inward speed.",
            f"K_{letter}",
        )
        if f"{way}_passings" in self._model.reich:
            along = given[f"{way}_passings"] * 2 * given["length"] / closing
            reason = "Each passing is an overlap along track, for two lengths at the closing speed."
        else:
            along = given[f"{way}_occupancy"] * along_overlap(given["length"], given["window"])
            reason = "An aircraft's neighbours are spread evenly along track, over the window."
        reason += " This is the mean number that overlap it along track."
        neighbours = define(f"reich.{way}_abreast", along, reason, f"A_{letter}")
        return given["other_overlap"] * neighbours * rate


class _Given(dict[str, Formula]):
    """The inputs, each recorded as a step when it is first used."""

    def __init__(self, derivation: Derivation, model: OverlapModel) -> None:
        super().__init__()
        self._derivation, self._entries = derivation, model.reich

    def __missing__(self, key: str) -> Formula:
        name, kind = f"reich.{key}", INPUTS[key]
        if name not in self._derivation.recorded:
            step = Step(name, self._entries[key].expression, f"{kind.meaning}.", kind.label)
            self._derivation.record(step)
        return sympy.Symbol(name)
