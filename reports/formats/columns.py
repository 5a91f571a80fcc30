"""The widths of a table's columns on a page of fixed width."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...proofs.check import Status
from ..document import Code, Math, Numeral, Table, Text, inlines, plain
from ..formulas import printed_length
from .characters import LONGEST_WORD, runs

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


def column_widths(table: Table) -> list[tuple[float, float]]:
    """For each column, the width of its longest word, and of its longest cell unbroken."""
    widths = []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        least, most = zip(*map(_widths, cells), strict=True) if cells else ((), ())
        word, whole = (_BOLD * width for width in _widths(title))
        widths.append((max([word, *least]) + _GAP, max([word, min(whole, 24), *most]) + _GAP))
    return widths


def panels(table: Table) -> Iterator[Panel]:
    """One panel; or several, each led by the first column, if the type would be too small."""
    widths, columns = column_widths(table), [0]
    for column in range(1, len(widths)):
        if (
            len(columns) > 1
            and sum(widths[i][0] for i in [*columns, column]) * _LEAST_SCALE > _LINE
        ):
            yield _panel(columns, widths)
            columns = [0]
        columns.append(column)
    yield _panel(columns, widths)


def _panel(columns: list[int], widths: list[tuple[float, float]]) -> Panel:
    least, most = zip(*(widths[column] for column in columns), strict=True)
    if sum(most) <= _LINE:
        chosen = [width + (_LINE - sum(most)) / len(most) for width in most]
    else:
        chosen = list(least)
        # Each further character goes to the column that wraps most for its width.
        for _ in range(int(_LINE - sum(least))):
            wrapping = [i for i in range(len(most)) if chosen[i] < most[i]]
            chosen[max(wrapping, key=lambda i: min(most[i], 300) / chosen[i] ** 2)] += 1
    total = sum(chosen)
    return Panel(columns, [width / total for width in chosen], min(1.0, _LINE / total))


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
