"""An output's curve over the mission, with its mean and its failure frequency."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ...numeric.analysis.analysed_output import length_of
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation
from ...numeric.fault_tree.mission import Mission
from ...symbolic.base.errors import LimitError
from ...symbolic.base.warning import holding_warnings
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.ledger import MISSION_TIME
from ...symbolic.fault_tree.model import OVER_TIME
from ...symbolic.language.units import TIME
from ..content.document import Code, Curve, Figure, LinePlot, Numeral, Paragraph, Part, Table, Text

_DIGITS, _POINTS = 6, 120
# In steps of the formula, times the stretches between tests; a short formula counts as 100.
_CURVE_WORK, _MEANS_WORK = 500_000, 20_000


def over_time(derivation: FaultTreeDerivation, name: str) -> Iterator[Part]:
    model = derivation.model
    events = model.gates.events(term.formula for term in model.terms(name))
    if MISSION_TIME not in model.parameters.needed_by(events):
        return
    size = max(100, length_of(derivation.holding(), name))
    if size * _POINTS > 10 * _CURVE_WORK:
        raise LimitError(f"{name} is too long a formula to draw over time. Sweep {MISSION_TIME}.")
    mission = Mission(model, events, _CURVE_WORK // size + 2)
    if not (length := mission.breaks[-1]):
        return
    height = mission.function(partial(derivation.program, [name]))
    times = [
        float(t)
        for start, end in pairwise(mission.breaks)
        # Just inside each stretch, so that a test shows as a step.
        for t in start
        + (end - start) * np.linspace(1e-9, 1 - 1e-9, 3 + int(_POINTS * (end - start) / length))
    ]
    curves = [Curve(name, times, [height(t)[0] for t in times])]
    values: dict[str, Value] = {}
    with holding_warnings() as doubts:
        if size * len(mission.breaks) <= _MEANS_WORK:
            found = Evaluation(derivation, [f"{name}.{word}" for word in OVER_TIME], _DIGITS)
            values = {output: x for output, x in found.attempts() if isinstance(x, Value)}
    if mean := values.get(f"{name}.mean"):
        curves.append(Curve("Mean", [0, length], [float(mean)] * 2))
    unit = model.parameters.units.unit(TIME)
    yield Figure(f"{name} over the mission.", LinePlot(curves, unit.heading("Time"), name, ""))
    rows: list[list[Text]] = [
        [Code(x.name), Numeral(values[x.name].as_json()["value"]), x.unit, x.description]
        for x in derivation.select(values)
    ]
    if rows:
        yield Table(f"{name} over time.", ["Output", "Value", "Unit", "Meaning"], rows)
    else:
        yield Paragraph(["For its mean, ask for the output ", Code(f"{name}.mean"), "."])
    yield from map(Paragraph, doubts)
