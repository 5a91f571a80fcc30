"""Run every check of a model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..numeric.evaluate.precise import has_long_sums
from ..symbolic.base.errors import LimitError
from ..symbolic.base.kinds import kind_module
from ..symbolic.composition.parts import used_parts
from ..symbolic.derivation import Derivation
from .composition import joining_check
from .float_check import float_check
from .simulation.against_formula import simulation_checks
from .two_forms import two_forms_checks
from .verdict import Check, Status


def model_checks(
    derivation: Derivation, outputs: Iterable[str] | None = None, is_printed: bool = True
) -> Iterator[Check]:
    """The checks of the models that it uses, those of its kind, and those that all kinds share.

    A derivation that is not printed has no second form to check.
    """
    names = [output.name for output in derivation.select(outputs)]
    for part in used_parts(derivation, names):
        for check in model_checks(part.derivation, part.outputs):
            yield replace(check, id=f"{part.name}/{check.id}", title=f"{part.name}: {check.title}")
        if short := [x for x in part.outputs if not _is_long_sum(part.derivation, x)]:
            yield joining_check(derivation, part, short)
    if of_kind := list(filter(derivation.is_of_kind, derivation.behind_own(names))):
        checks = kind_module(".{}.checks", derivation.model.kind, __package__).checks
        yield from (_excused(derivation, x) for x in checks(derivation, of_kind))
        yield from two_forms_checks(derivation, of_kind) if is_printed else ()
    if short := [name for name in names if not _is_long_sum(derivation, name)]:
        yield float_check(derivation, short)
    yield from (_excused(derivation, x) for x in simulation_checks(derivation, names))


def _excused(derivation: Derivation, check: Check) -> Check:
    """A difference is undecided where the kind knows that its checks cannot see the output."""
    output = check.id.partition("/")[2]
    if check.status is not Status.DIFFERS or not derivation.is_of_kind(output):
        return check
    checks = kind_module(".{}.checks", derivation.model.kind, __package__)
    if not (hasattr(checks, "blind_spot") and (reason := checks.blind_spot(derivation, output))):
        return check
    evidence = f"{check.evidence} {reason}"
    return replace(check, status=Status.UNDECIDED, evidence=evidence, simulation=None)


def _is_long_sum(derivation: Derivation, output: str) -> bool:
    """Its value comes from float64 with a bound; balls to compare with would take minutes."""
    try:
        return has_long_sums(derivation, output)
    except LimitError:
        return False
