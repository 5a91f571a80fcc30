"""The document model. A `str` is always plain text, which each renderer escapes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...proofs.verdict import Status

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_SIGNED_OR_SCIENTIFIC = re.compile(
    rf"((?<![^ (\[])-{_NUMBER}(?:e-?[0-9]+)?|(?<![\w.^]){_NUMBER}e-?[0-9]+)(?![\w^]|\.[0-9])"
)


@dataclass(frozen=True)
class Math:
    """LaTeX of our own making. A user's names enter it only through `symbolic.language.labels`."""

    latex: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Numeral:
    """A decimal such as 1.5e-9, for the renderer to set with a power of ten."""

    text: str


@dataclass(frozen=True)
class Link:
    """To a document of the same report by its name, or with none to this one; and to a section."""

    text: str
    document: str
    key: str = ""


@dataclass(frozen=True)
class Strong:
    """A bold lead-in, which says what its paragraph holds."""

    text: str


Inline: TypeAlias = str | Math | Code | Numeral | Link | Strong | Status
Text: TypeAlias = Inline | Sequence[Inline]


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class References:
    """Publications, numbered from [1]."""

    items: Sequence[str]


@dataclass(frozen=True)
class Equation:
    """A displayed formula. Each piece is LaTeX by itself, and a line may break between any two."""

    pieces: Sequence[str]
    numbered: bool = True


@dataclass(frozen=True)
class Table:
    caption: Text
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    # Whether the area under it is shaded.
    filled: bool = False
    # Whether it is data: points, with no line between them.
    dotted: bool = False


@dataclass(frozen=True)
class LinePlot:
    """`log` names the logarithmic axes: "", "x", "y" or "xy"."""

    curves: Sequence[Curve]
    x_label: str
    y_label: str
    log: str = ""
    # Whether x falls to the right, as on a time line.
    counts_down: bool = False


@dataclass(frozen=True)
class BarChart:
    """Horizontal bars, the first on top."""

    bars: Sequence[tuple[str, float]]
    value_label: str
    log: bool = False


@dataclass(frozen=True)
class IntervalPlot:
    """Each row is a label, an estimate and its two ends, about a line at 0."""

    rows: Sequence[tuple[str, float, float, float]]
    value_label: str


@dataclass(frozen=True)
class TimeLine:
    """Each window is a label, its opening and its close, as times before an event."""

    windows: Sequence[tuple[str, float, float]]
    time_label: str
    event: str


@dataclass(frozen=True)
class Node:
    """`shape` is one of Graphviz's, such as box, ellipse or circle."""

    label: str
    shape: str = "box"


@dataclass(frozen=True)
class Edge:
    """Between two nodes, by their positions in the diagram's list."""

    tail: int
    head: int
    label: str = ""
    dashed: bool = False


@dataclass(frozen=True)
class Diagram:
    nodes: Sequence[Node]
    edges: Sequence[Edge]
    left_to_right: bool = False
    arrows: bool = True


@dataclass(frozen=True)
class GateTree:
    """`symbol` is and, or, xor, not, event, house or transfer, and `mark` is written in it."""

    label: str
    symbol: str
    mark: str = ""
    inputs: Sequence[GateTree] = ()
    # The words that explain it, which share its box.
    words: str = ""


Drawing: TypeAlias = LinePlot | BarChart | IntervalPlot | TimeLine | Diagram | GateTree


@dataclass(frozen=True)
class Figure:
    caption: Text
    drawing: Drawing


@dataclass(frozen=True)
class Judgement:
    """A claim and its evidence, set off by a rule in the colour of its verdict."""

    status: Status
    parts: Sequence[Part]


@dataclass(frozen=True)
class Section:
    """Links name it by its `key`, which is of our own making and unique in its document."""

    title: str
    parts: Sequence[Part]
    key: str = ""


Part: TypeAlias = Paragraph | Bullets | References | Equation | Table | Figure | Judgement | Section


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    parts: Sequence[Part]


def inlines(text: Text) -> Sequence[Inline]:
    return [text] if isinstance(text, Inline) else text


def plain(text: Text) -> str:
    """The text without its formatting; a formula is its LaTeX."""
    return "".join(
        str(inline) if isinstance(inline, str) else _content(inline) for inline in inlines(text)
    )


def _content(inline: Math | Code | Numeral | Link | Strong) -> str:
    return inline.latex if isinstance(inline, Math) else inline.text


def prose(text: str) -> list[Inline]:
    """Plain text in which each number such as 1.5e-9 or -4 is set as a numeral."""
    parts = enumerate(_SIGNED_OR_SCIENTIFIC.split(text))
    return [Numeral(part) if position % 2 else part for position, part in parts if part]


def paragraphs(text: str) -> list[Part]:
    """A user's description; a blank line starts a new paragraph."""
    parts = (" ".join(part.split()) for part in text.split("\n\n"))
    return [Paragraph(prose(part)) for part in parts if part]
