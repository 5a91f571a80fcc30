"""A document as LaTeX that pdfLaTeX, XeLaTeX and LuaLaTeX compile, with its figures as PDF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from urllib.parse import quote

from ...proofs.verdict import Status
from ..content.characters import runs
from ..content.document import Document, Figure, Table, Text
from ..content.drawings import picture
from . import ASSETS
from .columns import Panel, panels
from .latex_text import escaped, safe_formula
from .writer import Heading, Writer

_SECTIONS = ("section", "subsection", "subsubsection", "paragraph")


def files(documents: Mapping[str, Document]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    for name, document in documents.items():
        found[f"{name}.tex"] = _LatexWriter(found).document(document).encode()
    return found


def _environment(name: str, items: Sequence[str]) -> str:
    return "\n".join([rf"\begin{{{name}}}", *(rf"\item {i}" for i in items), rf"\end{{{name}}}"])


class _LatexWriter(Writer):
    def __init__(self, figures: dict[str, bytes]) -> None:
        super().__init__()
        self._figures = figures

    def document(self, document: Document) -> str:
        opening, body = self.opening_and_body(document.parts)
        parts = [
            (ASSETS / "report.tex").read_text(encoding="utf-8") + r"\begin{document}",
            rf"\reporttitle{{{self.text(document.title)}}}{{{self.text(document.subtitle)}}}",
            opening,
            r"\tableofcontents" if self.contents() else "",
            body,
            "\\end{document}\n",
        ]
        return "\n\n".join(filter(None, parts))

    def escaped(self, text: str) -> str:
        # The comment ends the line, since TeX reads only lines of a limited length.
        return "\\wbr{}%\n".join(map(escaped, runs(text)))

    def code(self, text: str) -> str:
        return rf"\code{{{self.escaped(text)}}}"

    def link(self, text: str, document: str, key: str) -> str:
        if not document:
            return rf"\hyperref[{key}]{{{self.escaped(text)}}}"
        target = quote(document).replace("%", r"\%")
        return rf"\href{{{target}.pdf}}{{{self.escaped(text)}}}"

    def math(self, latex: str) -> str:
        return rf"\({safe_formula(latex)}\)"

    def status(self, status: Status) -> str:
        return rf"\status{{{status}}}"

    def strong(self, markup: str) -> str:
        return rf"\textbf{{{markup}}}"

    def superscript(self, markup: str) -> str:
        return rf"\textsuperscript{{{markup}}}"

    def paragraph(self, markup: str, leads_to_equation: bool) -> str:
        return markup + r"\par\nopagebreak" * leads_to_equation

    def bullets(self, items: Sequence[str]) -> str:
        return _environment("itemize", items)

    def references(self, items: Sequence[str]) -> str:
        return _environment("references", items)

    def equation(self, pieces: Sequence[str], number: str) -> str:
        shown = "".join(f"\\piece{{{safe_formula(piece)}}}%\n" for piece in pieces)
        return f"\\begin{{formula}}{{{number}}}%\n{shown}\\end{{formula}}"

    def judgement(self, status: Status, markup: str) -> str:
        return f"\\judgement{{{status}}}\n{markup}"

    def table(self, table: Table, caption: str) -> str:
        shown = (self._panel(table, panel) for panel in panels(table))
        return "\n".join([rf"\tablecaption{{{caption}}}", *shown])

    def _panel(self, table: Table, panel: Panel) -> str:
        def line(row: Sequence[Text], style: str = "") -> str:
            return " & ".join(style + self.text(row[i]) for i in panel.columns) + r" \\"

        columns = "".join(f"P{{{share - 1e-4:.4f}}}" for share in panel.shares)
        # Smaller sizes of TeX's font are cut wider.
        size = 9 * panel.scale**1.7
        header = line(table.header, r"\bfseries ")
        return "\n".join(
            [
                rf"{{\tablesize{{{size:.1f}}}\begin{{longtable}}{{{columns}}}",
                rf"\toprule {header} \midrule \endhead \bottomrule \endlastfoot",
                *map(line, table.rows),
                r"\end{longtable}}",
            ]
        )

    def figure(self, figure: Figure, caption: str) -> str:
        drawn = picture(figure.drawing, "pdf")
        self._figures[drawn.path] = drawn.data
        return rf"\drawing{{{drawn.path}}}{{{caption}}}"

    def heading(self, heading: Heading) -> str:
        depth = min(len(heading.place), len(_SECTIONS))
        label = rf"\label{{{heading.key}}}" * bool(heading.key)
        return rf"\room{{{18 - 2 * depth}}}\{_SECTIONS[depth - 1]}{{{heading.title}}}{label}"
