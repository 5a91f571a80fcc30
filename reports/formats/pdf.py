"""Documents as PDF, set by Typst without the network. The index's file binds them all."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import quote

import typst

from ...proofs.verdict import Status
from ..content.characters import readable, runs
from ..content.document import Document, Figure, Table, Text, plain
from ..content.drawings import picture
from . import ASSETS, mathml
from .columns import panels
from .typst_math import formula, string
from .writer import Heading, Writer

# Past Latin, Greek, Cyrillic and the symbols, which the fonts inside Typst cover.
_OTHER_SCRIPTS = re.compile("[^\x00-\u052f\u1e00-\u2bff]")
# A table of no more rows and characters stays on one page.
_KEPT_ROWS, _KEPT_LENGTH = 10, 900


def files(documents: Mapping[str, Document]) -> dict[str, bytes]:
    bound = {"index": documents["index"], **documents} if "index" in documents else {}
    return {
        f"{name}.pdf": render(bound if name == "index" else {name: document})
        for name, document in documents.items()
    }


def render(documents: Mapping[str, Document]) -> bytes:
    """One file of these documents, each starting on a new page."""
    title = string(readable(next(iter(documents.values())).title))
    chapters = (_PdfWriter(name, list(documents)).chapter(d) for name, d in documents.items())
    template = (ASSETS / "report.typ").read_text(encoding="utf-8")
    source = "\n\n".join([template, f"#set document(title: {title}, date: none)", *chapters])
    own_fonts = not _OTHER_SCRIPTS.search(source)
    return bytes(typst.compile(source.encode(), ignore_system_fonts=own_fonts, timestamp=0))


def _call(function: str, *contents: str) -> str:
    return f"#{function}({', '.join(f'[{content}]' for content in contents)});"


def _array(items: Iterable[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


class _PdfWriter(Writer):
    """All text enters as string literals, which Typst never reads as markup."""

    def __init__(self, name: str, bound: Sequence[str]) -> None:
        super().__init__()
        self._labels = {other: f"d{number}" for number, other in enumerate(bound)}
        self._label = self._labels[name]

    def chapter(self, document: Document) -> str:
        opening, body = self.opening_and_body(document.parts)
        entries = _array(
            f'({len(h.place)}, "{h.number}", [{h.title}], <{self._label}-{h.anchor}>)'
            for h in self.contents()
        )
        title, subtitle = self.text(document.title), self.text(document.subtitle)
        front = f"[{title}], [{subtitle}], [{opening}], {entries}"
        return f"#chapter(<{self._label}>, {front})[\n{body}\n]"

    def escaped(self, text: str) -> str:
        return "#wbr;".join(f"#{string(run)};" for run in runs(text)) if text else ""

    def code(self, text: str) -> str:
        return _call("code", self.escaped(text))

    def link(self, text: str, document: str, key: str) -> str:
        label = self._labels.get(document) if document else self._label
        label = f"{label}-{key}" if label and key else label
        target = f"<{label}>" if label else string(f"{quote(document)}.pdf")
        return f"#link({target}, [{self.escaped(text)}]);"

    def math(self, latex: str) -> str:
        return f"#[${formula(mathml.parse(latex))}$];"

    def status(self, status: Status) -> str:
        return f'#status("{status}");'

    def strong(self, markup: str) -> str:
        return _call("strong", markup)

    def superscript(self, markup: str) -> str:
        return _call("power", markup)

    def numeral(self, markup: str) -> str:
        return markup if "#wbr;" in markup or " " in markup else _call("box", markup)

    def paragraph(self, markup: str, leads_to_equation: bool) -> str:
        return _call("lead" if leads_to_equation else "par", markup)

    def bullets(self, items: Sequence[str]) -> str:
        return _call("list", *items)

    def references(self, items: Sequence[str]) -> str:
        return _call("references", *items)

    def equation(self, pieces: Sequence[str], number: str) -> str:
        shown = (f"${formula(mathml.piece(piece))}$" for piece in pieces)
        return f'#formula("{number}", {_array(shown)})'

    def judgement(self, status: Status, markup: str) -> str:
        return f'#judgement("{status}")[\n{markup}\n]'

    def table(self, table: Table, caption: str) -> str:
        def cells(row: Sequence[Text], columns: Sequence[int]) -> str:
            return _array(f"[{self.text(row[column])}]" for column in columns)

        length = sum(len(plain(cell)) for row in table.rows for cell in row)
        breakable = "true" if len(table.rows) > _KEPT_ROWS or length > _KEPT_LENGTH else "false"
        shown = []
        for panel in panels(table):
            shares = _array(f"{share:.4f}fr" for share in panel.shares)
            header, *rows = (cells(row, panel.columns) for row in [table.header, *table.rows])
            layout = f"{breakable}, {shares}, {panel.scale:.3f}"
            shown.append(f"#panel({layout}, {header}, {_array(rows)})")
        return _call("captioned", caption, "\n".join(shown))

    def figure(self, figure: Figure, caption: str) -> str:
        drawn = picture(figure.drawing, "svg")
        size = f"{drawn.width:.1f}pt, {drawn.height:.1f}pt"
        return f"#drawing(bytes({string(drawn.data.decode())}), {size}, [{caption}])"

    def heading(self, heading: Heading) -> str:
        label = f"<{self._label}-{heading.anchor}>"
        return f'#section({len(heading.place)}, "{heading.number}", [{heading.title}], {label})'
