"""The pairs of components that give most of an overlap density."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb

from ..base.precision import working_precision
from ..program.balls import run_balls
from ..program.builder import ProgramBuilder
from ..sympy_bridge.from_sympy import lower_formula
from ..textbook.step_values import BITS, StepValues
from .mixture import Shape
from .model import OverlapModel
from .textbook import FORMS, Pairs, Part

_MAX_TRIED = 60
_NAMES = ("d", "a", "b")


class Pair(NamedTuple):
    """`weight` is p_i p_j, and twice that if the pair stands for its mirror image too."""

    first: Part
    second: Part
    weight: arb
    distance: arb
    density: arb
    term: arb


def leading_pairs(model: OverlapModel) -> list[Pair]:
    """The largest first. None where the textbook form writes each pair out, or lists none.

    Floats pick them, and balls give their values.
    """
    pairs = Pairs(model)
    if not pairs.are_listed:
        return []
    values, grouped = StepValues(model.parameters), defaultdict(list)
    with working_precision(BITS):
        gap = arb(values.of(model.separation.expression))
        known = {
            part.number: [arb(values.of(x)) for x in (part.weight, part.scale, part.mean)]
            for part in pairs.parts
        }
    floats = {number: list(map(float, balls)) for number, balls in known.items()}
    for a, b, times in pairs:
        low, high = (a, b) if a.shape <= b.shape else (b, a)
        (p, _, m), (q, _, n) = floats[a.number], floats[b.number]
        row = abs(float(gap) + n - m), floats[low.number][1], floats[high.number][1], times * p * q
        grouped[low.shape, high.shape, row[1] == row[2]].append((a, b, times, row))
    found = []
    for (*shapes, alike), members in grouped.items():
        form, builder = _form(tuple(shapes), alike), ProgramBuilder(_NAMES)
        nodes = dict(zip(_NAMES, builder.inputs, strict=True))
        program = builder.finish([lower_formula(builder, form, nodes)])
        *columns, weights = np.array([row for *_, row in members]).T
        with np.errstate(all="ignore"):
            sizes = sympy.lambdify(_NAMES, form, "scipy", docstring_limit=0)(*columns) * weights
        # Where floats overflow, the balls must tell.
        for k in np.argsort(-np.nan_to_num(sizes, nan=np.inf), kind="stable")[:_MAX_TRIED]:
            a, b, times, _ = members[k]
            (p, _, m), (q, _, n) = known[a.number], known[b.number]
            scales = [known[x.number][1] for x in sorted((a, b), key=lambda part: part.shape)]
            with working_precision(BITS):
                distance, weight = abs(gap + n - m), times * p * q
                density = arb(run_balls(program, [distance, *scales], BITS)[0])
                found.append(Pair(a, b, weight, distance, density, weight * density))
    return sorted((x for x in found if x.term > 0), key=lambda x: -float(x.term))


def _form(shapes: tuple[Shape, ...], alike: bool) -> sympy.Expr:
    """Balls cannot tell that two scales are equal. Those of one float differ in no shown digit."""
    d, a, b = sympy.symbols(_NAMES)
    return FORMS[shapes](d, a, a if alike else b)[0]
