"""The walk over a document that all formats share, so that they number everything alike."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...proofs.verdict import Status
from ..content.characters import readable
from ..content.document import (
    Bullets,
    Code,
    Equation,
    Figure,
    Inline,
    Judgement,
    Link,
    Math,
    Numeral,
    Paragraph,
    Part,
    References,
    Section,
    Strong,
    Table,
    Text,
    inlines,
)

_LEAST_HEADINGS = 4
_POWER = re.compile(r"(?<![\w.])([0-9]+(?:\.[0-9]*)?)[eE]\+?(-?[0-9]{1,12})(?![0-9])")


@dataclass(frozen=True)
class Heading:
    place: tuple[int, ...]
    title: str
    key: str = ""

    @property
    def number(self) -> str:
        return ".".join(map(str, self.place))

    @property
    def anchor(self) -> str:
        return self.key or "s" + "-".join(map(str, self.place))


def _spaced(pieces: Sequence[str]) -> list[str]:
    """Set apart, pieces lose the space after a comma, and a leading sign would gain one."""
    spaced = [re.sub(r"(?<!\\),\s*$", r",\\,", piece) for piece in pieces]
    return [re.sub(r"^\s*-", "{-}", spaced[0]), *spaced[1:]]


class Writer(ABC):
    """Turns one document's parts into markup. Its abstract methods are the format's syntax.

    `escaped`, `code` and `link` are given raw text; the other strings are markup already.
    """

    def __init__(self) -> None:
        self._counts: Counter[object] = Counter()
        self._headings: list[Heading] = []

    def opening_and_body(self, parts: Sequence[Part]) -> tuple[str, str]:
        """What stands before the first section, and the rest."""
        first = next((i for i, part in enumerate(parts) if isinstance(part, Section)), len(parts))
        return self.markup(parts[:first]), self.markup(parts[first:])

    def markup(self, parts: Sequence[Part]) -> str:
        return "\n\n".join(self._parts(parts, ()))

    def contents(self) -> list[Heading]:
        """The upper two levels of what was written; nothing for a short document."""
        listed = [heading for heading in self._headings if len(heading.place) <= 2]
        return listed if len(listed) >= _LEAST_HEADINGS else []

    def text(self, text: Text) -> str:
        return "".join(map(self._inline, inlines(text)))

    def _next(self, what: object) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _parts(self, parts: Sequence[Part], within: tuple[int, ...]) -> Iterator[str]:
        for position, part in enumerate(parts):
            match part:
                case Paragraph(text):
                    leads = any(isinstance(p, Equation) for p in parts[position + 1 : position + 2])
                    # A section's opening words stay with the table or figure that they introduce.
                    leads |= (
                        bool(within)
                        and not position
                        and any(isinstance(p, Table | Figure) for p in parts[1:2])
                    )
                    yield self.paragraph(self.text(text), leads)
                case Bullets(items) if items:
                    yield self.bullets([self.text(item) for item in items])
                case References(items) if items:
                    yield self.references([self.text(item) for item in items])
                case Equation(pieces, numbered):
                    number = f"({self._next(Equation)})" if numbered else ""
                    yield self.equation(_spaced(pieces), number)
                case Judgement(status, inner):
                    yield self.judgement(status, self.markup(inner))
                case Table():
                    yield self.table(part, self.caption("Table", part.caption))
                case Figure():
                    yield self.figure(part, self.caption("Figure", part.caption))
                case Section(title, inner, key):
                    heading = Heading((*within, self._next(within)), self.text(title), key)
                    self._headings.append(heading)
                    yield self.heading(heading)
                    yield from self._parts(inner, heading.place)

    def caption(self, what: str, caption: Text) -> str:
        return self.text([Strong(f"{what} {self._next(what)}."), " ", *inlines(caption)])

    def _inline(self, inline: Inline) -> str:
        match inline:
            case Status():
                return self.status(inline)
            case Math(latex):
                return self.math(latex)
            case Code(text):
                return self.code(readable(text)) if text else ""
            case Numeral(text):
                return self._numerals(readable(text))
            case Link(text, document, key):
                return self.link(readable(text), document, key)
            case Strong(text):
                return self.strong(self.escaped(readable(text)))
        return self.escaped(readable(inline))

    def _numerals(self, text: str) -> str:
        first, *rest = _POWER.split(text)
        shown = [self._signed(first)]
        for figures, power, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            shown += [self._scientific(figures, int(power)), self._signed(after)]
        return self.numeral("".join(shown))

    def _scientific(self, figures: str, power: int) -> str:
        whole, _, decimals = figures.partition(".")
        # Near 1 the point is moved instead, where that neither adds nor drops a digit.
        if len(whole) == 1 and power == -1:
            return self.escaped(f"0.{whole}{decimals}")
        if len(whole) == 1 and 0 <= power <= min(3, len(decimals)):
            return self.escaped(f"{whole}{decimals[:power]}.{decimals[power:]}".rstrip("."))
        factor = "" if figures == "1" else f"{figures}\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}"
        return self.escaped(f"{factor}10") + self.superscript(self._signed(str(power)))

    def _signed(self, text: str) -> str:
        return self.escaped(re.sub(r"(?<![\w%])-(?=[0-9.]|$)", "−", text))

    @abstractmethod
    def escaped(self, text: str) -> str: ...

    @abstractmethod
    def code(self, text: str) -> str: ...

    @abstractmethod
    def link(self, text: str, document: str, key: str) -> str: ...

    @abstractmethod
    def math(self, latex: str) -> str: ...

    @abstractmethod
    def status(self, status: Status) -> str: ...

    @abstractmethod
    def strong(self, markup: str) -> str: ...

    @abstractmethod
    def superscript(self, markup: str) -> str: ...

    def numeral(self, markup: str) -> str:
        return markup

    @abstractmethod
    def paragraph(self, markup: str, leads_to_equation: bool) -> str: ...

    @abstractmethod
    def bullets(self, items: Sequence[str]) -> str: ...

    @abstractmethod
    def references(self, items: Sequence[str]) -> str: ...

    @abstractmethod
    def equation(self, pieces: Sequence[str], number: str) -> str: ...

    @abstractmethod
    def judgement(self, status: Status, markup: str) -> str: ...

    @abstractmethod
    def table(self, table: Table, caption: str) -> str: ...

    @abstractmethod
    def figure(self, figure: Figure, caption: str) -> str: ...

    @abstractmethod
    def heading(self, heading: Heading) -> str: ...
