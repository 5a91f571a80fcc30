"""A model that is mostly another shows only how it departs from that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...symbolic.model import Model
from ..content.document import Code, Paragraph, Part
from .models import definition_rows, definition_table, input_parts, parameter_table

# Fewer shared rows than this are not worth a look at the other model.
_FEWEST_SHARED = 4
_MOST_LACKING = 10


def departures(model: Model, shown: Sequence[Model]) -> Iterator[Part]:
    """From the nearest of the models that the reader has seen."""
    base = max(shown, key=lambda other: _shared(model, other), default=None)
    if not base or _shared(model, base) < _FEWEST_SHARED or model.parameters.uses:
        yield from input_parts(model)
        return
    given = {name: x.entry.text for name, x in base.parameters.items()}
    changed = {name: x for name, x in model.parameters.items() if given.get(name) != x.entry.text}
    added = {name: x for name, x in changed.items() if name not in given}
    settings = ", ".join(f"{k} = {x.entry.text}" for k, x in changed.items() if k in given)
    own, other = definition_rows(model), definition_rows(base)
    known = set(_resolved(base))
    rows = [row for row, key in zip(own, _resolved(model), strict=True) if key not in known]
    lacking = _lacking(dict(own), dict(other))
    # Rows that share a label mean something only in their places.
    is_whole = 3 * len(rows) > 2 * len(own) or (own != other and len(dict(own)) < len(own))
    is_whole |= len(lacking) > _MOST_LACKING
    said = "Its parameters are those of" if is_whole else "It is as"
    yield Paragraph(
        [
            f"{said} “{base.title}”",
            *((", with ", Code(settings)) if settings else ()),
            f", without {', '.join(lacking)}" * (bool(lacking) and not is_whole),
            ", but for what follows." if added or (rows and not is_whole) else ".",
        ]
    )
    if added:
        yield parameter_table(model, added, "Further parameters.")
    if is_whole:
        yield definition_table("The model’s definition.", own)
    elif rows:
        yield definition_table("The entries of its definition that are new or changed.", rows)


def _shared(model: Model, other: Model) -> int:
    """The rows that need not be printed again, less those that must be taken away."""
    if model.parameters.units != other.parameters.units:
        return 0
    one, two = ({(k, x.entry.text) for k, x in m.parameters.items()} for m in (model, other))
    own, rows = _resolved(model), _resolved(other)
    kept = len({*own} & {*rows}) - len(dict(rows).keys() - dict(own).keys())
    return len(one & two) + max(0, kept)


def _resolved(model: Model) -> list[tuple[str, str]]:
    """Its definition, in which a parameter that only renames another is that other."""
    table, rows = model.parameters, list[tuple[str, str]]()
    renamed = {name: x.entry.text for name, x in table.items() if x.entry.text in table}
    for label, value in definition_rows(model):
        text = value.text
        while text in renamed:
            text = renamed[text]
        rows.append((label, text))
    return rows


def _lacking(own: dict[str, Code], other: dict[str, Code]) -> list[str]:
    """What is gone altogether is named once."""
    owners = {label.partition(": ")[0] for label in own}
    gone = (label.partition(": ") for label in other if label not in own)
    return list(dict.fromkeys(f"the {x[2]} of {x[0]}" if x[0] in owners else x[0] for x in gone))
