"""A report's folder. The report changes as a whole or not at all, and no other file is touched."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..symbolic.base.errors import InputError
from ..symbolic.inputs.files import read_text
from .results import RESULTS_FORMAT, Json

RESULTS = "results.json"
_SUBFOLDERS = ("figures", "certificates")
_OWN_PATH = re.compile(rf"(?:(?:{'|'.join(_SUBFOLDERS)})/)?[\w-][\w.-]*")
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def earlier_results(folder: Path) -> Json | None:
    """What the report in the folder recorded; None if there is no report."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: this is not a folder. Name one for the report.")
    path = folder / RESULTS
    if not os.path.lexists(path):
        return None
    try:
        found = json.loads(read_text(path))
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict) or not isinstance(found.get("files"), dict):
        raise damaged(folder)
    if found.get("format") != RESULTS_FORMAT:
        raise InputError(
            f"{path}: its format is {found.get('format')!r}, and this airproof reads "
            f"{RESULTS_FORMAT}. Upgrade airproof, or choose another folder."
        )
    if not all(map(_OWN_PATH.fullmatch, found["files"])):
        raise damaged(folder)
    return found


def damaged(folder: Path) -> InputError:
    return InputError(
        f"{folder / RESULTS}: airproof did not write this file, or it is damaged. Restore it, "
        "move it away, or choose another folder."
    )


def is_unchanged(path: Path, recorded: str) -> bool:
    """Line ends may differ, since Git on Windows changes them."""
    try:
        data = path.read_bytes()
    except OSError:
        return False
    return recorded in (digest(data), digest(data.replace(b"\r\n", b"\n")))


def replace_report(folder: Path, results: Json, files: Mapping[str, bytes]) -> None:
    """Put these files and results in place of the earlier report's.

    While the results stay the same, the files of the other formats stay too.
    """
    earlier = earlier_results(folder) or {"files": {}}
    listed = {name: digest(data) for name, data in files.items()}
    for name in (name for name in files if name not in earlier["files"]):
        if os.path.lexists(folder / name) and not is_unchanged(folder / name, listed[name]):
            raise InputError(
                f"{folder / name}: the report would overwrite this file, which is not part of an "
                "earlier report. Move it away, or choose another folder."
            )
    leftovers = {
        name: recorded
        for name, recorded in earlier["files"].items()
        if name not in files and is_unchanged(folder / name, recorded)
    }
    if all(earlier.get(key) == value for key, value in results.items()):
        listed, leftovers = listed | leftovers, {}
    text = json.dumps(results | {"files": dict(sorted(listed.items()))}, indent=1) + "\n"
    try:
        _swap(folder, {**files, RESULTS: text.encode()}, list(leftovers))
    except OSError as error:
        raise InputError(
            f"{folder}: the report cannot be written: {error.strerror or error}. Any earlier "
            "report is as it was. Mend that, or choose another folder."
        ) from None


def _swap(folder: Path, files: Mapping[str, bytes], removed: Sequence[str]) -> None:
    """Write everything aside first, so that only renames are left, and those can be undone."""
    folder.mkdir(parents=True, exist_ok=True)
    with _signals_held(), tempfile.TemporaryDirectory(prefix=".airproof-", dir=folder) as aside:
        moves = []
        # Removals come first: where case is ignored, a new file may have an old one's name.
        for number, name in enumerate([*removed, *files]):
            new, old = Path(aside, f"{number}.new"), Path(aside, f"{number}.old")
            if name in files:
                new.write_bytes(files[name])
            if os.path.lexists(folder / name):
                shutil.copy2(folder / name, old, follow_symlinks=False)
            moves.append((folder / name, new, old))
        done: list[tuple[Path, Path]] = []
        try:
            for target, new, old in moves:
                _move(new, target)
                done.append((old, target))
        except BaseException:
            for old, target in reversed(done):
                _move(old, target)
            raise
        finally:
            for subfolder in {name.partition("/")[0] for name in [*removed, *files] if "/" in name}:
                with suppress(OSError):
                    (folder / subfolder).rmdir()


def _move(source: Path, target: Path) -> None:
    """The target becomes the source; where there is no source, it goes."""
    if os.path.lexists(source):
        target.parent.mkdir(exist_ok=True)
        os.replace(source, target)
    else:
        target.unlink(missing_ok=True)


@contextmanager
def _signals_held() -> Iterator[None]:
    """A request to stop takes effect when the block has ended."""
    received: list[int] = []
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in filter(lambda number: signal.getsignal(number) is not None, _SIGNALS):
            handlers[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
