"""Count a tree's minimal cut sets, and list the most probable."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from flint import arb, fmpz, fmpz_poly

from ...symbolic.base.errors import InputError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.families import Family
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..balls.certainty import is_certain
from ..balls.rounding import bits_for
from ..balls.value import Value
from ..evaluate.precise import certain_value
from .chances import Chances, event_chances, path_weight, weighted_product
from .subject import check_request

MAX_LISTED = 100_000
# Stands for the cost of an event that cannot occur.
_NEVER = 1e9
NOT_COHERENT = (
    "The tree is not coherent: a cut set makes it true when no other event occurs, and a further "
    "event may make it false again."
)


class CutSet(NamedTuple):
    events: tuple[str, ...]
    probability: Value


@dataclass(frozen=True)
class CutSets:
    """`by_order` counts the minimal cut sets of each size; `most_probable` lists the first few.

    If the tree is not `coherent`, a cut set makes it true when every other event does not occur,
    and further events may make it false again.
    """

    count: int
    by_order: dict[int, int]
    coherent: bool
    most_probable: list[CutSet]

    def as_json(self) -> dict[str, object]:
        return {
            "count": str(fmpz(self.count)),
            "by_order": {str(order): str(fmpz(count)) for order, count in self.by_order.items()},
            "coherent": self.coherent,
            "most_probable": [
                {"events": list(cut.events), "probability": str(cut.probability)}
                for cut in self.most_probable
            ],
        }


def cut_sets(derivation: FaultTreeDerivation, output: str, limit: int, digits: int) -> CutSets:
    check_request(derivation, output, digits)
    if type(limit) is not int or not 0 <= limit <= MAX_LISTED:
        raise InputError(f"The limit is {limit!r}. Give a whole number from 0 to {MAX_LISTED:,}.")
    family, bits = derivation.family(output), 4 * digits + 64
    events = family.network.events
    sizes = family.total(dict.fromkeys(events, fmpz_poly([0, 1])), fmpz_poly(0), fmpz_poly(1))
    by_order = {order: int(count) for order, count in enumerate(sizes.coeffs()) if count}
    position = {event: index for index, event in enumerate(derivation.model.events)}
    with working_precision(bits):
        chances = event_chances(derivation.model, events, bits)
        weight = path_weight(derivation.model, output, bits)
        found = [(members, weight * p) for members, p in most_probable(family, chances, limit)]

    def certain(members: list[str], chance: arb) -> Value:
        if is_certain(chance, digits, bits_for(digits)):
            return Value.of(chance, digits)
        return certain_value(weighted_product(derivation.model, output, members), digits)

    listed = [
        CutSet(tuple(sorted(members, key=position.__getitem__)), certain(members, chance))
        for members, chance in found
    ]
    ranks = {str(cut.probability): None for cut in listed}
    rank = {text: index for index, text in enumerate(ranks)}
    listed.sort(key=lambda cut: (rank[str(cut.probability)], [position[e] for e in cut.events]))
    return CutSets(sum(by_order.values()), by_order, family.coherent, listed)


def most_probable(family: Family, chances: Chances, limit: int) -> list[tuple[list[str], arb]]:
    """Ranked by logarithms in float64, so sets within about 1e-12 of each other may swap."""
    costs = {e: min(-float(p.log()), _NEVER) if p > 0 else _NEVER for e, (p, _) in chances.items()}
    return [
        (members, math.prod((chances[event][0] for event in members), start=arb(1)))
        for members in islice(family.cheapest(costs), limit)
    ]
