"""The widths of a table's columns on a page of fixed width."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...proofs.verdict import Status
from ..content.characters import LONGEST_WORD, runs
from ..content.document import Code, Math, Numeral, Table, Text, inlines, plain
from ..content.formulas import printed_length

# In widths of a digit: a line of a table, and the space between two columns.
_LINE, _GAP = 98.0, 2.4
_LEAST_SCALE = 0.8
_BOLD, _MONOSPACE = 1.17, 1.08


@dataclass(frozen=True)
class Panel:
    """Some of a table's columns. Their `shares` of the line sum to 1; `scale` shrinks the type."""

    columns: list[int]
    shares: list[float]
    scale: float


@dataclass(frozen=True)
class Column:
    """The width of its longest word, and that of each cell unbroken."""

    least: float
    cells: list[float]

    @property
    def most(self) -> float:
        return max(self.least, *self.cells)

    def gain(self, width: float) -> float:
        """About how many lines one more character would save."""
        return sum(min(cell, 300) for cell in self.cells if cell > width) / width**2


def columns_of(table: Table) -> list[Column]:
    found = []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        word, whole = (_BOLD * width for width in _widths(title))
        words, wholes = zip((word, min(whole, 24)), *map(_widths, cells), strict=True)
        found.append(Column(max(words) + _GAP, [width + _GAP for width in wholes]))
    return found


def panels(table: Table) -> Iterator[Panel]:
    """One panel; or several, each led by the first column, if the type would be too small."""
    columns, chosen = columns_of(table), [0]
    for number in range(1, len(columns)):
        least = sum(columns[i].least for i in [*chosen, number])
        if len(chosen) > 1 and least * _LEAST_SCALE > _LINE:
            yield _panel(chosen, [columns[i] for i in chosen])
            chosen = [0]
        chosen.append(number)
    yield _panel(chosen, [columns[i] for i in chosen])


def _panel(numbers: list[int], columns: list[Column]) -> Panel:
    spare = _LINE - sum(column.most for column in columns)
    if spare >= 0:
        widths = [column.most + spare / len(columns) for column in columns]
    else:
        widths = [column.least for column in columns]
        for _ in range(int(_LINE - sum(widths))):
            widths[max(range(len(widths)), key=lambda i: columns[i].gain(widths[i]))] += 1
    total = sum(widths)
    return Panel(numbers, [width / total for width in widths], min(1.0, _LINE / total))


def _widths(text: Text) -> tuple[float, float]:
    words: list[float] = []
    for inline in inlines(text):
        if isinstance(inline, Math):
            words.append(1.3 * printed_length(inline.latex))
            continue
        for word in (word for run in runs(plain(inline)) for word in run.split()):
            if isinstance(inline, Code):
                words.append(_MONOSPACE * len(word))
            elif isinstance(inline, Numeral):
                words.append(min(len(word), LONGEST_WORD) + 4 * ("e" in word.lower()))
            else:
                words.append(
                    sum(map(_advance, word)) * (_BOLD if isinstance(inline, Status) else 1)
                )
    return max(words, default=0.0), sum(words) + 0.7 * max(0, len(words) - 1)


def _advance(character: str) -> float:
    if character in "mwMW%@" or character > "\u2e80":
        return 1.8
    return 1.5 if character.isupper() else 0.7 if character in "fijlt.,:;()'" else 1.05
