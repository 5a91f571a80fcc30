"""How far each approximation is from the exact risk, where the risk lies, and the layers' rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain

from flint import arb

from ...numeric.balls.nearest_floats import enclose_floats
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation, values_together
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import formula_text
from ...symbolic.encounter.cut_sets import CutSet, CutSets
from ...symbolic.encounter.derivation import EncounterDerivation
from ...symbolic.encounter.model import METHODS
from ...symbolic.encounter.polynomials import is_coherent
from ...symbolic.textbook.step_values import BITS
from ..content.document import (
    Code,
    Curve,
    Equation,
    Figure,
    LinePlot,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    TimeLine,
)
from ..sections.derivation import LEADING_TITLE, term_cell, terms_table
from .fault_tree_diagrams import tree_figures

_DIGITS = 4
_RISKS = ("collision", "collision_cdet_pms", "collision_cdet", "collision_pms_bdd")
_MAX_GROUPS, _SHOWN_SHARE = 8, 0.001
_MAX_BROKEN_DOWN_LAYERS, _MAX_TREES = 6, 4
_MAX_PLOTTED_STEPS, _MAX_DRAWN_LAYERS = 500, 30


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, EncounterDerivation)
    methods = [method for method in derivation.methods if f"collision_{method}" in list(evaluation)]
    if parts := list(_cut_sets(evaluation, derivation)):
        yield Section(LEADING_TITLE, parts)
    yield Section("The layers", list(_layers(derivation, methods)))
    if methods and (parts := list(_accuracy(evaluation, derivation))):
        yield Section("The approximations against the exact value", parts)
    if methods and (parts := list(_breakdown(derivation))):
        yield Section("The risk by the layers' availability", parts)
    if "target_ratio" in derivation.kind_outputs and (ratio := _value(evaluation, "target_ratio")):
        lower, upper = _ends(ratio)
        verdict = "is met" if upper <= 1 else "is not met" if lower > 1 else "is too near to judge"
        text: Text = [
            "Collisions come at ",
            Numeral(str(ratio)),
            f" times the target, which {verdict}.",
        ]
        yield Section("The target level of safety", [Paragraph(text)])


def _value(evaluation: Evaluation, name: str) -> Value | None:
    try:
        return evaluation[name]
    except (LimitError, UndefinedError):
        return None


def _ends(value: Value) -> tuple[Decimal, Decimal]:
    return Decimal(value.as_json()["lower"]), Decimal(value.as_json()["upper"])


def _cell(evaluation: Evaluation, name: str) -> Text:
    value = _value(evaluation, name)
    return "none" if value is None else Numeral(str(value))


def _cut_sets(evaluation: Evaluation, derivation: EncounterDerivation) -> Iterator[Part]:
    """Of the first risk that the model gives."""
    model = derivation.model
    risks = (
        x for x in _RISKS if x in derivation.behind_own(evaluation) and derivation.is_of_kind(x)
    )
    output = next(risks, "")
    if not (output and all(is_coherent(layer.fails, model.gates) for layer in model.layers)):
        return
    if not (whole := _value(evaluation, output)) or not (risk := float(whole)):
        return
    groups: dict[object, list[CutSet]] = {}
    for cut in CutSets(derivation, output).leading(risk):
        groups.setdefault((cut.lost, len(cut.units)), []).append(cut)
    rows = sorted(map(_group_row, groups.values()), key=lambda row: -float(row[1]))
    rows = [row for row in rows[:_MAX_GROUPS] if float(row[1]) > _SHOWN_SHARE * risk]
    if len(groups) < 2 or not 0.5 < sum(float(term) for _, term in rows) / risk < 1.5:
        return
    miss = {"collision": "m", "collision_pms_bdd": r"\tilde{m}"}.get(output, r"\hat{m}")
    lost = "it has only the detections before u, so G is 1 less the integral of its w up to then"
    if output != "collision":
        instant = "the collision" if output == "collision_cdet" else "the end of its window"
        lost = f"G is 1 if u is before {instant}, and otherwise its usual miss"
    yield Paragraph(
        [
            "By what fails, ",
            Code(output),
            " is the product of the misses, plus what each set of failures adds. Let G(u) be a "
            "layer's miss if a component fails a time u after the encounter begins. If that "
            f"takes the layer away, {lost}. At the failure rate λ, the component adds",
        ]
    )
    yield Equation(
        [r"\int \lambda e^{-\lambda u}", rf"\left( \prod_j G_j(u) - \prod_j {miss}_j \right) du"]
    )
    caption = (
        "The failures that add most. A larger set has an integral for each member, and what its "
        "subsets add is taken off. The probability, that a set fails within the encounter, is "
        "summed over the row's sets; the term is that times the mean risk that a set then adds."
    )
    yield terms_table(caption, ["Fails", "Layers lost", "Probability", "Adds"], rows, whole)


def _group_row(cuts: Sequence[CutSet]) -> tuple[list[Text], arb]:
    names = [
        " and ".join(x.component + f" in {x.layer}" * bool(x.layer) for x in cut.units)
        for cut in cuts
    ]
    with working_precision(BITS):
        chance, term = (sum(x, arb(0)) for x in zip(*(cut[2:] for cut in cuts), strict=True))
        numbers = map(term_cell, (chance, term / chance))
        return ["; ".join(names) or "Nothing", ", ".join(cuts[0].lost), *numbers], term


def _layers(derivation: EncounterDerivation, methods: Sequence[str]) -> Iterator[Part]:
    model, brief = derivation.model, Evaluation(derivation, (), _DIGITS)
    unit, rows = model.parameters.units.time or "h", list[list[Text]]()
    kinds = {"miss": "Miss"} if any(layer.detection for layer in model.layers) else {}
    kinds |= {"miss_stepped": "Miss, in steps"} if model.step and methods else {}
    for layer in model.layers:
        window = " to ".join(f"{float(time):.6g}" for time in model.window(layer))
        misses = (
            _cell(brief, f"{layer.name}.{kind}") if layer.detection or kind != "miss" else ""
            for kind in kinds
        )
        rows.append([layer.name, window, Code(formula_text(layer.fails)), *misses])
    caption = "The layers. A miss is no response, although the equipment works."
    if any(layer.sensor_range for layer in model.layers):
        caption += (
            " A layer with a sensor starts no sooner than its range over the closing speed, "
            "rounded down to whole steps."
        )
    yield Table(caption, ["Layer", f"Window, {unit} before", "Lost if", *kinds.values()], rows)
    windows = {x.name: tuple(model.window(x)) for x in model.layers[:_MAX_DRAWN_LAYERS]}
    spans = [(name, float(start), float(end)) for name, (start, end) in windows.items()]
    line = TimeLine(spans, f"Time before the collision, {unit}", "collision")
    yield Figure("The window in which each layer can act.", line)
    # A gate that is drawn inside another layer's tree needs no figure of its own.
    behind = set(model.gates.behind(x.fails for x in model.layers if not isinstance(x.fails, str)))
    trees = {
        f"{x.name} lost": x.fails
        for x in model.layers
        if not isinstance(x.fails, bool) and x.fails not in behind
    }
    yield from tree_figures(trees, model.gates, most=min(len(trees), _MAX_TREES))
    if curves := list(_rate_curves(derivation)):
        rates = [rate for curve in curves for rate in curve.y]
        scale = "y" if 0 < 30 * min(rates) < max(rates) else ""
        labels = f"Time before the collision, {unit}", f"Rate, per {unit}"
        plot = LinePlot(curves, *labels, scale, counts_down=True)
        yield Figure("The detection rates that vary with time.", plot)


def _rate_curves(derivation: EncounterDerivation) -> Iterator[Curve]:
    model = derivation.model
    for layer in model.layers:
        if model.varies(layer) and model.window(layer).length:
            times = list(model.timeline.step_starts(model.window(layer)))
            times = times[:: 1 + len(times) // _MAX_PLOTTED_STEPS]
            names = [f"{layer.name}.detection_at_{model.timeline.steps(time)}" for time in times]
            rates = [value for value, _ in enclose_floats(derivation.program(names))]
            yield Curve(layer.name, list(map(float, times)), rates)


def _accuracy(evaluation: Evaluation, derivation: EncounterDerivation) -> Iterator[Part]:
    exact = _value(evaluation, "collision") if "collision" in derivation.kind_outputs else None
    if exact is None:
        return
    (least, most), rows, low = _ends(exact), list[list[Text]](), []
    for method in derivation.methods:
        if (value := _value(evaluation, f"collision_{method}")) is not None:
            lower, upper = _ends(value)
            verdict = "overstates the risk" if lower > most else "equal, to the digits shown"
            if upper < least:
                verdict = "UNDERSTATES the risk"
                low.append(METHODS[method])
            ratio = Decimal(str(value)) / Decimal(str(exact)) if least > 0 else None
            shown = (
                Numeral(f"{ratio:.{min(_DIGITS, evaluation.digits)}g}")
                if ratio is not None
                else "none"
            )
            rows.append([METHODS[method], Numeral(str(value)), shown, verdict])
    caption: Text = ["Each method beside the exact value, ", Numeral(str(exact)), "."]
    yield Table(caption, ["Method", "Value", "Over the exact value", "Verdict"], rows)
    if low:
        yield Paragraph(
            f"Warning: the risk is understated by {' and '.join(low)}. A value that is too low "
            "must not be used to show that this system is safe."
        )


def _breakdown(derivation: EncounterDerivation) -> Iterator[Part]:
    layers = [layer.name for layer in derivation.model.layers]
    if len(layers) > _MAX_BROKEN_DOWN_LAYERS:
        return
    method = "cdet_pms" if "cdet_pms" in derivation.methods else "pms_bdd"
    names = {
        pattern: [f"{method}.{pattern}.{part}" for part in ("conditional", "weight", "risk")]
        for pattern in derivation.patterns()
    }
    brief, whole = Evaluation(derivation, (), _DIGITS), f"collision_{method}"
    try:
        known = values_together(derivation, [whole, *chain(*names.values())], _DIGITS)
    except LimitError:
        return

    def cell(name: str) -> Text:
        return Numeral(str(known[name])) if name in known else _cell(brief, name)

    rows: list[list[Text]] = [[Code(pattern), *map(cell, row)] for pattern, row in names.items()]
    rows = [row for row in rows if row[2] != Numeral("0")]
    rows.append(["All", "", "", cell(whole)])
    caption = (
        f"By {METHODS[method]}. The digits stand for {', '.join(layers)}: 1 where the layer is "
        "available, and 0 where it is lost."
        + " What cannot occur is left out."
        * (len(rows) <= len(names))
    )
    yield Table(caption, ["Available", "Conditional risk", "Probability", "Risk"], rows)
