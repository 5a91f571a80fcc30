"""A certificate's proofs as trees, with the facts that the checker itself has at each step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...proofs.checker.algebra import Polynomial, work_done
from ...proofs.checker.atoms import Atoms
from ...proofs.checker.certificate import read_statement
from ...proofs.checker.rules import Facts
from ...proofs.checker.universal import Translation


class ProofStep(NamedTuple):
    """It shows that no point meets `facts`, once its `cases` have shown that of theirs."""

    facts: Facts
    proof: Mapping[str, Any]
    cases: list[ProofStep]

    @property
    def rule(self) -> str:
        return str(self.proof["rule"])


class Replay(Translation):
    """`goals` has each relation's left side less its right."""

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        work_done.set(0)
        statement, evidence = read_statement(certificate), certificate["evidence"]
        super().__init__(statement, evidence, certificate["format"])
        self.evidence, self.names = evidence, {*statement.variables, *statement.definitions}
        self.steps: list[ProofStep] = []
        self.atoms: Atoms = self._atoms
        self.domains = list(self.facts.known)
        relations = statement.assumptions + statement.goals * statement.exists
        for relation in relations:
            self.assume(*relation)
        self.assumed = [self._margin(tree) for tree, _ in relations]
        goals = [] if statement.exists else statement.goals
        self.conclude(goals)
        self.goals: list[Polynomial | None] = [self._margin(tree) for tree, _ in goals]

    def _refute(self, facts: Facts, proof: Any) -> None:
        """Proofs that a function has a value are passed over."""
        if any(proof is own for own in self._evidence["proofs"]):
            self._atoms.meet = lambda name: None
            self.steps.append(self._step(facts, proof))
            self._atoms.meet = self._meet

    def _step(self, facts: Facts, proof: Any) -> ProofStep:
        if not all(facts.known.values()):
            # Whatever the certificate goes on to do, nothing is left to show.
            return ProofStep(facts, {"rule": "clash"}, [])
        cases = self._rules[proof["rule"]](facts, proof, self._atoms)
        return ProofStep(facts, proof, [self._step(*case) for case in cases])
