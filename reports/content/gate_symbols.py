"""A fault tree in the symbols of NUREG-0492: a box for each event, over its gate or its circle."""

from __future__ import annotations

import textwrap
from typing import Any

from .characters import readable
from .document import GateTree

# In points, with y downwards: a column, a box, a symbol, and the gap under a symbol.
_COLUMN, _BOX_WIDTH, _BOX, _SYMBOL, _GAP = 80, 66, 24, 20, 14
# The size of the words under a name, and the height of a box that holds both.
_WORDS, _TALL_BOX = 7.0, 42
# With more columns than this, the events under one gate are stacked.
_SPREAD = 6
_SHIELD = "M-11,20 Q-11,6 0,0 Q11,6 11,20 Q0,12 -11,20"
# Each outline, and how far down its inputs meet it.
_OUTLINES = {
    "and": ("M-10,20 L-10,10 Q-10,0 0,0 Q10,0 10,10 L10,20 L-10,20", 20),
    "or": (_SHIELD, 16),
    "xor": (f"{_SHIELD} M-11,23 Q0,15 11,23", 19),
    "not": ("M0,6 L9,20 L-9,20 L0,6", 20),
    "house": ("M0,0 L9,7 L9,16 L-9,16 L-9,7 L0,0", 16),
    "transfer": ("M0,0 L10,16 L-10,16 L0,0", 16),
}
_CIRCLES = {"event": 7, "not": 3}


def columns(tree: GateTree, stacked: bool = True) -> int:
    return sum(columns(group[0], stacked) for group in _groups(tree, stacked)) or 1


def _groups(tree: GateTree, stacked: bool) -> list[list[GateTree]]:
    """The inputs of a gate, in the columns that they share."""
    leaves = [x for x in tree.inputs if not x.inputs and stacked]
    return [leaves] * bool(leaves) + [[x] for x in tree.inputs if x.inputs or not stacked]


def draw_gate_tree(figure: Any, tree: GateTree) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path
    from matplotlib.text import Text
    from matplotlib.transforms import Affine2D

    pen = _Pen(columns(tree, False) > _SPREAD, _TALL_BOX if _has_words(tree) else _BOX)
    pen.tree(tree, 0, 2)
    width, height = _COLUMN * columns(tree, pen.stacked), pen.depth + 2
    figure.set_size_inches(width / 72, height / 72)
    points = Affine2D().translate(0, -height).scale(1 / 72, -1 / 72) + figure.dpi_scale_trans
    outline = Path.make_compound_path(*pen.paths)
    figure.add_artist(PathPatch(outline, fill=False, color="#333333", lw=0.8, transform=points))
    for x, y, text, size in pen.texts:
        style: Any = {"ha": "center", "va": "center", "parse_math": False, "linespacing": 1.0}
        figure.add_artist(Text(x, y, text, size=size, transform=points, **style))


def _has_words(tree: GateTree) -> bool:
    return bool(tree.words) or any(map(_has_words, tree.inputs))


class _Pen:
    def __init__(self, stacked: bool, box: int) -> None:
        self.stacked, self.box, self.depth = stacked, box, 0.0
        self._pitch = box + 4 + _SYMBOL
        self.paths: list[Any] = []
        self.texts: list[tuple[float, float, str, float]] = []

    def tree(self, tree: GateTree, left: float, top: float) -> float:
        """Draw it from this corner, and give the middle of its box."""
        below, start, joints = top + self._pitch + _GAP, left, []
        for group in _groups(tree, self.stacked):
            if len(group) == 1:
                joints.append(self.tree(group[0], start, below))
                self._line(joints[-1], below - _GAP / 2, joints[-1], below)
            else:
                joints.append(start + 2)
                self._stack(group, start, below)
            start += _COLUMN * columns(group[0], self.stacked)
        middle = (left + max(start, left + _COLUMN)) / 2
        foot = self._node(tree, middle, top)
        if joints:
            bus = below - _GAP / 2
            self._line(middle, foot, middle, bus)
            self._line(min(*joints, middle), bus, max(*joints, middle), bus)
        return middle

    def _stack(self, leaves: list[GateTree], left: float, top: float) -> None:
        for number, leaf in enumerate(leaves):
            self._node(leaf, left + _COLUMN / 2, top + number * self._pitch)
            y = top + number * self._pitch + self.box / 2
            self._line(left + 2, y, left + (_COLUMN - _BOX_WIDTH) / 2, y)
        self._line(left + 2, top - _GAP / 2, left + 2, y)

    def _node(self, node: GateTree, x: float, top: float) -> float:
        from matplotlib.path import Path

        y, half = top + self.box + 4, _BOX_WIDTH / 2
        if node.label:
            low = self.box
            self._outline(f"M-{half},0 L{half},0 L{half},{low} L-{half},{low} L-{half},0", x, top)
            lines = _wrapped(readable(node.label))
            size = min(10.0, 125 / max(map(len, lines)))
            said = _said(readable(node.words))
            above = size * len(lines)
            start = top + (self.box - above - _WORDS * len(said)) / 2 + 0.5
            self.texts.append((x, start + above / 2, "\n".join(lines), size))
            if said:
                self.texts.append(
                    (x, start + above + _WORDS * len(said) / 2, "\n".join(said), _WORDS)
                )
        self._line(x, top + self.box * bool(node.label), x, y)
        shape, foot = _OUTLINES.get(node.symbol, ("", 0))
        self._outline(shape, x, y)
        if radius := _CIRCLES.get(node.symbol):
            self.paths.append(Path.circle((x, y + radius), radius))
        if node.mark:
            self.texts.append((x, y + 10.5, node.mark, min(8.0, 26 / len(node.mark))))
        self.depth = max(self.depth, y + 17)
        return y + foot

    def _line(self, x1: float, y1: float, x2: float, y2: float) -> None:
        self._outline(f"M{x1},{y1} L{x2},{y2}", 0, 0)

    def _outline(self, shape: str, x: float, y: float) -> None:
        """In the notation of SVG: a move, a line, or a curve with its control point."""
        from matplotlib.path import Path

        if words := shape.split():
            codes = [{"M": Path.MOVETO, "L": Path.LINETO}.get(w[0], Path.CURVE3) for w in words]
            pairs = (word.lstrip("MLQ").split(",") for word in words)
            self.paths.append(Path([(x + float(a), y + float(b)) for a, b in pairs], codes))


def _wrapped(name: str) -> list[str]:
    """On two lines at most, broken after an underscore where there is one."""
    if len(name) <= 14:
        return [name]
    breaks = [i + 1 for i, mark in enumerate(name[:-1]) if mark in "_-. "]
    breaks = [i for i in breaks if name[i - 1] == " " and max(i, len(name) - i) <= 18] or breaks
    cut = min(breaks, key=lambda i: abs(2 * i - len(name)), default=len(name))
    if max(cut, len(name) - cut) <= 18:
        return list(filter(None, (name[:cut], name[cut:])))
    return [name[:18], name[18:] if len(name) <= 36 else f"…{name[-17:]}"]


def _said(words: str) -> list[str]:
    """Capitals take more room."""
    width = 20 - 6 * sum(map(str.isupper, words)) // max(1, sum(map(str.isalpha, words)))
    return textwrap.wrap(words, width, max_lines=3, placeholder="…")
