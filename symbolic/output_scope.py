"""Expressions that may use a model's outputs as well as its parameters."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache

from .base.errors import InputError
from .derivation import Derivation
from .inputs.parameters import Entry
from .inputs.toml_file import Field
from .language.expression import Name
from .language.grammar import OpenNames, Scope
from .language.units import Units


def output_names(derivation: Derivation, others: Collection[str] = ()) -> OpenNames:
    @cache
    def is_output(name: str) -> bool:
        try:
            return name in parameters or bool(derivation.output(name))
        except InputError:
            return False

    parameters = derivation.model.parameters.scope.names
    return OpenNames([*others, *parameters, *derivation.outputs], is_output)


def output_scope(derivation: Derivation, others: Collection[str] = ()) -> Scope:
    """It takes no units, since an output need not be in those of its model."""
    return Scope(output_names(derivation, others), None)


def output_entry(
    field: Field, derivation: Derivation, others: Collection[str] = (), units: Units | None = None
) -> Entry:
    """An output's name stands for it even where the grammar could not spell that name."""
    scope = Scope(output_names(derivation, others), units)
    if isinstance(field.raw, str) and field.raw in scope.names:
        return Entry(Name(field.raw), field.raw, field.place)
    return field.entry(scope)
