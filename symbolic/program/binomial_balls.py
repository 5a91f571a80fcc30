"""Binomial probabilities as exact rationals or balls, for any number of trials."""

from __future__ import annotations

from typing import Any

from flint import arb, fmpq, fmpz

from ..base.precision import current_bits

_UNDEFINED = arb("nan")


def binomial_pmf(count: Any, trials: Any, chance: Any) -> Any:
    """Pr{Bin(m, p) = k} = C(m, k) p^k (1-p)^(m-k)."""
    k, m = _whole(count), _whole(trials)
    if k is None or m is None or m < 0 or not _may_be_probability(chance):
        return _UNDEFINED
    return _pmf(k, m, _affordable(chance, m)) if 0 <= k <= m else arb(0)


def binomial_tail(count: Any, trials: Any, chance: Any) -> Any:
    """Pr{Bin(m, p) >= k}, summed upwards from k where the terms fall quickly."""
    k, m = _whole(count), _whole(trials)
    if k is None or m is None or m < 0 or not _may_be_probability(chance):
        return _UNDEFINED
    if k <= 0 or k > m:
        return arb(int(k <= 0))
    p = _affordable(chance, m)
    if type(p) is fmpq or not 2 * (m - k) * abs(p) < (k + 1) * (1 - p):
        # Exact, or near the bulk, where the subtraction loses about k bits at most.
        return 1 - sum(_pmf(j, m, p) for j in range(k))
    # Each term is under half the one before, so the last one bounds all the rest.
    odds = p / (1 - p)
    total = term = _pmf(k, m, p)
    negligible = term.abs_upper() * arb(2) ** -current_bits()
    for j in range(k, m):
        term *= odds * (m - j) / (j + 1)
        total += term
        if term.abs_upper() <= negligible:
            return total + arb(0, term.abs_upper())
    return total


def _whole(number: Any) -> int | None:
    if type(number) is fmpq:
        return int(number.p) if number.q == 1 else None
    return int(number.unique_fmpz()) if number.is_integer() and abs(number) < 2**4096 else None


def _may_be_probability(p: Any) -> bool:
    return bool(arb(p).is_finite() and not p < 0 and not p > 1)


def _affordable(p: Any, m: int) -> Any:
    """p itself while its m-th power is a rational of moderate size, and otherwise a ball."""
    return p if type(p) is fmpq and p.height_bits() * m <= 64 * current_bits() else arb(p)


def _pmf(k: int, m: int, p: Any) -> Any:
    fewer = min(k, m - k)
    if type(p) is fmpq:
        return fmpz.bin_uiui(m, fewer) * p**k * (1 - p) ** (m - k)
    ways = arb(m).bin(fewer)
    if abs(p) < 0.5:
        return ways * _power(p, k) * ((m - k) * (-p).log1p()).exp()
    return ways * _power(p, k) * _power(1 - p, m - k)


def _power(base: Any, degree: int) -> Any:
    if degree and base.contains(arb(0)) and not base.is_zero():
        return arb(0, (base.abs_upper() ** degree).upper())
    return base**degree
