"""An encounter's components and gates, from its own tables and from files of fault trees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ..base.errors import quoted, suggestion
from ..boolean.formula import Boolean, mentions
from ..boolean.gates import Gates
from ..boolean.parser import parse_formula
from ..boolean.reading import check_label, read_gates
from ..fault_tree.table import Leaf, Top, read_tree_table
from ..inputs.parameters import Entry, Parameters
from ..inputs.toml_file import Field
from ..language.expression import Number, quotient
from ..language.units import SECONDS
from .layers import Component


class Equipment:
    def __init__(self, file: Field, parameters: Parameters) -> None:
        self._scope, self._units = parameters.scope, parameters.units
        self._inline = file.get("components", {}).members()
        self._tops: list[Top] = []
        self._leaves: dict[str, list[Leaf]] = defaultdict(list)
        for name, field in self._inline.items():
            check_label(name, field.place)
        tabled = self._read_tables(file)
        events = dict.fromkeys([*self._leaves, *self._inline])
        self.gates = read_gates(file.get("gates", {}), events, earlier=tabled)
        self._names = dict.fromkeys([*events, *self.gates])

    def _read_tables(self, file: Field) -> Gates:
        if "table" not in file:
            if "rate_unit" in file:
                raise file.get("rate_unit", "").place.error("there is no table. Remove it.")
            return Gates({}, {})
        unit, source = file.need("rate_unit", '"min"').choice(SECONDS), file.get("table", "")
        gates: dict[str, Boolean] = {}
        for field in source.items() if source.is_list else [source]:
            tree = read_tree_table(field, self._scope, [*gates, *self._leaves, *self._inline])
            for leaf in tree.leaves:
                if leaf.name in gates:
                    raise leaf.value.place.error(
                        f"{quoted(leaf.name)} is a gate in an earlier table. Rename one."
                    )
                self._leaves[leaf.name].append(leaf._replace(value=self._per(leaf.value, unit)))
            gates |= tree.gates
            self._tops += tree.tops
        return Gates(gates, dict.fromkeys(gates, source.place))

    def _per(self, value: Entry, unit: str) -> Entry:
        per_unit = quotient(value.expression, Number(*self._units.one(unit)))
        plain = isinstance(value.expression, Number)
        text = f"{value.text} /{unit}" if plain else f"({value.text})/(1 {unit})"
        return replace(value, expression=per_unit, text=text)

    def fails(self, layer: Field, name: str) -> Boolean:
        """The layer's formula, or else the top event of the container that has its name."""
        if "fails" in layer or not self._tops:
            field = layer.need("fails", '"A or (B and C)"')
            return parse_formula(field.text(), self._names, field.place)
        found = [top.name for top in self._tops if top.container == name]
        if len(found) != 1:
            hint = suggestion(name, {top.container: None for top in self._tops})
            raise layer.place.error(
                f"{len(found) or 'no'} top events are in a container named {quoted(name)}. Name "
                f"the layer after its container, or add the key 'fails'. {hint * (not found)}"
            )
        return found[0]

    def components(self, formulas: Mapping[str, Boolean]) -> dict[str, Component]:
        """Given each layer's formula. A component in the model file overrides a table's."""
        users = defaultdict(list)
        for layer, formula in formulas.items():
            reached = {*mentions(formula), *self.gates.behind([formula])}
            for system in {top[1:3]: None for top in self._tops if top.name in reached}:
                users[system].append(layer)
        tabled = {name: rows for name, rows in self._leaves.items() if name not in self._inline}
        found = {name: _from_rows(rows, users) for name, rows in tabled.items()}
        return found | {name: self._read(field, formulas) for name, field in self._inline.items()}

    def _read(self, field: Field, layers: Mapping[str, Boolean]) -> Component:
        if not field.is_table:
            return Component(field.entry(self._scope), {}, False)
        field.allow(("rate", "during", "transient"))
        during = field.get("during", {})
        during.allow(layers)
        return Component(
            field.need("rate", '"1e-4 /h"').entry(self._scope),
            {layer: rate.entry(self._scope) for layer, rate in during.members().items()},
            field.get("transient", False).flag(),
        )


def _from_rows(rows: list[Leaf], users: Mapping[tuple[str, str], list[str]]) -> Component:
    """Where no row applies, the component has its first row's rate, as in the dissertation."""
    first, during = rows[0], dict[str, Entry]()
    for row in rows:
        if row.transient != first.transient:
            raise row.value.place.error(
                f"pd of {quoted(row.name)} differs from that in {first.value.place.key}. Rows of "
                "one name are one component: make them agree, or rename."
            )
        for layer in users.get((row.aircraft, row.container), ()):
            if (other := during.setdefault(layer, row.value)).expression != row.value.expression:
                raise row.value.place.error(
                    f"{quoted(row.name)} is {row.value.text} here, but {other.text} in "
                    f"{other.place.key}, and both serve the layer {quoted(layer)}. Make them agree."
                )
    differs = any(rate.expression != first.value.expression for rate in during.values())
    return Component(first.value, during if differs else {}, first.transient)
