"""Check that a certificate's evidence gives its verdict on its statement."""

from __future__ import annotations

from typing import Any

from . import trees
from .algebra import SIGNS, PastLimit, Rejected, require, work_done
from .points import Point, check_boxes
from .risks import Condition, Risks
from .syntax import Statement, number
from .universal import Translation

FORMATS = (1, 2)
# What a null stands for among the proofs of conditions: its denial clashes with a domain.
EVIDENT = {"assume": [], "polynomials": [], "atoms": {}, "proofs": [{"rule": "clash"}]}


def check(certificate: Any) -> list[str]:
    """The verdict and the statement that were checked, as lines of text.

    Raises Rejected if the certificate does not show them, and PastLimit if it is too large.
    """
    work_done.set(0)
    try:
        version = certificate["format"]
        require(version in FORMATS, "its format is not 1 or 2; upgrade airproof")
        require(certificate["verdict"] in ("proved", "refuted"), "it has no verdict")
        data, evidence = certificate["statement"], certificate["evidence"]
        if "outputs" in data:
            require((version, certificate["verdict"]) == (2, "proved"), "a value is only proved")
            return ["proved:", *(" ".join(x.split()) for x in trees.check_values(data, evidence))]
        risks = Risks(data) if "risks" in data else None
        require(version == 2 or not risks, "format 1 has no model")
        statement = risks.statement(evidence) if risks else Statement(data)
        if risks:
            _check_conditions(risks, statement, evidence)
        _check(statement, certificate["verdict"], evidence, version)
        return _described(certificate, risks)
    except RecursionError:
        raise PastLimit("it is nested too deeply") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise Rejected(f"it is malformed ({type(error).__name__}: {str(error)[:80]})") from None


def read_statement(certificate: Any) -> Statement:
    data, evidence = certificate["statement"], certificate["evidence"]
    return Risks(data).statement(evidence) if "risks" in data else Statement(data)


def _check_conditions(risks: Risks, statement: Statement, evidence: Any) -> None:
    conditions = risks.conditions(evidence)
    if "point" in evidence:
        point = _point(statement, evidence)
        require(point.meets([x.relation for x in conditions]), "a chance is not in [0, 1]")
        return
    require(len(evidence["conditions"]) == len(conditions), "there is not one proof a condition")
    for condition, proof in zip(conditions, evidence["conditions"], strict=True):
        check_condition(risks, condition, proof or EVIDENT)


def check_condition(risks: Risks, condition: Condition, evidence: Any) -> None:
    _check_everywhere(risks.lemma(condition, evidence["assume"]), evidence, 2)


def _point(statement: Statement, evidence: Any) -> Point:
    values = {name: number(text) for name, text in evidence["point"].items()}
    return Point(statement, values, statement.large, evidence.get("bits", 0))


def _check(statement: Statement, verdict: str, evidence: Any, version: int) -> None:
    if (verdict == "proved") == statement.exists:
        require(
            set(evidence) - {"hints", "bits"} == {"point"}, "a point is needed, and nothing else"
        )
        point = _point(statement, evidence)
        require(point.in_domain, "the point is outside the domain")
        require(point.meets(statement.assumptions), "the point breaks an assumption")
        require(point.meets(statement.goals) == statement.exists, "the point shows the opposite")
        return
    require("point" not in evidence, "a point is no proof")
    if "from" in evidence:
        _narrow_to_threshold(statement, evidence["from"])
    _check_everywhere(statement, evidence, version)


def _check_everywhere(statement: Statement, evidence: Any, version: int) -> None:
    if "boxes" in evidence:
        require(version == 2, "format 1 has no boxes")
        check_boxes(statement, evidence)
        return
    translation = Translation(statement, evidence, version)
    for relation in statement.assumptions + statement.goals * statement.exists:
        translation.assume(*relation)
    translation.conclude([] if statement.exists else statement.goals)


def _narrow_to_threshold(statement: Statement, text: str) -> None:
    """The claim fails just below the threshold; it is left to show that it holds from there on."""
    large, start = statement.large, number(text)
    require(large and statement.variables[large].integer, "only a count has a threshold")
    below = Point(statement, {large: start - 1}, None)
    require(Point(statement, {large: start}, None).in_domain, "the threshold is outside the domain")
    if below.in_domain:
        fails = below.meets(statement.assumptions) and not below.meets(statement.goals)
        require(fails, "the threshold is not the smallest")
    statement.variables[large].bounds.append((start, SIGNS[">="]))
    statement.large = None


def _described(certificate: Any, risks: Risks | None) -> list[str]:
    statement, evidence = certificate["statement"], certificate["evidence"]
    quantifier = "for some" if statement["exists"] else "for every"
    lines = [f"{certificate['verdict']}:"]
    lines += [f"{quantifier} {name} in {text}" for name, text in statement["variables"].items()]
    lines += risks.described() if risks else []
    lines += [f"where {name} = {text}" for name, text in statement["definitions"]]
    lines += [f"assuming {text}" for text in statement["assume"]]
    if large := statement["eventually"]:
        start = f", namely from {evidence['from']} on and no sooner" if "from" in evidence else ""
        lines.append(f"once {large} is large enough{start}")
    lines += [f"claim {text}" for text in statement["claim"]]
    if point := evidence.get("point"):
        lines.append("at " + ", ".join(f"{name} = {text}" for name, text in point.items()))
    return [" ".join(line.split()) for line in lines]
