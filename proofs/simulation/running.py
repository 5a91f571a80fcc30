"""Run a sampler to a relative error or to a budget."""

from __future__ import annotations

import math
import numbers
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from typing import Any

from ...symbolic.base.cores import local_cores
from ...symbolic.base.errors import InputError, LimitError, quoted, suggestion
from ...symbolic.base.progress import progress
from ...symbolic.base.warning import warn
from ...symbolic.model import Model
from . import workers as places
from .chunks import Streams, Workers, WorkersLostError, tallies
from .composed import Composed
from .estimate import Estimate, estimate, rounded_text
from .sampler import METHODS, SMALLEST, NoSamplerError, Request, Sampler, samplers_of, too_small

DEFAULT_REL_ERROR = 0.05
DEFAULT_CHUNKS = 2000
MAX_TRIALS = 10**18
_COMPOSED_ROUNDS = 3
# The importance sampling that a staged estimate is held against.
_PILOT_CHUNKS, _PILOT_RISK = 20, 1e-4


@dataclass(frozen=True)
class Plan:
    """Stop at `rel_error`, or after `trials`. With only `trials`, draw them all.

    With no `trials`, the budget is `chunks`, which is about the same work for any model.
    """

    method: str = "importance"
    rel_error: float | None = None
    trials: int | None = None
    seed: int = 0
    chunks: int = DEFAULT_CHUNKS
    risk: float = 0.05
    effort: int = 1
    suspects: tuple[tuple[str, ...], ...] = ()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            name = str(self.method)
            raise InputError(f"There is no method {quoted(name)}. {suggestion(name, METHODS)}")
        error = self.rel_error
        if error is not None and not (isinstance(error, numbers.Real) and 0 < error < 1):
            raise InputError(
                f"The relative error is {error!r}. Give a number above 0 and below 1, such as 0.05."
            )
        if self.trials is not None:
            require_whole("The number of trials", self.trials, 1, MAX_TRIALS)
        require_whole("The seed", self.seed, 0, 2**128)

    @property
    def target(self) -> float | None:
        return self.rel_error or (None if self.trials else DEFAULT_REL_ERROR)


def require_whole(subject: str, number: Any, lowest: int, highest: int) -> None:
    is_number = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not (is_number and lowest <= number <= highest and number == int(number)):
        raise InputError(
            f"{subject} is {number!r}. Give a whole number from {lowest} to {highest:.4g}."
        )


