"""Work through the outputs of models: quick ones first, on workers, and each as it is found."""

from __future__ import annotations

import os
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..api import as_model
from ..proofs.subjects import load
from ..symbolic.base.cores import local_cores
from ..symbolic.base.errors import AirproofError, InputError, LimitError, UndefinedError
from ..symbolic.base.progress import progress
from ..symbolic.base.warning import holding_warnings, warn
from ..symbolic.boolean.manager import limiting_nodes, node_limit
from ..symbolic.boolean.store import BudgetError
from ..symbolic.derivation import Derivation, Output
from ..symbolic.loading import reading_histograms
from ..symbolic.model import Model
from .options import assignments

# An output of a fault tree that needs more nodes waits until the others are done.
_QUICK_NODES = 2**20
# A pool is not worth starting for what takes less.
_HEAD_START = 2.0
_BYTES_PER_WORKER = 2**31


class Found(NamedTuple):
    """An output's result, or why it has none. Without an output, the whole file is refused."""

    file: str
    output: str
    result: Any = None
    error: str = ""
    code: int = 0


class Analysis:
    """What a command does with one output. It and its results pickle."""

    def __init__(self, arguments: Namespace) -> None:
        self.arguments = arguments

    def outputs(self, derivation: Derivation) -> list[str]:
        return [output.name for output in derivation.select(self.arguments.output)]

    def solver(self, derivation: Derivation, outputs: Sequence[str]) -> Callable[[str], Any]:
        """An error that it raises names the file and the output."""
        raise NotImplementedError

    def past_budget(self, derivation: Derivation, output: str, error: str) -> tuple[Any, str]:
        """What can still be given for an output, and the message to go with it."""
        return None, error


