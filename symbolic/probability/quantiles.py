"""Quantiles that have closed forms."""

from __future__ import annotations

import sympy

from ..sympy_bridge import Formula
from .cases import Absolute, Extreme, If, put, trend
from .laws import Known
from .merging import merged
from .wholes import Whole
from .workings import Workings


def closed_quantile(work: Workings, x: Formula, level: Formula) -> Formula | None:
    """Of a monotone function of one continuous variable, or of a sum that is one."""
    noted = len(work.reasons)
    while len(variables := work.behind(x)) > 1:
        is_free = all(isinstance(work.laws[y], Known) and not work.parents(y) for y in variables)
        if not is_free or (x := merged(work, x, variables, counts=False)) is None:
            del work.reasons[noted:]
            return None
    if not variables:
        return x
    law, direction = work.laws[variables[0]], trend(x, variables[0])
    if isinstance(law, Known) and law.is_continuous and direction:
        inner = law.quantile(level if direction > 0 else 1 - level)
        if inner is not None:
            work.note(f"A monotone function keeps the quantiles of a {law.name} variable.")
            return put(x, {variables[0]: inner})
    del work.reasons[noted:]
    return None


def is_whole(work: Workings, x: Formula) -> bool:
    """Whether it surely takes only whole numbers."""
    if isinstance(law := work.laws.get(x), Whole):
        return law.typical is not None and is_whole(work, law.typical)
    if x.is_Add or x.is_Mul or isinstance(x, Extreme | Absolute | If):
        return all(is_whole(work, part) for part in x.args)
    return isinstance(x, sympy.floor | sympy.ceiling) or bool(x.is_integer)
