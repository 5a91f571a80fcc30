"""Formulas as polynomials. Each quotient or function value is a variable of its own, an atom."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any

from flint import fmpq_mpoly_ctx

from ...symbolic.arithmetic.balls import as_fraction, rational
from ...symbolic.claim.statement import SIGNS, Relation, Statement
from ...symbolic.functions import FUNCTIONS
from ...symbolic.language.expression import Apply, Expression, Name, Number
from ...symbolic.language.grammar import record_formula
from .facts import NONNEGATIVE, NONZERO, POSITIVE, Fact, Facts
from .polynomials import Budget, Polynomial, variables

# What a function needs of its first argument for its facts to hold.
NEEDS = {"reciprocal": NONZERO, "sqrt": NONNEGATIVE, "log": POSITIVE, "power": POSITIVE}


class NotAlgebraic(Exception):
    """The statement uses something that has no place in a polynomial proof."""


class Terms:
    """The statement's variables come first in the ring. `meet` is called with each new atom."""

    def __init__(
        self, statement: Statement, spare: int, budget: Budget, meet: Callable[[int], None] | None
    ) -> None:
        self._statement, self._budget, self._meet = statement, budget, meet
        self.names, self.count = list(statement.variables), len(statement.variables)
        self.ring = fmpq_mpoly_ctx.get(("x", max(1, self.count + spare)), "degrevlex")
        self._values = {name: self.ring.gen(x) for x, name in enumerate(self.names)}
        self.meaning: dict[int, tuple[str, tuple[Polynomial, ...]]] = {}
        self._places: dict[tuple[str, ...], int] = {}
        self._behind = {x: frozenset({x}) for x in range(self.count)}
        self._records: list[list[Polynomial]] = []

    def domains(self) -> Facts:
        statement = self._statement
        domains = list(statement.variables.values())
        large = self.names.index(statement.eventually) if statement.eventually else None
        facts = Facts(frozenset(x for x, d in enumerate(domains) if d.integer), large)
        for x, d in zip(self.ring.gens(), domains, strict=False):
            if d.lower is not None:
                facts = facts.given(x - rational(d.lower), SIGNS[">" if d.lower_open else ">="])
            if d.upper is not None:
                facts = facts.given(x - rational(d.upper), SIGNS["<" if d.upper_open else "<="])
        return facts

    def margin(self, relation: Relation) -> Polynomial:
        for name in self._statement.needed_by([relation.margin]):
            if name not in self._values:
                definition = self._statement.definitions[name]
                self._values[name] = self._polynomial(definition, self._values)
        return self._polynomial(relation.margin, self._values)

    def facts(self, atom: int) -> Iterator[Fact]:
        for fact in FUNCTIONS[self.meaning[atom][0]].facts:
            left, operator, right = re.split(" (>=?|<|==) ", fact)
            yield Fact(self._stated(f"{left} - ({right})", atom), SIGNS[operator])

    def _stated(self, text: str, atom: int) -> Polynomial:
        """A formula of the atom's record."""
        function, arguments = self.meaning[atom]
        values = dict(zip(FUNCTIONS[function].arguments, arguments, strict=True))
        return self.formula(text, values | {"y": self.ring.gen(atom)})

    def formula(self, text: str, values: Mapping[str, Polynomial]) -> Polynomial:
        return self._polynomial(record_formula(text, tuple(values)), values)

    def _polynomial(self, expression: Expression, values: Mapping[str, Polynomial]) -> Polynomial:
        if isinstance(expression, Number):
            return self.ring.constant(rational(expression.value))
        if isinstance(expression, Name):
            return values[expression.name]
        if not isinstance(expression, Apply):
            raise NotAlgebraic("it has a sum, product or integral over a range")
        operands = [self._polynomial(part, values) for part in expression.arguments]
        application: list[Any] = [expression.function, *operands]
        match application:
            case "diff", f, x:
                return self.derivative(f, *variables(x))
            case "at", f, x, value:
                return self.replaced(f, variables(x)[0], value)
            case "sum", *terms:
                self._budget.spend(sum(map(len, terms)))
                return sum(terms, self.ring.constant(0))
            case "product", *factors:
                return reduce(self._budget.times, factors)
            case "negate", x:
                return -x
            case ("min" | "max") as function, *_:
                return reduce(lambda a, b: self.applied(function, a, b), operands)
            case function, *_ if function not in FUNCTIONS:
                raise NotAlgebraic(f"it uses {function}")
            case function, *_ if (record := FUNCTIONS[function]).definition and not record.facts:
                given = dict(zip(record.arguments, operands, strict=True))
                return self._polynomial(record_formula(record.definition, record.arguments), given)
        return self.applied(expression.function, *operands)

    def applied(self, function: str, *arguments: Polynomial) -> Polynomial:
        if function == "reciprocal" and arguments[0] and arguments[0].is_constant():
            return self.ring.constant(1 / arguments[0].leading_coefficient())
        if function == "power" and arguments[1].is_constant():
            base, degree = arguments[0], as_fraction(arguments[1].leading_coefficient())
            if degree.denominator <= 2:
                base = self.applied("sqrt", base) if degree.denominator == 2 else base
                base = self.applied("reciprocal", base) if degree < 0 else base
                return self._budget.power(base, abs(degree.numerator))
        if (key := (function, *map(str, arguments))) not in self._places:
            if not FUNCTIONS[function].facts:
                raise NotAlgebraic(f"it uses {function}")
            if (x := len(self.names)) == self.ring.nvars():
                raise NotAlgebraic(f"it needs over {x - self.count} quotients and function values")
            self.names.append(f"@{x - self.count + 1}")
            self._places[key], self.meaning[x] = x, (function, arguments)
            self._behind[x] = frozenset({x}).union(*map(self.behind, arguments))
            if self._meet:
                self._meet(x)
        atom = self.ring.gen(self._places[key])
        for record in self._records:
            record.append(atom)
        return atom

    @contextmanager
    def recording(self) -> Iterator[list[Polynomial]]:
        """Gather the atoms that some work uses: the checker will need their names to repeat it."""
        self._records.append([])
        try:
            yield self._records[-1]
        finally:
            self._records.pop()

    def behind(self, p: Polynomial) -> frozenset[int]:
        """The variables and atoms that its value depends on."""
        return frozenset().union(*(self._behind[x] for x in variables(p)))

    def atoms(self, p: Polynomial) -> list[int]:
        """Those behind it, each after those that it uses."""
        return sorted(x for x in self.behind(p) if x >= self.count)

    def moving(self, p: Polynomial, x: int) -> list[int]:
        """The other atoms behind it that depend on x."""
        return [atom for atom in self.atoms(p) if atom != x and x in self._behind[atom]]

    def composed(self, p: Polynomial, values: Mapping[int, Polynomial]) -> Polynomial:
        """With these values for variables, all put in at once."""
        degrees, size = p.degrees(), len(p)
        for x, value in values.items():
            size *= min(len(value), 3) ** min(max(int(degrees[x]), 0), 3) or 1
        self._budget.spend(min(size, len(p) * 1000) + 100)
        return p.compose(*(values.get(x, gen) for x, gen in enumerate(self.ring.gens())))

    def replaced(self, p: Polynomial, x: int, value: Polynomial) -> Polynomial:
        """With the value for a variable or atom, within the arguments of functions too."""
        values = {x: value}
        for atom in self.moving(p, x):
            function, arguments = self.meaning[atom]
            values[atom] = self.applied(function, *(self.composed(u, values) for u in arguments))
        return self.composed(p, values)

    def derivative(self, p: Polynomial, x: int) -> Polynomial:
        slopes = {x: self.ring.constant(1)}

        def total(q: Polynomial) -> Polynomial:
            parts = (self._budget.times(q.derivative(y), slope) for y, slope in slopes.items())
            return sum(parts, self.ring.constant(0))

        for atom in self.moving(p, x):
            function, arguments = self.meaning[atom]
            record = FUNCTIONS[function]
            if len(arguments) > 1 or record.switch or not record.slopes[0]:
                raise NotAlgebraic(f"{function} has no derivative")
            slopes[atom] = self._stated(record.slopes[0], atom) * total(arguments[0])
        return total(p)
