"""Sums over a family whose indices each draw one of a few types.

Given how many indices there are of each type, a sum falls into one sum for each choice of types.
The terms of each of those are independent and alike, even where those of the whole were not.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import NoReturn

import sympy
from sympy import S

from ..distributions import discrete
from ..sympy_bridge import Formula
from .cases import Above, Equal, If, Not
from .laws import Finite, Known
from .wholes import Span, Whole, is_indicator
from .workings import NoRuleError, Workings

_MAX_TYPES = 4

# The value that a type gives to each family, and its chance.
Type = tuple[dict[str, Formula], Formula]


def by_types(work: Workings, wholes: Mapping[Formula, Whole]) -> dict[Formula, Formula]:
    """Each whole in terms of such sums; none if there are no types, or they are not enough."""
    if len({(x.spans[0].low, x.spans[0].high) for x in wholes.values()}) > 1:
        return {}
    laws: dict[str, Finite] = {}
    for whole in wholes.values():
        typing = _typing(work, whole)
        is_sum = whole.word == "sum" or is_indicator(work.laws, whole.typical)
        rest = (work.owners[x][1] for x in whole.members if x not in typing)
        if not (is_sum and whole.is_symmetric) or any(len(x) < len(whole.indices) for x in rest):
            return {}
        if len({work.owners[x] for x in typing}) < len(typing):
            return {}
        laws |= {work.owners[x][0]: law for x, law in typing.items()}
    if not laws or sympy.prod(len(x.outcomes) for x in laws.values()) > _MAX_TYPES:
        return {}
    types = [
        (
            dict(zip(laws, (value for value, _ in drawn), strict=True)),
            sympy.Mul(*(p for _, p in drawn)),
        )
        for drawn in product(*(law.outcomes[::-1] for law in laws.values()))
    ]
    work.note(
        f"Count the indices by their values of {' and '.join(laws)}. Given those counts, the terms "
        "are independent, and alike for each choice of values."
    )
    counts = _counts(work, next(iter(wholes.values())).spans[0].size, types)
    return {x: _split(work, x.name, whole, types, counts) for x, whole in wholes.items()}


def _typing(work: Workings, whole: Whole) -> dict[Formula, Finite]:
    """The members that have one index, few values, and no member as a parent."""
    return {
        x: law
        for x in whole.members
        if isinstance(law := work.laws[x], Finite)
        and len(work.owners[x][1]) == 1
        and set(work.parents(x)).isdisjoint(whole.members)
    }


def _counts(work: Workings, n: Formula, types: Sequence[Type]) -> list[Formula]:
    """A multinomial, as a chain of binomials."""
    found: list[Formula] = []
    for k, (_, chance) in enumerate(types[:-1]):
        left = sympy.Add(*(p for _, p in types[k:]))
        share = If(Equal(left), 0, chance / left) if k else chance
        law = Known((n - sympy.Add(*found), share), discrete.BINOMIAL)
        found.append(work.variable(f"K{k + 1}" if len(types) > 2 else "K", law))
    return [*found, n - sympy.Add(*found)]


def _split(
    work: Workings, name: str, whole: Whole, types: Sequence[Type], counts: Sequence[Formula]
) -> Formula:
    def unlisted(*_: object) -> NoReturn:
        raise NoRuleError(f"no rule gives the law of {name}")

    parts, typing = [], _typing(work, whole)
    for chosen in combinations_with_replacement(range(len(types)), len(whole.indices)):
        kind = dict(zip(whole.indices, chosen, strict=True))
        values = {x: types[kind[work.owners[x][1][0]]][0][work.owners[x][0]] for x in typing}
        shared = frozenset(y for key in whole.keys for y in work.variables(key))
        term = work.substituted(whole.typical, values, shared)
        members = tuple(work.behind(term, shared))
        spans = tuple(Span(S.One, counts[k], many) for k, many in Counter(chosen).items())
        part = replace(
            whole,
            keys=(*(x.size for x in spans), *whole.keys),
            word="sum",
            spans=spans,
            families=frozenset(f"{work.owners[x][0]} {chosen}" for x in members),
            terms=unlisted,
            term=unlisted,
            typical=term,
            members=members,
            is_apart=True,
        )
        parts.append(work.variable(f"the part of {name}", part) if members else part.count * term)
    total = sympy.Add(*parts)
    return {"sum": total, "max": Above(total), "min": Not(Above(whole.count - total))}[whole.word]
