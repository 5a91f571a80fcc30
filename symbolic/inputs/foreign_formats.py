"""Tell the files of other tools by their content or their suffix, to refuse them by name."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..base.errors import InputError

_SIGNS = {
    "Galileo": (rb"(?im)^[ \t]*toplevel\s+[^\n=;]+;", ".dft .galileo"),
    "SAPHIRE": (rb'(?i)"saphiresolveinput"', ".ftl .ftd .bei .bed .mard .jsinp .sra"),
    "OpenFTA": (rb"(?i)\A[^\n=#]*\.ped\s*\n", ".fta .ped"),
    "CAFTA": (rb"(?m)^ENDTREE\s*$", ".caf .rr .ftp"),
}
_LOOKED_AT = 2**20


def refuse_foreign(path: Path) -> None:
    """For a file that could not be read. It returns if the format is none that is known."""
    if not (path.is_file() and os.access(path, os.R_OK)):
        return
    with path.open("rb") as stream:
        start = stream.read(_LOOKED_AT).removeprefix(b"\xef\xbb\xbf")
    by_content = (name for name, (sign, _) in _SIGNS.items() if re.search(sign, start))
    by_suffix = (name for name, (_, ends) in _SIGNS.items() if path.suffix.lower() in ends.split())
    if name := next(by_content, None) or next(by_suffix, None):
        raise InputError(
            f"{path}: this file is in the format of {name}, which airproof does not read. Export "
            "the tree as Open-PSA XML, or write it as a TOML model. It must be a static tree."
        ) from None
