"""Quantiles that have closed forms."""

from __future__ import annotations

import sympy
from sympy import S

from ..sympy_bridge import Formula
from .cases import Above, Absolute, All, Any_, Equal, Extreme, If, Not, put, symbols_in, trend
from .kernels import polynomial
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


def is_positive_below_zero(density: Formula, x: Formula) -> Formula:
    """A condition for that. At 0 itself, a density that jumps may be that of the other side."""
    if any(x in symbols_in(step) for step in density.atoms(sympy.floor, sympy.ceiling)):
        return S.Zero
    limits, guards = {x: S.Zero}, []
    for test in (y for y in density.atoms(Above, Equal) if x in symbols_in(y)):
        start, powers = put(test.args[0], {x: S.Zero}), polynomial(test.args[0], x)
        if powers and max(powers) == 1:
            tied = All(Equal(start), type(test)(-powers[1]))
            limits[test] = Any_(Above(start), tied) if isinstance(test, Above) else tied
        elif symbols_in(start) <= symbols_in(density):
            guards.append(Not(Equal(start)))
    return All(*guards, Above(put(density, limits)))


def is_whole(work: Workings, x: Formula) -> bool:
    """Whether it surely takes only whole numbers."""
    if isinstance(law := work.laws.get(x), Whole):
        return law.typical is not None and is_whole(work, law.typical)
    if x.is_Add or x.is_Mul or isinstance(x, Extreme | Absolute | If):
        return all(is_whole(work, part) for part in x.args)
    return isinstance(x, sympy.floor | sympy.ceiling) or bool(x.is_integer)
