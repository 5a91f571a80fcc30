"""Count a tree's minimal cut sets, and list the most probable."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import NamedTuple

from flint import arb, fmpz, fmpz_poly

from ...symbolic.base.errors import InputError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.families import Family
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import FaultTreeModel, Term
from ..balls.certainty import is_certain
from ..balls.rounding import bits_for, rounded
from ..balls.value import Value
from ..evaluate.precise import Evaluation, certain_value
from .chances import Chances, event_chances, path_weight, weighted_product
from .selection import Part, Selection, lacks_values, selection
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
    probability: Value | None


@dataclass(frozen=True)
class CutSets:
    """`by_order` counts the minimal cut sets of each size; `most_probable` lists the first few.

    If the tree is not `coherent`, a cut set makes it true when every other event does not occur,
    and further events may make it false again. Under a cut-off or a greatest order, the other sets
    add at most `omitted` to the output. For a total, `origins` has the initiating event or phase of
    each listed set. Without probabilities, the smallest sets are listed.
    """

    count: int
    by_order: dict[int, int]
    coherent: bool
    most_probable: list[CutSet]
    omitted: Value | None = None
    origins: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)

    def named(self, cut: CutSet) -> str:
        """A listed set's events, each with its label."""
        return ", ".join(f"{x} ({self.labels[x]})" if x in self.labels else x for x in cut.events)

    def as_json(self) -> dict[str, object]:
        listed = [
            {"events": list(cut.events), "probability": cut.probability and str(cut.probability)}
            | ({"origin": origin} if origin else {})
            for cut, origin in zip_longest(self.most_probable, self.origins)
        ]
        further = {"omits_at_most": self.omitted and str(self.omitted), "labels": self.labels}
        return {
            "count": str(fmpz(self.count)),
            "by_order": {str(order): str(fmpz(count)) for order, count in self.by_order.items()},
            "coherent": self.coherent,
            "most_probable": listed,
        } | {key: value for key, value in further.items() if value}


def cut_sets(
    derivation: FaultTreeDerivation,
    output: str,
    limit: int,
    digits: int,
    chosen: Selection | None = None,
) -> CutSets:
    check_request(derivation, output, digits)
    if type(limit) is not int or not 0 <= limit <= MAX_LISTED:
        raise InputError(f"The limit is {limit!r}. Give a whole number from 0 to {MAX_LISTED:,}.")
    model, parts = derivation.model, (chosen or selection(derivation, output)).parts
    sizes, z = fmpz_poly(0), fmpz_poly([0, 1])
    for _, family, _ in parts:
        sizes += family.total(dict.fromkeys(family.network.events, z), fmpz_poly(0), fmpz_poly(1))
    by_order = {order: int(count) for order, count in enumerate(sizes.coeffs()) if count}
    if lacks_values(derivation, output):
        found = _smallest(parts, limit)
    else:
        found = _likeliest(model, parts, limit, digits)
    position = {event: index for index, event in enumerate(model.events)}
    ranks: dict[object, int] = {}
    for cut, _ in found:
        ranks.setdefault(_tie(cut), len(ranks))
    found = [
        (c._replace(events=tuple(sorted(c.events, key=position.__getitem__))), o) for c, o in found
    ]
    found.sort(key=lambda pair: (ranks[_tie(pair[0])], [position[e] for e in pair[0].events]))
    return CutSets(
        sum(by_order.values()),
        by_order,
        all(part.family.coherent for part in parts),
        [cut for cut, _ in found],
        _omitted(derivation, output, parts, digits),
        [origin for _, origin in found if len(parts) > 1],
        {event: text for cut, _ in found for event in cut.events if (text := model.label(event))},
    )


def _tie(cut: CutSet) -> object:
    return str(cut.probability) if cut.probability else len(cut.events)


def _smallest(parts: list[Part], limit: int) -> list[tuple[CutSet, str]]:
    found = [
        (CutSet(tuple(members), None), term.origin)
        for term, family, _ in parts
        for members in islice(family.cheapest(dict.fromkeys(family.network.events, 1.0)), limit)
    ]
    return sorted(found, key=lambda pair: len(pair[0].events))[:limit]


def _likeliest(
    model: FaultTreeModel, parts: list[Part], limit: int, digits: int
) -> list[tuple[CutSet, str]]:
    bits, found = 4 * digits + 64, []
    with working_precision(bits):
        events = list({event: None for part in parts for event in part.family.network.events})
        chances = event_chances(model, events, bits)
        for term, family, _ in parts:
            weight = path_weight(model, term, bits)
            found += [(x, weight * p, term) for x, p in most_probable(family, chances, limit)]
        if len(parts) > 1:
            found.sort(key=lambda row: row[1].mid(), reverse=True)

    def certain(members: list[str], chance: arb, term: Term) -> Value:
        if is_certain(chance, digits, bits_for(digits)):
            return Value.of(chance, digits)
        return certain_value(weighted_product(model, term, members), digits)

    return [(CutSet(tuple(row[0]), certain(*row)), row[2].origin) for row in found[:limit]]


def _omitted(
    derivation: FaultTreeDerivation, output: str, parts: list[Part], digits: int
) -> Value | None:
    """The sum over the omitted sets, or the whole value where that is less."""
    if parts[0].omitted is None:
        return None
    with working_precision(4 * digits + 64):
        bound = arb(0)
        for part in parts:
            bound += part.omitted
        if not bound.is_zero():
            whole = Evaluation(derivation, output, digits)[output].as_json()["upper"]
            bound = bound.upper().min(arb(whole))
    return rounded_up(bound, digits)


def rounded_up(bound: arb, digits: int) -> Value:
    with working_precision(4 * digits + 64):
        return Value.of(arb(str(rounded(bound.upper(), digits, "up"))), digits)


def most_probable(family: Family, chances: Chances, limit: int) -> list[tuple[list[str], arb]]:
    """Ranked by logarithms in float64, so sets within about 1e-12 of each other may swap."""
    costs = {e: min(-float(p.log()), _NEVER) if p > 0 else _NEVER for e, (p, _) in chances.items()}
    return [
        (members, math.prod((chances[event][0] for event in members), start=arb(1)))
        for members in islice(family.cheapest(costs), limit)
    ]
