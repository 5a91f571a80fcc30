"""Checks of outputs that the user defined from others, or took from other models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..symbolic.arithmetic.balls import rational
from ..symbolic.base.errors import LimitError
from ..symbolic.base.precision import working_precision
from ..symbolic.derivation import Derivation
from .agreement import Pairing, agreement, derived_value
from .inputs import CHECK_BITS
from .verdict import Check


def used_outputs(derivation: Derivation, outputs: Sequence[str]) -> dict[str, list[str]]:
    """By the name of each model that is used, its outputs that stand behind these."""
    table, found = derivation.model.parameters, dict[str, dict[str, None]]()
    for output in outputs if table.uses else ():
        try:
            borrowed = derivation.borrowed(output)
        except LimitError:
            continue
        for use, name in map(table.uses.find, borrowed):
            if use.is_result(name):
                found.setdefault(use.name, {})[name] = None
    return {use: list(names) for use, names in found.items()}


def joining_check(derivation: Derivation, name: str, own: Derivation, outputs: list[str]) -> Check:
    """The outputs as parts of the whole, against those of the model by itself."""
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
