"""From a statement to polynomial facts: each quotient or function value becomes a variable."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

from . import syntax
from .algebra import ANY, ONE, SIGNS, Polynomial, Signs, require
from .functions import DEFINITIONS, FACTS
from .rules import Facts, refute
from .syntax import Statement, Tree

_TWO = Polynomial.of(2)
# What a function needs of its first argument to have a value.
_NEEDS = {"reciprocal": "!=", "sqrt": ">=", "log": ">", "power": ">"}


class Translation:
    def __init__(self, statement: Statement, evidence: Any) -> None:
        self._statement, self._evidence = statement, evidence
        self._texts, self._parsed = evidence["polynomials"], dict[int, Polynomial]()
        self._values = {name: Polynomial.variable(name) for name in statement.variables}
        self._atoms: dict[str, tuple[str, tuple[Polynomial, ...]]] = {}
        self._assuming = True
        integers = frozenset(name for name, domain in statement.variables.items() if domain.integer)
        fixed = frozenset(statement.variables) - {statement.large}
        self.facts = Facts(integers, statement.large, fixed)
        for name, domain in statement.variables.items():
            for end, signs in domain.bounds:
                self.facts = self.facts.given(self._values[name] - Polynomial.of(end), signs)
        self._names = {self._application(name): name for name in evidence["atoms"]}
        require(not evidence["atoms"].keys() & statement.variables, "an atom's name is taken")

    def table(self, index: Any) -> Polynomial:
        if index not in self._parsed:
            self._parsed[index] = Polynomial(map(_term, self._texts[index].split(" + ")))
        return self._parsed[index]

    def assume(self, tree: Tree, signs: Signs) -> None:
        """What holds has a value, so the needs of its functions are facts as well."""
        polynomial = self._margin(tree)
        self.facts = self.facts.given(polynomial, signs)

    def conclude(self, goals: Sequence[tuple[Tree, Signs]]) -> None:
        """Each goal has a value and holds. With no goals, the facts contradict each other."""
        self._assuming = False
        denials = [(self._margin(tree), ANY - signs) for tree, signs in goals]
        for law in self._evidence["laws"]:
            polynomial = self._law(law["function"], law["atoms"])
            self.facts = self.facts.given(polynomial, SIGNS["=="])
        proofs, denials = self._evidence["proofs"], denials or [(ONE, ANY)]
        require(len(proofs) == len(denials), "there is not one proof for each relation")
        for denial, proof in zip(denials, proofs, strict=True):
            refute(self.facts.given(*denial), proof, self.table)

    def _margin(self, tree: Tree) -> Polynomial:
        for name in self._statement.needed_by(tree):
            if name not in self._values:
                self._values[name] = self._polynomial(self._statement.definitions[name])
        return self._polynomial(tree)

    def _stated(self, tree: Tree, values: dict[str, Polynomial]) -> Polynomial:
        outer, self._values = self._values, values
        polynomial = self._polynomial(tree)
        self._values = outer
        return polynomial

    def _polynomial(self, tree: Tree) -> Polynomial:
        if isinstance(tree, Fraction):
            return Polynomial.of(tree)
        if isinstance(tree, str):
            require(tree in self._values or tree == "pi", f"{tree} is not defined")
            return self._values[tree] if tree in self._values else self._atom("pi")
        match tree[0], [self._polynomial(part) for part in tree[1:]]:
            case "+", [*terms]:
                return Polynomial.sum(terms)
            case "*", [*factors]:
                return reduce(Polynomial.__mul__, factors)
            case "-", [x]:
                return -x
            case "/", [x]:
                return Polynomial.of(1 / x.constant) if x.constant else self._atom("reciprocal", x)
            case "^", [x, y]:
                return self._power(x, y)
            case function, [x] if function in DEFINITIONS:
                return self._stated(syntax.expression(DEFINITIONS[function]), {"x": x})
            case ("min" | "max") as function, [*operands]:
                return reduce(lambda a, b: self._atom(function, a, b), operands)
            case function, [*operands]:
                return self._atom(function, *operands)
        raise AssertionError

    def _power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        degree = exponent.constant
        if degree is None or degree.denominator > 2:
            return self._atom("power", base, exponent)
        base = self._atom("sqrt", base) if degree.denominator == 2 else base
        if degree < 0:
            base = (
                Polynomial.of(1 / base.constant)
                if base.constant
                else self._atom("reciprocal", base)
            )
        return base ** abs(degree.numerator)

    def _application(self, name: str) -> tuple[str, tuple[Polynomial, ...]]:
        atom = self._evidence["atoms"][name]
        return atom["function"], tuple(map(self.table, atom["arguments"]))

    def _atom(self, function: str, *arguments: Polynomial) -> Polynomial:
        require((function, arguments) in self._names, f"a use of {function[:40]} has no name")
        name = self._names[function, arguments]
        if name not in self._atoms:
            used = set().union(*(argument.names for argument in arguments))
            require(used <= {*self._statement.variables, *self._atoms}, "an atom is circular")
            if used <= self.facts.fixed:
                self.facts = replace(self.facts, fixed=self.facts.fixed | {name})
            else:
                require(function == "reciprocal", f"{function[:40]} depends on the large variable")
            self._atoms[name] = function, arguments
            for polynomial, signs in self._introduced(name, function, arguments):
                self.facts = self.facts.given(polynomial, signs)
        return Polynomial.variable(name)

    def _introduced(
        self, name: str, function: str, arguments: Sequence[Polynomial]
    ) -> Iterator[tuple[Polynomial, Signs]]:
        require(function in FACTS, f"the function {function[:40]!r} is not known")
        names, *facts = FACTS[function]
        require(len(arguments) == len(names), f"{function} has the wrong arguments")
        if function in _NEEDS:
            # A power can have a value without a positive base, so that is never taken for granted.
            if function == "power" or not self._assuming:
                undefined = self.facts.given(arguments[0], ANY - SIGNS[_NEEDS[function]])
                refute(undefined, self._evidence["atoms"][name]["defined"], self.table)
            yield arguments[0], SIGNS[_NEEDS[function]]
        values = dict(zip(names, arguments, strict=True), y=Polynomial.variable(name))
        for tree, signs in map(syntax.relation, facts):
            yield self._stated(tree, values), signs

    def _law(self, function: str, terms: Any) -> Polynomial:
        """A polynomial in function values that is 0. `terms` holds (atom, integer)."""
        applications = [self._application(name) for name, _ in terms]
        kinds, powers = [kind for kind, _ in applications], [power for _, power in terms]
        x = [arguments[0] for _, arguments in applications]
        y = [self._atom(kind, *arguments) for kind, arguments in applications]
        require(all(type(k) is int for k in powers), "a law's power is not whole")
        combined = Polynomial.sum(
            Polynomial.of(k) * part for k, part in zip(powers, x, strict=True)
        )
        require(not combined.terms, "a law's arguments do not cancel")
        if function == "exp" and set(kinds) == {"exp"}:
            sides = [[v ** max(s * k, 0) for v, k in zip(y, powers, strict=True)] for s in (1, -1)]
            return reduce(Polynomial.__mul__, sides[0]) - reduce(Polynomial.__mul__, sides[1])
        if (function, kinds, powers) == ("erfc", ["erfc", "erfc"], [1, 1]):
            return y[0] + y[1] - _TWO
        require((function, kinds, powers) == ("sin", ["sin", "cos"], [1, -1]), "a law is not known")
        return y[0] * y[0] + y[1] * y[1] - ONE


def _term(text: str) -> tuple[tuple[tuple[str, int], ...], Fraction]:
    """A term such as -3/2*x^2*y."""
    coefficient, *factors = text.split("*")
    powers = [(name, int(power or 1)) for name, _, power in (f.partition("^") for f in factors)]
    require(
        len(dict(powers)) == len(powers) and all(k > 0 for _, k in powers), "a term is malformed"
    )
    return tuple(sorted(powers)), syntax.number(coefficient)
