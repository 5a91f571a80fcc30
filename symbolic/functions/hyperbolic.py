"""The hyperbolic functions and their inverses."""

from __future__ import annotations

import math

import numpy as np
from flint import arb

from ..arithmetic import series
from ..arithmetic.balls import INFINITY, ONE, UNDEFINED
from ..arithmetic.floats import LIBRARY, Bounded, Condition, Floats, growth, pick, underflow_of
from ..arithmetic.intervals import by_corners
from .record import define, standard


def _sinh_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.sinh(a)
    return value, (abs(value) + 1.0) * growth(ea) + LIBRARY * abs(value) + underflow_of(a, ea)


def _cosh_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.cosh(a)
    return value, value * (growth(ea) + LIBRARY)


def _tanh_floats(a: Floats, ea: Floats) -> Bounded:
    """The slope is under 2 (1 - |tanh|), and the slope of its logarithm is under 2."""
    value = np.tanh(a)
    moved = (1.0 - abs(value) + 2.0 * LIBRARY) * growth(2.0 * ea)
    return value, moved + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "sinh(x)",
    **standard("sinh"),
    complex_ball=True,
    definition="(exp(x) - exp(-x))/2",
    trends=(1,),
    slopes=("cosh(x)",),
    series=lambda x: series.starting_at(x[0].sinh(), (x.exp() - (-x).exp()) / 2),
    floats=_sinh_floats,
    condition=Condition(lambda x, y, k: abs(x) <= k - 1.0),
)
define(
    "cosh(x)",
    **standard("cosh"),
    complex_ball=True,
    definition="(exp(x) + exp(-x))/2",
    interval=lambda x: by_corners(arb.cosh, [abs(x)], [1]).clipped(ONE, INFINITY),
    slopes=("sinh(x)",),
    series=lambda x: (x.exp() + (-x).exp()) / 2,
    offsets={1: "2*sinh(x/2)^2"},
    floats=_cosh_floats,
    condition=Condition(lambda x, y, k: abs(x) <= k),
)
define(
    "tanh(x)",
    **standard("tanh"),
    complex_ball=True,
    definition="1 - 2/(exp(2*x) + 1)",
    image="(-1, 1)",
    trends=(1,),
    slopes=("1/cosh(x)^2",),
    series=lambda x: series.starting_at(x[0].tanh(), -2 * series.inverse((2 * x).exp() + 1)),
    offsets={1: "-2/(exp(2*x) + 1)", -1: "2/(exp(-2*x) + 1)"},
    floats=_tanh_floats,
    condition=Condition(factor=1.0),
    reads={"coth(x)": "1/tanh(x)", "sech(x)": "1/cosh(x)", "csch(x)": "1/sinh(x)"},
)


def _asinh_floats(a: Floats, ea: Floats) -> Bounded:
    value, nearest = np.arcsinh(a), abs(a) - ea
    moved = ea / pick(nearest > 1.0, nearest, 1.0)
    return value, moved + LIBRARY * abs(value) + underflow_of(a, ea)


def _acosh_floats(a: Floats, ea: Floats) -> Bounded:
    value, room = np.arccosh(a), a - 1.0
    moved = pick(room > 2.0 * ea, ea / (np.sqrt(room - ea) * np.sqrt(a)), math.inf)
    return value, pick(ea == 0.0, 0.0, moved) + LIBRARY * value


def _atanh_floats(a: Floats, ea: Floats) -> Bounded:
    value, room = np.arctanh(a), 1.0 - abs(a)
    moved = pick(room > 2.0 * ea, ea / (room - ea), math.inf)
    return value, moved + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "asinh(x)",
    **standard("asinh"),
    complex_ball=lambda x: x.asinh() if abs(x.imag) < 1 or abs(x.real) > 0 else UNDEFINED,
    trends=(1,),
    slopes=("1/sqrt(1 + x^2)",),
    floats=_asinh_floats,
)
define(
    "acosh(x)",
    **standard("acosh"),
    complex_ball=True,
    domain={"x": "[1, inf)"},
    image="[0, inf)",
    trends=(1,),
    slopes=("1/sqrt((x - 1)*(x + 1))",),
    floats=_acosh_floats,
)
define(
    "atanh(x)",
    **standard("atanh"),
    complex_ball=True,
    domain={"x": "(-1, 1)"},
    trends=(1,),
    slopes=("1/((1 - x)*(1 + x))",),
    floats=_atanh_floats,
)
