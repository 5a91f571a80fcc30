"""The [gates] table of a model file."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..base.errors import InputError, Place, quoted
from ..inputs.toml_file import Field
from .formula import Boolean
from .gates import Gates, path_text
from .parser import parse_formula, words


def read_gates(
    field: Field,
    events: Collection[str],
    taken: Collection[str] = (),
    earlier: Mapping[str, Boolean] | None = None,
) -> Gates:
    """The `earlier` gates and more, over `events`. None may have a name in `taken`."""
    members, table = field.members(), dict(earlier or {})
    names = dict.fromkeys([*events, *table])
    for name, member in members.items():
        check_label(name, member.place)
        if name in names or name in taken:
            other = "an event" if name in events else "a parameter"
            if name in table:
                other = "a gate of the table, or a member of a group"
            raise member.place.error(f"{quoted(name)} is both a gate and {other}. Rename one.")
    names |= dict.fromkeys(members)
    texts = {name: member.text() for name, member in members.items()}
    for name, text in texts.items():
        try:
            table[name] = parse_formula(text, names, members[name].place)
        except InputError as error:
            user = {word: gate for gate in reversed(texts) for word in words(texts[gate])}
            where = f" The path is {path_text(name, user)}." * (name in user)
            raise InputError(f"{error}{where}") from None
    return Gates(table, {name: item.place for name, item in members.items()})


def check_label(name: str, place: Place) -> None:
    """An event or gate may have any name that can be seen and typed."""
    if not name or name != name.strip() or not name.isprintable():
        raise place.error(
            f"{quoted(name)} cannot be a name. Use visible characters, with no space at either end."
        )
