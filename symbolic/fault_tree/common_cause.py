"""Common-cause groups: each member becomes a gate over the events that take it down."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import comb
from typing import NamedTuple

from ..base.errors import LimitError, Place
from ..boolean.formula import Boolean, any_of
from ..inputs.parameters import Entry, Parameter
from ..inputs.requirements import Requirement, probability
from ..language.expression import ONE, Expression, Number, difference, quotient, times, total
from .ledger import Ledger

MAX_GROUP_EVENTS = 20_000
MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


class Group(NamedTuple):
    """`whole` is a member's probability from all causes, and `factors` are by level."""

    name: str
    model: str
    members: Sequence[str]
    whole: Entry
    factors: dict[int, Entry]
    place: Place


def lowest_level(model: str, size: int) -> int:
    return {"beta-factor": size, "MGL": 2}.get(model, 1)


def expand_group(group: Group, ledger: Ledger) -> tuple[list[str], dict[str, Boolean]]:
    """The group's events, named [A] or [A B] after those that fail, and its members' gates."""
    _, model, members, whole, factors, place = group
    ledger.conditions += map(probability, [whole, *factors.values()])
    if model == "phi-factor":
        ledger.conditions.append(_sums_to_one(list(factors.values()), place))
    shares = _shares(model, len(members), factors)
    if sum(comb(len(members), level) for level in shares) > MAX_GROUP_EVENTS:
        raise LimitError(f"{place}: the group is over the limit of {MAX_GROUP_EVENTS:,} events.")
    events, causes = [], {member: list[Boolean]() for member in members}
    for level, (share, text) in shares.items():
        entry = Entry(times(share, whole.expression), f"{text}*{whole.text}", place)
        chance = ledger.named(f"{group.name}.Q{level}", entry)
        for failing in combinations(members, level):
            events.append(ledger.fresh(f"[{' '.join(failing)}]"))
            ledger.table[events[-1]] = Parameter(chance, f"From the {model} group {group.name}")
            for member in failing:
                causes[member].append(events[-1])
    return events, {member: any_of(found) for member, found in causes.items()}


def _sums_to_one(factors: Sequence[Entry], place: Place) -> Requirement:
    scaled = times(Number(Fraction(10_000)), total(*(factor.expression for factor in factors)))
    entry = Entry(scaled, "the sum of the factors", place)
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
