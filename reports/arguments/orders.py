"""Why one of a model's risks is at least another: the manual's theorem, for the case at hand."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...proofs.checker.algebra import work_done
from ...proofs.checker.models import Input
from ...proofs.checker.risks import Condition, Risks
from ...proofs.checker.trees import formula_text
from ...proofs.prover.orders import as_expression
from ...symbolic.language.labels import name_latex
from ...symbolic.program.expression_text import expression_text
from ..content.claim_latex import written_pieces
from ..content.document import Code, Math
from ..content.formulas import framed
from .wording import Said, inline, listed, say

_MAX_LISTED, _MAX_TEXT = 8, 200
_RANGES = {
    "tree": "every event’s probability lies in [0, 1]",
    "encounter": "no rate is negative",
    "overlap": "no weight is negative, and every scale is positive",
}
_NAMES = {
    "density": "the overlap density",
    "probability": "the overlap probability",
    "exact": "the exact risk",
    "cdet": "the risk by cDET",
    "cdet_pms": "the risk by cDET-PMS",
    "pms_bdd": "the risk by PMS-BDD",
}
_DRAWS = {
    "tree": (
        "Draw one uniform number for each event, and let the event occur if that is below its "
        "probability. "
    ),
    "encounter": (
        "Draw once what sets each time of failure, detection and response, and follow the "
        "encounter under both. "
    ),
}
_COHERENT = "No layer’s formula negates a component, so a layer that is lost stays lost. "
_FROM_CDET = (
    "cDET judges a layer at time 0, and cDET-PMS no later, at the layer’s end. So a layer that "
    "cDET counts as available, cDET-PMS does too. "
)
_FROM_STEPS = {
    "exact": (
        "A layer that is available at its end was so throughout its window, and steps only put "
        "off a detection and a response. So a layer that succeeds in steps also succeeds in "
        "continuous time. "
    ),
    "pms_bdd": (
        "A layer that succeeds in steps has its detection and its response one after the other "
        "within its window. PMS-BDD asks only that each alone fits in it. "
    ),
}
_EFFECTS = {
    ("tree", ">="): " occurs in the first case whenever it does in the second",
    ("tree", "<="): " occurs in the second case whenever it does in the first",
    ("encounter", ">="): " fails no later in the first case",
    ("encounter", "<="): " fails no sooner in the first case",
}


def order_words(certificate: Mapping[str, Any]) -> Said:
    data, evidence = certificate["statement"], certificate["evidence"]
    work_done.set(0)
    risks, (kind,) = Risks(data), _RANGES.keys() & set(data)
    said = say(f"On the whole domain {_RANGES[kind]}. ")
    for number, pair in enumerate(evidence["orders"]):
        first, second = (data["risks"][name] for name in pair)
        said += say(None if number else "", "Compare ", _risk(first, kind))
        said += say(" with ", _risk(second, kind), ". ")
        if kind == "overlap":
            said += _peaks(list(risks.order(*pair)))
            continue
        said += [_DRAWS[kind], *_inputs(risks.order(*pair), kind)]
        if first["of"] != second["of"]:
            said += [_COHERENT, _FROM_CDET * (first["of"] == "cdet")]
            said.append(_FROM_STEPS.get(second["of"], ""))
        outcome = "makes the gate true" if kind == "tree" else "gives a collision"
        said.append(
            f"So every draw that {outcome} in the second case does so in the first, and the first "
            "probability is at least the second. "
        )
    if count := sum(proof is not None for proof in evidence["conditions"]):
        proofs = f"{count:,} of the conditions on the inputs" if count > 1 else "one condition"
        said.append(f"The certificate proves {proofs}; any other follows from a variable’s range. ")
    return said


def _peaks(conditions: Sequence[Condition]) -> Said:
    return say(
        "Each is a weighted sum over the pairs of components. The two errors of a pair are "
        "symmetric with one peak, so their difference is too (Wintner), and its term falls as the "
        "distance between their centres grows. ",
        say("Since ", _some(list(map(_condition, conditions))), ", no") if conditions else "No",
        " term is smaller in the first case than in the second. ",
    )


def _risk(risk: Mapping[str, Any], kind: str) -> Said:
    of = risk["of"]
    name = say("the probability of ", Code(formula_text(of))) if kind == "tree" else [_NAMES[of]]
    values = [_other_value(*pair) for pair in risk["at"].items()]
    return say(*name, say(" at ", _some(values)) if values else [])


def _inputs(conditions: Mapping[Condition, Sequence[Input]], kind: str) -> Said:
    groups: dict[tuple[str, int], dict[Condition, list[str]]] = {}
    for condition, inputs in conditions.items():
        for x in inputs:
            effect = min(x.effects) if x.event is None else 0
            names = groups.setdefault((condition.operator, effect), {}).setdefault(condition, [])
            names += [] if x.event is None else [x.event]
    said = say()
    for (operator, effect), group in groups.items():
        said += say("Since ", _some([_condition(condition) for condition in group]), ", ")
        events = list(dict.fromkeys(name for names in group.values() for name in names))
        subject = say("each of " * (len(events) > 1), _some([[Code(name)] for name in events]))
        if effect:
            what = "detects or gets its response no sooner" if effect < 0 else "misses no less"
            said.append(f"a layer {what} in the first case. ")
        elif operator == "==":
            said += say(subject, " does the same in both cases. ")
        else:
            result = "make the gate false" if kind == "tree" else "bring a layer back"
            stands = "they stand" if len(events) > 1 else "it stands"
            negated = "nowhere negated" if operator == ">=" else "negated everywhere"
            said += say(subject, _EFFECTS[kind, operator], f". That cannot {result}, since ")
            said.append(f"{stands} {negated} in the gates. ")
    return said


def _condition(condition: Condition) -> Said:
    left, right = (expression_text(as_expression(x)) for x in (condition.left, condition.right))
    said = _formula(f"{left} {condition.operator} {right}")
    return say(said, " throughout the window" * bool(condition.times))


def _formula(text: str) -> Said:
    return inline(written_pieces(text)) if len(text) <= _MAX_TEXT else say("a long input’s order")


def _other_value(variable: str, text: str) -> Said:
    if len(text) > _MAX_TEXT:
        return say("another ", Math(name_latex(variable)))
    return inline(framed(rf"{name_latex(variable)} \mapsto ", written_pieces(text), ""))


def _some(items: Sequence[Said]) -> Said:
    more = [say(f"{len(items) - _MAX_LISTED + 1:,} more")]
    return listed(items if len(items) <= _MAX_LISTED else [*items[: _MAX_LISTED - 1], *more])
