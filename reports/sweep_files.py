"""A sweep as CSV that a spreadsheet can open safely, or as a plot."""

from __future__ import annotations

import csv
import math
from itertools import product
from pathlib import Path
from typing import TextIO

import numpy as np

from ..numeric.analysis.sweeping import Sweep
from ..symbolic.base.errors import InputError, LimitError
from ..symbolic.inputs.files import replacing
from ..symbolic.inputs.quantities import units_in
from .content.document import Curve, LinePlot

PLOT_SUFFIXES = (".svg", ".pdf", ".png")
MAX_CURVES = 14
MAX_PLOTTED_POINTS = 100_000


def write_csv(sweep: Sweep, stream: TextIO) -> None:
    rows, header = sweep.in_units(), list(sweep.columns)
    for index, axis in enumerate(sweep.axes):
        # A grid of bare numbers keeps the bare name, by which a program may look for it.
        if axis.range.unit.size != 1 or any(
            any(units_in(end.expression)) for end in axis.range.ends
        ):
            header[index] = axis.range.unit.heading(axis.name)
    first = next(rows)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows([map(_inert, header), first])
    writer.writerows(rows)


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts as a formula does, and may split one at ; or a tab."""
    shown = "".join(c if c.isprintable() and c != ";" else " " for c in text)
    return f"'{shown}" if shown.lstrip()[:1] in "=+-@" else shown


def sweep_plot(sweep: Sweep) -> LinePlot:
    """The first parameter runs along x; each output has a curve for each setting of the others."""
    across, *others = sweep.axes
    count = len(sweep) // across.size * len(sweep.outputs)
    if count > MAX_CURVES or across.size > MAX_PLOTTED_POINTS:
        raise LimitError(
            f"the plot would have {count:,} curves of {across.size:,} points, and the limit is "
            f"{MAX_CURVES} of {MAX_PLOTTED_POINTS:,}. Choose fewer outputs or values."
        )
    arrays, curves = sweep.arrays(), []
    for axis in sweep.axes:
        arrays[axis.name] /= float(axis.range.unit.size)
    for output, indices in product(sweep.outputs, product(*(range(a.size) for a in others))):
        label = [output.name] * (len(sweep.outputs) > 1)
        label += [
            a.range.unit.after(f"{a.name} = {arrays[a.name][i]:g}")
            for a, i in zip(others, indices, strict=True)
        ]
        heights = np.moveaxis(arrays[output.name], 0, -1)[indices].tolist()
        curves.append(Curve(", ".join(label), arrays[across.name].tolist(), heights))
    finite = [y for curve in curves for y in curve.y if math.isfinite(y)] or [0]
    log = "x" * across.logarithmic + "y" * (0 < 100 * min(finite) < max(finite))
    only, *more = sweep.outputs
    y_label = "Value" if more else only.name + f" ({only.unit})" * bool(only.unit)
    return LinePlot(curves, across.range.unit.heading(across.name), y_label, log)


def save_sweep(sweep: Sweep, path: Path) -> None:
    """The suffix chooses CSV or a plot. A run that fails leaves an earlier file whole."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", *PLOT_SUFFIXES):
        raise InputError(f"{path}: end the name in .csv, {', '.join(PLOT_SUFFIXES)}.")
    with replacing(path) as draft:
        if suffix == ".csv":
            # Excel reads UTF-8 only after a byte-order mark.
            encoding = "utf-8" if "".join(sweep.columns).isascii() else "utf-8-sig"
            with draft.open("w", encoding=encoding, newline="") as stream:
                write_csv(sweep, stream)
        else:
            from .content.drawings import picture

            draft.write_bytes(picture(sweep_plot(sweep), suffix[1:]).data)
