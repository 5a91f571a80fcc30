"""A user's names as LaTeX that can do nothing but show them."""

from __future__ import annotations

import re
import unicodedata

_GREEK = frozenset(
    re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi "
        "psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega",
    )
)
_PARTS = re.compile(r"([A-Za-z]+)(?:([0-9]+)|_([A-Za-z0-9]+))?")
# Every renderer reads \text a little differently, so its marks become their full-width twins.
_INERT = {ord(mark): ord(mark) + 0xFEE0 for mark in '\\{}$&#^~%"`<>|'}


def text_latex(text: str) -> str:
    """Any text, upright, for use inside a formula."""
    parts = " ".join(text.translate(_INERT).split()).split("_")
    return r"\_".join(rf"\text{{{part}}}" if part else "" for part in parts)


def name_latex(name: str) -> str:
    """A letter with its subscript where the name is one, as p0 or lambda_a is; else its text."""
    match = _PARTS.fullmatch(name)
    if not match or not (len(match[1]) == 1 or match[1] in _GREEK):
        return text_latex(name)
    letter = match[1] if len(match[1]) == 1 else "\\" + match[1]
    if match[2]:
        return f"{letter}_{{{match[2]}}}"
    return f"{letter}_{{{text_latex(match[3])}}}" if match[3] else letter


def symbol_latex(symbol: str) -> str:
    """A user's symbol, such as lambda_a, λ_a or \\lambda_{a}^{*}; anything else is its text."""
    bare = re.sub(r"[\\{}$]", "", symbol).strip()
    match = re.fullmatch(r"([^_^]+)(?:_([^_^]+))?(?:\^([^_^]+))?", bare)
    if not match:
        return text_latex(symbol)
    base, below, above = (part and name_latex(_spelt(part)) for part in match.groups())
    base = f"{{{base}}}" if "_" in base and (below or above) else base
    return base + (f"_{{{below}}}" if below else "") + (f"^{{{above}}}" if above else "")


def _spelt(text: str) -> str:
    """A Greek letter by its name."""
    *kind, word = unicodedata.name(text[0], "?").replace("LAMDA", "LAMBDA").split()
    word = word.title() if "CAPITAL" in kind else word.lower()
    return word + text[1:] if "GREEK" in kind and word in _GREEK else text
