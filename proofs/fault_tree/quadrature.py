"""A small tree's mean over the mission, by SciPy's quadrature of a sum over its states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ...numeric.evaluate.precise import Evaluation
from ...numeric.fault_tree.mission import Mission
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import ONE, Name, difference
from ..verdict import Check, Status

_MAX_EVENTS, _MAX_BREAKS = 14, 400
_TOLERANCE = 1e-8
_METHOD = "The gates were evaluated in every state, and the sum integrated between the tests."


def mean_checks(derivation: FaultTreeDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    for output in outputs:
        stem, word = derivation.model.measure(output)
        if word != "mean":
            continue
        try:
            mean, error = quadrature_mean(derivation.model, stem)
            value = float(Evaluation(derivation, output, 12)[output])
        except (LimitError, UndefinedError):
            continue
        status = Status.AGREES if abs(value - mean) <= _TOLERANCE * value else Status.DIFFERS
        if error > _TOLERANCE * mean:
            status = Status.UNDECIDED
        evidence = f"{_METHOD} That gives {mean:.7g}; the relative tolerance is {_TOLERANCE}."
        yield Check(f"quadrature/{output}", f"{output} against quadrature", status, evidence)


def quadrature_mean(model: FaultTreeModel, output: str) -> tuple[float, float]:
    """With an estimate of its error."""
    from scipy.integrate import quad

    terms = model.terms(output)
    events = model.gates.events(term.formula for term in terms)
    if (count := len(events)) > _MAX_EVENTS:
        raise LimitError("there are too many states.")
    bits = np.arange(2**count) >> np.arange(count)[:, None] & 1 == 1
    states = dict(zip(events, bits, strict=True))
    truths = np.array(model.gates.evaluate([term.formula for term in terms], states, 2**count))
    wanted = [*map(Name, events), *(difference(ONE, Name(event)) for event in events)]
    weights = [term.weight.expression if term.weight else ONE for term in terms]
    mission = Mission(model, events, _MAX_BREAKS)
    if not (length := mission.breaks[-1]):
        raise UndefinedError("the mission has no length.")
    values = mission.function(partial(model.parameters.program, [*wanted, *weights]))

    def height(time: float) -> float:
        p, q, weight = np.split(np.array(values(time)), [count, 2 * count])
        return float(weight @ truths @ np.where(bits, p[:, None], q[:, None]).prod(axis=0))

    pieces = [
        quad(height, *ends, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[:2]
        for ends in pairwise(mission.breaks)
    ]
    mean, error = np.sum(pieces, axis=0) / length
    return float(mean), float(error)
