"""Draw plots and diagrams with Matplotlib, to the same bytes on every run."""

from __future__ import annotations

import hashlib
import io
import math
import textwrap
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from .characters import readable
from .diagrams import draw_diagram
from .document import (
    BarChart,
    Diagram,
    Drawing,
    Figure,
    GateTree,
    IntervalPlot,
    Judgement,
    LinePlot,
    Part,
    Section,
    TimeLine,
)
from .gate_symbols import draw_gate_tree

_COLOURS = ("#1f4e79", "#b5482a", "#3b7d4f", "#7a5195", "#946b00", "#555555", "#1b8a9c")
_DASHES = ("-", "--", "-.", ":")
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 11,
    "mathtext.fontset": "stix",
    "svg.hashsalt": "airproof",
}
_UNDATED: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}
_MAX_MARKED_POINTS = 12
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MAX_KEPT = 256
_WIDTH, _BOTTOM = 6.4, 0.55


@dataclass(frozen=True)
class Picture:
    """A file's bytes, and its size in points."""

    data: bytes
    suffix: str
    width: float
    height: float

    @property
    def path(self) -> str:
        """Where a report keeps it. The name follows from the content, so no two collide."""
        return f"figures/{hashlib.sha256(self.data).hexdigest()[:12]}.{self.suffix}"


# Several formats show the same picture.
Pictures = dict[tuple[str, str], Picture]
_kept: Pictures = {}


def picture(drawing: Drawing, suffix: str) -> Picture:
    """The drawing as "svg", "pdf" or "png"."""
    key = (_identity(drawing), suffix)
    if key not in _kept:
        if len(_kept) >= _MAX_KEPT:
            _kept.clear()
        _kept[key] = _drawn(drawing, suffix)
    return _kept[key]


def pictures_of(parts: Sequence[Part], suffixes: Collection[str]) -> Pictures:
    found: Pictures = {}
    for part in parts:
        if isinstance(part, Figure):
            found |= {(_identity(part.drawing), x): picture(part.drawing, x) for x in suffixes}
        elif isinstance(part, Section | Judgement):
            found |= pictures_of(part.parts, suffixes)
    return found


def keep_pictures(pictures: Pictures) -> None:
    """Those that another process has drawn."""
    _kept.update(pictures)


def _identity(drawing: Drawing) -> str:
    if not isinstance(drawing, LinePlot):
        return repr(drawing)
    # NumPy abridges the repr of a long array.
    curves = [
        (curve.label, list(curve.x), list(curve.y), curve.filled, curve.dotted)
        for curve in drawing.curves
    ]
    return repr((curves, drawing.x_label, drawing.y_label, drawing.log, drawing.counts_down))


def _drawn(drawing: Drawing, suffix: str) -> Picture:
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = matplotlib.figure.Figure()
        if isinstance(drawing, Diagram):
            draw_diagram(figure, drawing)
        elif isinstance(drawing, GateTree):
            draw_gate_tree(figure, drawing)
        elif isinstance(drawing, LinePlot):
            _draw_lines(figure, drawing)
        elif isinstance(drawing, IntervalPlot):
            _draw_intervals(figure, drawing)
        elif isinstance(drawing, TimeLine):
            _draw_time_line(figure, drawing)
        else:
            _draw_bars(figure, drawing)
        stream = io.BytesIO()
        figure.savefig(stream, format=suffix, metadata=_UNDATED[suffix], dpi=150)
    width, height = figure.get_size_inches() * 72
    return Picture(stream.getvalue(), suffix, float(width), float(height))


def _label(text: str, width: int, lines: int = 2) -> str:
    shown = textwrap.wrap(readable(text), width, max_lines=lines, placeholder="…")
    return "\n".join(shown).replace("$", r"\$")


def _axes(figure: Any, height: float, left: float, top: float = 0.08) -> Any:
    """`left` is the room for labels, and `top` that for a legend, in inches.

    A layout engine would draw the whole figure twice to find them.
    """
    figure.set_size_inches(_WIDTH, height)
    box = (left / _WIDTH, _BOTTOM / height, 1 - (left + 0.2) / _WIDTH, 1 - (_BOTTOM + top) / height)
    return figure.add_axes(box)


def _room(labels: Sequence[str]) -> float:
    """For these labels, to the left of an axis."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    lines = sorted((line for label in labels for line in label.split("\n")), key=len)[-6:]
    sizes = (text_to_path.get_text_width_height_descent(x, FontProperties(), False) for x in lines)
    return min(_WIDTH - 2, 0.2 + max((float(size[0]) for size in sizes), default=0) / 72)


def _place_labels(axes: Any, left: float = 0) -> None:
    """At fixed distances, in inches, which spares measuring every tick again."""
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-left / width, 0.5)
    axes.set_title("", y=1)


def _can_show(value: float, log: bool) -> bool:
    return math.isfinite(value) and (value > 0 or not log)


def _mark_decades(axis: Any) -> None:
    """Minor ticks and Matplotlib's own powers of ten would take most of the time to draw."""
    from matplotlib.ticker import NullLocator

    low, high = sorted(axis.get_view_interval())
    if high > 30 * low:
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(_decade)


def _decade(value: float, position: int) -> str:
    """Ticks past the ends of an axis may underflow or overflow."""
    return _power_of_ten(round(math.log10(value))) if _can_show(value, True) else ""


def _mark_scale(axis: Any) -> None:
    """A linear axis of very small or large numbers names its power of ten."""
    largest = max(map(abs, axis.get_view_interval()))
    if axis.get_scale() == "linear" and not 1e-2 < largest < 1e5:
        axis.get_major_formatter().set_useMathText(True)


