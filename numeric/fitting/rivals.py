"""Other families fitted to the same data: how well each fits, and the risk that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...symbolic.base.errors import AirproofError
from ...symbolic.base.progress import progress
from ...symbolic.base.warning import holding_warnings
from ...symbolic.inputs.toml_file import Field
from ...symbolic.loading import read_document
from ...symbolic.model import Model
from ...symbolic.observations.candidates import candidates, own_title
from ...symbolic.observations.observed import observed_in
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ..analysis.analysed_output import exact_number
from .constraints import without_equations
from .diagnosis import faults
from .estimates import Estimate, from_logarithm
from .inference import Inference
from .likelihood import Chances
from .logarithms import in_balls, logarithm_of

# The share of the usual limit on work that the integrals of one family may take.
_WORK = 0.5


class Rival(NamedTuple):
    """`risk` is None if it was not found. It has only an upper limit, and an integral not that."""

    title: str
    inference: Inference
    risk: Estimate | None
    has_limit: bool = True
    is_own: bool = False

    @property
    def aic(self) -> float:
        return self.inference.aic

    @property
    def is_sound(self) -> bool:
        return not any(faults(self.inference))


def rivals(
    own: Inference, file: Field, free: Sequence[str], risk: tuple[str, Estimate | None]
) -> list[Rival]:
    """With the model's own family, the best first. `file` holds the fitted model."""
    paths, (output, estimate) = own.observed.tables, risk
    found = [Rival(own_title(file.raw, paths), own, estimate, is_own=True)]
    sizes = dict(zip(own.free, own.values.tolist(), strict=True))
    for title, content, added in candidates(file.raw, paths, sizes):
        if title == found[0].title:
            continue
        progress(f"fitting {title}")
        try:
            with holding_warnings():
                model = read_document(replace(file, raw=content))
                names = _mattering(model, own, [*free, *added])
                inference = Inference(model, own.observed.name, names, own.samples, own.level)
        except AirproofError:
            continue
        try:
            program = inference.model.derive().program([output], inference.free)
            found.append(_with_risk(title, inference, program, output))
        except AirproofError:
            found.append(Rival(title, inference, None))
    return sorted(found, key=lambda rival: rival.aic)


def _with_risk(title: str, inference: Inference, program: Program, output: str) -> Rival:
    if not has_ranges(program):
        return Rival(title, inference, inference.computed(program, output, sides=[1]))
    logarithm = float(in_balls(logarithm_of(program), _WORK)(*inference.values))
    value = from_logarithm(logarithm)
    return Rival(title, inference, None if np.isnan(logarithm) else Estimate(*[value] * 3), False)


def _mattering(model: Model, own: Inference, names: Sequence[str]) -> list[str]:
    """Without a weight that chooses between two like components, or a spread that none has."""
    model, free = without_equations(model, names)
    chances = Chances(observed_in(model, own.observed.name), free)
    table, points = model.parameters, np.quantile(own.space.spread.points, np.linspace(0, 1, 9))
    values = np.array([float(exact_number(model, table[name].entry)) for name in free])
    values = np.where(values == 0, 0.01, values)
    moved = (values * (1 - step) for step in (0, *np.eye(len(free)) / 100))
    here, *others = (np.exp(chances(points, points, False, x)) for x in moved)
    idle = [x for x, there in zip(free, others, strict=True) if np.allclose(here, there, 1e-11, 0)]
    return [name for name in names if name not in idle]
