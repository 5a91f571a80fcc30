"""The outline of a random quantity's distribution, for a figure. It has no certain digits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.formula.model import FormulaModel
from ...symbolic.formula.quantities import in_order
from ...symbolic.language.expression import Name
from ..twins import Floats, Peer
from .answers import Answers
from .draws import Draws, Space

_DRAWS, _WORK, _POINTS, _BINS, _MAX_VALUES = 100_000, 2_000_000, 300, 60, 200
_SHOWN = (0.002, 0.998)


class Outline(NamedTuple):
    """A density, or the probability of each value. `draws` is 0 if it is not from a sample."""

    x: Floats
    y: Floats
    is_discrete: bool
    draws: int = 0


def subjects(model: FormulaModel, outputs: Sequence[str]) -> list[str]:
    """The random variables and definitions behind the outputs, in the model's order."""
    behind = set(in_order(model.quantities, outputs))
    return [name for name in model.quantities if name in behind and name in model.random_names]


def outline(model: FormulaModel, name: str) -> Outline:
    """Of a family, that of its first member."""
    space = Space(model, [Name(name)], Answers(model))
    variable = model.random.get(name)
    is_plain = variable and all(model.plain(x.expression) for x in variable.law.entries())
    count = int(np.clip(_WORK // max(space.work, 1), 200, _BINS**2 if is_plain else _DRAWS))
    draws = Draws(space, np.random.default_rng(0).standard_normal((space.size, count)))
    with np.errstate(all="ignore"):
        values = np.atleast_2d(draws.named(name))[:1].ravel()
    if not len(values := values[np.isfinite(values)]):
        raise LimitError(f"{name} has no value to draw.")
    low, high = np.quantile(values, _SHOWN)
    seen, times = np.unique(values, return_counts=True)
    if (
        variable
        and is_plain
        and variable.law.name != "categorical"
        and (variable.law.is_continuous or variable.law.is_discrete)
    ):
        peer = Peer(variable.law, lambda entry: float(draws.value(entry.expression)))
        x = np.linspace(low - (high - low) / 20, high + (high - low) / 20, _POINTS)
        if variable.law.is_discrete:
            x = np.unique(np.append(np.rint(np.linspace(low, high + 1, _POINTS)), seen[:_POINTS]))
        with np.errstate(all="ignore"):
            y = np.exp(peer.log_density(x))
        kept = np.isfinite(y) & ((y > 0) | variable.law.is_continuous)
        return Outline(x[kept], y[kept], variable.law.is_discrete)
    if len(seen) <= min(_MAX_VALUES, len(values) / 4) or low == high:
        return Outline(seen, times / len(values), True, count)
    heights, edges = np.histogram(values, _BINS, (low, high))
    return Outline(
        (edges[1:] + edges[:-1]) / 2, heights / (len(values) * np.diff(edges)), False, count
    )
