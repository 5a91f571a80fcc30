"""The distributions of a formula model: of its variables, and of what its questions are about."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...numeric.evaluate.precise import Evaluation
from ...proofs.formula.pictures import Outline, outline, subjects
from ...symbolic.base.errors import LimitError
from ...symbolic.formula.model import FormulaModel
from ...symbolic.language.units import PURE
from ..content.document import Code, Curve, Figure, LinePlot, Paragraph, Part, Section, Table, Text
from ..sections.models import capped, filled

_MAX_FIGURES = 16


def sections(evaluation: Evaluation) -> Iterator[Section]:
    model = evaluation.derivation.model
    assert isinstance(model, FormulaModel)
    if not (names := subjects(model, list(evaluation))):
        return
    rows: list[list[Text]] = [
        [Code(name), Code(x.each.text) if x.each else "", x.law.text, x.description]
        for name, x in model.random.items()
        if name in names
    ]
    caption = "The variables are independent, except where one names another."
    parts: list[Part] = [
        capped(filled(Table(caption, ["Variable", "For each", "Distribution", "Meaning"], rows)))
    ]
    # A figure of two values would say no more than the table.
    names = [x for x in names if x not in model.random or model.random[x].law.name != "bernoulli"]
    for name in names[:_MAX_FIGURES]:
        with suppress(LimitError):
            parts.append(_figure(model, name, outline(model, name)))
    if len(names) > _MAX_FIGURES:
        parts.append(Paragraph(f"Only the first {_MAX_FIGURES} of {len(names)} are drawn."))
    yield Section("Random variables", parts)


def _figure(model: FormulaModel, name: str, found: Outline) -> Figure:
    unit = model.parameters.units.unit(model.dimensions[name] or PURE).phrase
    what = "probability of each value" if found.is_discrete else "density"
    subject = f"the first member of {name}" if model.quantities[name].each else name
    source = f", from {found.draws:,} draws" if found.draws else ""
    x, y = found.x, found.y
    if found.is_discrete and len(x) <= 60:
        # A stem for each value.
        x, y = x.repeat(3), np.ravel([0 * y, y, 0 * y], "F")
    curve = Curve("", x.tolist(), y.tolist(), not found.is_discrete)
    label = "Probability" if found.is_discrete else "Density"
    plot = LinePlot([curve], f"{name} ({unit})" if unit else name, label)
    return Figure(f"The {what} of {subject}{source}.", plot)
