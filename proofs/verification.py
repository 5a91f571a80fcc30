"""Run every check of a model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..numeric.evaluate.precise import has_long_sums
from ..symbolic.base.errors import LimitError
from ..symbolic.base.kinds import kind_module
from ..symbolic.derivation import Derivation
from .float_check import float_check
from .simulation.against_formula import simulation_checks
from .two_forms import two_forms_checks
from .verdict import Check


def model_checks(derivation: Derivation, outputs: Iterable[str] | None = None) -> Iterator[Check]:
    """The checks of the model's kind, and then those that all kinds share."""
    names = [output.name for output in derivation.select(outputs)]
    yield from kind_module(".{}.checks", derivation.model.kind, __package__).checks(
        derivation, names
    )
    yield from two_forms_checks(derivation, names)
    if short := [name for name in names if not _is_long_sum(derivation, name)]:
        yield float_check(derivation, short)
    yield from simulation_checks(derivation, names)


def _is_long_sum(derivation: Derivation, output: str) -> bool:
    """Its value comes from float64 with a bound; balls to compare with would take minutes."""
    try:
        return has_long_sums(derivation, output)
    except LimitError:
        return False
