"""A document as Markdown for GitHub, with its figures as SVG files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import quote

from ...proofs.verdict import Status
from ..content.characters import readable
from ..content.document import Document, Figure, Table
from ..content.drawings import picture
from ..content.formulas import printed_length
from .writer import Heading, Writer

# In printed characters.
_LINE = 56
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&#]|!$|(?<=www)\.", re.IGNORECASE)
# GitHub finds maths, addresses and emoji after it has undone escapes, but not across a tag.
_LATE_MARKUP = re.compile(r"[$@]|:(?=\S)")
_BLOCK_START = re.compile(r"^(?:[0-9]+(?=[.)](?: |$))|(?=[-+=]))")
_FORMULA_MARKS = {"<": r"\lt ", ">": r"\gt ", "|": r"\vert ", r"\|": r"\Vert ", r"\allowbreak": ""}


def files(documents: Mapping[str, Document]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    for name, document in documents.items():
        found[f"{name}.md"] = _MarkdownWriter(found).document(document).encode()
    return found


def _block(markup: str) -> str:
    """Text that starts a line, where a number or a dash would open a list."""
    return _BLOCK_START.sub(r"\g<0>\\", markup.strip())


def _formula(latex: str) -> str:
    """GitHub refuses \\operatorname, and reads angle brackets and bars before the maths does."""
    named = re.sub(r"\\operatorname\{([^{}]*)\}", r"\\mathop{\\mathrm{\1}}\\nolimits ", latex)
    marks = re.sub(r"\\?\||[<>]|\\allowbreak", lambda match: _FORMULA_MARKS[match[0]], named)
    return readable(marks).strip()


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


class _MarkdownWriter(Writer):
    def __init__(self, figures: dict[str, bytes]) -> None:
        super().__init__()
        self._figures = figures

    def document(self, document: Document) -> str:
        opening, body = self.opening_and_body(document.parts)
        contents = "\n".join(
            f"{'  ' * (len(h.place) - 1)}- [{h.number} {h.title}](#{h.anchor})"
            for h in self.contents()
        )
        subtitle = self.text(document.subtitle).strip()
        parts = [
            f"# {self.text(document.title)}",
            subtitle and f"<i>{subtitle}</i>",
            opening,
            contents and f"**Contents**\n\n{contents}",
            body,
        ]
        return "\n\n".join(filter(None, parts)) + "\n"

    def escaped(self, text: str) -> str:
        return _LATE_MARKUP.sub(r"<span>\g<0></span>", _MARKUP.sub(r"\\\g<0>", text))

    def code(self, text: str) -> str:
        if re.fullmatch(r"[^`|$ ]([^`|$]*[^`|$ ])?", text):
            return f"`{text}`"
        return f"<code>{self.escaped(text)}</code>"

    def link(self, text: str, document: str, key: str) -> str:
        target = f"{quote(document)}.md" * bool(document) + f"#{key}" * bool(key)
        return f"[{self.escaped(text)}]({target})"

    def math(self, latex: str) -> str:
        return f"$`{_formula(latex)}`$"

    def status(self, status: Status) -> str:
        return f"**{status}**"

    def strong(self, markup: str) -> str:
        return f"**{markup}**" if re.fullmatch(r"\w[\w ]*\.?", markup) else f"<b>{markup}</b>"

    def superscript(self, markup: str) -> str:
        return f"<sup>{markup}</sup>"

    def paragraph(self, markup: str, leads_to_equation: bool) -> str:
        return _block(markup)

    def bullets(self, items: Sequence[str]) -> str:
        return "\n".join(f"- {_block(item)}" for item in items)

    def references(self, items: Sequence[str]) -> str:
        return "\n".join(f"{number}. {_block(item)}" for number, item in enumerate(items, 1))

    def equation(self, pieces: Sequence[str], number: str) -> str:
        lines = [""]
        for piece in pieces:
            if lines[-1] and printed_length(lines[-1] + piece) > _LINE:
                lines.append("")
            lines[-1] += f" {piece}"
        shown = " \\cr\n&\\qquad {}".join(map(_formula, lines))
        shown += rf" \qquad {number}" if number else ""
        if len(lines) > 1:
            shown = f"\\begin{{aligned}}\n&{shown}\n\\end{{aligned}}"
        return f"```math\n{shown}\n```"

    def judgement(self, status: Status, markup: str) -> str:
        return f"---\n\n{markup}"

    def table(self, table: Table, caption: str) -> str:
        header, *rows = (_row(map(self.text, row)) for row in [table.header, *table.rows])
        return "\n".join([caption, "", header, _row(":--" for _ in table.header), *rows])

    def figure(self, figure: Figure, caption: str) -> str:
        drawn = picture(figure.drawing, "svg")
        self._figures[drawn.path] = drawn.data
        return f"![Figure]({drawn.path})\n\n{caption}"

    def heading(self, heading: Heading) -> str:
        level = "#" * min(len(heading.place) + 1, 6)
        return f'{level} <a name="{heading.anchor}"></a>{heading.number} {heading.title}'
