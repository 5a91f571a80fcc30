"""Prove a Statement by polynomial reasoning, and write the evidence down for the checker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..facts import Facts
from ..polynomials import Budget, BudgetSpent, Polynomial
from ..proof import Proof, Writer
from ..translation import Translation
from . import positivity, substitution
from .refuter import Branch, Tactic

WORK = 2_000_000

# In order, each with the share of the remaining budget that it may use.
_TACTICS: Sequence[tuple[Tactic, float]] = (
    (substitution.by_remainders, 0.5),
    (substitution.by_solving, 0.9),
    (substitution.by_leading_terms, 1.0),
    (substitution.by_factors_of_equations, 0.9),
    (substitution.by_order, 0.7),
    (positivity.by_factors, 0.7),
    (substitution.by_solving_in_cases, 0.6),
    (positivity.by_one_sign, 0.7),
    (substitution.by_sorting, 0.5),
    (positivity.by_multiples, 0.3),
    (positivity.by_squares, 0.3),
    (positivity.by_coefficients, 0.3),
    (positivity.by_subdivision, 1.0),
)


def refutation(
    facts: Facts, goal: Polynomial, budget: Budget | None = None, with_squares: bool = False
) -> Proof | None:
    """Sums of squares are sought apart from the rest, since one search is costly."""
    tactics = _TACTICS
    if with_squares:
        from .squares import by_sums_of_squares

        tactics = (
            (substitution.by_solving, 0.9),
            (positivity.by_factors, 0.7),
            (by_sums_of_squares, 1.0),
        )
    try:
        return Branch(facts, goal, tactics, budget or Budget(WORK)).refute()
    except BudgetSpent:
        return None


def evidence(translation: Translation, work: int) -> dict[str, Any] | None:
    """Proofs that each atom has a value and that no goal can fail; None if one is not found."""
    writer, atoms, proofs = Writer(translation.names), {}, []
    for atom in translation.atoms:
        written = {"function": atom.function, "arguments": writer.written(atom.arguments)}
        if atom.undefined:
            if not (proof := refutation(*atom.undefined, Budget(work))):
                return None
            written["defined"] = writer.written(proof)
        atoms[translation.names[atom.variable]] = written
    for p, signs in translation.denials:
        if not (proof := refutation(translation.facts.given(p, signs), p, Budget(work))):
            return None
        proofs.append(writer.written(proof))
    laws = [
        {"function": function, "atoms": [[translation.names[x], k] for x, k in terms]}
        for function, terms in translation.laws
    ]
    return {"polynomials": list(writer.table), "atoms": atoms, "laws": laws, "proofs": proofs}
