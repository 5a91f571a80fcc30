"""The rate at which one aircraft's box enters another's, from their relative motion.

Two boxes overlap when the relative position of their centres is inside a box of twice their size.
That position crosses a face inwards at its density there, times its mean inward speed (Rice's
formula). Reich assumes that it is spread evenly over so small a box, and that the relative speeds
are the same on opposite faces.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sympy

from ..sympy_bridge import Formula

_SIZES = sympy.symbols("size_:3", positive=True, cls=sympy.Dummy)
_SPEEDS = sympy.symbols("speed_:3", positive=True, cls=sympy.Dummy)


def entry_rate(sizes: Sequence[Formula], speeds: Sequence[Formula]) -> Formula:
    """Entries in unit time, for each unit of the probability of overlap.

    `speeds` are the means of the relative speeds' absolute values, along the axes of `sizes`.
    """
    return _flux().xreplace(dict(zip((*_SIZES, *_SPEEDS), (*sizes, *speeds), strict=True)))


def along_overlap(length: Formula, window: Formula) -> Formula:
    """The probability of overlap along track, for a pair spread evenly over the window."""
    return _extent(length) / _extent(window)


def _extent(half: Formula) -> Formula:
    return half - (-half)


@cache
def _flux() -> Formula:
    density, rate = 1 / sympy.Mul(*map(_extent, _SIZES)), sympy.S.Zero
    # The mean of max(v, 0) brings it in by the near face, and that of max(-v, 0) by the far one.
    drift = sympy.Dummy("drift", real=True)
    for size, speed in zip(_SIZES, _SPEEDS, strict=True):
        face = sympy.Mul(*(_extent(other) for other in _SIZES if other != size))
        rate += sum(density * face * (speed + side * drift) / 2 for side in (1, -1))
    return sympy.expand(rate)
