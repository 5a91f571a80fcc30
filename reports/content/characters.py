"""What all formats do to a user's text: show what is invisible, and let long words break."""

from __future__ import annotations

import re

LONGEST_WORD = 30
_LONG_WORD = re.compile(rf"(\S{{{LONGEST_WORD + 1},}})")
_SYLLABLE = re.compile(r"[^_.,/*+=)-]{1,16}[_.,/*+=)-]?|.")
_AFTER_TIMES = re.compile(r"(?<=\S{4}\*)(?=[\w(]\S{3})")
# Some scripts need these two in order to be spelt right.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
# The inverse of what `symbolic.language.labels` does to marks that LaTeX would act on.
_FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def readable(text: str) -> str:
    """On one line, and with control and direction codes written out, as in \\x1b."""
    spaced = re.sub(r"\s+", " ", text)
    if spaced.isprintable():
        return spaced
    return "".join(c if c.isprintable() or c in _JOINERS else ascii(c)[1:-1] for c in spaced)


def label_text(text: str) -> str:
    """The text that a formula's \\text{...} stands for."""
    return readable(text.translate(_FROM_FULL_WIDTH))


def runs(text: str) -> list[str]:
    """The text, cut wherever a line may break within a long word or a product."""
    found = [""]
    for position, part in enumerate(_LONG_WORD.split(text)):
        first, *rest = _SYLLABLE.findall(part) if position % 2 else _AFTER_TIMES.split(part)
        found[-1] += first
        found += rest
    return found
