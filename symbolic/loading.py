"""From a model file to the Model of its kind."""

from __future__ import annotations

import importlib
from pathlib import Path

from .model import Model
from .toml_file import Field, read_toml

FORMAT = 1

# Each module has `read(file: Field) -> Model`, and is imported only when a file needs it.
_READERS = {"region": ".region.model"}


def read_model(path: Path) -> Model:
    return model_from(read_toml(path))


def model_from(file: Field) -> Model:
    check_format(file)
    kind = file.need("kind", '"region"').choice(_READERS)
    model: Model = importlib.import_module(_READERS[kind], __package__).read(file)
    return model.validated()


def check_format(file: Field) -> None:
    field = file.need("format", str(FORMAT))
    if field.integer(1, 1000) > FORMAT:
        raise field.place.error(
            f"the file has format {field.raw}, and this release reads format {FORMAT}. "
            "Upgrade airproof."
        )
