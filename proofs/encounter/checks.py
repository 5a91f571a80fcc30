"""An encounter's formulas against a dense Markov chain, enumeration, and its geometry."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from flint import arb

from ...numeric.balls.refinement import refine
from ...symbolic.base.errors import LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.encounter.derivation import EncounterDerivation
from ...symbolic.encounter.model import EncounterModel
from ..agreement import Pairing, agreement
from ..verdict import Check
from .certificates import model_risks as model_risks
from .dense import Dense, independent_groups
from .geometry_checks import geometry_checks

_DIGITS = 9
# Far more than the rounding of a million sums and products of positive floats.
_TOLERANCE = 2e-10
_SMALLEST = 1e-250
_MAX_UNITS = 20
_MAX_STEPS = 1_000_000
_MAX_CHAIN_WORK = 2e9
# A chain of the likeliest states keeps those of this share of the risk, and must fix these digits.
_FLOOR, _LIKELY_DIGITS = 1e-9, 5


def checks(derivation: EncounterDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    model = derivation.model
    groups = _dense_groups(model)
    if groups and "collision" in outputs and sum(g.exact_work() for g in groups) <= _MAX_CHAIN_WORK:
        yield from _compared(
            derivation,
            {"collision": math.prod(group.exact() for group in groups)},
            "markov-chain",
            "The exact value against a dense Markov chain",
            "The chain of every state of the components and layers was solved by uniformisation.",
        )
    elif "collision" in outputs:
        yield from _likeliest_chain(derivation)
    methods = [method for method in derivation.methods if f"collision_{method}" in outputs]
    step = model.timeline.step
    if step and any(
        model.misfit(x) or model.window(x).length > _MAX_STEPS * step for x in model.layers
    ):
        methods = [method for method in methods if method == "pms_bdd"]
    if groups:
        yield from _compared(
            derivation,
            {f"collision_{m}": math.prod(g.approximation(m) for g in groups) for m in methods},
            "enumeration",
            "The approximations against enumeration",
            "Every state of the components was followed, and each layer one step at a time.",
        )
    yield from geometry_checks(derivation)


def _likeliest_chain(derivation: EncounterDerivation) -> Iterator[Check]:
    """The formula's value sets only how many states are kept."""
    model = derivation.model
    try:
        (value,) = refine(derivation.program(["collision"]), (), 40)
        if not value > _SMALLEST:
            return
        with working_precision(128):
            groups = [Dense(model, x, _FLOOR * float(value)) for x in independent_groups(model)]
    except LimitError:
        return
    omitted = sum(group.omitted for group in groups)
    is_sharp = omitted < float(value) / 10 ** (_LIKELY_DIGITS + 1)
    if is_sharp and sum(group.exact_work() for group in groups) <= _MAX_CHAIN_WORK:
        least = math.prod(group.exact() for group in groups)
        reference = arb(least + omitted / 2, omitted / 2 + least * _TOLERANCE)
        method = (
            f"The chain of the layers and the {max(x.cells for x in groups):,} likeliest states of "
            "the components was solved by uniformisation, with a bound on what the others add."
        )
        title, pairing = "The exact value against a Markov chain", ("collision", value, reference)
        yield agreement("markov-chain", title, [Pairing(*pairing)], method, _LIKELY_DIGITS)


def _dense_groups(model: EncounterModel) -> list[Dense]:
    """None if one is too large."""
    groups = independent_groups(model)
    sizes = (len({unit for x in group for unit in model.units(x).values()}) for group in groups)
    if max(sizes) > _MAX_UNITS:
        return []
    with working_precision(128):
        return [Dense(model, group) for group in groups]


def _compared(
    derivation: EncounterDerivation, references: dict[str, float], *naming: str
) -> Iterator[Check]:
    """`naming` is the check's id, its title and its method."""
    pairings = []
    for name, reference in references.items():
        try:
            program = derivation.program([name])
        except LimitError:
            continue
        (value,) = refine(program, (), 40)
        # Below this, float64 may have lost part of the reference to underflow.
        if reference >= _SMALLEST or value > 2 * _SMALLEST:
            pairings.append(Pairing(name, value, arb(reference, reference * _TOLERANCE)))
    if pairings:
        check_id, title, method = naming
        yield agreement(check_id, title, pairings, method, _DIGITS)
