"""The [events] and [common_causes] tables: probabilities, failure laws and house events."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from ..base.errors import quoted
from ..boolean.formula import Boolean
from ..boolean.gates import Gates
from ..boolean.reading import check_label
from ..inputs.parameters import Entry, Parameter
from ..inputs.toml_file import Field
from ..language.expression import Name, Number
from ..language.grammar import Scope
from ..language.units import RATE, TIME
from ..model import read_parameter
from .built_ins import forms
from .common_cause import MODELS, Group, expand_group, lowest_level
from .from_table import TreeLogic
from .ledger import MISSION_TIME, Ledger

# The key for each argument of a law.
_KEYS = {
    "lambda": "rate",
    "mu": "repair_rate",
    "gamma": "on_demand",
    "tau": "test_interval",
    "theta": "first_test",
    "alpha": "weibull_scale",
    "beta": "weibull_shape",
    "t0": "weibull_shift",
    "time": "time",
}
# Of those that have no default.
_EXAMPLES = {"lambda": '"1e-5 /h"', "tau": '"720 h"', "alpha": '"1000 h"', "beta": "1.5"}
_NOTES = ("description", "source", "symbol")
_GROUP_KEYS = ("members", "model", "factors")


def read_events(file: Field, earlier: TreeLogic) -> TreeLogic:
    """The earlier logic and these tables. Each event's probability is a parameter of its name."""
    parameters, fields = earlier.parameters, file.get("events", {}).members()
    groups = file.get("common_causes", {}).members()
    taken = [*parameters, *earlier.gates, *fields]
    reader = _Reader(Ledger(taken, parameters.units.declared), parameters.scope.adding(fields))
    for name, field in fields.items():
        check_label(name, field.place)
        if name in parameters:
            raise field.place.error(
                f"{quoted(name)} is both an event and a parameter. An event's probability is "
                "already a parameter of its name: define it once."
            )
        reader.ledger.table[name] = reader.event(name, field)
    events, gates = [*earlier.events, *fields], dict[str, Boolean](earlier.gates)
    for name, field in groups.items():
        check_label(name, field.place)
        added, members = expand_group(reader.group(name, field, {*taken, *gates}), reader.ledger)
        events += added
        gates |= members
    return TreeLogic(
        tuple(events),
        Gates(gates, {}),
        parameters.updated(reader.ledger.table),
        (*earlier.conditions, *reader.ledger.conditions),
        reader.ledger.built_ins,
    )


class _Reader:
    def __init__(self, ledger: Ledger, scope: Scope) -> None:
        self.ledger, self._scope = ledger, scope

    def event(self, name: str, field: Field) -> Parameter:
        if isinstance(field.raw, bool):
            return Parameter.switch(field.raw, field.place)
        if not field.is_table or "distribution" in field:
            return read_parameter(field, self._scope)
        is_law, state = any(key in field for key in _KEYS.values()), field.raw.get("value")
        if not (is_law or state is None or isinstance(state, bool)):
            return read_parameter(field, self._scope)
        field.allow(("value", *_KEYS.values(), *_NOTES, "distribution"))
        if is_law:
            found = Parameter(self._law(name, field))
        elif state is None:
            message = f"the event {quoted(name)} has no probability. Add a value or a rate to it."
            found = Parameter.without_value(message, field.place)
        else:
            found = Parameter.switch(state, field.place)
        description, source, symbol = (field.get(key, "").text() for key in _NOTES)
        return replace(found, description=description, source=source, symbol=symbol)

    def _law(self, name: str, field: Field) -> Entry:
        if any(key.startswith("weibull") for key in field.raw):
            tag = "Weibull"
        elif "test_interval" in field or "first_test" in field:
            tag = "periodic-test"
        else:
            tag = "GLM" if "repair_rate" in field or "on_demand" in field else "exponential"
        roles = forms(tag)[tag == "periodic-test" and "repair_rate" in field]
        keys = [_KEYS[role] for role in roles]
        for key in field.raw.keys() - {*keys, *_NOTES}:
            raise field.get(key, "").place.error(
                f"it has no place in this failure law, which takes {', '.join(keys)}. Remove it."
            )
        arguments: dict[str, Entry] = {}
        for role, key in zip(roles, keys, strict=True):
            if key in field or role in _EXAMPLES:
                given = field.need(key, _EXAMPLES.get(role, ""))
                arguments[role] = self._named(f"{name}.{key}", given)
            elif role == "time":
                arguments[role] = self._mission_time(field)
            elif role == "theta":
                arguments[role] = self.ledger.named(f"{name}.{key}", arguments["tau"])
            else:
                zero = Number(Fraction(0), {"t0": TIME, "mu": RATE}.get(role))
                arguments[role] = Entry(zero, "0", field.place)
        return self.ledger.law(tag, arguments, name, field.place, _KEYS)

    def _mission_time(self, field: Field) -> Entry:
        if MISSION_TIME not in self._scope.names:
            raise field.place.error(
                f'a failure law needs a time. Add {MISSION_TIME} = "8760 h" to [parameters], or '
                "give this event its own time."
            )
        return Entry(Name(MISSION_TIME), MISSION_TIME, field.place)

    def _named(self, wanted: str, field: Field) -> Entry:
        """As a parameter, so that it can be set, swept, or be uncertain."""
        found = read_parameter(field, self._scope)
        if isinstance(found.entry.expression, Name) and not field.is_table:
            return found.entry
        self.ledger.table[name := self.ledger.fresh(wanted)] = found
        return Entry(Name(name), name, field.place)

    def group(self, name: str, field: Field, taken: Collection[str]) -> Group:
        field.allow((*_GROUP_KEYS, "value", *_KEYS.values(), *_NOTES))
        members: list[str] = []
        for item in (listed := field.need("members", '["A", "B"]')).items():
            check_label(item.text(), item.place)
            if item.text() in taken or item.text() in members:
                raise item.place.error(
                    f"{quoted(item.text())} is already defined. A member has its group's "
                    "probability: define it here alone."
                )
            members.append(item.text())
        if len(members) < 2:
            raise listed.place.error("a group needs two or more members. Add one.")
        model = field.need("model", '"beta-factor"').choice(MODELS)
        given, lowest = field.need("factors", "[0.1]"), lowest_level(model, len(members))
        items = given.items() if given.is_list else [given]
        least, most = max(1, 3 - lowest), len(members) - lowest + 1
        if not least <= len(items) <= most:
            wanted = f"{least} to {most}" if least < most else least
            raise given.place.error(f"there are {len(items)}, and this group takes {wanted}.")
        factors = {k: self._named(f"{name}.factor{k}", x) for k, x in enumerate(items, lowest)}
        rest = replace(field, raw={k: x for k, x in field.raw.items() if k not in _GROUP_KEYS})
        whole = self.ledger.fresh(f"{name}.Q")
        self.ledger.table[whole] = self.event(name, rest)
        entry = Entry(Name(whole), whole, field.place)
        return Group(name, model, members, entry, factors, field.place)
