"""The columns of a set of data, from a file or from lists, by what each holds."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.errors import Place
from ..base.paused_collector import paused_collector
from ..base.warning import warn
from ..inputs.files import recording_digests
from ..inputs.toml_file import Field, FloatLiteral
from ..language.units import UNIT_NAMES
from ..tables import Column
from ..tables.measurements import Measurements
from ..tables.table import SOURCE_KEYS
from .sample import Array

VALUES = "values"
_HEADED = (
    Column("lower", ("from", "low")),
    Column("upper", ("to", "high")),
    Column("beyond", ("threshold",)),
    Column("above"),
    Column("count", ("counts", "frequency")),
    Column("total", ("flights",)),
)
COLUMN_KEYS = (VALUES, *(column.name for column in _HEADED))
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]|[_ ]([A-Za-z]+))")


@dataclass
class Columns:
    """`units` has the words that headings end in, which may be units, and whether in brackets."""

    origin: str
    place: Place
    place_of: Callable[[int], Place]
    digest: str
    arrays: dict[str, Array]
    signs: dict[int, str] = field(default_factory=dict)
    units: dict[str, bool] = field(default_factory=dict)


def _split(heading: str) -> tuple[str, str, bool]:
    """Its name, its unit, and whether that is in brackets."""
    found = _WITH_UNIT.fullmatch(heading)
    unit = (found[2] or found[3]) if found else ""
    unit = unit if unit in UNIT_NAMES or unit.lower() not in UNIT_NAMES else unit.lower()
    if found and (found[2] or unit in UNIT_NAMES):
        return found[1], unit, bool(found[2])
    return heading, "", False


@paused_collector()
def file_columns(spec: Field) -> Columns:
    wanted = str(spec.raw.get("column", ""))
    source = Field({k: spec.raw[k] for k in SOURCE_KEYS if k in spec}, spec.place, spec.folder)
    with recording_digests() as digests:
        table = Measurements(source, wanted)
    roles = {
        column.name: index
        for column in _HEADED
        for index, heading in enumerate(table.headings)
        if column.matches(_split(heading)[0])
    }
    origin = table.path.name
    if not (
        {"lower", "upper"} <= set(roles) or ("count" in roles and {"beyond", "above"} & {*roles})
    ):
        counted = {key: roles[key] for key in ("count",) if key in roles}
        index = table.position(wanted) if wanted else _only_column(table, [*counted.values()])
        roles = {VALUES: index} | {k: v for k, v in counted.items() if v != index}
        origin += f", {table.label(index)}" * (table.width > 1)
    found = Columns(origin, table.place, table.cell_place, digests[-1][1], {})
    for role, index in roles.items():
        found.arrays[role], signs = table.numbers(index)
        if role == VALUES:
            found.signs = signs
        elif signs and not (role in ("beyond", "above") and {*signs.values()} <= {*">≥", ">="}):
            raise table.cell_place(min(signs), index).error("give the number without its sign.")
        if role not in ("count", "total") and (parts := _split(table.heading(index)))[1]:
            found.units[parts[1]] = parts[2]
    return found


def _only_column(table: Measurements, others: list[int]) -> int:
    numeric = [index for index in table.numeric() if index not in others] or others
    headed = [index for index in numeric if table.heading(index)]
    if len(headed) > 1 or not numeric:
        listed = ", ".join(repr(table.heading(index)) for index in headed[:20])
        raise table.place.error(f"name the column to fit, as with --column. It has: {listed}.")
    if not headed and len(numeric) > 1:
        warn(
            f"{table.place}: there are no headings, so column {numeric[0] + 1} is taken. To "
            "choose, give --column and its number."
        )
    return (headed or numeric)[0]


def listed_columns(spec: Field) -> Columns:
    """Beside values, `beyond` and `total` are single numbers, and no columns."""
    keys = [key for key in COLUMN_KEYS if key in spec and key != "total"]
    keys = [key for key in keys if not (key == "beyond" and {VALUES, "lower"} & {*keys})]
    keys += ["total"] * ("total" in spec and np.ndim(spec.raw["total"]) > 0)
    arrays = {key: _array(spec.get(key, None)) for key in keys}
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{len(array)} in {key}" for key, array in arrays.items())
        raise spec.place.error(f"the lists differ in length: {lengths}.")
    digest = hashlib.sha256(b"".join(x.astype("<f8").tobytes() for x in arrays.values()))
    return Columns("The listed data", spec.place, spec.place.child, digest.hexdigest(), arrays)


def _array(field: Field) -> Array:
    given: Any = field.raw
    given = given if hasattr(given, "__len__") and not isinstance(given, str) else [given]
    if isinstance(given, list):
        given = [x.text if isinstance(x, FloatLiteral) else x for x in given]
    try:
        if np.iscomplexobj(given) or np.asarray(given).dtype.kind in "mM":
            raise TypeError
        array = np.ma.filled(np.ma.asarray(given).astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise field.place.error(
            "these are not all plain numbers. Give their unit by the key unit."
        ) from None
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise field.place.error(f"the array has the shape {array.shape}. Give one column of it.")
    return np.array(array).ravel()
