"""A document as one HTML file that loads nothing: MathML, with its fonts and figures embedded."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Mapping, Sequence
from functools import cache
from urllib.parse import quote

from ...proofs.verdict import Status
from ..content.characters import readable, runs
from ..content.document import Document, Figure, Table, plain
from ..content.drawings import picture
from . import ASSETS, mathml
from .columns import columns_of, panels
from .writer import Heading, Writer

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:"
# In characters. On a phone, a wider table that holds sentences is shown row by row.
_PHONE_LINE, _SENTENCE = 48, 32
# A figure scrolls before it shrinks below this share of its size.
_LEAST_SCALE = 0.5


def files(documents: Mapping[str, Document]) -> dict[str, bytes]:
    return {f"{name}.html": render(document).encode() for name, document in documents.items()}


def render(document: Document) -> str:
    writer = HtmlWriter()
    opening, body = writer.opening_and_body(document.parts)
    fonts = _fonts(with_math="<math" in opening + body)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{html.escape(readable(document.title))}</title>
<style>
{fonts}{(ASSETS / "report.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<header>
<h1>{writer.text(document.title)}</h1>
<p>{writer.text(document.subtitle)}</p>
</header>
<main>
<div class="opening">{opening}</div>
{_contents(writer.contents())}
{body}
</main>
</body>
</html>
"""


def _contents(headings: Sequence[Heading]) -> str:
    items = "".join(
        f'<a class="level-{len(heading.place)}" href="#{heading.anchor}">'
        f"<span>{heading.number}</span> {heading.title}</a>\n"
        for heading in headings
    )
    return f'<nav aria-label="Contents">\n{items}</nav>' if items else ""


@cache
def _fonts(with_math: bool) -> str:
    faces = {
        "text": '"STIX Two Text"',
        "text-italic": '"STIX Two Text"; font-style: italic',
        "text-bold": '"STIX Two Text"; font-weight: bold',
    } | ({"math": '"STIX Two Math"'} if with_math else {})
    return "".join(
        f"@font-face {{ font-family: {face}; src: url("
        f"{_data_url('font/woff2', (ASSETS / f'stix-two-{name}.woff2').read_bytes())}); }}\n"
        for name, face in faces.items()
    )


def _data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


class HtmlWriter(Writer):
    def escaped(self, text: str) -> str:
        return "<wbr>".join(html.escape(run, quote=False) for run in runs(text))

    def code(self, text: str) -> str:
        # A hash stays in one piece, so that a search finds it.
        if len(text) > 40 and text.isalnum():
            return f'<code class="long">{text}</code>'
        return f"<code>{self.escaped(text)}</code>"

    def link(self, text: str, document: str, key: str) -> str:
        target = f"{quote(document)}.html" * bool(document) + f"#{key}" * bool(key)
        return f'<a href="{target}">{self.escaped(text)}</a>'

    def math(self, latex: str) -> str:
        return mathml.parse(latex).markup()

    def status(self, status: Status) -> str:
        return f'<span class="status {status}">{status}</span>'

    def strong(self, markup: str) -> str:
        return f"<b>{markup}</b>"

    def superscript(self, markup: str) -> str:
        return f"<sup>{markup}</sup>"

    def numeral(self, markup: str) -> str:
        if "<wbr>" in markup:
            return f'<span class="numeral long">{markup.replace("<wbr>", "")}</span>'
        return f'<span class="numeral">{markup}</span>'

    def paragraph(self, markup: str, leads_to_equation: bool) -> str:
        return f'<p class="lead">{markup}</p>' if leads_to_equation else f"<p>{markup}</p>"

    def bullets(self, items: Sequence[str]) -> str:
        return f"<ul>\n{_items(items)}</ul>"

    def references(self, items: Sequence[str]) -> str:
        return f'<ol class="references">\n{_items(items)}</ol>'

    def equation(self, pieces: Sequence[str], number: str) -> str:
        shown = "<wbr>".join(mathml.piece(piece).markup() for piece in pieces)
        return f'<div class="equation"><div>{shown}</div><span>{number}</span></div>'

    def judgement(self, status: Status, markup: str) -> str:
        return f'<div class="judgement {status}">\n{markup}\n</div>'

    def table(self, table: Table, caption: str) -> str:
        widths = [column.most for column in columns_of(table)]
        stacks = len(widths) > 2 and sum(widths) > _PHONE_LINE and max(widths) > _SENTENCE
        labels = [
            f' data-label="{html.escape(readable(plain(title)))}"' if stacks else ""
            for title in table.header
        ]
        # A browser would give most of the width to the column with the one longest cell.
        first, *others = panels(table)
        hints = [f' style="width: {share:.0%}"' for share in first.shares]
        hints = hints if stacks and not others else [""] * len(widths)
        head = "".join(map("<th{}>{}</th>".format, hints, map(self.text, table.header)))
        rows = "".join(
            f"<tr>{''.join(map('<td{}>{}</td>'.format, labels, map(self.text, row)))}</tr>\n"
            for row in table.rows
        )
        return (
            f'<p class="caption">{caption}</p>\n<div class="table{" stacks" * stacks}">'
            f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{rows}</tbody></table></div>"
        )

    def figure(self, figure: Figure, caption: str) -> str:
        drawn = picture(figure.drawing, "svg")
        size = f"width: {drawn.width * 1.1:.0f}pt; min-width: {drawn.width * _LEAST_SCALE:.0f}pt"
        described = html.escape(re.split(r"(?<=\.) ", readable(plain(figure.caption)))[0])
        return (
            f'<figure><div><img src="{_data_url("image/svg+xml", drawn.data)}" style="{size}" '
            f'alt="{described}"></div>\n<figcaption>{caption}</figcaption></figure>'
        )

    def heading(self, heading: Heading) -> str:
        tag = f"h{min(len(heading.place) + 1, 6)}"
        return f'<{tag} id="{heading.anchor}"><span>{heading.number}</span> {heading.title}</{tag}>'


def _items(items: Sequence[str]) -> str:
    return "".join(f"<li>{item}</li>\n" for item in items)
