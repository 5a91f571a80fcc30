"""The connectives of the format, in terms of and, or, not, xor and atleast."""

from __future__ import annotations

from ..boolean.formula import Boolean, Connective, all_of, any_of, negation
from ..language.grammar import MAX_NESTING
from .names import Container, NameSpace
from .xml_file import Element

REFERENCES = ("gate", "basic-event", "house-event", "event")
_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply")
_COUNTS = {"not": (1, 1), "imply": (2, 2)}


def read_formula(
    element: Element, events: NameSpace, container: Container, depth: int = 0
) -> Boolean:
    tag = element.tag
    if tag in REFERENCES:
        if element.children:
            element.parts(0, 0)
        if tag == "event":
            tag = element.choice("type", REFERENCES[:3]) if "type" in element.attributes else ""
        return events.find(element, container, tag).name
    if tag == "constant":
        return element.truth()
    if tag not in _CONNECTIVES:
        raise element.refused((*_CONNECTIVES, *REFERENCES, "constant"))
    if depth > MAX_NESTING:
        raise element.error(
            f"the formula is nested over {MAX_NESTING} deep. Name its parts as gates."
        )
    children = element.parts(*_COUNTS.get(tag, (1, None)))
    return _connective(element, [read_formula(c, events, container, depth + 1) for c in children])


def _connective(element: Element, parts: list[Boolean]) -> Boolean:
    tag = element.tag
    if tag in ("and", "nand", "not"):
        return all_of(parts) if tag == "and" else negation(all_of(parts))
    if tag in ("or", "nor"):
        return any_of(parts) if tag == "or" else negation(any_of(parts))
    if tag == "imply":
        return any_of([negation(parts[0]), parts[1]])
    if tag in ("xor", "iff"):
        # The standard takes both as associative, and each further iff negates the parity.
        parity = Connective("xor", tuple(parts)) if len(parts) > 1 else parts[0]
        return negation(parity) if tag == "iff" and len(parts) % 2 == 0 else parity
    least = element.whole("min")
    most = element.whole("max") if tag == "cardinality" else len(parts)
    if least > min(most, len(parts)):
        raise element.error(
            f"<{tag}> has min {least}, but at most {min(most, len(parts))} inputs count. Lower min."
        )
    bounds: list[Boolean] = [Connective("atleast", tuple(parts), least)] if least else []
    if most < len(parts):
        bounds.append(negation(Connective("atleast", tuple(parts), most + 1)))
    return all_of(bounds)
