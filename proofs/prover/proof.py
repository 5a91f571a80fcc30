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


class Writer:
    """Each polynomial is written once, in a table; proofs give its position.

    A step's `uses` only lists atoms that must have names, and is left out.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self.table = names, dict[str, int]()

    def written(self, part: Any) -> Any:
        if isinstance(part, dict):
            return {
                k: self._names[v] if k in ("variable", "other") else self.written(v)
                for k, v in part.items()
                if k != "uses"
            }
        if isinstance(part, list | tuple):
            return [self.written(item) for item in part]
        if hasattr(part, "terms"):
            text = " + ".join(self._term(*term) for term in part.terms()) or "0"
            return self.table.setdefault(text, len(self.table))
        return part if isinstance(part, str) else int(part)

    def _term(self, monomial: tuple[int, ...], value: Any) -> str:
        powers = zip(self._names, monomial, strict=False)
        return "*".join([str(value), *(f"{x}^{k}" if k > 1 else x for x, k in powers if k)])
