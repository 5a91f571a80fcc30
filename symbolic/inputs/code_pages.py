"""Windows-1252 decodes almost any bytes. These are the signs that a file has another code page."""

# ruff: noqa: RUF001

from __future__ import annotations

import re

# UTF-8's accents or punctuation, or whole words outside ASCII, as Cyrillic and Greek give.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\xa1-\xff]{4}")
_TWO_BYTE_PAGES = ("cp932", "cp936", "cp949", "cp950")

_UPPER, _LOWER = "À-ÖØ-ÞŒŠŽŸ", "ß-öø-ÿœšž"
_ACCENTED = _UPPER + _LOWER
_LETTER = f"A-Za-z{_ACCENTED}"
_RARE = "ƒˆ˜‚¤¦¨¬¯¶¸"
_NEVER_WITHIN = "€„†‡‰‹›“”•™¡¢£¥§©ª«®±³¹º»¼½¾¿÷"
_SIGNS = (
    rf"[{_RARE}][^\s\d]|[{_LETTER}][{_RARE}]",
    rf"[{_LETTER}][{_NEVER_WITHIN}]+[{_LETTER}]",
    rf"[a-z{_LOWER}][{_UPPER}]",
    # A word of accents alone, and what the two bytes of one East Asian character look like.
    rf"(?<![{_LETTER}])(?!çà|þá)[{_ACCENTED}]{{2,}}(?![{_LETTER}])",
    rf"[{_ACCENTED}][¡-©¬®-±´¶-¹¼-¿×÷]|[¢-©¬-´¶-º¼-¾×÷•™†‡‰][{_ACCENTED}]",
    r"[¢-©¬-¯²-´¶-º¼-¾]{2}|^[¥¹³º¼¾][A-Za-z]",
    r"[‘-„•–—ŒŠŽœšžŸ‰‹›†‡][@\\^`{|}~]",
)
_ODD = re.compile("|".join(_SIGNS))
_WORD = re.compile(r"[^\x00-\x2f:-?]+")


def odd_word(text: str) -> re.Match[str] | None:
    """The first word that no Western language would have."""
    words = (word for word in _WORD.finditer(text) if not word[0].isascii())
    return next((word for word in words if _ODD.search(word[0])), None)


def sign_of_other_page(data: bytes) -> re.Match[bytes] | re.Match[str] | None:
    """A sure sign: an odd word counts only where all the bytes pair up as East Asian text."""
    if found := _NOT_WESTERN.search(data):
        return found
    word = odd_word(data.decode("cp1252", "replace"))
    # Accents within Latin words pair up by chance; East Asian words have few letters of ASCII.
    if word and not re.search("[a-z]{3}", word[0]) and any(_is(data, p) for p in _TWO_BYTE_PAGES):
        return word
    return None


def _is(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeError:
        return False
    return True
