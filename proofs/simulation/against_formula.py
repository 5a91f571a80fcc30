"""A formula against simulation, for any kind of model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import arb

from ...numeric.balls.refinement import refine
from ...symbolic.arithmetic.balls import is_finite
from ...symbolic.base.errors import LimitError
from ...symbolic.base.kinds import kind_module
from ...symbolic.derivation import Derivation
from ..verdict import Check, Simulation, Status
from .estimate import Estimate, risk_text, rounded_text
from .running import Plan, pass_on, quiet_estimate
from .sampler import SMALLEST, NoSamplerError, samplers_of

# The chance that any of a model's intervals misses a right formula; each gets an equal part.
RISK = 1e-6
# Only an interval within this much of its value can agree: it would expose an error of 10%.
WIDEST = 0.05
SEED = 2026
_AIM = 0.045
_CHUNKS = 250
_SECOND_EFFORT = 4
_SECOND_BUDGET = 8


def simulation_checks(derivation: Derivation, outputs: Sequence[str]) -> Iterator[Check]:
    """One check for each output that has a value in float64's range, and a sampler."""
    is_checked = getattr(samplers_of(derivation.model), "is_checked", lambda output: True)
    names = [name for name in outputs if not derivation.is_of_kind(name) or is_checked(name)]
    plan = Plan(rel_error=_AIM, seed=SEED, chunks=_CHUNKS, risk=RISK / max(len(names), 1))
    for name in names:
        try:
            exact = formula_value(derivation, name)
        except LimitError:
            continue
        try:
            if not math.isnan(exact) and (check := _check(derivation, name, exact, plan)):
                yield check
        except NoSamplerError:
            continue
        except LimitError as error:
            yield Check(*_heading(name), Status.UNDECIDED, str(error))


def _heading(output: str) -> tuple[str, str]:
    return f"monte-carlo/{output}", f"{output} against simulation"


def formula_value(derivation: Derivation, output: str) -> float:
    """nan where there is no value, or where it is not zero and past the range of simulation."""
    (found,) = refine(derivation.program([output]), (), 64, lambda x: x.rel_accuracy_bits() >= 50)
    if not is_finite(found):
        return math.nan
    if arb(found).contains(arb(0)):
        return 0.0
    value = float(arb(found))
    return value if 1e10 * SMALLEST < abs(value) < math.inf else math.nan


def _check(derivation: Derivation, output: str, exact: float, plan: Plan) -> Check | None:
    model = derivation.model
    if not exact:
        plan = replace(plan, chunks=2)
    found = quiet_estimate(model, output, plan)
    if not exact and found.lower <= 0 <= found.upper:
        # No relative error can be exposed at zero, and seeing nothing is not agreement.
        return None
    status = verdict(found, exact)
    if status is not Status.AGREES:
        # A sampler that overlooked a failure mode must not condemn the formula.
        plan = replace(
            plan, seed=SEED + 1, effort=_SECOND_EFFORT, chunks=_SECOND_BUDGET * plan.chunks
        )
        first, found = found, quiet_estimate(model, output, plan)
        if exact > found.upper and (suspects := _suspects(derivation, output)):
            # The runs so far may be blind, so they no longer count against this one.
            first = found = quiet_estimate(model, output, replace(plan, suspects=suspects))
        status = verdict(found, exact)
        if status is Status.DIFFERS and (first.upper < found.lower or found.upper < first.lower):
            status = Status.UNDECIDED
    pass_on(_heading(output)[0], found.warnings)
    return judged(*_heading(output), status, found, exact, plan)


def _suspects(derivation: Derivation, output: str) -> tuple[tuple[str, ...], ...]:
    """Only places to look. The model decides every hit, so wrong ones cannot bias the estimate."""
    checks = kind_module("..{}.checks", derivation.model.kind, __package__)
    has_any = hasattr(checks, "suspects") and derivation.is_of_kind(output)
    return checks.suspects(derivation, output) if has_any else ()


def verdict(found: Estimate, exact: float) -> Status:
    if not found.lower <= exact <= found.upper:
        return Status.UNDECIDED if found.warnings else Status.DIFFERS
    return Status.AGREES if found.is_reliable and found.rel_error <= WIDEST else Status.UNDECIDED


def judged(
    check_id: str, title: str, status: Status, found: Estimate, exact: float, plan: Plan
) -> Check:
    conclusions = {
        Status.AGREES: "It is inside, and an error of 10% would be outside.",
        Status.DIFFERS: "It is outside.",
        Status.UNDECIDED: "The simulation is not precise enough to judge it.",
    }
    evidence = (
        f"{summary(found, plan)} The formula gives {rounded_text(exact, 6)}. {conclusions[status]}"
    )
    numbers = (found.value, found.lower, found.upper, exact)
    shown = Simulation(*numbers, tuple(found.texts()), found.trials, plan.method, plan.risk)
    plain = None if found.warnings else shown
    return Check(check_id, title, status, evidence, seed=plan.seed, simulation=plain)


def summary(found: Estimate, plan: Plan) -> str:
    counted = "runs through all stages" if plan.method == "staged" else "trials"
    value, lower, upper = found.texts()
    return " ".join(
        [
            f"{plan.method.capitalize()} sampling, with {found.trials:,} {counted}, gives {value}, "
            f"in [{lower}, {upper}] but for a chance of {risk_text(plan.risk)}.",
            *found.warnings,
        ]
    )
