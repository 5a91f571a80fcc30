"""The element that defines a common-cause group."""

from __future__ import annotations

from collections.abc import Sequence

from ..fault_tree.common_cause import MODELS, Group, lowest_level
from ..inputs.parameters import Entry
from .expressions import ExpressionReader, Quantities
from .names import Definition, allow_only, section
from .xml_file import Element


def read_group(group: Definition, members: Sequence[str], quantities: Quantities) -> Group:
    element = group.element
    allow_only(element, ("members", "distribution", "factors", "factor"))
    model = element.choice("model", MODELS)
    reader = ExpressionReader(quantities, group.name, group.container)
    whole = reader.name(section(element, "distribution").only(), "Q")
    factors = _factors(element, model, len(members), reader)
    return Group(group.name, model, members, whole, factors, element.place)


def _factors(element: Element, model: str, size: int, reader: ExpressionReader) -> dict[int, Entry]:
    """By level. A factor without one follows the factor before it."""
    listed = [
        factor
        for part in element.parts()
        if part.tag in ("factor", "factors")
        for factor in (part.parts(1) if part.tag == "factors" else [part])
    ]
    lowest = lowest_level(model, size)
    level, found = lowest - 1, {}
    for factor in listed:
        if factor.tag != "factor":
            raise factor.refused(["factor"])
        level = factor.whole("level") if "level" in factor.attributes else level + 1
        if level in found or not lowest <= level <= size:
            raise factor.error(
                f"the level {level} is repeated or out of range. This {model} group takes one "
                f"factor for each level from {lowest} to {size}."
            )
        found[level] = reader.name(factor.only(), f"factor{level}")
    for level in range(lowest, max([2, lowest, *found]) + 1):
        if level not in found:
            raise element.error(f"the group has no factor for level {level}. Add it.")
    return dict(sorted(found.items()))
