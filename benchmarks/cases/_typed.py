"""Formulas as people type them, from the folder that AIRPROOF_BENCHMARKS names."""

from __future__ import annotations

import csv
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy

import airproof

_CHECKED = 40


class Formula(NamedTuple):
    name: str
    expression: Any
    ranges: list[tuple[float, float]]

    @property
    def symbols(self) -> Any:
        return sympy.symbols(f"v:{len(self.ranges)}")

    def columns(self, count: int, logarithmic: bool) -> list[Any]:
        random = np.random.default_rng(0)
        return [_drawn(random, *ends, count, logarithmic) for ends in self.ranges]


def formulas(file: Path) -> Iterator[Formula]:
    """The files are our own test data, so SymPy may parse them."""
    for row in (
        csv.DictReader(file.read_text(encoding="utf-8").splitlines()) if file.exists() else ()
    ):
        ranges = [tuple(map(float, text.split(":"))) for text in row["ranges"].split()]
        yield Formula(row["name"], sympy.sympify(row["formula"]), ranges)


def shared(name: str) -> list[Formula]:
    return list(formulas(Path(os.environ.get("AIRPROOF_BENCHMARKS", "absent")) / name))


def _drawn(random: Any, low: float, high: float, count: int, logarithmic: bool) -> Any:
    """Logarithmically, a range that reaches 0 is drawn in magnitude down to 1e-20."""
    if not logarithmic or low == high:
        return random.uniform(low, high, count)
    signs = random.choice([s for s, end in ((-1, -low), (1, high)) if end > 0], count)
    least = 1e-20 if low <= 0 <= high else min(abs(low), abs(high))
    most = np.where(signs > 0, high, -low)
    return signs * np.exp(random.uniform(np.log(least), np.log(most)))


def check(formula: Formula, columns: list[Any], found: Any) -> None:
    """Against mpmath at 300 digits, on a sample."""
    true = sympy.lambdify(formula.symbols, formula.expression, "mpmath")
    with mpmath.workdps(300):
        for index in np.linspace(0, len(found) - 1, _CHECKED).astype(int):
            try:
                value = true(*(mpmath.mpf(column[index]) for column in columns))
            except ZeroDivisionError:
                value = 1j
            if isinstance(value, mpmath.mpf) and abs(value) < 1e308:
                assert abs(found[index] - value) <= 1e-12 * max(abs(value), 2.3e-308), formula.name
            else:
                assert not np.isfinite(found[index]), formula.name


def seconds(job: Any, *arguments: Any, **named: Any) -> tuple[float, Any]:
    start = time.thread_time()
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = job(*arguments, **named)
    return time.thread_time() - start, found


def first_calls(
    formula: Formula, count: int, logarithmic: bool, repeats: int = 3, **peer: Any
) -> Any:
    """Seconds of ours and of SymPy's: to build, and for the first call of what was built."""
    columns, times = formula.columns(count, logarithmic), []
    given = formula.symbols, formula.expression
    for _ in range(repeats):
        build, ours = seconds(airproof.lambdify, *given)
        call = seconds(ours, *columns)[0]
        their_build, theirs = seconds(sympy.lambdify, *given, **peer or {"cse": True})
        times.append([[build, their_build], [call, seconds(theirs, *columns)[0]]])
    check(formula, columns, seconds(ours, *columns)[1])
    return np.median(times, axis=0)
