"""The steps of any Derivation, each with its reason."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ...numeric.analysis.analysed_output import exact_number
from ...numeric.balls.printed_numbers import quantity_text
from ...symbolic.base.errors import InputError
from ...symbolic.derivation import Block, Derivation, Step
from ...symbolic.inputs.dimensions import Dimensions
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.quantities import units_in, users_unit
from ...symbolic.language.expression import Expression, names_in
from ...symbolic.model import Model
from ..content.document import Equation, Paragraph, Part, prose
from ..content.formulas import Typesetter, step_labels

MAX_SHOWN_STEPS = 150
_MAX_SHOWN_LABELS = 6


def derivation_parts(derivation: Derivation, outputs: Sequence[str]) -> Iterator[Part]:
    steps = derivation.steps(outputs)
    labels = step_labels(steps, derivation.model.parameters)
    typesetter, reason = Typesetter(labels), ""
    if len(steps) > MAX_SHOWN_STEPS:
        yield Paragraph(
            f"These are the last {MAX_SHOWN_STEPS} of {len(steps):,} steps. The command "
            "airproof derive lists them all."
        )
    for step in steps[-MAX_SHOWN_STEPS:]:
        if step.reason != reason:
            yield Paragraph(prose(reason := step.reason))
        yield Equation(step_pieces(step, labels, typesetter, step_quantity(step, derivation.model)))
        if isinstance(step, Block) and step.where:
            yield from _local_definitions(step.where)


def _local_definitions(steps: Sequence[Step]) -> Iterator[Part]:
    """Their symbols belong to one summary, and are not the model's."""
    labels, reason = {step.name: step.label for step in steps}, ""
    for step in steps:
        if step.reason and step.reason != reason:
            yield Paragraph(prose(reason := step.reason))
        yield Equation(step_pieces(step, labels, Typesetter(labels)))


def step_quantity(step: Step | Block, model: Model) -> str:
    """A constant that was written with a unit: in that unit, and in the one that formulas use."""
    if not (isinstance(step, Step) and isinstance(step.definition, Expression)):
        return ""
    if names_in(step.definition) or not any(units_in(step.definition)):
        return ""
    entry, table = Entry(step.definition, step.name, model.place), model.parameters
    try:
        dimension, value = Dimensions(table).of(entry), exact_number(model, entry)
    except InputError:
        return ""
    own, used = (users_unit(table, dimension, x) for x in ([step.definition], []))
    if not own.name:
        return ""
    return quantity_text(value, own) + f" ({quantity_text(value, used)})" * (own.size != 1)


def step_pieces(
    step: Step | Block, labels: dict[str, str], typesetter: Typesetter, quantity: str = ""
) -> list[str]:
    if quantity:
        text = re.sub(r"\^([\d/]+)", r"}^{\1}\\text{", quantity)
        return [labels[step.names[0]], rf"= \text{{{text}}}"]
    if isinstance(step, Step):
        first, *rest = typesetter.pieces(step.formula)
        return [labels[step.name], f"= {first}", *rest]
    *shown, last = [labels[name] for name in step.names]
    if len(shown) >= _MAX_SHOWN_LABELS:
        shown = [*shown[:2], r"\ldots"]
    # A summary marks with \allowbreak where a line may break.
    first, *rest = step.summary.split(r"\allowbreak")
    size = rf"\quad \text{{({step.size:,} operations)}}"
    return [
        *(f"{label}," for label in shown),
        last,
        *([f"= {first}"] if first else []),
        *rest,
        size,
    ]
