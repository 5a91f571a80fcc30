"""Open a certificate's file. What it says is for the checker to judge."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..inputs.files import read_text


def read_certificate(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not JSON that can be read: {error}. Give a certificate."
        ) from None
    if not isinstance(data, dict) or not isinstance(data.get("evidence"), dict):
        raise InputError(f"{path}: not a certificate. Write one with verify --certificates DIR.")
    return data
