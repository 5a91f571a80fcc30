"""The region formulas against enumeration at small n."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from ...symbolic.base.precision import working_precision
from ...symbolic.language.expression import Number
from ...symbolic.region.derivation import RegionDerivation
from ...symbolic.region.model import SYSTEMS, RegionModel
from ..agreement import Pairing, agreement, derived_value
from ..inputs import CHECK_BITS
from ..verdict import Check
from .enumeration import counted, distribution, outcome_count, quotient, statistics

# The variance has degree 4 in n and is zero at n = 0 and 1, so these sizes fix all of it.
_SIZES = (2, 3, 4, 5)
_MAX_OUTCOMES = 20_000


def checks(derivation: RegionDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    model = derivation.model
    sizes = [n for n in _SIZES if n == 2 or outcome_count(model, n) <= _MAX_OUTCOMES]
    pairings = (pairing for n in sizes for pairing in _pairings(derivation, n, outputs))
    yield agreement(
        "enumeration",
        "Formulas against enumeration",
        pairings,
        f"Every outcome was enumerated for {', '.join(map(str, sizes))} aircraft.",
    )


def _pairings(derivation: RegionDerivation, aircraft: int, outputs: Sequence[str]) -> list[Pairing]:
    model = _resized(derivation.model, aircraft)
    with working_precision(CHECK_BITS):
        found = {
            f"{system}.{name}": value
            for system in SYSTEMS
            for name, value in statistics(distribution(model, system, aircraft)).items()
        }
        variances = [found[f"{system}.variance"] for system in SYSTEMS]
        found["variance_gap"] = variances[0] - variances[1]
        found["variance_ratio"] = quotient(*variances)
        counts = (name for name in outputs if name.startswith(("count.", "distributed.states_")))
        found |= {name: counted(model, aircraft, name) for name in counts}
    resized = type(derivation)(model)
    # What is not found is the probability of more losses than there are pairs.
    return [
        Pairing(
            f"At n = {aircraft}, {name}", derived_value(resized, name), found.get(name, fmpq(0))
        )
        for name in outputs
    ]


def _resized(model: RegionModel, aircraft: int) -> RegionModel:
    """Only the count changes: a probability that was defined from n keeps its value."""
    entry = replace(model.aircraft, expression=Number(Fraction(aircraft)), text=str(aircraft))
    return replace(model, aircraft=entry)
