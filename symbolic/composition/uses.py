"""All the models that one uses, as the source of its parameters named NAME.x."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

from ..base.errors import suggestion
from ..inputs.dimensions import Dimensions
from ..inputs.parameters import Entry, Parameter, Parameters
from ..inputs.toml_file import Field
from ..language.expression import Name, names_in, substituted
from ..language.units import PURE
from ..model import Model
from .doubts import doubts_of
from .use import Use


class Uses(dict[str, Use]):
    """`settings` are the `set` tables, by the name of the model that each is for."""

    def __init__(self, uses: Mapping[str, Use], settings: Mapping[str, Field]) -> None:
        super().__init__(uses)
        self._settings = settings

    def find(self, name: str) -> tuple[Use, str] | None:
        """The model that a name such as NAME.x is from, and the x."""
        first, _, rest = name.partition(".")
        return (self[first], rest) if rest and first in self else None

    def lent_names(self) -> Iterator[str]:
        return (use.outer(name) for use in self.values() for name in use.derivation.outputs)

    def doubts(self, model: Model) -> Iterator[str]:
        for use in self.values():
            yield from use.at(model.parameters).warnings
        yield from doubts_of(model)

    def joined(self, own: Mapping[str, Parameter], empty: Parameters) -> Parameters:
        """The model's own parameters, and those of the models that it uses as it sets them."""
        scope = self.listed(empty).scope.adding(own)
        changes = {
            (use.name, key): field.entry(scope)
            for use in self.values()
            for key, field in _settings(self._settings[use.name], use).items()
        }
        self._learn(changes, own, empty)
        table = {k: v for use in self.values() for k, v in use.parameters.items()}
        source = f"Set in {PurePath(empty.place.file).name}"
        changed = {self[name].outer(key): entry for (name, key), entry in changes.items()}
        for outer, entry in changed.items():
            table[outer] = Parameter(
                entry, table[outer].description, source, is_switch=table[outer].is_switch
            )
        same = self._shared(table)
        for name, use in list(self.items()):
            shared = {x: same[use.outer(x)] for x in use.model.parameters if use.outer(x) in same}
            self[name] = replace(use, shared=shared)
        kept = {name: table[name] for use in self.values() for name in use.parameters}
        for use in self.values():
            kept |= {k: v for k, v in use.parameters.items() if k not in changed}
        return Parameters({**own, **kept}, empty.units, empty.place, self)

    def listed(self, empty: Parameters) -> Parameters:
        """The parameters of the used models alone, as their files define them."""
        table = {k: v for use in self.values() for k, v in use.parameters.items()}
        return Parameters(table, empty.units, empty.place, self)

    def _learn(
        self,
        changes: Mapping[tuple[str, str], Entry],
        own: Mapping[str, Parameter],
        empty: Parameters,
    ) -> None:
        """A value with a unit shows the dimension of a parameter that its file leaves bare."""
        table = self.listed(empty)
        plain = {name: x for name, x in own.items() if _is_plain(name, own)}
        dimensions = Dimensions(table.updated(plain))
        for (name, key), entry in changes.items():
            use = self[name]
            if use.dimension(key) in (None, PURE) and plain.keys() >= {*names_in(entry.expression)}:
                found = dimensions.of(entry)
                if found not in (None, PURE):
                    self[name] = replace(use, given={**use.given, key: found})

    def _shared(self, table: Mapping[str, Parameter]) -> dict[str, str]:
        """A file that is reached by two ways, and set alike on both, is one thing.

        Each of its parameters keeps its shortest name. Two names for a file in one table are two
        copies, since there could be no other reason to give them.
        """
        reached = sorted(_single(self), key=lambda way: way[0].count("."))
        same: dict[str, str] = {}
        for later, (prefix, origin) in enumerate(reached):
            for first, other in reached[:later]:
                if other == origin and (own := _defined(prefix, table)) == _defined(first, table):
                    for name in own:
                        same.setdefault(prefix + name, same.get(first + name, first + name))
        return same


def _single(uses: Mapping[str, Use], above: str = "") -> Iterator[tuple[str, Hashable]]:
    """The name and origin of each model that is reached, other than the copies."""
    origins = [use.origin for use in uses.values()]
    for name, use in uses.items():
        if origins.count(use.origin) == 1:
            yield above + name, use.origin
        yield from _single(use.model.parameters.uses or {}, f"{above}{name}.")


def _defined(prefix: str, table: Mapping[str, Parameter]) -> dict[str, Hashable]:
    """The definitions under a prefix, with the prefix left out of all names."""
    own = [name for name in table if name.startswith(f"{prefix}.")]
    local = {name: Name(name.removeprefix(prefix)) for name in own}
    return {
        local[name].name: (
            substituted(table[name].entry.expression, local),
            (law := table[name].distribution) and law.text,
        )
        for name in own
    }


def _is_plain(name: str, own: Mapping[str, Parameter]) -> bool:
    """Whether it follows from the model's own parameters alone."""
    seen = [name]
    for each in seen:
        if each not in own:
            return False
        seen += [x for x in names_in(own[each].entry.expression) if x not in seen]
    return True


def _settings(table: Field, use: Use, above: str = "") -> dict[str, Field]:
    """TOML reads a key with a full stop in it as a table in a table."""
    found: dict[str, Field] = {}
    settable = [name for name in use.model.parameters if use.outer(name) in use.parameters]
    for key, field in table.members().items():
        if field.is_table and any(name.startswith(f"{above}{key}.") for name in settable):
            found |= _settings(field, use, f"{above}{key}.")
        elif above + key in settable:
            found[above + key] = field
        else:
            hint = suggestion(above + key, settable)
            raise field.place.error(f"{use.name} has no such parameter to set. {hint}")
    return found
