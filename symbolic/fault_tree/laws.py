"""The probability that a component is failed at a time, in forms that do not cancel."""

from __future__ import annotations

from ..expression import Apply, Expression


def exponential(rate: Expression, time: Expression) -> Expression:
    """1 - exp(-rate time)."""
    return Apply("negate", (Apply("expm1", (Apply("negate", (Apply("product", (rate, time)),)),)),))
