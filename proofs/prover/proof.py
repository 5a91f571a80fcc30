"""The steps of a proof that some facts cannot all hold, as the checker reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...symbolic.claim.statement import SIGNS, Signs
from .polynomials import Polynomial

Proof = dict[str, Any]
# A product of powers.
Term = Sequence[tuple[Polynomial, int]]

OPERATORS = {signs: operator for operator, signs in SIGNS.items()}


def cases(p: Polynomial, signs: Signs, then: Proof, otherwise: Proof) -> Proof:
    return {
        "rule": "cases",
        "polynomial": p,
        "is": OPERATORS[signs],
        "then": then,
        "else": otherwise,
    }


def identity(*terms: Term) -> Proof:
    """The terms sum to the zero polynomial, though their signs forbid it."""
    return {"rule": "identity", "terms": terms}


def product(*factors: Polynomial) -> list[tuple[Polynomial, int]]:
    return [(factor, 1) for factor in factors]


def minus(*factors: Polynomial) -> list[tuple[Polynomial, int]]:
    return product(factors[0].context().constant(-1), *factors)
