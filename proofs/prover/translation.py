"""A Statement as polynomial facts. Each quotient or function value becomes a variable, an atom."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

from ...symbolic.arithmetic.balls import as_fraction, rational
from ...symbolic.claim.statement import Statement
from ...symbolic.language.expression import Apply, Expression, Number
from .facts import ANY, ZERO, Fact, Facts
from .polynomials import Budget, Polynomial, variables
from .terms import NEEDS, NotAlgebraic, Terms

_MAX_ATOMS = 60
_MAX_LAW_POWER = 24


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
        spare = min(_MAX_ATOMS, 3 * sum(map(_atom_count, _expressions(statement))))
        terms = self._terms = Terms(statement, spare, budget, self._meet)
        self.names, self.ring, self._assuming = terms.names, terms.ring, True
        self.atoms: list[Atom] = []
        self.laws: list[tuple[str, list[tuple[int, int]]]] = []
        self.facts = domain_facts = terms.domains()
        self._growing = {self.facts.large}
        for relation in statement.assumptions + statement.goals * statement.exists:
            margin = terms.margin(relation)
            self.facts = self.facts.given(margin, relation.signs)
        taken_for_granted = not any(atom.undefined for atom in self.atoms)
        self.assumed, self._assuming = self.facts if taken_for_granted else domain_facts, False
        self.denials = [Fact(terms.margin(goal), ANY - goal.signs) for goal in statement.goals]
        if statement.exists:
            self.denials = [Fact(self.ring.constant(1), ANY)]
        self._add_exponential_laws()
        self._add_pair_laws()

    @property
    def has_functions(self) -> bool:
        """Whether the facts say less of some atom than its function does."""
        return any(
            a.function not in ("reciprocal", "sqrt", "abs", "min", "max") for a in self.atoms
        )

    def _meet(self, x: int) -> None:
        function, arguments = self._terms.meaning[x]
        if function == "select" and self._assuming:
            # The branch that is not taken may have no value, so its needs would be no facts.
            raise NotAlgebraic("an assumption has a choice between formulas")
        if any(self._growing.intersection(variables(argument)) for argument in arguments):
            if function != "reciprocal":
                raise NotAlgebraic(f"{function} is applied to the variable that grows")
            self._growing.add(x)
        undefined = None
        if function in NEEDS:
            if function == "power" or not self._assuming:
                undefined = self.facts.given(arguments[0], ANY - NEEDS[function]), arguments[0]
            self.facts = self.facts.given(arguments[0], NEEDS[function])
        self.atoms.append(Atom(x, function, arguments, undefined))
        for fact in self._terms.facts(x):
            self.facts = self.facts.given(*fact)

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
                base = self._terms.applied(
                    "exp", self.ring.from_dict({monomial: rational(units[monomial])})
                )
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
