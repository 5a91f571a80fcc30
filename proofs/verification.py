"""Run every check of a model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..numeric.evaluate.precise import has_long_sums
from ..symbolic.base.errors import LimitError
from ..symbolic.base.kinds import kind_module
from ..symbolic.derivation import Derivation
from .composition import joining_check, used_outputs
from .float_check import float_check
from .simulation.against_formula import simulation_checks
from .two_forms import two_forms_checks
from .verdict import Check


def model_checks(derivation: Derivation, outputs: Iterable[str] | None = None) -> Iterator[Check]:
    """The checks of the models that it uses, those of its kind, and those that all kinds share."""
    names, table = [x.name for x in derivation.select(outputs)], derivation.model.parameters
    for name, used in used_outputs(derivation, names).items():
        own = table.uses[name].at(table).derive()
        for check in model_checks(own, used):
            yield replace(check, id=f"{name}/{check.id}", title=f"{name}: {check.title}")
        if short := [output for output in used if not _is_long_sum(own, output)]:
            yield joining_check(derivation, name, own, short)
    if of_kind := list(filter(derivation.is_of_kind, derivation.behind_own(names))):
        checks = kind_module(".{}.checks", derivation.model.kind, __package__).checks
        yield from checks(derivation, of_kind)
        yield from two_forms_checks(derivation, of_kind)
    if short := [name for name in names if not _is_long_sum(derivation, name)]:
        yield float_check(derivation, short)
    yield from simulation_checks(derivation, names)


def _is_long_sum(derivation: Derivation, output: str) -> bool:
    """Its value comes from float64 with a bound; balls to compare with would take minutes."""
    try:
        return has_long_sums(derivation, output)
    except LimitError:
        return False
