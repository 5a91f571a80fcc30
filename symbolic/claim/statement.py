"""What a claim says, with every name that it uses defined."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..base.numerals import exact_text
from ..base.ordering import in_dependency_order
from ..language.expression import Expression, difference, names_in
from ..program.builder import ProgramBuilder
from ..program.expression_text import expression_text
from ..program.program import Program

Signs = frozenset[int]

# The signs that each relation allows its left side minus its right.
SIGNS: Mapping[str, Signs] = {
    "<": frozenset({-1}),
    "<=": frozenset({-1, 0}),
    "==": frozenset({0}),
    "!=": frozenset({-1, 1}),
    ">=": frozenset({0, 1}),
    ">": frozenset({1}),
}


@dataclass(frozen=True)
class Relation:
    left: Expression
    operator: str
    right: Expression

    @property
    def margin(self) -> Expression:
        return difference(self.left, self.right)

    @property
    def signs(self) -> Signs:
        return SIGNS[self.operator]

    def __str__(self) -> str:
        return f"{expression_text(self.left)} {self.operator} {expression_text(self.right)}"


@dataclass(frozen=True)
class Domain:
    """An interval, or the integers in it. An end that is None is infinite, and so open."""

    lower: Fraction | None = None
    upper: Fraction | None = None
    lower_open: bool = True
    upper_open: bool = True
    integer: bool = False

    def above(self, bound: Fraction, strictly: bool) -> Domain:
        if self.integer:
            bound, strictly = (
                Fraction(math.floor(bound) + 1 if strictly else math.ceil(bound)),
                False,
            )
        if self.lower is not None and (bound, strictly) <= (self.lower, self.lower_open):
            return self
        return Domain(bound, self.upper, strictly, self.upper_open, self.integer)

    def below(self, bound: Fraction, strictly: bool) -> Domain:
        if self.integer:
            bound, strictly = (
                Fraction(math.ceil(bound) - 1 if strictly else math.floor(bound)),
                False,
            )
        if self.upper is not None and (-bound, strictly) <= (-self.upper, self.upper_open):
            return self
        return Domain(self.lower, bound, self.lower_open, strictly, self.integer)

    @property
    def is_empty(self) -> bool:
        if self.lower is None or self.upper is None:
            return False
        return self.lower >= self.upper and self.lower not in self

    @property
    def is_point(self) -> bool:
        return self.lower is not None and self.lower == self.upper

    @property
    def middle(self) -> Fraction:
        """A point at which to cut the domain in two; on a half-line, cuts move out by doubling."""
        if self.lower is not None and self.upper is not None:
            centre = (self.lower + self.upper) / 2
            return Fraction(math.floor(centre)) if self.integer else centre
        if self.lower is not None:
            return self.lower + max(Fraction(1), abs(self.lower))
        return Fraction(0) if self.upper is None else self.upper - max(Fraction(1), abs(self.upper))

    def __contains__(self, x: Fraction) -> bool:
        above = self.lower is None or (x > self.lower if self.lower_open else x >= self.lower)
        below = self.upper is None or (x < self.upper if self.upper_open else x <= self.upper)
        return above and below and (x.denominator == 1 or not self.integer)

    def __str__(self) -> str:
        lower = "-inf" if self.lower is None else exact_text(self.lower)
        upper = "inf" if self.upper is None else exact_text(self.upper)
        interval = f"{'[('[self.lower_open]}{lower}, {upper}{'])'[self.upper_open]}"
        return f"integer {interval}" if self.integer else interval


@dataclass(frozen=True)
class Statement:
    """At every point of the domains where the assumptions hold, all goals have a value and hold.

    With `exists`, at some such point. With `eventually`, for all large values of that variable.
    Each definition uses only variables and earlier definitions.
    """

    variables: Mapping[str, Domain]
    definitions: Mapping[str, Expression]
    assumptions: tuple[Relation, ...]
    goals: tuple[Relation, ...]
    exists: bool = False
    eventually: str | None = None

    def needed_by(self, expressions: Iterable[Expression]) -> list[str]:
        """The variables and definitions behind these expressions, each after those that it uses."""
        return in_dependency_order(
            (name for expression in expressions for name in names_in(expression)),
            lambda name: names_in(self.definitions[name]) if name in self.definitions else (),
        )

    def program(self, expressions: list[Expression]) -> Program:
        """The expressions as functions of all the variables."""
        builder = ProgramBuilder(list(self.variables))
        nodes = dict(zip(self.variables, builder.inputs, strict=True))
        for name in self.needed_by(expressions):
            if name in self.definitions:
                nodes[name] = builder.expression(self.definitions[name], nodes)
        return builder.finish([builder.expression(part, nodes) for part in expressions])

    def as_json(self) -> dict[str, Any]:
        return {
            "variables": {name: str(domain) for name, domain in self.variables.items()},
            "definitions": [[name, expression_text(e)] for name, e in self.definitions.items()],
            "assume": [str(relation) for relation in self.assumptions],
            "claim": [str(relation) for relation in self.goals],
            "exists": self.exists,
            "eventually": self.eventually,
        }
