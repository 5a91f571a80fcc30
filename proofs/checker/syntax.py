"""Read the text of a statement. Numbers are exact, and nothing is ever run."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from .algebra import SIGNS, PastLimit, Rejected, Signs, require

# A Fraction, a name, or a tuple of an operation and its operands.
Tree = Any

_NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?"
_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\S")
_DOMAIN = re.compile(r"(integer )?([\[(])(\S+), (\S+)([\])])")
_MAX_DIGITS = 100_000


class Domain(NamedTuple):
    """`bounds` holds (c, the signs that the variable minus c may have)."""

    integer: bool
    bounds: list[tuple[Fraction, Signs]]


def is_name(text: str) -> bool:
    # These four letters print as nothing.
    return bool(re.fullmatch(_NAME, text)) and not re.search("[\u115f\u1160\u3164\uffa0]", text)


@lru_cache(maxsize=1024)
def number(text: str) -> Fraction:
    match = re.fullmatch(rf"(-?{_NUMBER})(?:/([1-9][0-9]*))?", text)
    if not match:
        raise Rejected(f"{text[:40]!r} is not a number")
    exponent = match[1].partition("e")[2]
    if len(text) > _MAX_DIGITS or len(exponent) > 7 or abs(int(exponent or 0)) > _MAX_DIGITS:
        raise PastLimit(f"a number has over {_MAX_DIGITS:,} digits")
    return Fraction(Decimal(match[1])) / Fraction(Decimal(match[2] or 1))


def domain(text: str) -> Domain:
    match = _DOMAIN.fullmatch(text)
    if not match:
        raise Rejected(f"{text[:40]!r} is not a domain")
    ends = [
        (match[3], ">=" if match[2] == "[" else ">"),
        (match[4], "<=" if match[5] == "]" else "<"),
    ]
    finite = [end for end in ends if end not in (("-inf", ">"), ("inf", "<"))]
    return Domain(bool(match[1]), [(number(end), SIGNS[operator]) for end, operator in finite])


def relation(text: str) -> tuple[Tree, Signs]:
    """The left side minus the right, and the signs that the relation allows it."""
    parts = re.split(r" (<=?|>=?|==|!=) ", text)
    require(len(parts) == 3, f"{text[:40]!r} is not one relation")
    return ("+", expression(parts[0]), ("-", expression(parts[2]))), SIGNS[parts[1]]


def expression(text: str) -> Tree:
    tokens = ["", *reversed(_TOKEN.findall(text))]
    tree = _sum(tokens)
    require(tokens == [""], f"{text[:40]!r} is not an expression")
    return tree


def _sum(tokens: list[str]) -> Tree:
    terms = [] if tokens[-1] == "-" else [_product(tokens)]
    while tokens[-1] in ("+", "-"):
        terms.append(_product(tokens) if tokens.pop() == "+" else ("-", _product(tokens)))
    return terms[0] if len(terms) == 1 else ("+", *terms)


def _product(tokens: list[str]) -> Tree:
    factors = [_power(tokens)]
    while tokens[-1] in ("*", "/"):
        factors.append(_power(tokens) if tokens.pop() == "*" else ("/", _power(tokens)))
    return factors[0] if len(factors) == 1 else ("*", *factors)


def _power(tokens: list[str]) -> Tree:
    base = _atom(tokens)
    return (tokens.pop(), base, _atom(tokens)) if tokens[-1] == "^" else base


def _atom(tokens: list[str]) -> Tree:
    token = tokens.pop()
    if token == "(":
        tree = _sum(tokens)
    elif not is_name(token):
        return number(token)
    elif tokens[-1] != "(":
        return token
    else:
        tokens.pop()
        tree = (token, _sum(tokens))
        while tokens[-1] == ",":
            tokens.pop()
            tree += (_sum(tokens),)
    require(tokens.pop() == ")", "a bracket is not closed")
    return tree


class Statement:
    """`derived` are the definitions that the checker has made from the statement's tree."""

    def __init__(self, data: Any, derived: Sequence[tuple[str, Tree]] = ()) -> None:
        keys = {"variables", "definitions", "assume", "claim", "exists", "eventually"}
        require(set(data) == keys, f"the statement's keys are not {', '.join(sorted(keys))}")
        self.variables = {name: domain(text) for name, text in data["variables"].items()}
        own = [(name, expression(text)) for name, text in data["definitions"]]
        self.definitions = dict([*derived, *own])
        taken = [*self.variables, *(name for name, _ in (*derived, *own))]
        are_names = all(map(is_name, [*self.variables, *dict(own)]))
        require(are_names and len(set(taken)) == len(taken), "a name is not its own")
        known = {*self.variables, "pi"}
        for name, tree in self.definitions.items():
            require(names(tree) <= known, f"{name} uses a name that is not defined before it")
            known.add(name)
        require("pi" not in taken, "pi is a constant")
        self.assumptions = [relation(text) for text in data["assume"]]
        self.goals = [relation(text) for text in data["claim"]]
        self.exists, self.large = data["exists"], data["eventually"]
        require(self.goals and type(self.exists) is bool, "nothing is claimed")
        if self.large is not None:
            unbounded = all(1 in signs for _, signs in self.variables[self.large].bounds)
            require(unbounded and not self.exists, f"{self.large} cannot grow")

    def needed_by(self, tree: Tree) -> list[str]:
        """The definitions behind an expression, in their order."""
        used = self._behind(tree)
        return [name for name in self.definitions if name in used]

    def used(self) -> set[str]:
        """The names behind the assumptions and the goals."""
        return self._behind(("+", *(tree for tree, _ in self.assumptions + self.goals)))

    def _behind(self, tree: Tree) -> set[str]:
        used = names(tree)
        for name in reversed(self.definitions):
            if name in used:
                used |= names(self.definitions[name])
        return used


def names(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return set().union(*map(names, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


def varies(tree: Tree) -> bool:
    """Whether it looks at other values of a variable."""
    return isinstance(tree, tuple) and (tree[0] in ("at", "diff") or any(map(varies, tree[1:])))
