"""An expression over a model's outputs along one parameter, for a figure."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ..balls.nearest_floats import nearest_float
from .analysed_output import outputs_in, with_numbers
from .searchables import functions_of

_BITS = 24


def heights(
    derivation: Derivation, entry: Entry, name: str, grid: Sequence[Fraction]
) -> list[float]:
    """nan where there is no value, which leaves a gap."""
    if name in derivation.structural(outputs_in(derivation, entry)):
        derived = (with_numbers(derivation.model, {name: x}).derive() for x in grid)
        found = [next(functions_of(own, entry, ())).at([], _BITS) for own in derived]
    else:
        function = next(functions_of(derivation, entry, [name]))
        found = [function.at([x], _BITS) for x in grid]
    return [nearest_float(ball, _BITS // 2)[0] for ball in found]
