"""A document as one HTML file that loads nothing: MathML, with its fonts and figures embedded."""

from __future__ import annotations

import base64
import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from latex2mathml.converter import convert_to_element

from ..proofs.check import Status
from .document import (
    Bullets,
    Code,
    Document,
    Equation,
    Figure,
    Inline,
    Link,
    Math,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    inlines,
)
from .drawings import svg

_ASSETS = Path(__file__).parent / "assets"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:"
_POWER = re.compile(r"(?<=[0-9])e(-?[0-9]+)")


def render(document: Document) -> str:
    body = "\n".join(_Writer().parts(document.parts, ()))
    title = html.escape(document.title)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{title}</title>\n<style>\n{_style()}</style>\n</head>\n<body>\n"
        f"<header><h1>{title}</h1><p>{html.escape(document.subtitle)}</p></header>\n"
        f"<main>\n{body}\n</main>\n</body>\n</html>\n"
    )


@cache
def _style() -> str:
    def embedded(match: re.Match[str]) -> str:
        return f"url({_data_url('font/woff2', (_ASSETS / match[1]).read_bytes())})"

    return re.sub(r"url\((.+?)\)", embedded, (_ASSETS / "report.css").read_text(encoding="utf-8"))


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


class _Writer:
    """Numbers sections, equations, tables and figures as it goes."""

    def __init__(self) -> None:
        self._counts: Counter[object] = Counter()

    def _next(self, what: object) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def parts(self, parts: Sequence[Part], within: tuple[int, ...]) -> Iterator[str]:
        for part in parts:
            match part:
                case Paragraph(text):
                    yield f"<p>{_text(text)}</p>"
                case Bullets(items):
                    yield "<ul>" + "".join(f"<li>{_text(item)}</li>" for item in items) + "</ul>"
                case Equation(pieces):
                    shown = " ".join(_mathml(rf"\displaystyle {{}}{piece}") for piece in pieces)
                    number = f'<span class="number">({self._next(Equation)})</span>'
                    yield f'<div class="equation"><div>{shown}</div>{number}</div>'
                case Table():
                    yield self._table(part)
                case Figure(caption, drawing):
                    source = _data_url("image/svg+xml", svg(drawing).encode())
                    name = f"Figure {self._next(Figure)}"
                    yield (
                        f'<figure><img src="{source}" alt="{name}">'
                        f"<figcaption><b>{name}.</b> {_text(caption)}</figcaption></figure>"
                    )
                case Section(title, inner):
                    place = (*within, self._next(within))
                    level, label = min(len(place) + 1, 6), ".".join(map(str, place))
                    yield f'<h{level} id="s{label}"><span>{label}</span> {_text(title)}</h{level}>'
                    yield from self.parts(inner, place)

    def _table(self, table: Table) -> str:
        head = "".join(f"<th>{_text(cell)}</th>" for cell in table.header)
        rows = ("".join(f"<td>{_text(cell)}</td>" for cell in row) for row in table.rows)
        return (
            f'<p class="caption"><b>Table {self._next(Table)}.</b> {_text(table.caption)}</p>\n'
            f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>\n'
            + "".join(f"<tr>{row}</tr>\n" for row in rows)
            + "</tbody></table></div>"
        )


def _text(text: Text) -> str:
    return "".join(map(_inline, inlines(text)))


def _inline(inline: Inline) -> str:
    match inline:
        case Status():
            return f'<span class="status {inline}">{inline}</span>'
        case Math(latex):
            return _mathml(latex)
        case Code(text):
            return f"<code>{html.escape(text)}</code>"
        case Numeral(text):
            shown = _POWER.sub(r"&thinsp;×&thinsp;10<sup>\1</sup>", html.escape(text))
            return f'<span class="numeral">{re.sub(r"-(?=[0-9])", "−", shown)}</span>'
        case Link(text, document):
            return f'<a href="{quote(document)}.html">{html.escape(text)}</a>'
    return html.escape(inline)


def _mathml(latex: str) -> str:
    return f"<math>{''.join(map(_element, convert_to_element(latex)))}</math>"


def _element(element: Any) -> str:
    # The converter's own serialiser unescapes its text, which would let markup through.
    attributes = "".join(f' {key}="{html.escape(value)}"' for key, value in element.attrib.items())
    text = html.escape(html.unescape(element.text or ""))
    return f"<{element.tag}{attributes}>{text}{''.join(map(_element, element))}</{element.tag}>"
