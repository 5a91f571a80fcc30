"""A formula model's outputs against quadrature or enumeration, from its Model alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from ...symbolic.base.errors import AirproofError, LimitError
from ...symbolic.formula.derivation import FormulaDerivation
from ...symbolic.formula.grammar import parts_of
from ...symbolic.formula.model import FormulaModel
from ...symbolic.formula.quantities import in_order
from ...symbolic.inputs.distribution import whole
from ...symbolic.inputs.entries import Entry
from ...symbolic.language.expression import ONE, Apply, Name, Number
from ..simulation.against_formula import formula_value
from ..simulation.sampler import NoSamplerError, Request
from ..verdict import Check, Status
from .answers import Answers, is_closed
from .dependence import is_continuous, needed
from .draws import Draws, Space
from .sampler import sampler
from .unrolling import unrolled

# A comparison counts only if a relative error of this size would have shown.
_LOOSEST = 1e-4
_TOLERANCE, _SAFETY = 1e-9, 10
_SMALL_SIZES = (2, 3, 4, 5)
_NODES = (16, 10)


class Reference(NamedTuple):
    """The output must be within `slack` of `value`. `size` is that of what it is made from."""

    value: float
    slack: float
    size: float
    method: str


def checks(derivation: FormulaDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    model, answers = derivation.model, Answers(derivation.model)
    for name in outputs:
        try:
            if not isnan(derived := formula_value(derivation, name)):
                yield from _check(model, answers, name, derived)
        except LimitError:
            continue


def blind_spot(derivation: FormulaDerivation, output: str) -> str:
    """Why a check in float64 that differs would not show the formula to be wrong, if so."""
    model = derivation.model
    subjects = [x.arguments[0] for x in Space(model, [Name(output)], lambda _: nan).answers]
    subjects += [e.expression for x in needed(model, subjects) for e in model.quantities[x].entries]
    tests = (x for part in subjects for x in parts_of(part) if x.function in ("==", "!="))
    if any(is_continuous(model, x.arguments) for x in tests):
        return "Rounding may decide its equality of continuous quantities, so this settles nothing."
    return ""


def _check(model: FormulaModel, answers: Answers, name: str, derived: float) -> Iterator[Check]:
    try:
        if not Space(model, [Name(name)], lambda _: nan).answers:
            return
        compared = [("", derived, _reference(model, answers, name, derived))]
    except LimitError as error:
        if not (compared := list(_at_small_sizes(model, name))):
            if not _has_sampler(model, name):
                reason = (
                    f"It cannot be checked: {str(error).removesuffix('.')}, and it has no sampler."
                )
                yield Check(
                    f"quadrature/{name}", f"{name} against quadrature", Status.UNDECIDED, reason
                )
            return
    method = compared[0][2].method
    status, sentences = Status.AGREES, []
    for where, value, found in compared:
        sentences.append(
            f"{where}{method if where else method.capitalize()} gives {found.value:.10g} within "
            f"{found.slack:.1g}, and the formula {value:.10g}."
        )
        if not abs(value - found.value) <= found.slack:
            status = Status.DIFFERS
        elif found.slack > _LOOSEST * (abs(value) or found.size) and status is Status.AGREES:
            status = Status.UNDECIDED
    if status is not Status.UNDECIDED or not _has_sampler(model, name):
        yield Check(f"{method}/{name}", f"{name} against {method}", status, " ".join(sentences))


def _has_sampler(model: FormulaModel, name: str) -> bool:
    try:
        sampler(model, Request(name, "importance", np.random.default_rng(0)))
    except NoSamplerError:
        return False
    except LimitError:
        # The simulation's own check says why.
        pass
    return True


def _reference(model: FormulaModel, answers: Answers, name: str, derived: float) -> Reference:
    """Where questions stand under an integral, two rules show how far it is known."""
    if not _asks_openly(model, name):
        return _from_answers(model, answers, name, derived)
    fine, coarse = (unrolled(model, nodes) for nodes in _NODES)
    found = _from_answers(fine, Answers(fine), name, derived)
    if (fine.results, fine.definitions) == (coarse.results, coarse.definitions):
        return found
    rough = _from_answers(coarse, Answers(coarse), name, derived)
    return found._replace(slack=found.slack + _SAFETY * abs(found.value - rough.value))


def _asks_openly(model: FormulaModel, name: str) -> bool:
    asked = Space(model, [Name(name)], lambda _: nan).answers
    return not all(is_closed(model, question) for question in asked)


def _from_answers(model: FormulaModel, answers: Answers, name: str, derived: float) -> Reference:
    unit, own = float(model.derive().unit_size(name)), model.results[name].entry.expression
    if isinstance(own, Apply) and own.function == "quantile":
        return _quantile(model, answers, own, derived, unit)
    space = Space(model, [Name(name)], lambda _: nan)
    means = {question: answers.of(question) for question in space.answers}
    values = {question: mean.value for question, mean in means.items()}

    def output(changes: dict[Apply, float]) -> float:
        return (
            float(Draws(space, np.empty((0, 1)), answers=values | changes).column(Name(name))[0])
            / unit
        )

    value, slack = output({}), 0.0
    for question, (mean, error, _) in means.items():
        doubt = _SAFETY * error + _TOLERANCE * abs(mean)
        slack += np.fmax.reduce(
            [abs(output({question: mean + x}) - value) for x in (doubt, -doubt)]
        )
    if not abs(value) + slack < inf:
        raise LimitError("it has no value in float64")
    method = max(mean.method for mean in means.values())
    return Reference(value, slack + 1e-13 * abs(value), slack / _TOLERANCE, method)


def _quantile(
    model: FormulaModel, answers: Answers, question: Apply, derived: float, unit: float
) -> Reference:
    """Just under it the level must not be reached, and just over it it must."""
    x, given, asked = question.arguments
    level = float(Draws(Space(model, [asked], answers), np.empty((0, 1))).column(asked)[0])
    mark, wanted, sign = ("<=", level, 1) if level < 0.5 else (">", 1 - level, -1)
    for step in (1e-7 * abs(derived) or 1e-9, 1e-5 * abs(derived) or 1e-6):
        tails = [answers.tail(x, given, mark, (derived + k * step) * unit) for k in (-1, 1)]
        excess = [sign * (tail.value - wanted) for tail in tails]
        doubts = [_SAFETY * tail.error + 2e-16 * (mark == ">") for tail in tails]
        if excess[0] > doubts[0] or excess[1] < -doubts[1]:
            return Reference(nan, step, 1.0, tails[0].method)
        if excess[0] < -doubts[0] and excess[1] > (
            doubts[1] if tails[1].method == "quadrature" else -doubts[1]
        ):
            return Reference(derived, step, 1.0, tails[0].method)
    raise LimitError("its tails are not known closely enough")


def _at_small_sizes(model: FormulaModel, name: str) -> Iterator[tuple[str, float, Reference]]:
    """A formula in the size of a family is tried where the family is small."""
    for size in _SMALL_SIZES:
        with suppress(AirproofError):
            small = _resized(model, name, size)
            if small and abs(derived := formula_value(small.derive(), name)) > 0:
                found = _reference(small, Answers(small), name, derived)
                yield f"With families of {size}, ", derived, found


def _resized(model: FormulaModel, output: str, size: int) -> FormulaModel | None:
    values, changed = {}, {}
    for name in in_order(model.quantities, [output]):
        if not (each := (quantity := model.quantities[name]).each):
            continue
        runs = []
        for run in each.runs:
            high = run.high.expression
            if (
                run.low.expression == ONE
                and isinstance(high, Name)
                and high.name in model.parameters
            ):
                values[high.name] = size
            is_number = run.low.expression == ONE and isinstance(high, Number) and high.value > size
            runs.append(
                replace(run, high=Entry(whole(size), str(size), run.high.place))
                if is_number
                else run
            )
        if tuple(runs) != each.runs:
            changed[name] = replace(quantity, each=replace(each, runs=tuple(runs)))
    if not (values or changed):
        return None
    tables = {
        key: {name: changed.get(name, x) for name, x in getattr(model, key).items()}
        for key in ("random", "definitions")
    }
    return replace(model, as_read=(), **tables).with_values(values)  # type: ignore[arg-type]
