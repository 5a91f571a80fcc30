"""The circular functions and their inverses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from flint import arb, arb_series, fmpq

from ..arithmetic import series
from ..arithmetic.balls import ONE, UNDEFINED, Real
from ..arithmetic.floats import LIBRARY, UNDERFLOW, Bounded, Condition, Floats, pick, underflow_of
from ..arithmetic.intervals import Interval, down, hull, unknown, up
from .record import define, standard


def _wave(function: Callable[[Real], Real], peak: Real) -> Callable[[Interval], Interval]:
    """A sine wave that is 1 at `peak` times pi."""

    def rule(a: Interval) -> Interval:
        if not (a.low.is_finite() and a.high.is_finite()):
            return Interval(-ONE, ONE, a.defined)
        values = [function(a.low), function(a.high)]
        for turn, extreme in ((peak, ONE), (peak + 1, -ONE)):
            first, last = ((end / arb.pi() - turn) / 2 for end in (a.low, a.high))
            if not down(first).ceil() > up(last):
                values.append(extreme)
        return hull(values, a.defined).clipped(-ONE, ONE)

    return rule


_OF_A_WAVE = Condition(lambda x, y, k: abs(x) <= k * abs(y))


def _sin_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.sin(a)
    return value, ea + LIBRARY * abs(value) + underflow_of(a, ea)


def _cos_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.cos(a)
    return value, ea + LIBRARY * abs(value)


define(
    "sin(x)",
    **standard("sin"),
    complex_ball=True,
    interval=_wave(arb.sin, fmpq(1, 2)),
    slopes=("cos(x)",),
    series=arb_series.sin,
    difference="2*cos(z + d/2)*sin(d/2)",
    odd=True,
    floats=_sin_floats,
    condition=_OF_A_WAVE,
    facts=("1 + y >= 0", "1 >= y", "x^2 >= y^2"),
)
define(
    "cos(x)",
    **standard("cos"),
    complex_ball=True,
    interval=_wave(arb.cos, fmpq(0)),
    slopes=("-sin(x)",),
    series=arb_series.cos,
    offsets={1: "-2*sin(x/2)^2"},
    difference="-2*sin(z + d/2)*sin(d/2)",
    floats=_cos_floats,
    condition=_OF_A_WAVE,
    facts=("1 + y >= 0", "1 >= y", "x^2 >= 2*(1 - y)"),
)


def _tan_interval(a: Interval) -> Interval:
    first, last = (end / arb.pi() - 0.5 for end in (a.low, a.high))
    between_poles = down(first).ceil() > up(last)
    return hull([a.low.tan(), a.high.tan()], a.defined) if between_poles else unknown()


def _tan_floats(a: Floats, ea: Floats) -> Bounded:
    """tan(a + e) - tan(a) = tan(e) (1 + v^2)/(1 - v tan(e)), where v = tan(a)."""
    value = np.tan(a)
    moved = pick(ea * (1.0 + abs(value)) < 0.01, 1.03 * ea * (1.0 + value * value), math.inf)
    return value, moved + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "tan(x)",
    **standard("tan"),
    complex_ball=True,
    definition="sin(x)/cos(x)",
    interval=_tan_interval,
    slopes=("1 + y^2",),
    series=arb_series.tan,
    difference="sin(d)/(cos(x)*cos(z))",
    odd=True,
    floats=_tan_floats,
    condition=Condition(lambda x, y, k: abs(x) * (1.0 + y * y) <= k * abs(y)),
    reads={
        "cot(x)": "cos(x)/sin(x)",
        "sec(x)": "1/cos(x)",
        "csc(x)": "1/sin(x)",
        "sinc(x)": "select(abs(x), sin(x)/x, 1)",
    },
)


def _arc_change(a: Floats, ea: Floats) -> Floats:
    room = 1.0 - abs(a)
    return pick(ea == 0.0, 0.0, pick(room > 2.0 * ea, ea / np.sqrt(room - ea), math.inf))


def _asin_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.arcsin(a)
    return value, _arc_change(a, ea) + LIBRARY * abs(value) + underflow_of(a, ea)


def _acos_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.arccos(a)
    return value, _arc_change(a, ea) + LIBRARY * value


def _atan_floats(a: Floats, ea: Floats) -> Bounded:
    value, nearest = np.arctan(a), pick(abs(a) > ea, abs(a) - ea, 0.0)
    return value, ea / (1.0 + nearest * nearest) + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "asin(x)",
    **standard("asin"),
    complex_ball=True,
    domain={"x": "[-1, 1]"},
    image="(-1.5708, 1.5708)",
    trends=(1,),
    slopes=("1/sqrt((1 - x)*(1 + x))",),
    series=lambda x: x.asin() if abs(x[0]) < 1 else series.nothing(),
    floats=_asin_floats,
)
define(
    "acos(x)",
    **standard("acos"),
    complex_ball=True,
    domain={"x": "[-1, 1]"},
    image="[0, 3.1416)",
    trends=(-1,),
    slopes=("-1/sqrt((1 - x)*(1 + x))",),
    series=lambda x: x.acos() if abs(x[0]) < 1 else series.nothing(),
    floats=_acos_floats,
)
define(
    "atan(x)",
    **standard("atan"),
    complex_ball=lambda x: x.atan() if abs(x.imag) < 1 or abs(x.real) > 0 else UNDEFINED,
    image="(-1.5708, 1.5708)",
    trends=(1,),
    slopes=("1/(1 + x^2)",),
    series=arb_series.atan,
    difference="atan2(d, 1 + x*z)",
    odd=True,
    floats=_atan_floats,
    condition=Condition(factor=1.0),
    facts=("x*y >= 0", "x^2 >= y^2", "11/7 > y", "y > -11/7"),
    reads={
        "acot(x)": "select(-x, -atan2(1, -x), atan2(1, x))",
        "asec(x)": "acos(1/x)",
        "acsc(x)": "asin(1/x)",
    },
)


def _angle(a: Real, b: Real) -> Real:
    return UNDEFINED if a.contains(0) and b.contains(0) else arb.atan2(a, b)


def _complex_angle(a: Real, b: Real) -> Real:
    if b.real > 0 and abs((a / b).imag) < 1:
        return (a / b).atan()
    if abs(a.real) > 0 and abs((b / a).imag) < 1:
        return a.real.sgn() * arb.pi() / 2 - (b / a).atan()
    return UNDEFINED


def _angle_interval(a: Interval, b: Interval) -> Interval:
    """Away from the cut, the extremes are at corners."""
    has_origin = a.low <= 0 <= a.high and b.low <= 0 <= b.high
    whole = hull([-arb.pi(), arb.pi()], a.defined and b.defined and not has_origin)
    if has_origin or (a.low < 0 <= a.high and b.low < 0):
        return whole
    corners = [arb.atan2(p, q) for p in (a.low, a.high) for q in (b.low, b.high)]
    return hull(corners, whole.defined).clipped(whole.low, whole.high)


def _angle_floats(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    # Adding 0 turns -0.0 into 0.0.
    value, least = np.arctan2(a + 0.0, b), pick(abs(a) > abs(b), abs(a), abs(b)) - ea - eb
    moved = (abs(b) + eb) / least * (ea / least) + (abs(a) + ea) / least * (eb / least)
    clear = (least > ea + eb) & ((b > 2.0 * eb) | (abs(a) > 2.0 * ea) | (ea == 0.0))
    underflow = pick(abs(a) + ea == 0.0, 0.0, UNDERFLOW)
    return value, pick(clear, moved, math.inf) + LIBRARY * abs(value) + underflow


# The angle of the point (b, a), in (-pi, pi].
define(
    "atan2(a, b)",
    **standard("atan2") | {"ball": _angle},
    complex_ball=_complex_angle,
    outside=lambda a, b: a == 0 and b == 0,
    interval=_angle_interval,
    slopes=("b/(a^2 + b^2)", "-a/(a^2 + b^2)"),
    switch="max(abs(a), b)",
    jumps=True,
    floats=_angle_floats,
    units="alike",
)