class Simulation(Mapping[str, Estimate]):
    """The estimates of a run, by output."""

    def __init__(self, plan: Plan, estimates: Mapping[str, Estimate]) -> None:
        self.plan, self._estimates = plan, estimates

    def __getitem__(self, output: str) -> Estimate:
        return self._estimates[output]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        return f"Simulation({', '.join(f'{name}: {found}' for name, found in self.items())})"

    def as_json(self) -> dict[str, Any]:
        outputs = {name: found.as_json() for name, found in self.items()}
        return {"method": self.plan.method, "seed": str(self.plan.seed), "outputs": outputs}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a simulation. `partial` holds what had been found."""

    def __init__(self, partial: Simulation) -> None:
        super().__init__(partial)
        self.partial = partial


def simulate(
    model: Model,
    outputs: str | Iterable[str] | None = None,
    plan: Plan | None = None,
    workers: Workers | None = None,
) -> Simulation:
    """Estimate each output in turn; with none named, each of the usual ones that has a sampler.

    The result depends on the plan, and never on the workers.
    """
    estimates: dict[str, Estimate] = {}
    plan = plan or Plan()
    try:
        # The derivation only names the outputs: nothing is derived.
        selected = model.derive().select(outputs)
        for output in selected:
            try:
                for found in _refinements(model, output.name, plan, workers or Workers()):
                    estimates[output.name] = found
                if plan.method == "staged":
                    estimates[output.name] = _with_unmet_modes(model, output.name, plan, found)
            except NoSamplerError:
                if outputs is not None or (output is selected[-1] and not estimates):
                    raise
    except KeyboardInterrupt:
        raise Interrupted(Simulation(plan, estimates)) from None
    except WorkersLostError as error:
        error.partial = Simulation(plan, estimates)
        raise
    finally:
        for name, found in estimates.items():
            pass_on(name, found.warnings)
    return Simulation(plan, estimates)


def _with_unmet_modes(model: Model, output: str, plan: Plan, staged: Estimate) -> Estimate:
    """A stage can miss a mode that needs several events at once, and its runs cannot show that."""
    try:
        pilot = quiet_estimate(
            model, output, Plan(seed=plan.seed, chunks=_PILOT_CHUNKS, risk=_PILOT_RISK)
        )
    except (NoSamplerError, LimitError):
        return staged
    if pilot.lower <= staged.upper + (staged.upper - staged.value) / 2:
        return staged
    warning = (
        "The stages seem to miss a failure mode: importance sampling gives about "
        f"{rounded_text(pilot.value, 2)}. The interval allows for that. Use the method importance."
    )
    return replace(
        staged, upper=pilot.upper, is_reliable=False, warnings=(*staged.warnings, warning)
    )


def quiet_estimate(model: Model, output: str, plan: Plan) -> Estimate:
    """For a check, which may discard it: its warnings go nowhere else."""
    return deque(_refinements(model, output, plan, Workers()), 1)[0]


def pass_on(output: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(f"{output}: {warning}")


def chosen_workers(
    count: int | None, executor: Executor | None, scheduler: str | None, *, processes: bool = False
) -> AbstractContextManager[Workers]:
    if count is not None:
        require_whole("The number of workers", count, 1, places.MAX_WORKERS)
    if executor is not None and scheduler is not None:
        raise InputError("Both an executor and a scheduler are given. Give one of them.")
    if scheduler is not None:
        return places.cluster(scheduler, count)
    count = int(count or local_cores())
    if executor is not None:
        return places.given(executor, count)
    return places.processes(count) if processes else places.threads(count)


def _composed_estimate(composed: Composed, plan: Plan, workers: Workers) -> Estimate:
    """The parts share the risk and the error. Where the formula magnifies errors, run again."""
    count, aim = len(composed.parts), plan.target
    each = replace(plan, risk=plan.risk / count, rel_error=aim and aim / (1.1 * count), suspects=())
    for _ in range(_COMPOSED_ROUNDS):
        parts = {
            name: deque(_refinements(*part, each, workers), 1)[0]
            for name, part in composed.parts.items()
        }
        found = composed.estimate(parts)
        if aim and found.is_reliable and found.rel_error <= aim:
            return replace(found, stopped="precision")
        if not (aim and each.target) or any(x.stopped != "precision" for x in parts.values()):
            break
        reached = min(each.target, max(x.rel_error for x in parts.values())) or each.target
        each = replace(each, rel_error=reached * max(0.8 * aim / found.rel_error, 0.05))
    return replace(found, stopped="budget")


def _refinements(model: Model, output: str, plan: Plan, workers: Workers) -> Iterator[Estimate]:
    """An estimate after each chunk. Until the last, each is what an interruption would leave."""
    if composed := Composed.of(model, output):
        yield _composed_estimate(composed, plan, workers)
        return
    streams = Streams(int(plan.seed), output)
    progress(f"{output}: tuning the sampler")
    request = Request(output, plan.method, streams.tuning(), plan.effort, plan.suspects)
    sampler: Sampler = samplers_of(model).sampler(model, request)
    budget, total = int(plan.trials or plan.chunks * sampler.size), None
    with closing(tallies(sampler, streams, budget, workers)) as drawn:
        for tally in drawn:
            total = total + tally if total else tally
            if total.hits.all() and total.largest.min() < SMALLEST:
                raise too_small(output)
            found = estimate(sampler, total, plan.risk)
            if found.is_reliable and found.rel_error <= (plan.target or -math.inf):
                yield replace(found, stopped="precision")
                return
            yield found if total.trials == budget else replace(found, stopped="interrupted")
            progress(f"{output}: {found} after {total.trials:,} of at most {budget:,} trials")
