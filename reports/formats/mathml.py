"""Our LaTeX as a MathML tree, from which both the HTML and the PDF set their formulas."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from latex2mathml.converter import convert_to_element

from ..content.characters import label_text

ROWS = ("mrow", "mstyle", "msqrt", "mtd", "math")
_OPENING, _CLOSING = frozenset("([{⟨⌊⌈"), frozenset(")]}⟩⌋⌉")
_SUMS, _INTEGRALS = frozenset("∑∏⋀⋁⋂⋃"), frozenset("∫∬∮")  # noqa: RUF001
_LIMITS = {"msub": "munder", "msubsup": "munderover"}
_NO_SPACE = {"lspace": "0", "rspace": "0"}
_SPACE = "\N{NO-BREAK SPACE}"
_CUT_NAME = re.compile(r"\\text\{[^{}]*\}(?:(?:\\_)+\\text\{[^{}]*\})+")
_DESCENDERS = frozenset("gjpqyβγζημξρϕχψ")  # noqa: RUF001
_SIGNS = ("−", "+", "±")


@dataclass(frozen=True)
class Element:
    tag: str
    text: str = ""
    children: tuple[Element, ...] = ()
    attributes: Mapping[str, str] = field(default_factory=dict)

    def walk(self) -> Iterator[Element]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def is_word(self) -> bool:
        """A name such as exp or Pr, which is set upright."""
        return self.tag == "mi" and len(self.text) > 1

    @property
    def is_ordinary(self) -> bool:
        """An operator that takes no space around it."""
        return "lspace" in self.attributes and self.text not in _OPENING | _CLOSING

    def markup(self) -> str:
        if self.tag == "mtext" and self.text.strip():
            # To a browser text is mere space, which would upset the operators beside it.
            return f'<mi mathvariant="normal">{html.escape(self.text)}</mi>'
        pairs = "".join(f' {key}="{html.escape(value)}"' for key, value in self.attributes.items())
        inner = [child.markup() for child in self.children]
        if self.tag in ("msub", "msubsup") and self.children[0].text in _DESCENDERS:
            # Otherwise a subscript hangs from the letter's tail.
            inner[0] = f'<mpadded depth="0">{inner[0]}</mpadded>'
        if self.tag == "mover" and self.children[0].tag == "mi":
            # A mark that is stretched or bare touches its letter, and the keyboard's are too large.
            mark = inner[1].replace('stretchy="true"', 'stretchy="false"').translate(_ACCENTS)
            inner[1] = f'<mpadded voffset="-0.28em">{mark}</mpadded>'
        return f"<{self.tag}{pairs}>{html.escape(self.text)}{''.join(inner)}</{self.tag}>"


_ACCENTS = str.maketrans("^~", "\u02c6\u02dc")
_THIN_SPACE = Element("mspace", attributes={"width": "0.167em"})


@lru_cache(maxsize=4096)
def parse(latex: str) -> Element:
    """The converter's tree, with the spacing and the bracket sizes that TeX would give it."""
    # The converter sets in italics an operator's name that holds a digit, and one upright letter.
    named = _CUT_NAME.sub(_whole_name, latex).replace(r"\operatorname", r"\mathrm")
    return _tidied(convert_to_element(re.sub(r"\\mathrm(?=\{[A-Za-z]\})", r"\\text", named)))


def piece(latex: str) -> Element:
    """A piece of a displayed formula. A sign that starts it joins it to the piece before."""
    return parse(rf"\displaystyle {{}}{latex}")


def _whole_name(match: re.Match[str]) -> str:
    """A name that was cut at its underscores, in one piece again."""
    inner = match[0].replace(r"\text{", "").replace("}", "")
    return r"\text{" + inner.replace(r"\_", "\N{FULLWIDTH LOW LINE}") + "}"


def _tidied(source: Any) -> Element:
    attributes = {k: v for k, v in source.attrib.items() if k not in ("xmlns", "display")}
    if not len(source):
        return _token(source.tag, html.unescape(source.text or ""), attributes)
    tag, children = source.tag, [_tidied(child) for child in source]
    if tag == "mrow" and _spell_a_word(children):
        return Element("mi", "".join(child.text for child in children))
    if tag == "mrow" and len(children) == 1:
        # In braces, an operator is an ordinary symbol.
        (only,) = children
        is_operator = only.tag == "mo" and only.text not in _SUMS | _INTEGRALS
        return replace(only, attributes={**only.attributes, **_NO_SPACE}) if is_operator else only
    if tag in _LIMITS and children[0].text in _SUMS:
        tag = _LIMITS[tag]
    if tag == "mover" and children[1].tag == "mo":
        attributes["accent"] = "true"
    if tag in ROWS:
        children = list(_spaced(_fitted(children)))
    return Element(tag, "", tuple(children), attributes)


def _token(tag: str, text: str, attributes: dict[str, str]) -> Element:
    if tag == "mtext" or text == "_":
        return Element("mtext", label_text(text).replace(" ", _SPACE))
    if tag == "mspace" and not re.fullmatch(r"[0-9.]+em", attributes.get("width", "")):
        return Element("mspace", attributes={"width": "0em"})
    if tag == "mo" and (text == "∞" or (len(text) > 1 and text.isalpha())):
        return Element("mi", text)
    if text in _OPENING | _CLOSING | {"|", "/"}:
        return Element("mo", text, attributes=attributes | _NO_SPACE)
    if tag == "mi" and "\N{GREEK CAPITAL LETTER ALPHA}" <= text <= "Ω":
        attributes["mathvariant"] = "normal"
    return Element(tag, text, attributes=attributes)


def _spell_a_word(row: list[Element]) -> bool:
    upright = [element.attributes.get("mathvariant") == "normal" for element in row]
    others = (element for element, is_upright in zip(row, upright, strict=True) if not is_upright)
    return len(row) > 1 and upright[0] and all(e.tag == "mn" or e.text == "_" for e in others)


def _fitted(row: list[Element]) -> list[Element]:
    """Brackets stretch only around what is tall: a browser widens them for a mere subscript."""
    inner = (element for child in row for element in child.walk())
    if any(e.tag in ("mfrac", "mtable") or e.text in _SUMS | _INTEGRALS for e in inner):
        return row
    return [_rigid(element) if "fence" in element.attributes else element for element in row]


def _rigid(bracket: Element) -> Element:
    side = bracket.attributes.get("form", "prefix")
    return replace(bracket, attributes={"form": side, "stretchy": "false"} | _NO_SPACE)


def _spaced(row: list[Element]) -> Iterator[Element]:
    """A thin space sets a word off from an operand, and a sign after an operator is unary."""
    for before, element in zip([None, *row], row, strict=False):
        if before is not None:
            last, first = _edge(before, -1), _edge(element, 0)
            after_operand = last.text in _CLOSING or (last.tag != "mo" and not _is_blank(last))
            if (first.is_word and after_operand) or (last.is_word and _starts_operand(first)):
                yield _THIN_SPACE
            if element.text in _SIGNS and last.tag == "mo" and last.text not in {*_CLOSING, *"|!"}:
                element = replace(element, attributes={"form": "prefix"})
        yield element


def _edge(element: Element, side: int) -> Element:
    """The token, or the stacked part, at one end of an element; scripts are passed over."""
    if element.children and element.tag in ("mrow", "mstyle"):
        return _edge(element.children[side], side)
    if element.tag in ("msub", "msup", "msubsup"):
        return _edge(element.children[0], side)
    return element


def _is_blank(element: Element) -> bool:
    return not (element.children or element.text.strip())


def _starts_operand(element: Element) -> bool:
    return element.tag != "mo" and not _is_blank(element)
