"""Hold derived outputs against values that were found another way."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from flint import arb

from ..numeric.balls.refinement import refine
from ..symbolic.arithmetic.balls import Real, is_exact, is_finite
from ..symbolic.base.precision import working_precision
from ..symbolic.derivation import Derivation
from ..symbolic.program.balls import run_balls
from .inputs import CHECK_BITS
from .verdict import Check, Status

# Balls that overlap show agreement only if they are narrow enough to have shown a difference.
_AGREED_DIGITS = 30
_EXACT_BITS = 2**18


class Pairing(NamedTuple):
    """A derived value beside an independent one; each is a rational or a ball."""

    label: str
    derived: Real
    reference: Real


def derived_value(derivation: Derivation, output: str) -> Real:
    """The output as a rational if it is one of moderate size, and otherwise as a narrow ball."""
    program = derivation.program([output])
    (value,) = run_balls(program, (), CHECK_BITS, _EXACT_BITS)
    if is_exact(value) or value.rel_accuracy_bits() >= CHECK_BITS // 2:
        return value
    return refine(program, (), CHECK_BITS)[0]


def agreement(
    check_id: str,
    title: str,
    pairings: Iterable[Pairing],
    method: str,
    digits: int = _AGREED_DIGITS,
) -> Check:
    """Rationals must be equal. Balls must overlap, and each must fix `digits` digits.

    `method` is a sentence on how the reference values were found.
    """
    count, exact, vague = 0, True, None
    for label, derived, reference in pairings:
        count += 1
        if is_exact(derived) and is_exact(reference):
            same = bool(derived == reference)
        elif not (is_finite(derived) and is_finite(reference)):
            same = is_finite(derived) == is_finite(reference)
        else:
            exact = False
            with working_precision(CHECK_BITS):
                same = arb(derived).overlaps(arb(reference))
                if not (_is_sharp(derived, digits) and _is_sharp(reference, digits)):
                    vague = vague or label
        if not same:
            found = f"{label} is {_shown(derived)} by the formula, but {_shown(reference)} here."
            return Check(check_id, title, Status.DIFFERS, f"{method} {found}")
    if vague or not count:
        problem = f"{vague} is not fixed to {digits} digits." if count else "Nothing was compared."
        return Check(check_id, title, Status.UNDECIDED, f"{method} {problem}")
    how = "equal as rationals" if exact else f"equal to at least {digits} digits"
    subject = {1: "The value is", 2: "Both values are"}.get(count, f"All {count} values are")
    return Check(check_id, title, Status.AGREES, f"{method} {subject} {how}.")


def _is_sharp(value: Real, digits: int) -> bool:
    if is_exact(value) or value.rel_accuracy_bits() >= digits * 10 / 3:
        return True
    # A true zero never gains relative accuracy.
    return bool(value.contains(arb(0)) and value.abs_upper() < arb(2) ** (-CHECK_BITS * 3 // 4))


def _shown(value: Real) -> str:
    with working_precision(CHECK_BITS):
        return str(arb(value).str(20, radius=False)) if is_finite(value) else "undefined"
