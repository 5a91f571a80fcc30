"""The smallest n from which a claim about all large n holds."""

from __future__ import annotations

import math
from fractions import Fraction

from .lines import NotRational, along, telling_values
from .points import Judge
from .polynomials import Budget, BudgetSpent

_WORK = 20_000_000


def threshold(judge: Judge) -> Fraction | None:
    """For a claim in one integer variable, found from the real roots; None for any other claim."""
    if judge.large is None or len(judge.domains) > 1 or not judge.domains[0].integer:
        return None
    (domain,) = judge.domains
    try:
        marks = telling_values(
            along(judge.program, [], 0), [domain.lower or Fraction(0)], Budget(_WORK)
        )
    except (NotRational, BudgetSpent):
        return None
    near = {Fraction(math.floor(mark) + step) for mark in marks for step in (-1, 0, 1)}
    failing = (n for n in near if judge.is_feasible((n,)) and judge.failing_goal((n,)) is not None)
    return max((n + 1 for n in failing), default=domain.lower)
