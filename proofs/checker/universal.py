"""From a statement to polynomial facts: each quotient or function value becomes a variable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from . import analysis, rules
from .algebra import ANY, ONE, SIGNS, Polynomial, Signs, require
from .atoms import Atoms
from .functions import NEEDS
from .rules import Facts
from .syntax import Statement, Tree


class Translation:
    """With `laws`, all that is known of an atom is a fact from the start. Else a rule adds it."""

    def __init__(self, statement: Statement, evidence: Any, version: int) -> None:
        self._statement, self._evidence, self._at_once = statement, evidence, "laws" in evidence
        require(self._at_once or (version > 1 and not statement.large), "it has no list of laws")
        self._rules = rules.RULES if self._at_once else rules.RULES | analysis.RULES
        self._atoms = Atoms(statement.variables, evidence)
        self._values = {name: Polynomial.variable(name) for name in statement.variables}
        self._assuming, self._atoms.meet = True, self._meet
        integers = frozenset(name for name, domain in statement.variables.items() if domain.integer)
        fixed = frozenset(statement.variables) - {statement.large}
        self.facts = Facts(integers, statement.large, fixed)
        for name, domain in statement.variables.items():
            for end, signs in domain.bounds:
                self._know(self._values[name] - Polynomial.of(end), signs)

    def assume(self, tree: Tree, signs: Signs) -> None:
        """What holds has a value, so the needs of its functions are facts as well."""
        self._know(self._margin(tree), signs)

    def conclude(self, goals: Sequence[tuple[Tree, Signs]]) -> None:
        """Each goal has a value and holds. With no goals, the facts contradict each other."""
        self._assuming, self._atoms.may_vary = False, not self._at_once
        denials = [(self._margin(tree), ANY - signs) for tree, signs in goals]
        for law in self._evidence["laws"] if self._at_once else ():
            self._know(self._atoms.cancelling(law["function"], law["atoms"]), SIGNS["=="])
        proofs, denials = self._evidence["proofs"], denials or [(ONE, ANY)]
        require(len(proofs) == len(denials), "there is not one proof for each relation")
        for denial, proof in zip(denials, proofs, strict=True):
            self._refute(self.facts.given(*denial), proof)

    def _know(self, polynomial: Polynomial, signs: Signs) -> None:
        self.facts = self.facts.given(polynomial, signs)

    def _refute(self, facts: Facts, proof: Any) -> None:
        # The atoms that a proof brings in are no part of the statement.
        self._atoms.meet = lambda name: None
        rules.refute(facts, proof, self._atoms, self._rules)
        self._atoms.meet = self._meet

    def _margin(self, tree: Tree) -> Polynomial:
        for name in self._statement.needed_by(tree):
            if name not in self._values:
                definition = self._statement.definitions[name]
                self._values[name] = self._atoms.polynomial(definition, self._values)
        return self._atoms.polynomial(tree, self._values)

    def _meet(self, name: str) -> None:
        if name in self._atoms.met:
            return
        self._atoms.met.add(name)
        function, arguments = self._atoms.meaning[name]
        # The branch that is not taken may have no value, so its needs would be no facts.
        require(function != "select" or not self._assuming, "an assumption has select")
        if all(argument.names <= self.facts.fixed for argument in arguments):
            self.facts = replace(self.facts, fixed=self.facts.fixed | {name})
        else:
            require(function == "reciprocal", f"{function[:40]} depends on the large variable")
        written = self._evidence["atoms"][name]
        if function == "power" and not self._at_once:
            if not self._assuming:
                self._has_power(arguments[0], arguments[1], written)
        elif function in NEEDS:
            # A power can have a value without a positive base, so that is never taken for granted.
            if function == "power" or not self._assuming:
                lacking = ANY - SIGNS[NEEDS[function]]
                self._refute(self.facts.given(arguments[0], lacking), written["defined"])
            self._know(arguments[0], SIGNS[NEEDS[function]])
        for fact in self._atoms.facts(name) if self._at_once else ():
            self._know(*fact)

    def _has_power(self, base: Polynomial, exponent: Polynomial, written: Any) -> None:
        """0^0 is 1. There is no negative power of 0, and only a whole one of a negative base."""
        if not self.facts.is_whole(exponent):
            self._refute(self.facts.given(base, SIGNS["<"]), written["defined"])
        at_zero = self.facts.given(base, SIGNS["=="]).given(exponent, SIGNS["<"])
        self._refute(at_zero, written["at zero"])
