"""Check that a certificate's evidence gives its verdict on its statement."""

from __future__ import annotations

from typing import Any

from . import trees
from .algebra import SIGNS, PastLimit, Rejected, require, work_done
from .points import Point
from .syntax import Statement, number
from .universal import Translation

FORMATS = (1, 2)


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
        require(version == 2 or "tree" not in data, "format 1 has no tree")
        _check(read_statement(certificate), certificate["verdict"], evidence, version)
        return _described(certificate)
    except RecursionError:
        raise PastLimit("it is nested too deeply") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise Rejected(f"it is malformed ({type(error).__name__}: {str(error)[:80]})") from None


def read_statement(certificate: Any) -> Statement:
    data, evidence = certificate["statement"], certificate["evidence"]
    derived = trees.definitions(data["tree"], evidence["hints"]) if "tree" in data else []
    return Statement(data, derived)


def _check(statement: Statement, verdict: str, evidence: Any, version: int) -> None:
    if (verdict == "proved") == statement.exists:
        require(set(evidence) - {"hints"} == {"point"}, "a point is needed, and nothing else")
        values = {name: number(text) for name, text in evidence["point"].items()}
        point = Point(statement, values, statement.large)
        require(point.in_domain, "the point is outside the domain")
        require(point.meets(statement.assumptions), "the point breaks an assumption")
        require(point.meets(statement.goals) == statement.exists, "the point shows the opposite")
        return
    require("point" not in evidence, "a point is no proof")
    if "from" in evidence:
        _narrow_to_threshold(statement, evidence["from"])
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


def _described(certificate: Any) -> list[str]:
    statement, evidence = certificate["statement"], certificate["evidence"]
    quantifier = "for some" if statement["exists"] else "for every"
    lines = [f"{certificate['verdict']}:"]
    lines += [f"{quantifier} {name} in {text}" for name, text in statement["variables"].items()]
    lines += trees.described(statement["tree"]) if "tree" in statement else []
    lines += [f"where {name} = {text}" for name, text in statement["definitions"]]
    lines += [f"assuming {text}" for text in statement["assume"]]
    if large := statement["eventually"]:
        start = f", namely from {evidence['from']} on and no sooner" if "from" in evidence else ""
        lines.append(f"once {large} is large enough{start}")
    lines += [f"claim {text}" for text in statement["claim"]]
    if point := evidence.get("point"):
        lines.append("at " + ", ".join(f"{name} = {text}" for name, text in point.items()))
    return [" ".join(line.split()) for line in lines]
