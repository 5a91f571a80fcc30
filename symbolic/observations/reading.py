"""From the keys that describe a set of data to its samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..base.errors import quoted
from ..base.warning import warn
from ..documents.mapping import plain_value
from ..inputs.dimensions import Dimensions
from ..inputs.requirements import point_value
from ..inputs.toml_file import Field, FloatLiteral
from ..language.expression import names_in
from ..language.units import PURE, Unit
from ..tables.table import SOURCE_KEYS
from .columns import COLUMN_KEYS, VALUES, Columns, file_columns, listed_columns
from .observed import Observed
from .sample import Array, Data, Sample, Window

OPTION_KEYS = ("column", "unit", "absolute", "rounded", "censored", "truncated", "beyond", "total")
_KEYS = (*SOURCE_KEYS, *OPTION_KEYS, *COLUMN_KEYS, "sha256")
# Past this, the rounding of a probability near 1 would show in the likelihood.
_MAX_COUNT = 1e12
_MAX_WRITTEN_ROWS = 200


class Held(str):
    """The digest of data that are too long to write out. It keeps them while it lives."""

    spec: Field


def read_data(spec: Field, observed: Observed) -> Data:
    spec.allow(_KEYS)
    if isinstance(held := spec.raw.get("sha256"), Held):
        spec = held.spec
    if "file" in spec:
        columns = file_columns(spec)
    elif {VALUES, "lower", "upper", "count"}.isdisjoint(spec.raw):
        raise spec.place.error(
            "these data are recorded by their digest alone. Give them again."
            if "sha256" in spec
            else 'there are no data. Give a file, as in file = "deviations.csv", or values.'
        )
    else:
        columns = listed_columns(spec)
    is_column = set(columns.arrays) if "file" not in spec else set()
    options = {
        k: plain_value(v, spec.place.child(k)) for k, v in spec.raw.items() if k not in is_column
    }
    reading = _Reading(replace(spec, raw=options), columns, observed)
    samples = tuple(reading.samples())
    record: dict[str, Any] = {k: v for k, v in options.items() if k != "sha256"}
    if "file" in spec:
        path = spec.get("file", "").path().absolute()
        record |= {"file": str(path), "sha256": columns.digest}
    elif all(len(array) <= _MAX_WRITTEN_ROWS for array in columns.arrays.values()):
        record |= {key: list(map(_literal, x.tolist())) for key, x in columns.arrays.items()}
    else:
        record["sha256"] = held = Held(columns.digest)
        held.spec = replace(spec, raw=options | columns.arrays)
    return Data(
        samples, record, path.name if "file" in spec else "", columns.digest, bool(reading.unit)
    )


def _literal(number: float) -> object:
    return (
        int(number) if number.is_integer() and abs(number) < 2**53 else FloatLiteral(repr(number))
    )


class _Reading:
    """All is in the data's unit, until `_sample` converts it."""

    def __init__(self, options: Field, columns: Columns, observed: Observed) -> None:
        self._options, self._columns, self._observed = options, columns, observed
        self.unit = self._given_unit()
        self._unit = self.unit or observed.parameters.units.unit(observed.dimension)
        self._absolute = options.get("absolute", False).flag()

    def samples(self) -> Iterator[Sample]:
        arrays = self._columns.arrays
        if VALUES in arrays:
            yield self._values()
        elif "lower" in arrays or "upper" in arrays:
            yield self._bins()
        elif ("beyond" in arrays) != ("above" in arrays) and "count" in arrays:
            yield from self._thresholds("beyond" if "beyond" in arrays else "above")
        else:
            raise self._columns.place.error(
                "counts need values, or lower and upper, or one of beyond and above."
            )

    def _given_unit(self) -> Unit | None:
        units, needed = self._observed.parameters.units, self._observed.dimension
        if "unit" in self._options:
            named, place = [self._options.get("unit", "").text()], self._options.place.child("unit")
        else:
            place, headed = self._columns.place, self._columns.units
            known = {x: found[1] for x in headed if (found := units.read(x))}
            named = [x for x in known if needed != PURE and (known[x] == needed or headed[x])]
            for word in (x for x in headed if headed[x] and x not in known and needed != PURE):
                warn(f"{place}: {quoted(word)} in a heading is no unit that is known. Give --unit.")
        if not named:
            return None
        if len(named) > 1:
            raise place.error(f"the headings have several units: {', '.join(named)}. Use one.")
        if not (found := units.read(named[0])):
            raise place.error(f"{quoted(named[0])} is no unit that is known. Give ft, NM, min, ...")
        if found[1] != needed:
            raise place.error(
                f"{quoted(named[0])} is a unit of {found[1]}, but {self._observed.name} is "
                f"{needed}. Check it, and that the model names its own units."
            )
        return Unit(named[0], found[0])

    def _quantity(self, field: Field) -> float:
        """A bare number is in the data's unit."""
        table = self._observed.parameters
        if isinstance(field.raw, str) and field.raw.strip() in ("inf", "-inf"):
            return float(field.raw)
        entry = field.entry(table.scope)
        found = Dimensions(table).of(entry)
        if names_in(entry.expression) or found not in (None, PURE, self._observed.dimension):
            raise field.place.error(f"give a number, or {self._observed.dimension} with its unit.")
        value = point_value(entry.expression, table)
        if not isinstance(value, Fraction) or abs(value) > 1e300:
            raise field.place.error(f"{quoted(entry.text)} is no plain number.")
        return float(value if found in (None, PURE) else value / self._unit.size)

    def _range(self, key: str) -> tuple[float, float]:
        if key not in self._options:
            return -math.inf, math.inf
        field = self._options.get(key, None)
        ends = [self._quantity(item) for item in field.items()]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise field.place.error('give the low end and the high end, as in ["-inf", 30].')
        return ends[0], ends[1]

    def _require(self, holds: Any, problem: str) -> None:
        if not holds.all():
            raise self._columns.place_of(int(np.argmin(holds))).error(problem)

    def _counted(self, key: str) -> Array:
        counts = self._columns.arrays[key]
        is_count = (counts >= 0) & (counts <= _MAX_COUNT) & (counts == np.floor(counts))
        self._require(is_count, f"the {key} must be a whole number from 0 to {_MAX_COUNT:.0e}.")
        return counts

    def _counts(self, rows: int) -> Array:
        return self._counted("count") if "count" in self._columns.arrays else np.ones(rows)

    def _total(self) -> float | None:
        if "total" not in self._options:
            return None
        field = self._options.get("total", None)
        total = point_value(
            field.entry(self._observed.parameters.scope).expression, self._observed.parameters
        )
        if not (isinstance(total, Fraction) and total.denominator == 1 and 0 < total <= _MAX_COUNT):
            raise field.place.error(f"give a whole number from 1 to {_MAX_COUNT:.0e}.")
        return float(total)

    def _values(self) -> Sample:
        values = self._columns.arrays[VALUES]
        self._require(~np.isinf(values), "the value is not finite. Write a censored one as >30.")
        step, form = 0.0, "values"
        if "rounded" in self._options:
            field = self._options.get("rounded", None)
            if not 0 < (step := self._quantity(field)) < math.inf:
                raise field.place.error("the step of the rounding must be above 0.")
            form += f", rounded to {self._unit.after(f'{step:g}')}"
        lower, upper = values - step / 2, values + step / 2
        for index, sign in self._columns.signs.items():
            side, own = (1, values[index]) if sign[0] in ">≥" else (-1, values[index])
            # Strictly beyond a rounded or a whole number is beyond all that stands for it.
            is_strict = sign in ("<", ">")
            edge = own + side * step / 2 * (1 if is_strict else -1)
            edge = np.nextafter(edge, side * math.inf) if is_strict else edge
            lower[index], upper[index] = sorted((edge, side * math.inf))
        low, high = self._range("censored")
        lower[values <= low], upper[values <= low] = -math.inf, low + step / 2
        lower[values >= high], upper[values >= high] = high - step / 2, math.inf
        if censored := int((np.isinf(lower) | np.isinf(upper)).sum()):
            form += f", {censored:,} censored"
        return self._sample(lower, upper, self._counts(len(values)), form, self._window())

    def _bins(self) -> Sample:
        arrays = self._columns.arrays
        if not ("lower" in arrays and "upper" in arrays):
            raise self._columns.place.error("give both lower and upper. An open end is inf.")
        lower = np.where(np.isnan(arrays["lower"]), -math.inf, arrays["lower"])
        upper = np.where(np.isnan(arrays["upper"]), math.inf, arrays["upper"])
        is_sound = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
        self._require(is_sound, "the lower end is above the upper one.")
        window, total = self._window(bare_total=True), self._total()
        if "total" in arrays:
            totals = self._counted("total")
            self._require(totals == totals[0], "bins have one total. Give each sample a file.")
            total = float(totals[0])
        counts = self._counts(len(lower))
        if total is not None and not window and total != counts.sum():
            order = np.argsort(lower)
            gaps = lower[order][1:] - upper[order][:-1]
            if (gaps > self._observed.is_discrete).any():
                raise self._columns.place.error(
                    "the total is more than the bins hold, and there are gaps between them. Add a "
                    "row with the count of each gap."
                )
            window = Window(float(lower.min()), float(upper.max()), self._absolute, total)
        form = f"values, counted in {len(lower):,} intervals"
        return self._sample(lower, upper, counts, form, window and window._replace(missed=total))

    def _thresholds(self, key: str) -> Iterator[Sample]:
        """Rows with the same total are of one sample, and each count includes those beyond it."""
        arrays, counts = self._columns.arrays, self._counted("count")
        limits, self._absolute = arrays[key], key == "beyond" or self._absolute
        self._require(np.isfinite(limits), "the threshold is missing.")
        self._require((limits > 0) | (not self._absolute), "a threshold of size must be above 0.")
        if "total" not in arrays and not self._total():
            raise self._columns.place.error(
                "counts beyond thresholds need the number of all observations. Add a column total, "
                "or give --total."
            )
        totals = (
            self._counted("total") if "total" in arrays else np.full(len(counts), self._total())
        )
        self._require(counts <= totals, "the count is more than the total.")
        for total in dict.fromkeys(totals.tolist()):
            rows = np.flatnonzero(totals == total)
            rows = rows[np.argsort(limits[rows], kind="stable")]
            is_sound = np.ones(len(counts), dtype=np.bool_)
            is_sound[rows[1:]] = (np.diff(counts[rows]) <= 0) & (np.diff(limits[rows]) > 0)
            self._require(
                is_sound,
                "the threshold repeats, or has a greater count than a nearer one. A count includes "
                "all that lie further out: give separate bands as lower and upper.",
            )
            edges, within = limits[rows], -np.diff([total, *counts[rows], 0])
            lower = np.array([0 if self._absolute else -math.inf, *np.nextafter(edges, math.inf)])
            listed = ", ".join(
                f"{k:,.0f} {key} {x:g}" for k, x in zip(counts[rows], edges, strict=True)
            )
            form = self._unit.after(f"values, with {listed}")
            yield self._sample(lower, np.array([*edges, math.inf]), within, form, None)

    def _window(self, bare_total: bool = False) -> Window | None:
        options, total = self._options, self._total()
        if "beyond" in options and "truncated" in options:
            raise options.place.error("give beyond or truncated, not both.")
        if "beyond" in options:
            if not 0 < (least := self._quantity(field := options.get("beyond", 0))) < math.inf:
                raise field.place.error("a threshold of size must be above 0.")
            return Window(least, math.inf, True, total)
        if "truncated" in options:
            return Window(*self._range("truncated"), self._absolute, total)
        if total is not None and not bare_total:
            raise options.place.error(
                "a total needs beyond or truncated, to say where the rest lay."
            )
        return None

    def _sample(
        self, lower: Array, upper: Array, counts: Array, form: str, window: Window | None
    ) -> Sample:
        """The window's `missed` is still the total."""
        place, is_missing = self._columns.place, np.isnan(lower)
        if self._absolute:
            self._require(~(upper < 0), "the value is negative, but these are sizes.")
            lower = np.maximum(lower, 0)
        if (self._absolute or (window and window.absolute)) and self._observed.is_discrete:
            raise place.error("sizes are for a continuous variable. Give above, and not beyond.")
        if window:
            lower, upper = self._within(window, lower, upper, is_missing | (counts == 0))
        if is_missing.any():
            warn(
                f"{self._columns.place_of(int(np.argmax(is_missing)))}: the value is missing. "
                f"{is_missing.sum():,} such are left out, as if they were missing by chance."
            )
        kept = ~is_missing & (counts > 0)
        seen, size = float(counts[kept].sum()), self._unit.size
        if window and window.missed is not None and window.missed < seen:
            raise place.error(f"the total is less than the {seen:,.0f} values that are listed.")
        if not (seen or (window and window.missed)):
            raise place.error("there is no value to fit.")
        is_sizes = self._absolute and "beyond" not in form
        form = f"{seen:,.0f} {form.replace('values', 'sizes') if is_sizes else form}"
        form += f", in {self._unit.name}" * bool(
            self._unit.name and self._unit.name not in form.split()
        )
        form += f"; {is_missing.sum():,} missing ones are left out" * bool(is_missing.any())
        if window:
            form += self._described(window)
            missed = None if window.missed is None else window.missed - seen
            window = Window(window.low * size, window.high * size, window.absolute, missed)
        lower, upper = (x[kept] * float(size) for x in (lower, upper))
        origin = self._columns.origin
        return Sample(lower, upper, counts[kept], self._absolute, window, self._unit, origin, form)

    def _within(self, window: Window, lower: Array, upper: Array, skip: Any) -> tuple[Array, Array]:
        """An interval keeps only the part in which a value would have been recorded."""
        is_mirrored = window.absolute & (upper <= 0) & (lower < 0)
        low = np.where(is_mirrored, -window.high, window.low)
        high = np.where(is_mirrored, -window.low, window.high)
        is_exact, across = lower == upper, window.absolute & (lower < 0) & (upper > 0)
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        self._require(
            skip | (((lower < upper) | (is_exact & (lower == upper))) & ~across),
            "the value is outside the range in which values were recorded.",
        )
        return lower, upper

    def _described(self, window: Window) -> str:
        low, high = (self._unit.after(f"{end:g}") for end in window[:2])
        where = f"from {low} to {high}"
        if window.high == math.inf:
            where = f"{'beyond' if window.absolute else 'above'} {low}"
        of = "an unknown number" if window.missed is None else f"{window.missed:,.0f}"
        return f"; these are all that lay {where}, of {of}"
