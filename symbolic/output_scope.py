"""Expressions that may use a model's outputs as well as its parameters."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from .base.errors import InputError
from .derivation import Derivation
from .inputs.parameters import Entry
from .inputs.toml_file import Field
from .language.expression import Name
from .language.grammar import Scope
from .language.units import Units


class _Names(Collection[str]):
    def __init__(self, derivation: Derivation, others: Collection[str]) -> None:
        self._derivation = derivation
        self._listed = dict.fromkeys([*others, *derivation.model.parameters, *derivation.outputs])

    def __contains__(self, name: object) -> bool:
        try:
            return name in self._listed or bool(self._derivation.output(str(name)))
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


def output_scope(derivation: Derivation, others: Collection[str] = ()) -> Scope:
    """It takes no units, since an output need not be in those of its model."""
    return Scope(_Names(derivation, others), None)


def output_entry(
    field: Field, derivation: Derivation, others: Collection[str] = (), units: Units | None = None
) -> Entry:
    """An output's name stands for it even where the grammar could not spell that name."""
    scope = Scope(_Names(derivation, others), units)
    if isinstance(field.raw, str) and field.raw in scope.names:
        return Entry(Name(field.raw), field.raw, field.place)
    return field.entry(scope)
