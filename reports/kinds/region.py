"""The distribution of the number of losses, and its higher moments."""

from __future__ import annotations

from collections.abc import Iterator

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation, certain_value
from ...symbolic.region.derivation import RegionDerivation
from ...symbolic.region.model import SYSTEMS
from ..content.document import Numeral, Paragraph, Part, Section, Table, Text

_DIGITS = 6
_TAILS = (1, 2, 3, 4)


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, RegionDerivation)
    quantities = {f"p_at_least_{k}": f"Probability of {k} or more losses" for k in _TAILS}
    quantities |= {"skewness": "Skewness", "kurtosis": "Kurtosis"}
    rows: list[list[Text]] = []
    for name, meaning in quantities.items():
        found = Evaluation(derivation, [f"{system}.{name}" for system in SYSTEMS], _DIGITS)
        cells = (Numeral(str(x)) if isinstance(x, Value) else "none" for _, x in found.attempts())
        rows.append([meaning, *cells])
    caption = "Bursts of losses."
    if any("none" in row for row in rows):
        caption += " None stands where a value is undefined, or past the limits."
    parts: list[Part] = [Table(caption, ["Quantity", "Centralized", "Distributed"], rows)]
    for key, shares in derivation.model.shares.items():
        if shares.rule != "exact" and len(shares) > 1:
            total = certain_value(derivation.model.parameters.program([shares.sum.expression]), 10)
            use = "are divided by that" if shares.rule == "normalise" else "are used as printed"
            parts.append(
                Paragraph([f"The {key} shares sum to ", Numeral(str(total)), f", and {use}."])
            )
    yield Section("The shape of the distribution", parts)
