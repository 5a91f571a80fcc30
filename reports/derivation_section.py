"""The steps of any Derivation, each with its reason."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..symbolic.derivation import Block, Derivation, Step
from .document import Equation, Paragraph, Part, prose
from .formulas import Typesetter, step_labels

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
        yield Equation(step_pieces(step, labels, typesetter))
        if isinstance(step, Block) and step.where:
            yield from _local_definitions(step.where)


def _local_definitions(steps: Sequence[Step]) -> Iterator[Part]:
    """Their symbols belong to one summary, and are not the model's."""
    labels, reason = {step.name: step.label for step in steps}, ""
    for step in steps:
        if step.reason and step.reason != reason:
            yield Paragraph(prose(reason := step.reason))
        yield Equation(step_pieces(step, labels, Typesetter(labels)))


def step_pieces(step: Step | Block, labels: dict[str, str], typesetter: Typesetter) -> list[str]:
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
