"""The mixtures of an overlap model, and which causes make up its outputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, product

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
from ...symbolic.overlap.leading_pairs import Pair, leading_pairs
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
from ..sections.derivation import LEADING_TITLE, share_text, term_cell, terms_table
from ..sections.models import capped

_DIGITS = 4
_MAX_CAUSES = 30
_SHOWN_PAIRS, _PLOTTED_CAUSES = 12, 7
# With more pairs of components than this, the parts are taken in float64 with error bounds.
_MANY_PAIRS = 2000
_DECADES, _SHOWN_SHARE = 12, 0.0005
# The leading pairs stop at this share of the density, or at this count.
_COVERED, _MOST_TERMS = 0.95, 20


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
    if DENSITY in list(evaluation) and (pairs := leading_pairs(model)):
        yield Section(LEADING_TITLE, [_pair_table(pairs, evaluation[DENSITY])])


def _pair_table(pairs: Sequence[Pair], whole: Value) -> Table:
    sums = accumulate(float(pair.term) for pair in pairs[: _MOST_TERMS - 1])
    count = 1 + sum(found < _COVERED * float(whole) for found in sums)
    terms = [
        (
            [
                *(f"{part.number}, {part.causes}" for part in (x.first, x.second)),
                *map(term_cell, (x.weight, x.distance, x.density)),
            ],
            x.term,
        )
        for x in pairs[:count]
    ]
    caption = (
        "The pairs of components that give most of the overlap density. A term is the weight times "
        "g. The weight is pᵢpⱼ, or twice that if the row stands for the pair j, i as well."
    )
    return terms_table(caption, ["i", "j", "Weight", "d", "g"], terms, whole)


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
        [word, Numeral(str(part)), share_text(part.value / whole)] for word, part in parts.items()
    ]
    if rows:
        caption = "By direction, and by cause."
        caption += " A pair with one technical cause counts for the other." * bool(model.technical)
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
        "is the integral of their product, which is shaded: it shows where the two would meet. "
        "Nothing under a thousandth of its peak is drawn.",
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
        [cause, Numeral(str(parts[cause])), share_text(parts[cause].value / whole)]
        for cause in causes
    ]
    if model.corridor:
        header.append(Code(ENCROACHMENT))
        for cause, row in zip(causes, rows, strict=True):
            own = cause in model.first.causes
            row.append(Numeral(str(value(f"{ENCROACHMENT}.{cause}"))) if own else "")
    yield Table("By cause. A pair of causes gives half of its overlap to each.", header, rows)
    # Like aircraft give a pair of causes the same overlap either way round, so the two are one row.
    rank = {cause: k for k, cause in enumerate(causes)} if model.first is model.second else {}
    pairs: dict[tuple[str, ...], float] = {}
    for pair in product(model.first.causes, model.second.causes):
        key = tuple(sorted(pair, key=rank.__getitem__)) if rank else pair
        pairs[key] = pairs.get(key, 0) + float(value(".".join((quantity, *pair))).value / whole)
    largest = sorted(pairs.items(), key=lambda item: -item[1])[:_SHOWN_PAIRS]
    yield Table(
        f"The pairs of causes that give the most{', either way round' * bool(rank)}.",
        ["One aircraft", "The other", "Share"] if rank else ["First aircraft", "Second", "Share"],
        [[*pair, share_text(share)] for pair, share in largest if share >= _SHOWN_SHARE],
    )
