"""The conflict probability of Paielli and Erzberger (1997), and the detection rate from it.

The relative path is a straight line, so the aircraft conflict if the error of their relative
position, across that line, brings it within the separation. That error is normal. The first
aircraft flies along x, and the second at the angle theta.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from ..language.expression import Name
from ..program.builder import ProgramBuilder
from ..program.program import Program
from ..steps import Block, Step
from ..sympy_bridge import Formula
from ..sympy_bridge.from_sympy import lower_formula
from .geometry import Geometry
from .series import SeriesBuilder

CITATION = (
    "R. A. Paielli and H. Erzberger, Conflict Probability Estimation for Free Flight. Journal of "
    "Guidance, Control, and Dynamics 20(3), 1997."
)

_OFFSETS = {
    "consistent": "the miss distance d",
    "dissertation": (
        "that whitened component times the standard deviation: m = d (sin θ − cos θ Cxy/Cxx) "
        "√(A t² + B)/√(Cyy − Cxy²/Cxx), where each C is its own A t² + B"
    ),
}
_TIME = sympy.Symbol("t")


def _symbols(names: str) -> list[Formula]:
    return [sympy.Symbol(f"geometry.{name}") for name in names.split()]


class _Derived(NamedTuple):
    steps: list[Step]
    # The standard deviation across the relative path, and the predicted offset in that unit.
    spread: Formula
    offset: Formula


def geometry_steps(geometry: Geometry) -> Iterator[Step]:
    reason = (
        "The speeds v, the angle between the paths, the errors' growth a along each path and size "
        "c across it, the separation s, the predicted miss distance d, and the closing speed V."
    )
    pairs = {
        "v": geometry.speeds,
        "a": geometry.along_track_errors,
        "c": geometry.cross_track_errors,
    }
    for letter, both in pairs.items():
        for number, entry in enumerate(both, 1):
            yield Step(f"geometry.{letter}{number}", entry.expression, reason, f"{letter}_{number}")
    yield Step("geometry.theta", geometry.angle, reason, r"\theta")
    yield Step("geometry.s", geometry.separation.expression, reason, "s")
    yield Step("geometry.d", geometry.miss_distance.expression, reason, "d")
    yield Step("geometry.closing_speed", geometry.closing_speed.expression, reason, "V")
    yield from _derived(geometry.covariance).steps


@cache
def _derived(convention: str) -> _Derived:
    v1, v2, a1, a2, c1, c2, theta, d, closing = _symbols("v1 v2 a1 a2 c1 c2 theta d closing_speed")
    sine, cosine = sympy.sin(theta), sympy.cos(theta)
    straight, turned = sympy.eye(2), sympy.Matrix([[cosine, -sine], [sine, cosine]])
    velocity = v2 * turned[:, 0] - v1 * straight[:, 0]
    normal = sympy.Matrix([-velocity[1], velocity[0]])
    # The columns of a frame are the directions along an aircraft's path and across it.
    frames = (turned, straight) if convention == "dissertation" else (straight, turned)
    steps: list[Step] = []

    def covariance(
        name: str, label: str, u: Formula, w: Formula, scale: Formula, why: str
    ) -> Formula:
        """Of the error's components along u and w: a growth times t^2, plus a floor."""
        parts = []
        for axis, part, sizes in ((0, "growth", (a1, a2)), (1, "floor", (c1, c2))):
            projections = (_tidy(u.dot(f[:, axis])) * _tidy(w.dot(f[:, axis])) for f in frames)
            value = sympy.Add(*(p * size**2 for p, size in zip(projections, sizes, strict=True)))
            parts += _symbols(f"{name}_{part}")
            steps.append(Step(parts[-1].name, value / scale, why, f"{'AB'[axis]}{label}"))
        return parts[0] * _TIME**2 + parts[1]

    why = (
        "Each error is projected on the normal to the relative velocity. The variance there, a "
        "time t ahead, is A t² + B."
    )
    if convention == "dissertation":
        why += (
            " Whatever the headings, the dissertation's routine has the first aircraft fly along x "
            "and the second at θ to it. Yet it turns the first one's errors by θ, as is done here."
        )
    spread = sympy.sqrt(covariance("variance", "", normal, normal, closing**2, why))
    if convention != "dissertation":
        return _Derived(steps, spread, d / spread)
    why = (
        "The routine puts the predicted offset along the second aircraft's path, and takes its "
        "second component after whitening by the Cholesky factor of the covariance, A t² + B."
    )
    axes = {"x": straight[:, 0], "y": straight[:, 1]}
    xx, xy, yy = (
        covariance(u + w, f"_{{{u}{w}}}", axes[u], axes[w], 1, why) for u, w in ("xx", "xy", "yy")
    )
    return _Derived(steps, spread, d * (sine - cosine * xy / xx) / sympy.sqrt(yy - xy**2 / xx))


def _tidy(projection: Formula) -> Formula:
    (theta,) = _symbols("theta")
    return sympy.expand(
        sympy.expand(projection).subs(sympy.sin(theta) ** 2, 1 - sympy.cos(theta) ** 2)
    )


def _edges(convention: str) -> tuple[Formula, Formula]:
    """The two sides of the band of conflict, from the predicted pass, in the unit of erfc."""
    _, spread, offset = _derived(convention)
    half_width, root = _symbols("s")[0] / spread, sympy.sqrt(2)
    return sympy.UnevaluatedExpr(half_width / root), sympy.UnevaluatedExpr(abs(offset) / root)


def conflict_probability(convention: str, time: Fraction) -> Formula:
    width, offset = _edges(convention)
    probability = (sympy.erfc(offset - width) - sympy.erfc(offset + width)) / 2
    return probability.xreplace({_TIME: sympy.Rational(time.numerator, time.denominator)})


@cache
def _rate_program(convention: str) -> Program:
    width, offset = _edges(convention)
    rate = -sympy.log((sympy.erfc(width - offset) + sympy.erfc(width + offset)) / 2) / _TIME
    names = [_TIME.name, *sorted(s.name for s in rate.free_symbols - {_TIME})]
    builder = ProgramBuilder(names)
    return builder.finish(
        [lower_formula(builder, rate, dict(zip(names, builder.inputs, strict=True)))]
    )


@lru_cache(maxsize=4)
def conflict_rates(
    convention: str, step: Fraction, ahead: tuple[int, ...], names: tuple[str, ...]
) -> Block:
    """The rates at these numbers of steps before the collision."""
    builder, template = SeriesBuilder(), _rate_program(convention)
    given = [[builder.argument(Name(name))] for name in template.inputs[1:]]
    times = [builder.constant(k * step) for k in ahead]
    rates = builder.map(template, [np.array(nodes) for nodes in (times, *given)]).tolist()
    summary = (
        r"-\frac{1}{t} \ln \frac{Q_- + Q_+}{2}, \allowbreak \quad "
        r"Q_\pm = \operatorname{erfc} \frac{s \pm m}{\sqrt{2 (A t^2 + B)}}"
    )
    reason = (
        "The conflict rate at the start t of each step, numbered back from the collision: the "
        "constant rate that would detect within t with the conflict probability. That is one minus "
        "the two normal tails beyond the separation, so only the tails are computed. The offset m "
        f"is {_OFFSETS[convention]}. A layer detects at its own factor times this rate."
    )
    labels = tuple(rf"\rho_{{{k}}}" for k in ahead)
    return Block(names, *builder.block(rates), reason, labels, summary)
