"""From files to the Model of their kind."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from .base.errors import InputError
from .base.kinds import MODEL_KINDS, kind_module
from .base.warning import holding_warnings
from .inputs.files import recording_digests
from .inputs.goal import Goal
from .inputs.toml_file import Field, read_toml
from .model import Model
from .output_scope import output_entry

FORMAT = 1
HISTOGRAM_READINGS = ("weights", "values")

_histogram: ContextVar[str | None] = ContextVar("histogram", default=None)


def read_model(*paths: Path) -> Model:
    """One TOML file, or the XML files of one Open-PSA model."""
    with recording_digests() as digests, holding_warnings() as notes:
        model = _open_psa_model(paths) if is_open_psa(*paths) else _toml_model(paths)
    return replace(model, digests=tuple(dict.fromkeys(digests)), notes=tuple(notes))


@contextmanager
def reading_histograms(reading: str | None) -> Iterator[None]:
    """What the bins of the Open-PSA files that the block reads hold. None changes nothing."""
    if reading not in (None, *HISTOGRAM_READINGS):
        raise InputError(f'histogram is {reading!r}. Give "weights" or "values".')
    token = _histogram.set(reading or _histogram.get())
    try:
        yield
    finally:
        _histogram.reset(token)


def is_open_psa(*paths: Path) -> bool:
    return all(path.suffix.lower() in (".xml", ".opsa") for path in paths)


def _open_psa_model(paths: Sequence[Path]) -> Model:
    from .open_psa.reader import read

    return read(paths, _histogram.get()).validated()


def _toml_model(paths: Sequence[Path]) -> Model:
    if len(paths) > 1:
        raise InputError(
            f"{', '.join(map(str, paths))}: only the XML files of an Open-PSA model can be read "
            "together. Give one model."
        )
    return model_from(read_toml(paths[0]))


def model_from(file: Field) -> Model:
    check_format(file)
    kind = file.need("kind", '"region"').choice(MODEL_KINDS)
    model: Model = kind_module(".{}." + MODEL_KINDS[kind], kind, __package__).read(file)
    model = model.validated()
    if model.goal:
        _check_names(model, model.goal, file.get("solve", {}))
    return model


def _check_names(model: Model, goal: Goal, table: Field) -> None:
    """Only a whole model knows all its parameters and outputs."""
    derivation = model.derive()
    output_entry(goal.target, derivation, (), model.parameters.units)
    for key, look_up in (
        ("parameter", lambda name: model.parameters.require_known([name])),
        ("output", derivation.output),
    ):
        try:
            if key in table:
                look_up(table.get(key, "").text())
        except InputError as error:
            reason = str(error).removeprefix(f"{model.place}: ")
            raise table.get(key, "").place.error(reason) from None


def check_format(file: Field) -> None:
    field = file.need("format", str(FORMAT))
    if field.integer(1, 1000) > FORMAT:
        raise field.place.error(
            f"the file has format {field.raw}, and this release reads format {FORMAT}. "
            "Upgrade airproof."
        )
