"""The evaluator of one output of a model, which holds its arguments to the model's requirements."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.requirements import Requirement, check_requirements
from ...symbolic.language.expression import names_in
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ..method_choice import is_long
from ..reductions.long_sums import LongSums, summed_steps
from .containers import as_floats
from .evaluator import Columns, Evaluator, ProgramEvaluator, warn_of_unsettled
from .long_sum_evaluator import LongSumEvaluator

_MAX_KEPT_SHAPES, _MAX_FRUITLESS = 64, 20


def evaluator(
    derivation: Derivation, output: str, args: str | Iterable[str], log: bool = False
) -> Evaluator:
    names = [args] if isinstance(args, str) else [str(arg) for arg in args]
    derivation.model.parameters.require_known(names)
    structural = derivation.structural(derivation.output(output).name)
    if structural.intersection(names):
        return _RederivingEvaluator(derivation.model, output, names, structural, log)
    return _in_every_case(derivation, output, names, log)


def _in_every_case(
    derivation: Derivation, output: str, free: Sequence[str], log: bool
) -> Evaluator:
    build = _ProvisionalEvaluator if derivation.is_provisional(output) else _compiled
    return build(derivation, output, free, log)


def _depends_on(model: Model, requirement: Requirement, free: Sequence[str]) -> bool:
    return not set(free).isdisjoint(model.parameters.behind([requirement.entry.expression], free))


def _compiled(
    derivation: Derivation, output: str, free: Sequence[str], log: bool
) -> ProgramEvaluator:
    model, builder = derivation.model, ProgramBuilder(free)
    if not is_long(summed_steps(derivation, output), "floats"):
        program, needs = guarded_program(derivation, output, free)
        return ProgramEvaluator(_logarithm(program) if log else program, needs, model.with_values)
    sums, guards = (
        LongSums.of(derivation, output, free),
        _with_guards(model, builder, builder.zero, free),
    )
    return LongSumEvaluator(
        replace(sums, after=_logarithm(sums.after)) if log else sums, *guards, model.with_values
    )


def _logarithm(program: Program) -> Program:
    """Of its first output."""
    builder = ProgramBuilder(program.inputs)
    first, *others = builder.splice(program, builder.inputs)
    return builder.finish([builder.call("log", [first]), *others])


def guarded_program(
    derivation: Derivation, output: str, free: Sequence[str]
) -> tuple[Program, list[Requirement]]:
    """The output, and then a value for each requirement that the free parameters can break."""
    builder = ProgramBuilder(free)
    (result,) = derivation.lower(builder, [output], free)
    return _with_guards(derivation.model, builder, result, free)


def _with_guards(
    model: Model, builder: ProgramBuilder, result: int, free: Sequence[str]
) -> tuple[Program, list[Requirement]]:
    guarded = [need for need in model.every_requirement() if _depends_on(model, need, free)]
    used = (name for need in guarded for name in names_in(need.entry.expression))
    nodes = model.parameters.lower(builder, used, dict(zip(free, builder.inputs, strict=True)))
    guards = {
        (builder.expression(need.entry.expression, nodes), need.remedy): need for need in guarded
    }
    return builder.finish([result, *(node for node, _ in guards)]), list(guards.values())


class _RederivingEvaluator(Evaluator):
    """Derives once for each value of the arguments that set the number of terms."""

    def __init__(
        self, model: Model, output: str, args: Sequence[str], structural: frozenset[str], log: bool
    ) -> None:
        super().__init__(args)
        self._model, self._output, self._log = model, output, log
        self._fixed = [name for name in args if name in structural]
        self._free = [name for name in args if name not in structural]
        self._shapes: dict[tuple[Any, ...], Evaluator] = {}

    def _evaluate(self, columns: Columns, count: int) -> NDArray[np.float64]:
        named = dict(zip(self.args, columns, strict=True))
        groups = defaultdict(list)
        for index, key in enumerate(zip(*(named[name] for name in self._fixed), strict=True)):
            groups[key].append(index)
        result = np.empty(count)
        for key, indices in groups.items():
            result[indices] = self._shape(key)(*(named[name][indices] for name in self._free))
        return result

    def _shape(self, key: tuple[Any, ...]) -> Evaluator:
        if (found := self._shapes.get(key)) is None:
            values = dict(zip(self._fixed, key, strict=True))
            model = replace(self._model, parameters=self._model.parameters.with_values(values))
            # The free parameters' values in the file no longer count; the tape guards theirs.
            settled = [
                r for r in model.every_requirement() if not _depends_on(model, r, self._free)
            ]
            check_requirements(settled, model.parameters)
            if len(self._shapes) >= _MAX_KEPT_SHAPES:
                self._shapes.clear()
            found = self._shapes[key] = _in_every_case(
                model.derive(), self._output, self._free, self._log
            )
        return found


class _ProvisionalEvaluator(Evaluator):
    """Derives again at a point where the formulas so far have no value, and keeps what it finds."""

    def __init__(self, derivation: Derivation, output: str, args: Sequence[str], log: bool) -> None:
        super().__init__(args)
        self._model, self._output, self._log = derivation.model, output, log
        self._cases = [_compiled(derivation, output, args, log)]

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        if all(isinstance(x, float | int) for x in (*positional, *named.values())):
            found = self._cases[0](*positional, **named)
            if not math.isnan(found):
                return found
        return super().__call__(*positional, **named)

    def _evaluate(self, columns: Columns, count: int) -> NDArray[np.float64]:
        result, left, fruitless = np.full(count, math.nan), np.arange(count), 0

        def unanswered(case: Evaluator) -> Any:
            result[left] = case(*(column[left] for column in columns))
            return left[np.isnan(result[left])]

        for case in self._cases:
            left = unanswered(case) if len(left) else left
        for column in columns:
            left = left[np.isfinite(as_floats(column[left]))]
        unsettled: dict[int, LimitError] = {}
        while len(left) and fruitless < _MAX_FRUITLESS:
            first = int(left[0])
            point = {name: x[first] for name, x in zip(self.args, columns, strict=True)}
            try:
                derivation = self._model.with_values(point).derive()
                left = unanswered(case := _compiled(derivation, self._output, self.args, self._log))
            except LimitError as limit:
                unsettled[first] = limit
            except (InputError, UndefinedError):
                pass
            if math.isnan(result[first]):
                left, fruitless = left[1:], fruitless + 1
            elif len(self._cases) < _MAX_KEPT_SHAPES:
                self._cases.append(case)
        untried = LimitError(f"the model was derived again in vain at {fruitless} other points")
        warn_of_unsettled(self.args, columns, unsettled | dict.fromkeys(left.tolist(), untried))
        return result
