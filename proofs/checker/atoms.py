"""A certificate's polynomials, and the atoms in them: the names of quotients and function values.

An atom is taken as 0 where it has no value. So each polynomial has a value at every point, and
nothing is known of an atom until its argument is shown to meet its function's need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from graphlib import TopologicalSorter
from typing import Any

from . import syntax
from .algebra import ONE, Polynomial, Signs, require, spend
from .functions import DEFINITIONS, FACTS, NEEDS, SLOPES
from .syntax import Tree

Application = tuple[str, tuple[Polynomial, ...]]
Values = Mapping[str, Polynomial]


class Atoms:
    """`meet` is called with each atom that a formula uses."""

    def __init__(self, variables: Iterable[str], evidence: Any) -> None:
        self.variables = frozenset(variables)
        self._texts, self._parsed = evidence["polynomials"], dict[int, Polynomial]()
        self.meaning: dict[str, Application] = {
            name: (atom["function"], tuple(map(self.table, atom["arguments"])))
            for name, atom in evidence["atoms"].items()
        }
        require(not self.meaning.keys() & self.variables, "an atom's name is taken")
        self._names = {application: name for name, application in self.meaning.items()}
        self.meet: Callable[[str], None] = lambda name: None
        # Those that have arisen in the statement so far, even if they cancel.
        self.met = set[str]()
        # Whether diff and at may be used: only where each atom must be shown to have a value.
        self.may_vary = False
        uses = {
            name: set[str]().union(*(argument.names for argument in arguments))
            for name, (_, arguments) in self.meaning.items()
        }
        # In order of use, each name with all those that its value depends on.
        self._behind: dict[str, set[str]] = {name: {name} for name in self.variables}
        for name in TopologicalSorter(uses).static_order():
            if name not in self.variables:
                function, arguments = self.meaning[name]
                require(function in FACTS, f"the function {function[:40]!r} is not known")
                require(len(arguments) == len(FACTS[function][0]), f"{function} is misapplied")
                self._behind[name] = {name}.union(*(self._behind[used] for used in uses[name]))
                spend(len(self._behind[name]))

    def table(self, index: Any) -> Polynomial:
        if index not in self._parsed:
            self._parsed[index] = Polynomial(map(_term, self._texts[index].split(" + ")))
        return self._parsed[index]

    def behind(self, polynomial: Polynomial) -> set[str]:
        """The variables and atoms that its value depends on."""
        return set[str]().union(*(self._behind[name] for name in polynomial.names))

    def moving(self, polynomial: Polynomial, name: str) -> list[str]:
        """The other atoms behind it that depend on this name, each after those that it uses."""
        used = self.behind(polynomial) - {name}
        return [atom for atom, below in self._behind.items() if atom in used and name in below]

    def polynomial(self, tree: Tree, values: Values) -> Polynomial:
        if isinstance(tree, Fraction):
            return Polynomial.of(tree)
        if isinstance(tree, str):
            require(tree in values or tree == "pi", f"{tree} is not defined")
            return values[tree] if tree in values else self.applied("pi")
        if tree[0] in ("diff", "at"):
            require(self.may_vary and tree[2] in self.variables, f"{tree[0]} is out of place")
            f, *value = (self.polynomial(part, values) for part in (tree[1], *tree[3:]))
            require(len(value) == (tree[0] == "at"), f"{tree[0]} is misapplied")
            return self._at(f, tree[2], *value) if value else self._diff(f, tree[2])
        match tree[0], [self.polynomial(part, values) for part in tree[1:]]:
            case "+", [*terms]:
                return Polynomial.sum(terms)
            case "*", [*factors]:
                return reduce(Polynomial.__mul__, factors)
            case "-", [x]:
                return -x
            case function, [x] if function in DEFINITIONS:
                return self.polynomial(syntax.expression(DEFINITIONS[function]), {"x": x})
            case ("min" | "max") as function, [*operands]:
                return reduce(lambda a, b: self.applied(function, a, b), operands)
            case function, [*operands]:
                name = {"/": "reciprocal", "^": "power"}.get(function, function)
                return self.applied(name, *operands)
        raise AssertionError

    def _diff(self, f: Polynomial, variable: str) -> Polynomial:
        """An atom that drops out of f needs a derivative too, so that f has values nearby."""
        for atom in sorted(self.met):
            if self.meaning[atom][0] in NEEDS:
                self.derivative(Polynomial.variable(atom), variable)
        return self.derivative(f, variable)

    def _at(self, f: Polynomial, variable: str, value: Polynomial) -> Polynomial:
        """An atom that drops out of f, as log does from its slope, needs a value there too."""
        for atom in sorted(self.met):
            if self.meaning[atom][0] in NEEDS:
                self.replaced(Polynomial.variable(atom), variable, value)
        return self.replaced(f, variable, value)

    def applied(self, function: str, *arguments: Polynomial) -> Polynomial:
        match function, arguments, [argument.constant for argument in arguments]:
            case "reciprocal", _, [Fraction() as number] if number:
                return Polynomial.of(1 / number)
            case "power", (base, _), [_, Fraction() as degree] if degree.denominator <= 2:
                base = self.applied("sqrt", base) if degree.denominator == 2 else base
                base = self.applied("reciprocal", base) if degree < 0 else base
                return base ** abs(degree.numerator)
        require((function, arguments) in self._names, f"a use of {function[:40]} has no name")
        self.meet(self._names[function, arguments])
        return Polynomial.variable(self._names[function, arguments])

    def relation(self, text: str, values: Values) -> tuple[Polynomial, Signs]:
        tree, signs = syntax.relation(text)
        return self.polynomial(tree, values), signs

    def facts(self, atom: str) -> Iterator[tuple[Polynomial, Signs]]:
        """What is true of it where its need is met."""
        function, arguments = self.meaning[atom]
        names, *facts = FACTS[function]
        values = dict(zip(names, arguments, strict=True), y=Polynomial.variable(atom))
        return (self.relation(fact, values) for fact in facts)

    def cancelling(self, function: str, terms: Any) -> Polynomial:
        """A polynomial in function values that is 0. `terms` holds (atom, integer)."""
        applications = [self.meaning[name] for name, _ in terms]
        kinds, powers = [kind for kind, _ in applications], [power for _, power in terms]
        x = [arguments[0] for _, arguments in applications]
        y = [self.applied(kind, *arguments) for kind, arguments in applications]
        require(all(type(k) is int for k in powers), "a law's power is not whole")
        combined = Polynomial.sum(Polynomial.of(k) * u for k, u in zip(powers, x, strict=True))
        require(not combined.terms, "a law's arguments do not cancel")
        if function == "exp" and set(kinds) == {"exp"}:
            sides = [[v ** max(s * k, 0) for v, k in zip(y, powers, strict=True)] for s in (1, -1)]
            return reduce(Polynomial.__mul__, sides[0]) - reduce(Polynomial.__mul__, sides[1])
        if (function, kinds, powers) == ("erfc", ["erfc", "erfc"], [1, 1]):
            return y[0] + y[1] - Polynomial.of(2)
        require((function, kinds, powers) == ("sin", ["sin", "cos"], [1, -1]), "a law is not known")
        return y[0] * y[0] + y[1] * y[1] - ONE

    def replaced(self, polynomial: Polynomial, name: str, value: Polynomial) -> Polynomial:
        """With the value for a variable or atom, within the arguments of functions too."""
        values = {name: value}
        for atom in self.moving(polynomial, name):
            function, arguments = self.meaning[atom]
            values[atom] = self.applied(function, *(u.composed(values) for u in arguments))
        return polynomial.composed(values)

    def derivative(self, polynomial: Polynomial, variable: str) -> Polynomial:
        """By the chain rule. It is right where each atom that moves has a derivative."""
        slopes = {variable: ONE}

        def total(p: Polynomial) -> Polynomial:
            return Polynomial.sum(p.partial(name) * slopes[name] for name in p.names & {*slopes})

        for atom in self.moving(polynomial, variable):
            function, (x, *_) = self.meaning[atom]
            require(function in SLOPES, f"{function} has no derivative")
            values = {"x": x, "y": Polynomial.variable(atom)}
            slopes[atom] = self.polynomial(syntax.expression(SLOPES[function]), values) * total(x)
        return total(polynomial)


def _term(text: str) -> tuple[tuple[tuple[str, int], ...], Fraction]:
    """A term such as -3/2*x^2*y."""
    coefficient, *factors = text.split("*")
    powers = [(name, int(power or 1)) for name, _, power in (f.partition("^") for f in factors)]
    require(
        len(dict(powers)) == len(powers) and all(k > 0 for _, k in powers), "a term is malformed"
    )
    return tuple(sorted(powers)), syntax.number(coefficient)
