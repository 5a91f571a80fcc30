"""Common-cause groups: each member becomes a gate over the events that take it down."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import comb

from ..base.errors import LimitError
from ..boolean.formula import Boolean, any_of
from ..inputs.parameters import Entry, Parameter
from ..inputs.requirements import Requirement, probability
from ..language.expression import ONE, Expression, Number, difference, quotient, times, total
from .expressions import ExpressionReader, Quantities
from .names import Definition, allow_only, section
from .xml_file import Element

MAX_GROUP_EVENTS = 20_000

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


def expand_group(
    group: Definition, members: Sequence[str], quantities: Quantities
) -> tuple[list[str], dict[str, Boolean]]:
    """The group's events, named [A] or [A B] after those that fail, and its members' gates."""
    element = group.element
    allow_only(element, ("members", "distribution", "factors", "factor"))
    model = element.choice("model", _MODELS)
    reader = ExpressionReader(quantities, group.name, group.container)
    whole = reader.name(section(element, "distribution").only(), "Q")
    factors = _factors(element, model, len(members), reader)
    quantities.conditions += map(probability, [whole, *factors.values()])
    if model == "phi-factor":
        quantities.conditions.append(_sums_to_one(list(factors.values()), element))
    shares = _shares(model, len(members), factors)
    if sum(comb(len(members), level) for level in shares) > MAX_GROUP_EVENTS:
        raise LimitError(
            f"{element.place}: the group is over the limit of {MAX_GROUP_EVENTS:,} events."
        )
    events, causes = [], {member: list[Boolean]() for member in members}
    for level, (share, text) in shares.items():
        entry = Entry(times(share, whole.expression), f"{text}*{whole.text}", element.place)
        chance = quantities.named(f"{group.name}.Q{level}", entry)
        for failing in combinations(members, level):
            events.append(quantities.fresh(f"[{' '.join(failing)}]"))
            quantities.table[events[-1]] = Parameter(chance, f"From the {model} group {group.name}")
            for member in failing:
                causes[member].append(events[-1])
    return events, {member: any_of(found) for member, found in causes.items()}


def _factors(element: Element, model: str, size: int, reader: ExpressionReader) -> dict[int, Entry]:
    """By level. A factor without one follows the factor before it."""
    listed = [
        factor
        for part in element.parts()
        if part.tag in ("factor", "factors")
        for factor in (part.parts(1) if part.tag == "factors" else [part])
    ]
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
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


def _sums_to_one(factors: Sequence[Entry], element: Element) -> Requirement:
    scaled = times(Number(Fraction(10_000)), total(*(factor.expression for factor in factors)))
    entry = Entry(scaled, "the sum of the factors", element.place)
    return Requirement(
        entry, "Phi factors must sum to 1, within 1e-4.", 9_999, 10_001, unity=10_000
    )


def _shares(model: str, size: int, factors: dict[int, Entry]) -> dict[int, tuple[Expression, str]]:
    """Q_k/Q for each k, as in the standard's section on common cause groups, with its text."""
    value = {level: entry.expression for level, entry in factors.items()}
    text = {level: entry.text for level, entry in factors.items()}
    if model == "beta-factor":
        return {
            1: (difference(ONE, value[size]), f"(1 - {text[size]})"),
            size: (value[size], text[size]),
        }
    if model == "phi-factor":
        return {level: (value[level], text[level]) for level in factors}
    shares = {}
    for k in range(1, max(factors) + 1):
        ways = Fraction(1, comb(size - 1, k - 1))
        if model == "alpha-factor":
            weighted = total(*(times(Number(Fraction(i)), value[i]) for i in factors))
            below = " + ".join(f"{i}*{text[i]}" for i in factors)
            share = quotient(times(Number(k * ways), value[k]), weighted)
            shares[k] = share, f"{k * ways}*{text[k]}/({below})"
        else:
            parts = [(Number(ways), str(ways)), *((value[i], text[i]) for i in range(2, k + 1))]
            if k + 1 in factors:
                parts.append((difference(ONE, value[k + 1]), f"(1 - {text[k + 1]})"))
            shares[k] = times(*(part for part, _ in parts)), "*".join(word for _, word in parts)
    return shares
