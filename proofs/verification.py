"""Run every check of a model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..symbolic.derivation import Derivation
from ..symbolic.kinds import kind_module
from .check import Check
from .float_check import float_check
from .simulation.check import simulation_checks


def model_checks(derivation: Derivation, outputs: Iterable[str] | None = None) -> Iterator[Check]:
    """The checks of the model's kind, and then those that all kinds share."""
    names = [output.name for output in derivation.select(outputs)]
    yield from kind_module(".{}.checks", derivation.model.kind, __package__).checks(
        derivation, names
    )
    yield float_check(derivation, names)
    yield from simulation_checks(derivation, names)
