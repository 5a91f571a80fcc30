"""The one place where bytes from a user's file become text, and where a file is replaced."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..base.errors import InputError, LimitError, quoted
from ..base.warning import warn
from .code_pages import odd_word, sign_of_other_page

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# ISO-2022-JP is all ASCII, so it passes for UTF-8.
_JAPANESE_ESCAPE = "\x1b$B"
_REMEDY = "Save it as UTF-8, or for a table give its encoding."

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
        record_digests(found)


def record_digests(found: Iterable[tuple[str, str]]) -> None:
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
        if "\0" not in text and _JAPANESE_ESCAPE not in text:
            if encoding == "cp1252" and not declared and (word := odd_word(text)):
                line = text.count("\n", 0, word.start()) + 1
                warn(
                    f"{path}: line {line}: the file is not UTF-8, and read as Windows-1252 it has "
                    f"{quoted(word[0])}. That looks garbled. {_REMEDY}"
                )
            lines = re.sub("\r\r\n|\r\n?", "\n", text.lstrip("\ufeff"))
            return unicodedata.normalize("NFC", lines)
    odd = sign_of_other_page(data) or re.search(rb"[\0\x1b\x80-\xff]", data)
    line = data.count(b"\n", 0, odd.start() if odd else 0) + 1
    raise InputError(
        f"{path}: line {line}: this is not text in {declared or 'UTF-8, UTF-16 or Windows-1252'}. "
        f"The file has another encoding, or a mixture. {_REMEDY}"
    )


def _encodings(data: bytes, declared: str) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if declared:
        return (declared,)
    if b"\0" in data[:2]:
        return ("utf-16-be",) if data[0] == 0 else ("utf-16-le",)
    try:
        data.decode()
    except UnicodeError:
        return () if sign_of_other_page(data) else ("cp1252",)
    return ("utf-8",)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write, so that the file changes as a whole or not at all."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe is written to, never replaced.
            yield path
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
