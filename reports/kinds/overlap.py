"""The mixtures of an overlap model, and which causes make up its outputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation, certain_value, long_sum_value
from ...numeric.reductions.long_sums import LongSums
from ...proofs import inputs
from ...proofs.overlap import quadrature
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.language.expression import Expression, Name, total
from ...symbolic.overlap.calibration import Fitted
from ...symbolic.overlap.derivation import OverlapDerivation
from ...symbolic.overlap.mixture import Mixture
from ...symbolic.overlap.model import (
    ACCIDENT_RATE,
    DENSITY,
    ENCROACHMENT,
    PROBABILITY,
    OverlapModel,
)
from ...symbolic.overlap.reich import CLASSES, DIRECTIONS
from ..content.document import (
    BarChart,
    Code,
    Curve,
    Figure,
    LinePlot,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
)
from ..sections.models import capped

_DIGITS = 4
_MAX_CAUSES = 30
_SHOWN_PAIRS, _PLOTTED_CAUSES = 12, 7
# With more pairs of components than this, the parts are taken in float64 with error bounds.
_MANY_PAIRS = 2000
_DECADES = 12


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, OverlapDerivation)
    model = derivation.model
    owners = ["each aircraft"] if model.first is model.second else ["the first", "the second"]
    owners += ["the second, in the opposite direction"] * (model.opposite is not model.second)
    parts = [p for m, o in zip(model.mixtures, owners, strict=True) for p in _mixture(model, m, o)]
    yield Section("Position errors", [*parts, *_overlap_figure(model), *_calibration(model)])
    count = len(derivation.causes(DENSITY))
    if count > 1:
        try:
            if count > _MAX_CAUSES:
                raise LimitError(f"a report takes {_MAX_CAUSES} causes, and there are {count}.")
            parts = list(_breakdown(derivation))
        except (LimitError, UndefinedError) as error:
            parts = [Paragraph(f"There is no breakdown: {str(error).rpartition(': ')[2]}")]
        yield Section("What makes up the overlap", parts)
    if model.reich:
        yield Section("The accident rate", list(_accidents(derivation)))


def _accidents(derivation: OverlapDerivation) -> Iterator[Part]:
    yield Paragraph(
        "The Reich model counts the times that one aircraft's box enters another's. It assumes "
        "that positions in the three dimensions are independent, and independent of the relative "
        "speeds; that the relative position is spread evenly over a box of twice an aircraft's "
        "size; and that nobody takes avoiding action. One collision is two accidents."
    )
    model, values = derivation.model, Evaluation(derivation, [], _DIGITS)
    causes = derivation.causes(PROBABILITY)
    few = len(causes) <= _MAX_CAUSES and len(model.first.components) ** 2 <= _MANY_PAIRS
    words = [
        *DIRECTIONS,
        *CLASSES * bool(model.technical and few),
        *causes * (few and len(causes) > 1),
    ]
    try:
        whole = values[ACCIDENT_RATE].value
        parts = {word: values[f"{ACCIDENT_RATE}.{word}"] for word in words} if whole else {}
    except (LimitError, UndefinedError):
        return
    rows: list[list[Text]] = [
        [word, Numeral(str(part)), _percent(part.value / whole)] for word, part in parts.items()
    ]
    if rows:
        caption = (
            "By direction, and by cause. A pair with one technical cause counts for the other."
        )
        yield Table(caption, ["Part", "Accidents per flight hour", "Share"], rows)


def _number(model: OverlapModel, expression: Expression, digits: int = _DIGITS) -> Numeral:
    return Numeral(str(certain_value(model.parameters.program([expression]), digits)))


def _mixture(model: OverlapModel, mixture: Mixture, owner: str) -> Iterator[Part]:
    rows: list[list[Text]] = []
    for cause, components in mixture.causes.items():
        shapes = Counter(part.name.title() for part in components)
        weight = total(*(part.weight.expression for part in components))
        rows.append(
            [cause, ", ".join(f"{n} {s}" for s, n in shapes.items()), _number(model, weight)]
        )
    yield capped(
        Table(f"The errors of {owner}, by cause.", ["Cause", "Components", "Weight"], rows)
    )
    if mixture.rule != "exact":
        use = "are divided by that" if mixture.rule == "normalise" else "are used as printed"
        found = _number(model, mixture.shares.sum.expression, 10)
        yield Paragraph(["The weights sum to ", found, f", and {use}."])
    yield from _density_figure(model, mixture, owner)


def _density_figure(model: OverlapModel, mixture: Mixture, owner: str) -> Iterator[Figure]:
    groups = {"All": mixture.components}
    if 1 < len(mixture.causes) <= _PLOTTED_CAUSES:
        groups |= {f"Cause {cause}": tuple(parts) for cause, parts in mixture.causes.items()}
    curves = {label: quadrature.Curve.of(model, mixture, parts) for label, parts in groups.items()}
    (separation,) = inputs.float_values(model, [model.separation.expression])
    x = np.linspace(-1.25, 1.25, 251) * (separation or 5 * curves["All"].widest)
    with np.errstate(all="ignore"):
        heights = {k: np.exp(curve.log_at(x)) for k, curve in curves.items() if len(curve)}
    if heights and 0 < (top := heights["All"].max()) < np.inf:
        lines = [
            Curve(label, x.tolist(), np.where(y > top * 10.0**-_DECADES, y, np.nan).tolist())
            for label, y in heights.items()
        ]
        unit = f" ({model.parameters.units.length})" if model.parameters.units.length else ""
        plot = LinePlot(lines, f"Error{unit}", "Density", "y")
        yield Figure(f"The density of the errors of {owner}.", plot)


def _overlap_figure(model: OverlapModel) -> Iterator[Figure]:
    first, second = (
        quadrature.Curve.of(model, m, m.components) for m in (model.first, model.second)
    )
    (gap,) = inputs.float_values(model, [model.separation.expression])
    if not (len(first) and len(second)):
        return
    reach = abs(gap) / 2 or 4 * first.widest
    x = np.linspace(min(gap, 0) - reach, max(gap, 0) + reach, 401)
    with np.errstate(all="ignore"):
        logs = [first.log_at(x), second.log_at(x - gap)]
        logs.append(logs[0] + logs[1])
        floor = logs[2].max() - 3 * np.log(10)
        heights = [np.where(y > floor, np.exp(y), np.nan).tolist() for y in logs]
    if not -600 < floor < np.inf:
        return
    labels = ("First aircraft", "Second aircraft", "Their product")
    curves = [Curve(k, x.tolist(), y, k == labels[2]) for k, y in zip(labels, heights, strict=True)]
    unit = f" ({model.parameters.units.length})" if model.parameters.units.length else ""
    yield Figure(
        "The densities of the two aircraft's positions, one separation apart. The overlap density "
        "is the integral of their product, which is shaded: it shows where the two would meet.",
        LinePlot(curves, f"Distance from the first aircraft's track{unit}", "Density", "y"),
    )


def _calibration(model: OverlapModel) -> Iterator[Table]:
    rows: list[list[Text]] = [
        [Code(fit.name), fit.cause, entry.text, _number(model, Name(fit.name))]
        for fit in model.calibrations
        if isinstance(entry := model.parameters[fit.name].entry, Fitted)
    ]
    if rows:
        caption = "Calibration: the values at which the expected counts are those observed."
        yield Table(caption, ["Parameter", "Cause", "Observed", "Value"], rows)


def _breakdown(derivation: OverlapDerivation) -> Iterator[Part]:
    model = derivation.model
    quantity = PROBABILITY if model.width else DENSITY
    many = len(model.first.components) * len(model.second.components) > _MANY_PAIRS
    exact = Evaluation(derivation, [], _DIGITS)

    def value(name: str) -> Value:
        return long_sum_value(LongSums.of(derivation, name), _DIGITS) if many else exact[name]

    whole = value(quantity).value
    if not whole:
        yield Paragraph("The overlap is zero.")
        return
    parts = {cause: value(f"{quantity}.{cause}") for cause in derivation.causes(quantity)}
    causes = sorted(parts, key=lambda cause: -parts[cause].value)
    header: list[Text] = ["Cause", Code(quantity), "Share"]
    rows: list[list[Text]] = [
        [cause, Numeral(str(parts[cause])), _percent(parts[cause].value / whole)]
        for cause in causes
    ]
    if model.corridor:
        header.append(Code(ENCROACHMENT))
        for cause, row in zip(causes, rows, strict=True):
            own = cause in model.first.causes
            row.append(Numeral(str(value(f"{ENCROACHMENT}.{cause}"))) if own else "")
    yield Table("Each pair of causes gives half of its overlap to each of the two.", header, rows)
    bars = [(cause, float(100 * parts[cause].value / whole)) for cause in causes]
    yield Figure("The overlap, by cause.", BarChart(bars, "Share of the overlap (%)"))
    pairs = {
        (a, b): value(f"{quantity}.{a}.{b}")
        for a, b in product(model.first.causes, model.second.causes)
    }
    largest = sorted(pairs.items(), key=lambda item: -item[1].value)[:_SHOWN_PAIRS]
    yield Table(
        f"The {len(largest)} pairs of causes that give the most, of {len(pairs)}.",
        ["First aircraft", "Second aircraft", Code(quantity), "Share"],
        [[*pair, Numeral(str(part)), _percent(part.value / whole)] for pair, part in largest],
    )


def _percent(share: float) -> str:
    return f"{float(share):.1%}" if share >= 0.0005 or not share else "under 0.05%"
