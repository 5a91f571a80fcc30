"""From files to the Model of their kind."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from .base.errors import InputError, Place
from .base.kinds import MODEL_KINDS, kind_module
from .base.warning import holding_warnings
from .composition.use import Use
from .composition.uses import Uses
from .inputs.files import record_digests, recording_digests
from .inputs.goal import Goal
from .inputs.outputs import read_outputs
from .inputs.toml_file import Field, read_toml
from .language.grammar import Scope, check_name
from .model import Model, read_units
from .observations.plan import check_plan
from .output_scope import output_entry, output_names

FORMAT = 1
MAX_DEPTH = 12
HISTOGRAM_READINGS = ("weights", "values")

_histogram: ContextVar[str | None] = ContextVar("histogram", default=None)
# The files that are being read, each used by the one before.
_using: ContextVar[tuple[Path, ...]] = ContextVar("using", default=())


def read_model(*paths: Path) -> Model:
    """One TOML file, or the XML files of one Open-PSA model."""
    with recording_digests() as digests, holding_warnings() as notes:
        model = _open_psa_model(paths) if is_open_psa(*paths) else _toml_model(paths)
    return replace(model, digests=tuple(dict.fromkeys(digests)), notes=tuple(notes))


def read_document(file: Field) -> Model:
    """From content that has no file of its own."""
    with recording_digests() as digests, holding_warnings() as notes:
        model = model_from(file)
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
    written = replace(file, folder=file.folder.absolute())
    if "uses" in file:
        file = replace(file, raw=file.raw | {"uses": _read_uses(file)})
    model: Model = kind_module(".{}." + MODEL_KINDS[kind], kind, __package__).read(file)
    model = replace(model, written=written).validated()
    if "outputs" in file and not model.reads_outputs:
        model = _with_outputs(model, file.get("outputs", {}))
    for name in model.parameters.uses or ():
        _require_free(name, model, file.get("uses", {}).place.child(name))
    if "fit" in file:
        check_plan(file.get("fit", {}))
    if model.goal:
        _check_names(model, model.goal, file.get("solve", {}))
    return model


def _read_uses(file: Field) -> Uses:
    uses, settings = {}, {}
    for name, field in file.get("uses", {}).members().items():
        check_name(name, field.place)
        settings[name] = Field({}, field.place)
        if field.is_table:
            field.allow(("file", "set"))
            settings[name], field = field.get("set", {}), field.need("file", '"tree.toml"')
        uses[name] = Use(name, *_used_model(field, file), read_units(file))
    return Uses(uses, settings)


def _used_model(field: Field, user: Field) -> tuple[Model, Hashable]:
    """The model, and what tells it from all others."""
    if isinstance(model := field.raw, Model):
        record_digests(model.digests)
        path = Path(model.place.file)
        return model, path.resolve() if model.digests and path.is_file() else id(model)
    path = field.path()
    above = _using.get() or ((user.folder / Path(user.place.file).name).resolve(),)
    if (origin := path.resolve()) in above:
        loop = " -> ".join(x.name for x in (*above[above.index(origin) :], origin))
        raise field.place.error(f"the files use each other in a loop: {loop}. Remove one use.")
    if len(above) > MAX_DEPTH:
        raise field.place.error(f"files use each other over {MAX_DEPTH} deep. Join some of them.")
    token = _using.set((*above, origin))
    try:
        return (_open_psa_model([path]) if is_open_psa(path) else _toml_model([path])), origin
    finally:
        _using.reset(token)


def _with_outputs(model: Model, table: Field) -> Model:
    names = output_names(model.derive())
    for name, field in table.members().items():
        text = str(field.raw.get("value") if field.is_table else field.raw)
        if asked := re.search(r"\b(probability|mean|variance|covariance|density|quantile)\(", text):
            raise field.place.error(
                f"only a formula model asks for a {asked[1]}. Name this file in the [uses] of one, "
                'as m = "FILE", and ask there, as in mean(m.top) or probability(m.a > m.b).'
            )
        if name in names:
            what = "a parameter" if name in model.parameters else "an output"
            raise field.place.error(f"the model already has {what} of this name. Rename this one.")
    scope = Scope(names, model.parameters.units).adding(table.members())
    model = replace(model, own_outputs=read_outputs(table, scope))
    # This checks their order and their units.
    model.derive().select()
    return model


def _require_free(name: str, model: Model, place: Place) -> None:
    """NAME.x must not be able to mean two things."""
    own = [*model.derive().outputs, *(x for x in model.parameters if not _is_lent(x, model))]
    if taken := next((x for x in own if x.startswith(f"{name}.")), None):
        raise place.error(f"the model has {taken} of its own. Give the used model another name.")


def _is_lent(name: str, model: Model) -> bool:
    return any(name in use.parameters for use in model.parameters.uses.values())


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