def _power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def _draw_lines(figure: Any, plot: LinePlot) -> None:
    labels = [_label(curve.label, 80) for curve in plot.curves]
    columns = max(1, min(6, len(labels), 84 // (max(map(len, labels), default=0) + 11)))
    legend = 0.25 * math.ceil(len(labels) / columns) * any(labels)
    y_label = _label(plot.y_label, 44)
    axes = _axes(figure, 3.5 + legend, 0.85 + 0.2 * ("\n" in y_label), 0.22 + legend)
    lines = []
    for curve, colour, dashes in zip(plot.curves, cycle(_COLOURS), cycle(_DASHES)):
        marker = "o" if len(curve.x) <= _MAX_MARKED_POINTS else ""
        style = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 3}
        if curve.dotted:
            style |= {"linestyle": "", "marker": "o", "zorder": 3}
        lines += axes.plot(curve.x, curve.y, linewidth=1.5, **style)
    axes.set(xlabel=_label(plot.x_label, 80), ylabel=y_label)
    _place_labels(axes, 0.62)
    for axis in plot.log:
        if any(_can_show(value, True) for curve in plot.curves for value in getattr(curve, axis)):
            getattr(axes, f"set_{axis}scale")("log", nonpositive="mask")
            _mark_decades(getattr(axes, f"{axis}axis"))
    for curve, line in zip(plot.curves, lines, strict=True):
        if curve.filled:
            axes.set_ylim(*(limits := axes.get_ylim()))
            base = max(limits[0], 0.0)
            axes.fill_between(curve.x, curve.y, base, color=line.get_color(), alpha=0.2, lw=0)
    for axis in (axes.xaxis, axes.yaxis):
        _mark_scale(axis)
    axes.xaxis.set_inverted(plot.counts_down)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    if any(labels):
        # Outside the axes, a legend can hide no curve.
        figure.legend(lines, labels, loc="upper center", ncols=columns, frameon=False)


def _draw_bars(figure: Any, chart: BarChart) -> None:
    labels = [_label(label, 40) for label, _ in chart.bars]
    pitch = 0.38 if any("\n" in label for label in labels) else 0.25
    axes = _axes(figure, 0.8 + pitch * max(2, len(labels)), _room(labels))
    _place_labels(axes)
    values = [value for _, value in chart.bars]
    log = chart.log and any(_can_show(value, True) for value in values)
    lengths = [value if _can_show(value, log) else 0.0 for value in values]
    axes.barh(range(len(values)), lengths, color=_COLOURS[0], log=log, height=0.65)
    axes.use_sticky_edges = min(lengths, default=0) >= 0
    axes.margins(x=0.2, y=0.02)
    if log:
        _mark_decades(axes.xaxis)
    for row, (value, length) in enumerate(zip(values, lengths, strict=True)):
        end, side = length or (axes.get_xlim()[0] if log else 0), -1 if length < 0 else 1
        style = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": 9}
        axes.annotate(
            _number(value), (end, row), (3 * side, 0), textcoords="offset points", **style
        )
    axes.set_yticks(range(len(values)), labels)
    axes.tick_params(axis="y", length=0)
    axes.set_xlabel(_label(chart.value_label, 60))
    _mark_scale(axes.xaxis)
    axes.invert_yaxis()


def _rows(figure: Any, labels: list[str], value_label: str) -> Any:
    labels = [_label(label, 40) for label in labels]
    pitch = 0.38 if any("\n" in label for label in labels) else 0.25
    axes = _axes(figure, 0.75 + pitch * len(labels), _room(labels))
    _place_labels(axes)
    axes.set_yticks(range(len(labels)), labels)
    axes.tick_params(axis="y", length=0)
    axes.set(xlabel=_label(value_label, 60), ylim=(len(labels) - 0.4, -0.6))
    axes.spines["left"].set_visible(False)
    return axes


def _draw_intervals(figure: Any, plot: IntervalPlot) -> None:
    labels, values, lows, highs = map(list, zip(*plot.rows, strict=True))
    axes, rows = _rows(figure, labels, plot.value_label), range(len(labels))
    axes.axvline(0, color="#555555", linewidth=0.8)
    axes.hlines(rows, lows, highs, color=_COLOURS[0], linewidth=1.5)
    axes.plot(values, rows, "o", color=_COLOURS[0], markersize=4)
    # One wide interval must not hide the others: it runs off the edge.
    reach = max(
        10.0, *(1.2 * abs(x) for x in values), *(x for x in map(abs, lows + highs) if x < 40)
    )
    axes.set_xlim(-1.1 * reach, 1.1 * reach)
    for ends, side, mark in ((lows, -1, "<"), (highs, 1, ">")):
        if past := [row for row in rows if side * ends[row] > 1.1 * reach]:
            axes.plot(
                [1.08 * side * reach] * len(past), past, mark, color=_COLOURS[0], markersize=5
            )


def _draw_time_line(figure: Any, line: TimeLine) -> None:
    labels, starts, ends = map(list, zip(*line.windows, strict=True))
    axes = _rows(figure, labels, line.time_label)
    lengths = [start - end for start, end in zip(starts, ends, strict=True)]
    axes.barh(range(len(labels)), lengths, left=ends, color=_COLOURS[0], height=0.55)
    axes.axvline(0, color=_COLOURS[1], linewidth=1.5)
    span = max(starts) or 1.0
    axes.set_xlim(1.02 * span, -0.06 * span)
    style = {"rotation": 90, "ha": "left", "va": "center", "color": _COLOURS[1], "fontsize": 9}
    axes.text(-0.012 * span, (len(labels) - 1) / 2, line.event, **style)
    axes.grid(axis="x", color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)


def _number(value: float) -> str:
    figures, _, power = f"{value:#.3g}".removesuffix(".").partition("e")
    return figures.replace("-", "−") + (f" × {_power_of_ten(int(power))}" if power else "")
