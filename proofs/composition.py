"""The check that a model gives the same as a part of another as it does by itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..symbolic.arithmetic.balls import rational
from ..symbolic.base.precision import working_precision
from ..symbolic.composition.parts import UsedPart
from ..symbolic.derivation import Derivation
from .agreement import Pairing, agreement, derived_value
from .inputs import CHECK_BITS
from .verdict import Check


def joining_check(derivation: Derivation, part: UsedPart, outputs: Sequence[str]) -> Check:
    """The outputs as parts of the whole, against those of the model by itself."""
    name, own = part.name, part.derivation
    use = derivation.model.parameters.uses[name]

    def pairings() -> Iterator[Pairing]:
        for output in outputs:
            inside, alone = (
                derived_value(derivation, f"{name}.{output}"),
                derived_value(own, output),
            )
            with working_precision(CHECK_BITS):
                converted = alone * rational(use.factor(output))
            yield Pairing(f"{name}.{output}", inside, converted)

    method = f"{name} is derived and evaluated by itself, at the values that it is given here."
    return agreement(f"{name}/joined", f"{name} as a part of this model", pairings(), method)
