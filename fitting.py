"""The Python API's verb that takes a model's parameters from data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .api import Names, Values, loaded_model
from .proofs.subjects import Source, Subject
from .symbolic.base.errors import Place
from .symbolic.base.warning import warn
from .symbolic.inputs.toml_file import Field
from .symbolic.observations.plan import Plan, read_plan

if TYPE_CHECKING:
    from .numeric.fitting.fit import Fit


def fit(
    model: Subject | Source,
    data: Any = None,
    free: Names = None,
    *,
    values: Values = None,
    variable: str | None = None,
    outputs: Names = None,
    level: float | None = None,
    **options: Any,
) -> Fit:
    """Fit the `free` parameters of `model` to `data`, with limits for them and for the `outputs`.

    `data` is a path, an array of values, a mapping with the keys of `[[fit.data]]`, or a list of
    those. `options` are such keys too: `column`, `unit`, `rounded` and so on. `variable` is what
    the data are values of, `values` sets other parameters, and `level` is that of the limits.
    What is not given comes from the model's `[fit]` table.

    >>> counts = {"beyond": [2, 4], "count": [2400, 380], "total": 20_000}
    >>> airproof.fit("rome-krishnan/two-gaussians", counts, ["p", "s2"]).parameters["s2"]
    Estimate(2.14 [2.04, 2.26])
    """
    from .numeric.fitting import fitting

    chosen = loaded_model(model).with_values(values)
    recorded = f"{chosen.place.child('fit')}: "
    for text in chosen.warnings:
        if not text.startswith(recorded):
            warn(text)
    plan = read_plan(chosen.written.get("fit", {})) if chosen.written else Plan()
    specs = plan.data if data is None else tuple(_specs(data))
    names = [free] if isinstance(free, str) or hasattr(free, "is_Symbol") else free
    plan = Plan(
        plan.free if names is None else tuple(map(str, names)),
        tuple(_with_options(spec, options) for spec in specs),
        plan.variable if variable is None else str(variable),
        plan.level if level is None else float(level),
    )
    return fitting.fit(chosen, plan, outputs)


def _specs(data: Any) -> Iterable[Field]:
    def is_whole(item: object) -> bool:
        return isinstance(item, os.PathLike | Mapping) or hasattr(item, "__len__")

    several = isinstance(data, list | tuple) and len(data) > 0 and all(map(is_whole, data))
    for index, item in enumerate(data if several else [data]):
        place = Place("", f"data[{index}]" if several else "data")
        if hasattr(item, "columns"):
            item = {str(key): item[key] for key in item.columns}
            item = {"values": next(iter(item.values()))} if len(item) == 1 else item
        if not isinstance(item, Mapping):
            item = {"file" if isinstance(item, str | os.PathLike) else "values": item}
        raw = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in item.items()}
        yield Field(raw, place)


def _with_options(spec: Field, options: Mapping[str, Any]) -> Field:
    return replace(spec, raw={k: v for k, v in options.items() if v is not None} | spec.raw)
