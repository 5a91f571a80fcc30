"""Decide a claim, and tie its certificate to the definition of its model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...symbolic.base.errors import LimitError
from ...symbolic.claim.model import Claim
from ...symbolic.inputs.toml_file import Field
from ..checker.algebra import PastLimit, Rejected
from ..verdict import Check, Status
from . import smt
from .attempts import (
    FIRST_LOOK_POINTS,
    FIRST_LOOK_WORK,
    Decision,
    accepted,
    translated,
    unnamed_check,
    value_text,
)
from .models import model_statement
from .orders import Orders
from .points import Judge
from .search import Search


def decide(claim: Claim, check_id: str = "claim") -> Check:
    found = _ModelDecision(claim).verdict()
    evidence = found.evidence
    if found.status is (Status.REFUTED if claim.statement.exists else Status.PROVED):
        evidence += _left_out(claim)
    if claim.required:
        evidence += f" The model adds the assumption {' and '.join(claim.required)}."
    return replace(found, id=check_id, title=claim.title, statement=str(claim), evidence=evidence)


def _left_out(claim: Claim) -> str:
    """The ranges of a model's inputs can cut the stated domain, even where no output uses them."""
    every = claim.statement.assumptions
    added = every[: len(every) - len((claim.written or claim.statement).assumptions)]
    if not (ranges := tuple(x for x in added if x.operator != "==")):
        return ""
    others = (*(x for x in added if x.operator == "=="), *every[len(added) :])
    judge = Judge(replace(claim.statement, assumptions=others, goals=ranges, exists=False))
    search = Search(judge, None)
    if not (point := search.sample(FIRST_LOOK_WORK, FIRST_LOOK_POINTS)):
        return ""
    used = claim.statement.needed_by(x.margin for x in ranges)
    values = judge.named(search.simplified(point)).items()
    where = ", ".join(f"{name} = {value_text(value)}" for name, value in values if name in used)
    return (
        f" It leaves out values that the model does not allow{f', such as {where}' * bool(where)}."
    )


def smt_script(claim: Claim) -> str | None:
    """None for a claim about large values, or one that has no polynomial form."""
    translation = None if claim.statement.eventually else translated(claim.statement)
    return smt.script(translation) if translation else None


class _ModelDecision(Decision):
    """A kind may put its definition in a certificate, in place of the formulas derived from it."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim.statement, claim.earlier)
        self._model, self._untied = None, ""
        try:
            if model := model_statement(claim):
                self._model = model, Orders(model.data)
        except (Rejected, PastLimit, LimitError) as error:
            self._untied = str(error)

    def verdict(self) -> Check:
        found = super().verdict()
        if found.certificate and "orders" not in found.certificate["evidence"]:
            return self._tied(found, found.certificate)
        if found.status is Status.UNDECIDED and self._untied:
            note = f"The order of the model's risks is not used, since {self._untied}."
            return replace(found, evidence=f"{found.evidence} {note}")
        return found

    def _as_before(self, earlier: Field) -> Check | None:
        evidence = earlier.raw["evidence"]
        return ("orders" in evidence and self._ordered(evidence)) or super()._as_before(earlier)

    def _by_orders(self) -> Check | None:
        return self._ordered(self._model[1].evidence()) if self._model else None

    def _ordered(self, evidence: Mapping[str, Any] | None) -> Check | None:
        if not (self._model and evidence):
            return None
        try:
            certificate = accepted(self._model[0].data, self._if_none, evidence, 2)
        except (Rejected, PastLimit):
            return None
        text = (
            "By the order of the model's risks; the checker reads the model's definition, and "
            "accepts the conditions on its inputs."
        )
        return unnamed_check(self._if_none, text, certificate=certificate)

    def _tied(self, found: Check, certificate: Mapping[str, Any]) -> Check:
        """The same proof, for the formulas that the checker derives."""
        if self._model and self._model[0].hints:
            (data, hints), orders = self._model
            try:
                evidence = {**certificate["evidence"], "hints": hints and hints()}
                if "point" not in evidence:
                    evidence["conditions"] = orders.conditions(evidence)
                    if evidence["conditions"] is None:
                        raise Rejected("an event's probability was not shown to lie in [0, 1]")
                tied = accepted(data, found.status, evidence, 2)
                note = "The checker derives the formulas from the model's definition."
                return replace(found, evidence=f"{found.evidence} {note}", certificate=tied)
            except (Rejected, PastLimit, LimitError) as error:
                self._untied = str(error)
        note = f" The certificate holds the model's formulas, not its definition: {self._untied}."
        return replace(found, evidence=found.evidence + note * bool(self._untied))
