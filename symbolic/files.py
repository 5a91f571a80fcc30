"""The one place where bytes from a user's file become text."""

from __future__ import annotations

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError, LimitError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# Windows-1252 decodes almost any bytes. It is not believed where they hold UTF-8's accents or
# punctuation, or whole words outside ASCII, as Cyrillic, Greek and East Asian code pages give.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\xa1-\xff]{4}")

_digests: ContextVar[list[tuple[str, str]]] = ContextVar("digests")


@contextmanager
def recording_digests() -> Iterator[list[tuple[str, str]]]:
    """Collect the name and SHA-256 of each file read, for a report to record."""
    found: list[tuple[str, str]] = []
    token = _digests.set(found)
    try:
        yield found
    finally:
        _digests.reset(token)
        _digests.get([]).extend(found)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(f"{path}: the file is over the limit of {MAX_FILE_BYTES >> 20} MiB.")
    _digests.get([]).append((path.name, hashlib.sha256(data).hexdigest()))
    return data


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path, declared: str = "") -> str:
    """The file's text, with every line end as a line feed and every accent composed."""
    for encoding in _encodings(data, declared):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            lines = re.sub("\r\r\n|\r\n?", "\n", text.lstrip("\ufeff"))
            return unicodedata.normalize("NFC", lines)
    odd = _NOT_WESTERN.search(data) or re.search(rb"[\0\x80-\xff]", data)
    line = data.count(b"\n", 0, odd.start() if odd else 0) + 1
    raise InputError(
        f"{path}: line {line}: this is not text in {declared or 'UTF-8, UTF-16 or Windows-1252'}. "
        "The file has another encoding, or a mixture. Save it as UTF-8."
    )


def _encodings(data: bytes, declared: str) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if declared:
        return (declared,)
    if b"\0" in data[:2]:
        return ("utf-16-be",) if data[0] == 0 else ("utf-16-le",)
    return ("utf-8",) if _NOT_WESTERN.search(data) else ("utf-8", "cp1252")
