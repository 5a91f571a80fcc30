"""Each pair's closed forms, as they are compiled, in limits where the answer is known."""

from __future__ import annotations

from collections.abc import Iterator

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.precision import working_precision
from ...symbolic.overlap import closed_forms as forms
from ...symbolic.overlap.mixture import GAUSSIAN, LAPLACE, Shape
from ...symbolic.overlap.sums import term_program
from ...symbolic.program.balls import run_balls
from ..agreement import Pairing, agreement
from ..inputs import CHECK_BITS
from ..verdict import Check

_TINY = fmpq(1, 10**20)
_SCALES, _DISTANCE = (fmpq(3, 2), fmpq(2, 3)), fmpq(7, 3)
_DIGITS = 15


def limits_check(shapes: tuple[Shape, Shape]) -> Check:
    with working_precision(CHECK_BITS):
        blur = arb(1, 1e-18)
        pairings = [Pairing(what, found, known * blur) for what, found, known in _limits(shapes)]
    first, second = (shape.name for shape in shapes)
    return agreement(
        f"limits/{first}-{second}",
        f"The closed forms for a {first.title()} and a {second.title()}, in their limits",
        pairings,
        "Each limit was approached to 1e-20: " + "; ".join(p.label.lower() for p in pairings) + ".",
        _DIGITS,
    )


def _limits(shapes: tuple[Shape, Shape]) -> Iterator[tuple[str, Real, Real]]:
    first, second = _SCALES
    narrow = _term(shapes, first, second, _TINY) / (2 * _TINY)
    yield "A narrow width", narrow, _term(shapes, first, second)
    yield "A wide width", _term(shapes, first, second, 1 / _TINY), arb(1)
    yield "No first error", _term(shapes, _TINY, second), _density(shapes[1], second)
    yield "No second error", _term(shapes, first, _TINY), _density(shapes[0], first)
    if shapes == (LAPLACE, LAPLACE):
        equal = (1 + _DISTANCE / first) * _density(LAPLACE, first) / 2
        yield "Equal scales", _term(shapes, first, first), equal
        yield "Nearly equal scales", _term(shapes, first, first + _TINY), equal


def _term(shapes: tuple[Shape, Shape], first: Real, second: Real, width: Real = None) -> Real:
    values = {
        forms.WEIGHT_I: fmpq(1),
        forms.WEIGHT_J: fmpq(1),
        forms.scale_symbol(shapes[0], "i"): first,
        forms.scale_symbol(shapes[1], "j"): second,
        forms.MEAN_I: fmpq(2),
        forms.MEAN_J: fmpq(1),
        forms.SEPARATION: _DISTANCE + 1,
        **({forms.WIDTH: width} if width else {}),
    }
    program = term_program(forms.pair_form(shapes, bool(width)), tuple(values))
    return run_balls(program, list(values.values()), CHECK_BITS)[0]


def _density(shape: Shape, scale: Real) -> Real:
    z = arb(_DISTANCE / scale)
    standard = {GAUSSIAN: (-z * z / 2).exp() / (2 * arb.pi()).sqrt(), LAPLACE: (-z).exp() / 2}
    return standard[shape] / scale
