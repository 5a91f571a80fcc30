"""A MathML tree as Typst. Every character is a literal, so none can act as Typst's syntax."""

from __future__ import annotations

import re

from .mathml import ROWS, Element

_SCRIPTS = {
    "msub": ("br",),
    "msup": ("tr",),
    "msubsup": ("br", "tr"),
    "munder": ("b",),
    "mover": ("t",),
    "munderover": ("b", "t"),
}
_ACCENTS = {"¯": "macron", "―": "overline", "^": "hat", "~": "tilde", "˙": "dot", "→": "arrow"}
_VARIANTS = {"normal": "upright", "bold": "bold", "script": "cal", "double-struck": "bb"}
_NOTHING = 'class("normal", zws)'


def string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def formula(element: Element) -> str:
    if element.tag == "mspace":
        return f"#h({element.attributes['width']});"
    if not element.children:
        return _token(element)
    if element.tag == "mtable":
        rows = (", ".join(map(formula, row.children)) for row in element.children)
        return f"mat(delim: #none, align: #left, {'; '.join(rows)})"
    if element.tag == "mover" and element.children[1].text in _ACCENTS:
        return f"{_ACCENTS[element.children[1].text]}({formula(element.children[0])})"
    first, *rest = map(formula, element.children)
    if element.tag in _SCRIPTS:
        scripts = ", ".join(map("{}: {}".format, _SCRIPTS[element.tag], rest))
        return f"attach({first}, {scripts})"
    if element.tag == "mfrac":
        bare = element.attributes.get("linethickness") == "0"
        return f"{'vec(delim: #none, ' if bare else 'frac('}{first}, {rest[0]})"
    if element.tag == "mroot":
        return f"root({rest[0]}, {first})"
    # A comment parts two tokens without the gap that a space leaves next to text.
    return _row(element, "/**/".join([first, *rest]))


def _row(element: Element, content: str) -> str:
    if element.tag == "msqrt":
        return f"sqrt({content})"
    if style := element.attributes.get("displaystyle"):
        return f"{'display' if style == 'true' else 'inline'}({content})"
    opening = element.children[0].attributes
    return f"lr({content})" if element.tag in ROWS and "fence" in opening else content


def _token(element: Element) -> str:
    text = element.text
    if not text:
        return _NOTHING
    if text == "\N{PRIME}":
        return "prime"
    if element.tag == "mn" and re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return text
    if element.tag == "mtext" or len(text) > 1:
        return f'class("normal", upright({string(text)}))'
    symbol = text if text.isascii() and text.isalpha() else f"\\u{{{ord(text):x}}}"
    if size := element.attributes.get("minsize"):
        return f"stretch({symbol}, size: #{size})"
    if element.is_ordinary and "fence" not in element.attributes:
        return f'class("normal", {symbol})'
    variant = _VARIANTS.get(element.attributes.get("mathvariant", ""))
    return f"{variant}({symbol})" if variant else symbol
