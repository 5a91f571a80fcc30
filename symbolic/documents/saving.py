"""Write a model as TOML, with the values that were set, and with its file's comments."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..base.warning import holding_warnings
from ..inputs.files import read_text, replacing
from ..inputs.parameters import SET_SOURCE
from ..inputs.toml_file import Field, FloatLiteral, parsed_toml
from ..language.expression import names_in
from ..model import Model

Table = dict[str, Any]
_PROSE = ("title", "description", "source")


def content_of(model: Model) -> Field:
    """What its file would hold. Other files are named as in the file that it came from."""
    if model.written is None:
        raise model.place.error(
            "an Open-PSA model has no TOML form. Write it with airproof convert, or name it in "
            "the [uses] of a TOML model."
        )
    content = dict(model.written.raw)
    for name, parameter in model.parameters.items():
        if parameter.source == SET_SOURCE:
            content = with_value(content, model, name, parameter.entry.text)
    return Field(content, model.written.place, model.written.folder)


def with_value(content: Table, model: Model, name: str, text: str, source: str = "") -> Table:
    """The parameter gets this value, and loses its distribution and its source."""
    value = _as_value(text)
    if used := model.parameters.uses and model.parameters.uses.find(name):
        use = content["uses"][used[0].name]
        use = use if isinstance(use, dict) else {"file": use}
        use = use | {"set": _flat(use.get("set", {})) | {used[1]: value}}
        return content | {"uses": content["uses"] | {used[0].name: use}}
    for key in ("parameters", "events"):
        if name in content.get(key, {}):
            old = content[key][name] if isinstance(content[key][name], dict) else {}
            notes = {k: old[k] for k in ("description", "symbol") if k in old}
            notes |= {"source": source} if source else {}
            return content | {
                key: content[key] | {name: {"value": value} | notes if notes else value}
            }
    raise model.place.error(
        f"{name} comes from a table or a calibration, so its new value cannot be saved. Change it "
        "there."
    )


def _flat(table: Table, above: str = "") -> Table:
    found: Table = {}
    for key, value in table.items():
        found |= _flat(value, f"{above}{key}.") if isinstance(value, dict) else {above + key: value}
    return found


def _as_value(text: str) -> Any:
    """A plain number stands without quotes."""
    try:
        value = parsed_toml(f"x = {text}").get("x")
    except ValueError:
        return text
    is_float = isinstance(value, FloatLiteral) and value.text == text and text[-1].isdigit()
    return value if is_float or (type(value) is int and str(value) == text) else text


def save(model: Model, path: Path, content: Field | None = None) -> None:
    content = content or content_of(model)
    moved = _Move(model, content.folder, path).table(content.raw)
    text = _edited(model, moved) or _afresh(moved)
    with replacing(path) as draft:
        draft.write_text(text.rstrip("\n") + "\n", encoding="utf-8", newline="\n")


class _Move:
    """Names the files that a model reads from the folder that it is saved in."""

    def __init__(self, model: Model, folder: Path, target: Path) -> None:
        self._folder, self._target = folder, target
        self._read = {name for name, _ in model.digests}

    def table(self, table: Table) -> Table:
        if "uses" in table:
            table = table | {"uses": {k: _by_file(k, v) for k, v in table["uses"].items()}}
        found: Table = self._value("", table)
        return found

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {k: self._value(k, v) for k, v in value.items()}
        if isinstance(value, list):
            return [self._value(key, item) for item in value]
        if not isinstance(value, str) or key in _PROSE:
            return value
        path = self._folder / value.replace("\\", "/")
        if not ((key == "file" or path.name in self._read) and os.path.isfile(path)):
            return value
        if path.resolve() == self._target.resolve():
            raise InputError(f"{self._target}: the model reads this file. Save it as another.")
        try:
            return Path(os.path.relpath(path.resolve(), self._target.parent.resolve())).as_posix()
        except ValueError:
            return path.resolve().as_posix()


def _by_file(name: str, use: Any) -> Any:
    """A model that was given as an object is saved as its file, and the values set since."""
    table = use if isinstance(use, dict) else {"file": use}
    if not isinstance(model := table["file"], Model):
        return use
    if not (path := file_of(model)):
        raise InputError(
            f"uses.{name}: this model has no file of its own. Save it first, and use that file."
        )
    changed = {
        k: _as_value(x.entry.text) for k, x in model.parameters.items() if x.source == SET_SOURCE
    }
    outer = _flat(table.get("set", {}))
    if any(names_in(model.parameters[k].entry.expression) for k in changed):
        raise InputError(f"uses.{name}: a formula was set in this model. Save it first.")
    return {"file": str(path), "set": changed | outer} if changed | outer else str(path)


def file_of(model: Model) -> Path | None:
    """The TOML file that still holds what the model was read from."""
    if model.written and model.digests:
        path = model.written.folder / model.digests[0][0]
        try:
            with holding_warnings():
                if parsed_toml(read_text(path)) == model.written.raw:
                    return path
        except (InputError, ValueError):
            pass
    return None


def _edited(model: Model, content: Table) -> str:
    """The model's own file with only the changes made, if that can be done."""
    import tomlkit

    if not (model.written and (path := file_of(model))):
        return ""
    try:
        with holding_warnings():
            document = tomlkit.parse(read_text(path))
        _change(document, model.written.raw, content, 0)
        text = tomlkit.dumps(document)
        return text if parsed_toml(text) == content else ""
    except (tomlkit.exceptions.TOMLKitError, ValueError):
        return ""


def _change(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], depth: int) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if value != old.get(key):
            if isinstance(value, dict) and isinstance(old.get(key), dict) and depth == 0:
                _change(table[key], old[key], value, depth + 1)
            else:
                table[key] = _item(value, depth + 1)


def _afresh(content: Table) -> str:
    import tomlkit

    return tomlkit.dumps({key: _item(value, 1) for key, value in content.items()})


def _item(value: Any, depth: int) -> Any:
    """A table of the first level has a heading, as has one of tables within it."""
    import tomlkit

    if isinstance(value, FloatLiteral):
        return tomlkit.value(value.text)
    if isinstance(value, dict):
        holds_tables = bool(value) and all(isinstance(part, dict) for part in value.values())
        is_headed = depth == 1 or (depth == 2 and holds_tables)
        table = tomlkit.table() if is_headed else tomlkit.inline_table()
        table.update({key: _item(part, depth + 1) for key, part in value.items()})
        return table
    if not isinstance(value, list):
        return value
    are_tables = bool(value) and all(isinstance(part, dict) for part in value)
    if are_tables and depth == 1:
        rows = tomlkit.aot()
        rows.extend(_item(part, depth) for part in value)
        return rows
    listed = tomlkit.array()
    listed.extend(_item(part, depth + 1) for part in value)
    is_long = any(isinstance(part, str) and len(part) > 40 for part in value)
    return listed.multiline((are_tables or is_long) and depth == 2)