def add_workers(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--each", action="store_true", help="take each file as a model of its own")
    add("--max-nodes", type=int, metavar="N", help="the limit for a decision diagram (12000000)")
    add("--workers", type=int, metavar="N", help="processes to use (all cores, as memory allows)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@dataclass(frozen=True)
class _Task:
    """Some outputs of a model, or all that are asked for. A file is read where the task runs."""

    analysis: Analysis
    file: str
    model: Model | None = None
    outputs: Sequence[str] = ()

    def loaded(self) -> Model:
        arguments = self.analysis.arguments
        with reading_histograms(arguments.histogram):
            return self.model or as_model(load(self.file), assignments(arguments.set))

    def results(self) -> Iterator[Found]:
        try:
            derivation = self.loaded().derive()
            yield from _Run(self, derivation).in_turn(
                self.outputs or self.analysis.outputs(derivation)
            )
        except AirproofError as error:
            if not self.file:
                raise
            yield Found(self.file, "", None, str(error), error.exit_code)

    def __call__(self) -> tuple[list[Found], list[str]]:
        with holding_warnings() as warnings:
            return list(self.results()), warnings


class _Run:
    def __init__(self, task: _Task, derivation: Derivation) -> None:
        self._task, self._derivation = task, derivation
        with limiting_nodes(task.analysis.arguments.max_nodes):
            self._limit = node_limit()
        self.hard: list[str] = []

    def quick(self, outputs: Sequence[str]) -> Iterator[Found | None]:
        """None for each output that joins the `hard` ones."""
        is_raced = self._derivation.model.kind == "fault-tree" and len(outputs) > 1
        return self._solved(outputs, min(_QUICK_NODES, self._limit) if is_raced else self._limit)

    def in_turn(self, outputs: Sequence[str]) -> Iterator[Found]:
        yield from filter(None, self.quick(outputs))
        yield from self.in_full(self.hard)

    def in_full(self, outputs: Sequence[str]) -> Iterator[Found]:
        return filter(None, self._solved(outputs, self._limit))

    def _solved(self, outputs: Sequence[str], limit: int) -> Iterator[Found | None]:
        analysis, file = self._task.analysis, self._task.file
        solve = analysis.solver(self._derivation, outputs)
        for done, name in enumerate(outputs, 1):
            progress(f"{file}{': ' * bool(file)}{name}: output {done:,} of {len(outputs):,}")
            found: Found | None = None
            with limiting_nodes(limit if limit != node_limit() else None):
                try:
                    found = Found(file, name, solve(name))
                except BudgetError as error:
                    if limit < self._limit:
                        self.hard.append(name)
                    else:
                        rest = analysis.past_budget(self._derivation, name, str(error))
                        found = Found(file, name, *rest, error.exit_code)
                except (LimitError, UndefinedError) as error:
                    found = Found(file, name, None, str(error), error.exit_code)
            yield found


def results(analysis: Analysis) -> tuple[list[Output], Iterator[Found]]:
    """The outputs in the model's order, unless each file is a model; and what is found for them."""
    arguments = analysis.arguments
    with limiting_nodes(arguments.max_nodes):
        if arguments.workers is not None and arguments.workers < 1:
            raise InputError(f"--workers is {arguments.workers}. Give 1 or more.")
    if arguments.each:
        return [], _of_files([_Task(analysis, file) for file in dict.fromkeys(arguments.model)])
    task = _Task(analysis, "", as_model(load(*arguments.model), assignments(arguments.set)))
    derivation = task.loaded().derive()
    outputs = analysis.outputs(derivation)
    return derivation.select(outputs), _of_outputs(task, _Run(task, derivation), outputs)


def _of_files(tasks: list[_Task]) -> Iterator[Found]:
    arguments, start = tasks[0].analysis.arguments, time.monotonic()
    while tasks and not _is_for_workers(arguments, len(tasks), time.monotonic() - start):
        yield from tasks.pop(0).results()
    if arguments.scheduler is not None:
        # A cluster need not see this machine's files. One that is refused says so here.
        read = []
        for task in tasks:
            try:
                read.append(replace(task, model=task.loaded()))
            except AirproofError as error:
                yield Found(task.file, "", None, str(error), error.exit_code)
        tasks = read
    yield from _on_workers(tasks)


def _of_outputs(task: _Task, run: _Run, outputs: list[str]) -> Iterator[Found]:
    arguments, start, quick = task.analysis.arguments, time.monotonic(), run.quick(outputs)
    # The outputs of other kinds share most of their work, so those are parted only on request.
    may_part = task.loaded().kind == "fault-tree" or arguments.workers or arguments.scheduler
    done = 0
    while done < len(outputs):
        elapsed, left = time.monotonic() - start, len(outputs) - done
        is_long = elapsed * left > _HEAD_START * done or arguments.scheduler is not None
        if may_part and is_long and _is_for_workers(arguments, left, elapsed):
            break
        yield from filter(None, [next(quick)])
        done += 1
    rest = outputs[done:]
    if not rest and not _is_for_workers(arguments, len(run.hard), _HEAD_START):
        yield from run.in_full(run.hard)
        return
    size = 1 + len(rest) // (8 * _count(arguments))
    batches = [rest[first : first + size] for first in range(0, len(rest), size)]
    yield from _on_workers([replace(task, outputs=x) for x in (*batches, *zip(run.hard))])


def _is_for_workers(arguments: Namespace, tasks: int, elapsed: float) -> bool:
    if arguments.scheduler is not None:
        return tasks > 0
    return tasks > 1 and elapsed >= _HEAD_START and _count(arguments) > 1


def _count(arguments: Namespace) -> int:

    count = local_cores()
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        count = max(1, min(count, memory // _BYTES_PER_WORKER))
    return int(arguments.workers or count)


def _on_workers(tasks: list[_Task]) -> Iterator[Found]:
    if not tasks:
        return
    from ..proofs.simulation.workers import as_finished, cluster, processes

    arguments = tasks[0].analysis.arguments
    if arguments.scheduler is None:
        pool = processes(min(_count(arguments), len(tasks)), interruptible=True)
    else:
        pool = cluster(arguments.scheduler, arguments.workers)
    with pool as workers:
        for task, outcome in as_finished(workers, tasks):
            if isinstance(outcome, LimitError):
                for name in task.outputs or [""]:
                    where = ": ".join(filter(None, (task.file, name)))
                    yield Found(task.file, name, None, f"{where}: {outcome}", outcome.exit_code)
                continue
            for message in outcome[1]:
                warn(message)
            yield from outcome[0]
