"""Copy a starter, or a bundled model or study, with the files that it reads."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from ..proofs.subjects import bundled_models, bundled_studies, load
from ..symbolic.base.errors import InputError, quoted, suggestion
from ..symbolic.base.kinds import MODEL_KINDS

KINDS = (*MODEL_KINDS, "claim", "study")

_STARTERS = Path(__file__).parent / "starters"


def write_copy(name: str, destination: Path | None = None) -> list[Path]:
    """The files written, the main one first. A study has a folder of its own."""
    starters = {kind: _STARTERS / f"{kind}.toml" for kind in KINDS}
    sources = starters | bundled_studies() | bundled_models()
    if name not in sources:
        hint = suggestion(name, sources)
        raise InputError(f"{quoted(name)} is neither a kind nor a bundled name. {hint}")
    source = sources[name]
    target = destination or Path(name if source.stem == "study" else source.name)
    if target.suffix.lower() != ".toml" or os.path.isdir(target):
        target /= source.name
    files = {target: source.read_bytes()}
    for needed, _ in load(source).digests[1:]:
        if (beside := target.with_name(needed)) == target:
            raise InputError(f"{target}: the copy reads a file of that name. Choose another.")
        files[beside] = source.with_name(needed).read_bytes()
    return _create(files)


def _create(files: Mapping[Path, bytes]) -> list[Path]:
    """All of them or none. A file that is read by the first may be there already, unchanged."""
    main, written = next(iter(files)), []
    with ExitStack() as undo:
        for path, content in files.items():
            try:
                if path != main and path.is_file() and path.read_bytes() == content:
                    continue
                if not os.path.lexists(path.parent):
                    path.parent.mkdir(parents=True)
                    undo.callback(path.parent.rmdir)
                with path.open("xb") as stream:
                    undo.callback(path.unlink)
                    stream.write(content)
            except FileExistsError:
                raise InputError(
                    f"{path} exists, and is left as it is. Give another path."
                ) from None
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
            written.append(path)
        undo.pop_all()
    return written
