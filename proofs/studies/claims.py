"""The claims of a study, in groups whose rows share a model, variables and definitions."""

from __future__ import annotations

from dataclasses import dataclass

from ...symbolic.claim.model import CLAIM_KEYS, Claim, read_claim
from ...symbolic.inputs.toml_file import Field, innermost
from ..verdict import Check
from .expectation import EXPECTATION_KEYS, Expectation, read_expectation
from .quantity import Shelf

_KEYS = (*CLAIM_KEYS, *EXPECTATION_KEYS, "id", "title", "description", "source")


@dataclass(frozen=True)
class StudyClaim:
    id: str
    claim: Claim
    expectation: Expectation

    def check(self) -> Check:
        from ..prover.decision import decide

        return self.expectation.applied(decide(self.claim, self.id))


@dataclass(frozen=True)
class ClaimGroup:
    """A claim that has no rows is a group of one, without a title."""

    title: str
    description: str
    claims: tuple[StudyClaim, ...]


def read_claim_group(field: Field, shelf: Shelf) -> ClaimGroup:
    field.allow((*_KEYS, "rows"))
    if "rows" not in field:
        return ClaimGroup("", "", (_read([field], shelf),))
    rows = field.get("rows", []).items()
    for row in rows:
        row.allow(_KEYS)
    return ClaimGroup(
        field.get("title", "").text(),
        field.get("description", "").text(),
        tuple(_read([field, row], shelf) for row in rows),
    )


def _read(layers: list[Field], shelf: Shelf) -> StudyClaim:
    named = innermost(layers, "model")
    derivation = shelf.derivation(named.choice(shelf.models)) if named else None
    check_id = layers[-1].need("id", '"theorem-1"').text()
    return StudyClaim(check_id, read_claim(layers, derivation), read_expectation(layers))
