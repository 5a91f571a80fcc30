"""The `[fit]` table: what to fit to which data, and in a fitted file, what was found."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.warning import warn
from ..inputs.toml_file import Field

LEVEL = 0.95
_KEYS = ("free", "variable", "level", "data", "log_likelihood", "parameters", "outputs", "warnings")
LIMIT_KEYS = ("value", "lower", "upper")


@dataclass(frozen=True)
class Plan:
    free: tuple[str, ...] = ()
    data: tuple[Field, ...] = ()
    variable: str | None = None
    level: float = LEVEL


def read_plan(table: Field) -> Plan:
    """No file of data is opened, so a fitted model works without them."""
    table.allow(_KEYS)
    for key in ("parameters", "outputs"):
        for limits in table.get(key, {}).members().values():
            limits.allow((*LIMIT_KEYS, "unit"))
            for end in LIMIT_KEYS:
                limits.need(end, '"0.5"').text()
    data = table.get("data", [])
    items = data.items() if data.is_list else [data]
    return Plan(
        tuple(item.text() for item in table.get("free", []).items()),
        tuple(x if x.is_table else Field({"file": x.text()}, x.place, x.folder) for x in items),
        table.get("variable", "").text() or None,
        float(table.get("level", 0).number()) if "level" in table else LEVEL,
    )


def check_plan(table: Field) -> None:
    """What was doubtful about a fit stays so for all who use its values."""
    read_plan(table)
    for item in table.get("warnings", []).items():
        warn(f"{table.place}: {item.text()}")
