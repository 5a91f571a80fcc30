"""The sum, product, largest or smallest term over a family, while it is still one symbol."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import factorial

import sympy

from ..sympy_bridge import Formula
from .cases import Condition
from .laws import Finite, Law
from .patterns import falling


@dataclass(frozen=True)
class Span:
    """`arity` rising indices from low to high."""

    low: Formula
    high: Formula
    arity: int

    @property
    def size(self) -> Formula:
        return self.high - self.low + 1


@dataclass(frozen=True, eq=False)
class Whole(Law):
    """It stands for a law until `families` replaces it. Its keys are what its terms share.

    `term` gives the term at some of the indices 0, 1, ..., which stand for any rising ones, and
    `terms` gives them all, at the model's values. A `typical` term is known unless the terms
    differ in more than the value of the `index`.
    """

    word: str
    spans: tuple[Span, ...]
    families: frozenset[str]
    terms: Callable[[], list[Formula]] = field(repr=False)
    term: Callable[[Sequence[int]], Formula] = field(repr=False)
    typical: Formula = None
    # The members that the typical term depends on.
    members: tuple[Formula, ...] = ()
    # The symbols that stand for the typical term's indices.
    indices: tuple[Formula, ...] = ()
    # Of the typical term, if that uses it as a number.
    index: Formula | None = None
    # Whether no two terms have a member in common.
    is_apart: bool = False
    # Whether a term is the same in whatever order it takes its indices.
    is_symmetric: bool = False

    __hash__, __eq__ = object.__hash__, object.__eq__

    @property
    def count(self) -> Formula:
        return sympy.Mul(*(falling(x.size, x.arity) / factorial(x.arity) for x in self.spans))

    def density(self, x: Formula) -> Formula:
        raise TypeError("A whole has no law until it is replaced.")

    below = above = density


def is_indicator(laws: Mapping[Formula, Law], term: Formula) -> bool:
    law = laws.get(term)
    return isinstance(term, Condition) or (isinstance(law, Finite) and law.chance is not None)
