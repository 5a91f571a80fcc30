"""How far each approximation is from the exact risk, where the risk lies, and the layers' rates."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain

from ...numeric.balls.nearest_floats import enclose_floats
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation, values_together
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.boolean.formula import formula_text
from ...symbolic.encounter.derivation import EncounterDerivation
from ...symbolic.encounter.model import METHODS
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
    TimeLine,
)
from .fault_tree_diagrams import tree_figures

_DIGITS = 4
_MAX_BROKEN_DOWN_LAYERS = 6
_MAX_PLOTTED_STEPS, _MAX_DRAWN_LAYERS = 500, 30


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, EncounterDerivation)
    yield Section("The layers", list(_layers(derivation)))
    if parts := list(_accuracy(evaluation, derivation)):
        yield Section("The approximations against the exact value", parts)
    if parts := list(_breakdown(derivation)):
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


def _layers(derivation: EncounterDerivation) -> Iterator[Part]:
    model, brief = derivation.model, Evaluation(derivation, (), _DIGITS)
    unit, rows = model.parameters.units.time or "h", list[list[Text]]()
    for layer in model.layers:
        window = " to ".join(f"{float(time):.6g}" for time in model.window(layer))
        miss = _cell(brief, f"{layer.name}.{'miss' if layer.detection else 'miss_stepped'}")
        rows.append([layer.name, window, Code(formula_text(layer.fails)), miss])
    caption = "The layers. A miss is no response, although the equipment works."
    yield Table(caption, ["Layer", f"Window, {unit} before", "Lost if", "Miss"], rows)
    windows = {x.name: tuple(model.window(x)) for x in model.layers[:_MAX_DRAWN_LAYERS]}
    spans = [(name, float(start), float(end)) for name, (start, end) in windows.items()]
    line = TimeLine(spans, f"Time before the collision, {unit}", "collision")
    yield Figure("The window in which each layer can act.", line)
    trees = {f"{x.name} lost": x.fails for x in model.layers if not isinstance(x.fails, bool)}
    yield from tree_figures(trees, model.gates)
    if curves := list(_rate_curves(derivation)):
        rates = [rate for curve in curves for rate in curve.y]
        scale = "y" if 0 < 30 * min(rates) < max(rates) else ""
        plot = LinePlot(curves, f"Time before the collision, {unit}", f"Rate, per {unit}", scale)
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
