"""A Statement as polynomial facts. Each quotient or function value becomes a variable, an atom."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

from flint import fmpq_mpoly_ctx

from ...symbolic.arithmetic.balls import as_fraction, rational
from ...symbolic.claim.statement import SIGNS, Relation, Statement
from ...symbolic.functions import FUNCTIONS
from ...symbolic.language.expression import Apply, Expression, Name, Number
from ...symbolic.language.grammar import record_formula
from .facts import ANY, ZERO, Fact, Facts
from .polynomials import Budget, Polynomial, variables

_MAX_ATOMS = 60
_MAX_LAW_POWER = 24
_NEEDS = {"reciprocal": "!=", "sqrt": ">=", "log": ">", "power": ">"}


class NotAlgebraic(Exception):
    """The statement uses something that has no place in a polynomial proof."""


@dataclass(frozen=True)
class Atom:
    """`undefined` holds the facts under which it might have no value, and the one to refute."""

    variable: int
    function: str
    arguments: tuple[Polynomial, ...]
    undefined: tuple[Facts, Polynomial] | None


class Translation:
    """`assumed` are facts that the assumptions imply; `facts` holds once every atom has a value."""

    def __init__(self, statement: Statement, budget: Budget) -> None:
        self._statement, self._budget, self._assuming = statement, budget, True
        self.names = list(statement.variables)
        spare = min(_MAX_ATOMS, 3 * sum(map(_atom_count, _expressions(statement))))
        self.ring = fmpq_mpoly_ctx.get(("x", max(1, len(self.names) + spare)), "degrevlex")
        self._values = dict(zip(self.names, self.ring.gens(), strict=False))
        self.atoms: list[Atom] = []
        self.laws: list[tuple[str, list[tuple[int, int]]]] = []
        domains = list(statement.variables.values())
        large = self.names.index(statement.eventually) if statement.eventually else None
        self.facts = Facts(frozenset(x for x, d in enumerate(domains) if d.integer), large)
        self._growing = {large}
        for x, domain in zip(self.ring.gens(), domains, strict=False):
            if domain.lower is not None:
                self._know(x - rational(domain.lower), ">" if domain.lower_open else ">=")
            if domain.upper is not None:
                self._know(x - rational(domain.upper), "<" if domain.upper_open else "<=")
        domain_facts = self.facts
        for relation in statement.assumptions + statement.goals * statement.exists:
            self._know(self._margin(relation), relation.operator)
        taken_for_granted = not any(atom.undefined for atom in self.atoms)
        self.assumed, self._assuming = self.facts if taken_for_granted else domain_facts, False
        self.denials = [Fact(self._margin(goal), ANY - goal.signs) for goal in statement.goals]
        if statement.exists:
            self.denials = [Fact(self.ring.constant(1), ANY)]
        self._add_exponential_laws()
        self._add_pair_laws()

    def _know(self, p: Polynomial, operator: str) -> None:
        self.facts = self.facts.given(p, SIGNS[operator])

    def _margin(self, relation: Relation) -> Polynomial:
        for name in self._statement.needed_by([relation.margin]):
            if name not in self._values:
                self._values[name] = self._polynomial(self._statement.definitions[name])
        return self._polynomial(relation.margin)

    def _stated(self, text: str, values: dict[str, Polynomial]) -> Polynomial:
        """A formula of a record."""
        outer, self._values = self._values, values
        try:
            return self._polynomial(record_formula(text, tuple(values)))
        finally:
            self._values = outer

    def _polynomial(self, expression: Expression) -> Polynomial:
        if isinstance(expression, Number):
            return self.ring.constant(rational(expression.value))
        if isinstance(expression, Name):
            return self._values[expression.name]
        application: list[Any] = [expression.function, *map(self._polynomial, expression.arguments)]
        match application:
            case "sum", *terms:
                self._budget.spend(sum(map(len, terms)))
                return sum(terms, self.ring.constant(0))
            case "product", *factors:
                return reduce(self._budget.times, factors)
            case "negate", x:
                return -x
            case "reciprocal", x:
                return self._reciprocal(x)
            case "power", x, y:
                return self._power(x, y)
            case ("min" | "max") as function, *operands:
                return reduce(lambda a, b: self._atom(function, a, b), operands)
            case function, *operands if (record := FUNCTIONS[function]).definition:
                return self._stated(
                    record.definition, dict(zip(record.arguments, operands, strict=True))
                )
            case function, *operands:
                return self._atom(function, *operands)
        raise AssertionError

    def _reciprocal(self, x: Polynomial) -> Polynomial:
        if x and x.is_constant():
            return self.ring.constant(1 / x.leading_coefficient())
        return self._atom("reciprocal", x)

    def _power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        degree = as_fraction(exponent.leading_coefficient())
        if not exponent.is_constant() or degree.denominator > 2:
            return self._atom("power", base, exponent)
        base = self._atom("sqrt", base) if degree.denominator == 2 else base
        base = self._reciprocal(base) if degree < 0 else base
        return self._budget.power(base, abs(degree.numerator))

    def _atom(self, function: str, *arguments: Polynomial) -> Polynomial:
        for atom in self.atoms:
            if (atom.function, atom.arguments) == (function, arguments):
                return self.ring.gen(atom.variable)
        if not FUNCTIONS[function].facts:
            raise NotAlgebraic(f"it uses {function}")
        x = len(self.names)
        if x == self.ring.nvars():
            raise NotAlgebraic(f"it has over {_MAX_ATOMS} quotients and function values")
        if any(self._growing.intersection(variables(argument)) for argument in arguments):
            if function != "reciprocal":
                raise NotAlgebraic(f"{function} is applied to the variable that grows")
            self._growing.add(x)
        undefined = None
        if function in _NEEDS:
            if function == "power" or not self._assuming:
                lacking = ANY - SIGNS[_NEEDS[function]]
                undefined = self.facts.given(arguments[0], lacking), arguments[0]
            self._know(arguments[0], _NEEDS[function])
        self.names.append(f"@{len(self.atoms) + 1}")
        self.atoms.append(Atom(x, function, arguments, undefined))
        values = dict(
            zip(FUNCTIONS[function].arguments, arguments, strict=True), y=self.ring.gen(x)
        )
        for fact in FUNCTIONS[function].facts:
            left, operator, right = re.split(" (>=?|<|==) ", fact)
            self._know(self._stated(f"{left} - ({right})", values), operator)
        return self.ring.gen(x)

    def _add_exponential_laws(self) -> None:
        """Write each exponential as a product of powers of one exponential for each monomial."""
        exponentials = [atom for atom in self.atoms if atom.function == "exp"]
        units: dict[tuple[int, ...], Fraction] = {}
        for monomial, value in (
            term for atom in exponentials for term in atom.arguments[0].terms()
        ):
            unit, size = units.get(monomial, Fraction(0)), as_fraction(value)
            numerator = math.gcd(unit.numerator, size.numerator)
            units[monomial] = Fraction(numerator, math.lcm(unit.denominator, size.denominator))
        for atom in exponentials:
            powers = {m: int(as_fraction(c) / units[m]) for m, c in atom.arguments[0].terms()}
            alone = len(exponentials) == 1 and powers
            if (
                alone
                or list(powers.values()) == [1]
                or max(map(abs, [0, *powers.values()])) > _MAX_LAW_POWER
            ):
                continue
            terms = [(atom.variable, -1)]
            for monomial, power in powers.items():
                base = self._atom("exp", self.ring.from_dict({monomial: rational(units[monomial])}))
                terms.append((variables(base)[0], power))
            one = self.ring.constant(1)
            sides = [
                math.prod((self.ring.gen(x) ** max(side * k, 0) for x, k in terms), start=one)
                for side in (1, -1)
            ]
            self._add_law("exp", terms, sides[0] - sides[1])

    def _add_pair_laws(self) -> None:
        ordered = sorted(self.atoms, key=lambda atom: atom.function, reverse=True)
        for first, second in combinations_with_replacement(ordered, 2):
            a, b = self.ring.gen(first.variable), self.ring.gen(second.variable)
            functions = first.function, second.function
            if functions == ("erfc", "erfc") and first.arguments[0] == -second.arguments[0]:
                self._add_law("erfc", [(first.variable, 1), (second.variable, 1)], a + b - 2)
            if functions == ("sin", "cos") and first.arguments == second.arguments:
                self._add_law(
                    "sin", [(first.variable, 1), (second.variable, -1)], a * a + b * b - 1
                )

    def _add_law(self, function: str, terms: list[tuple[int, int]], p: Polynomial) -> None:
        self.laws.append((function, terms))
        self.facts = self.facts.given(p, ZERO)


def _expressions(statement: Statement) -> Iterator[Expression]:
    yield from statement.definitions.values()
    yield from (relation.margin for relation in (*statement.assumptions, *statement.goals))


def _atom_count(expression: Expression) -> int:
    if not isinstance(expression, Apply):
        return 0
    own = expression.function not in ("sum", "product", "negate")
    if expression.function in ("reciprocal", "power"):
        last = expression.arguments[-1]
        own = not (isinstance(last, Number) and last.value > 0 and last.value.denominator == 1)
    return own * max(1, len(expression.arguments)) + sum(map(_atom_count, expression.arguments))
