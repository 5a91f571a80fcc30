"""Any text as LaTeX that shows it and does nothing else, under every engine."""

from __future__ import annotations

import re
import unicodedata

from ..content.characters import label_text

_MARKS = {mark: f"\\{mark}" for mark in "{}$&#%_"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    # A bracket or a star could be taken as an argument of the command before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\N{NO-BREAK SPACE}": "~",
}
_SYMBOLS = {
    "−": "-",
    "×": r"\times",
    "·": r"\cdot",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∞": r"\infty",
    "√": r"\surd",
    "∈": r"\in",
    "→": r"\to",
    "↦": r"\mapsto",
    "∧": r"\wedge",
    "\N{LOGICAL OR}": r"\vee",
}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)|CAPITAL LETTER (?=GA|D|TH|L|X|P|SI|U|OME))([A-Z]+)"
)
# What pdfLaTeX knows by itself: Latin-1, most of Latin Extended-A, and common punctuation.
_NATIVE = re.compile("[ -~¡-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-ž–—\u2018’“”„†‡•…€]")
_LIGATURE = re.compile(r"(?<=([-,']))(?=\1)")
_TEXT = re.compile(r"\\text\{([^{}\\$]*)\}")


def escaped(text: str) -> str:
    return _LIGATURE.sub("{}", "".join(map(_character, text)))


def safe_formula(latex: str) -> str:
    """A formula whose \\text{...} holds nothing that an engine may lack."""
    return _TEXT.sub(lambda match: rf"\text{{{escaped(label_text(match[1]))}}}", latex)


def _character(character: str) -> str:
    if character in _MARKS:
        return _MARKS[character]
    if character in _SYMBOLS:
        return rf"\ensuremath{{{_SYMBOLS[character]}}}"
    if _NATIVE.match(character):
        return character
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[1].lower().replace("lamda", "lambda")
        return f"\\ensuremath{{\\{name.capitalize() if character.isupper() else name}}}"
    return rf"\codepoint{{{ord(character):04X}}}"
