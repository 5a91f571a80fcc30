"""What a figure rests on that its source does not print, and what that leaves room for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, product
from math import prod

from flint import arb

from ...numeric.analysis.analysed_output import exact_number
from ...numeric.enclosure.optimum import greatest
from ...numeric.enclosure.ranges import ProgramFunction
from ...symbolic.arithmetic.balls import UNDEFINED, Real, is_finite
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.functions import Op
from ...symbolic.inputs.parameters import Entry, Parameter, Plausible
from ...symbolic.inputs.toml_file import Field
from ...symbolic.model import Model
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from .quantity import Quantity, Shelf

_OPEN = ("inferred", "assumed")
_MAX_CHOICES, _BITS = 64, 10


@dataclass(frozen=True)
class Assumption:
    """A parameter that is not printed, or with no `value`, a part of a model's structure."""

    name: str
    standing: str
    source: str
    value: str = ""
    plausible: Plausible | None = None


@dataclass(frozen=True)
class Structure:
    """It bears on the outputs of `models`: with `through`, only on those that use one of these.

    It counts as printed if all figures of the comparisons that it is `confirmed_by` agree.
    """

    assumption: Assumption
    models: tuple[str, ...]
    through: tuple[str, ...]
    confirmed_by: tuple[str, ...]

    def bears_on(self, part: Quantity) -> bool:
        if part.model not in self.models or not (used := part.behind_outputs()):
            return False
        return not self.through or not set(self.through).isdisjoint(used)


def read_structure(field: Field, shelf: Shelf, comparisons: Sequence[str]) -> Structure:
    field.allow(("name", "standing", "source", "models", "through", "confirmed_by"))
    models = [x.choice(shelf.models) for x in field.need("models", '["name"]').items()]
    known = {name: None for model in models for name in shelf.models[model].parameters}
    return Structure(
        Assumption(
            field.need("name", '"the fault tree of the pump"').text(),
            field.need("standing", '"inferred"').choice(_OPEN),
            field.get("source", "").text(),
        ),
        tuple(models),
        tuple(item.choice(known) for item in field.get("through", []).items()),
        tuple(item.choice(comparisons) for item in field.get("confirmed_by", []).items()),
    )


def check_plausible(model: Model) -> None:
    """A range holds the value that is used."""
    for parameter in model.parameters.values():
        if (plausible := parameter.plausible) and plausible.is_range:
            low, high, own = (exact_number(model, x) for x in (*plausible.entries, parameter.entry))
            if not low <= own <= high:
                raise plausible.entries[0].place.error(
                    f"{parameter.entry.text} is not in {plausible.text}. Give a range around it."
                )


def open_inputs(quantity: Quantity) -> list[Assumption]:
    """The parameters behind it that are inferred or assumed, other than those that it sets."""
    found = {_assumption(name, x): None for part in quantity.parts() for name, x in _open(part)}
    return list(found)


def _open(part: Quantity) -> Iterator[tuple[str, Parameter]]:
    given, table = part.shelf.models[part.model].parameters, part.derivation.model.parameters
    used = {*part.behind_outputs(), *table.behind([part.entry.expression])}
    solved = part.goal and part.goal.parameter
    for name, parameter in given.items():
        is_own = name != solved and (name not in part.values or name in part.scaled)
        if parameter.standing in _OPEN and name in used and is_own:
            yield name, parameter


def _assumption(name: str, x: Parameter) -> Assumption:
    return Assumption(name, x.standing, x.source, x.entry.text, x.plausible)


def allowed_range(quantity: Quantity, inputs: Sequence[Assumption]) -> tuple[Real, Real] | None:
    """Bounds that hold for all plausible values of these; None if there are none to be had."""
    spans = {x.name: x.plausible for x in inputs if x.plausible}
    # One name is one input to all parts, so each that has the name must leave it open.
    for part in quantity.parts():
        table = part.shelf.models[part.model].parameters
        if any(name in table and not table[name].plausible for name in spans):
            return None
    # A parameter that is set or scaled in one part cannot be varied in all of them at once.
    fixed = {name for part in quantity.parts() for name in part.values}
    if len(spans) < len(inputs) or quantity.goal or not fixed.isdisjoint(spans):
        return None
    chosen = {name: x.entries for name, x in spans.items() if not x.is_range}
    ranged = {name: x.entries for name, x in spans.items() if x.is_range}
    if prod(map(len, chosen.values())) > _MAX_CHOICES:
        return None
    for name, ends in ranged.items():
        for part, end in product(quantity.parts(), ends):
            # This refuses an end that the model does not allow.
            part.with_values({name: end.text}).derivation  # noqa: B018
    if not quantity.structural().isdisjoint(ranged):
        return None
    try:
        box = [_ends(quantity, name, *ends) for name, ends in ranged.items()]
        choices = ([x.text for x in entries] for entries in chosen.values())
        settings = (dict(zip(chosen, texts, strict=True)) for texts in product(*choices))
        cases = [quantity, *map(quantity.with_values, settings)]
        tops = [[_top(case, list(ranged), box, sign) for case in cases] for sign in (-1, 1)]
    except (LimitError, UndefinedError):
        return None
    return (-max(tops[0]), max(tops[1])) if all(map(is_finite, chain(*tops))) else None


def _ends(quantity: Quantity, name: str, low: Entry, high: Entry) -> tuple[Fraction, Fraction]:
    models = (part.derivation.model for part in quantity.parts())
    model = next(model for model in models if name in model.parameters)
    return exact_number(model, low, "down"), exact_number(model, high, "up")


def _top(
    quantity: Quantity, free: list[str], box: list[tuple[Fraction, Fraction]], sign: int
) -> Real:
    builder = ProgramBuilder(free)
    (node,) = builder.splice(quantity.program(free), builder.inputs)
    program = builder.finish([node if sign > 0 else builder.apply(Op.NEGATE, node)])
    if not free:
        (ball,) = run_balls(program, (), 128)
        return arb(ball).upper()
    peak = greatest([ProgramFunction(program)], box, [False] * len(free), _BITS)
    return arb(peak.bound).upper() if peak.defined else UNDEFINED
