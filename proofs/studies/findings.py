"""A study's findings: sentences whose numbers come from the rows of its comparisons."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fnmatch import fnmatchcase

from ...symbolic.base.errors import LimitError, UndefinedError, quoted, suggestion
from ...symbolic.inputs.toml_file import Field
from ..verdict import Status
from .comparison import Comparison, Row, published_ratio

_NUMBER = re.compile(r"\{(\w*)(?:\.(\w*))?(?::([1-6])(%?))?\}|\{[^{}]*\}")
_TAKEN = ("computed", "least", "most", "published", "ratio", "gap", "count", "agreeing")


@dataclass(frozen=True)
class Finding:
    """`evidence` has the ids of the checks, or of the comparisons' rows, that bear it out."""

    template: str
    rows: Mapping[str, Sequence[Row]]
    evidence: tuple[str, ...]

    @property
    def text(self) -> str:
        return _NUMBER.sub(self._number, self.template) if self.rows else self.template

    def _number(self, match: re.Match[str]) -> str:
        rows, taken, digits = self.rows[match[1]], match[2], int(match[3] or 2)
        if taken in ("count", "agreeing"):
            return str(sum(taken == "count" or x.verdict[0] is Status.AGREES for x in rows))
        if taken == "published":
            return " and ".join(dict.fromkeys(row.published for row in rows))
        try:
            numbers = [_taken(row, taken, digits) for row in rows]
        except (LimitError, UndefinedError):
            return "(no value)"
        ends = {"least": [min], "most": [max], "gap": [max]}.get(taken, [min, max])
        texts = (_shown(end(numbers), digits, match[4] or "") for end in ends)
        return " to ".join(dict.fromkeys(texts))


def _taken(row: Row, taken: str | None, digits: int) -> Decimal:
    assert row.quantity
    if taken in ("ratio", "gap") and row.interval:
        ratio = Decimal(published_ratio(row.published, row.interval, row.computed()))
        return ratio if taken == "ratio" else abs(ratio - 1)
    shown = Decimal(row.computed().split()[0])
    # Rounding twice goes wrong only from a half.
    if "".join(map(str, shown.as_tuple().digits[digits:])).rstrip("0") == "5":
        return Decimal(row.quantity.value(digits).as_json()["value"])
    return shown


def _shown(number: Decimal, digits: int, percent: str) -> str:
    near = Context(digits, Emin=-(10**9), Emax=10**9).plus(number * (100 if percent else 1))
    is_plain = not near or -4 < near.adjusted() < 6
    return (f"{near:f}" if is_plain else f"{near:e}".replace("e+", "e")) + percent


def read_finding(field: Field, comparisons: Sequence[Comparison], ids: Sequence[str]) -> Finding:
    """A sentence, or a table of `text`, `rows` and `evidence`. `ids` are those of all checks."""
    if not field.is_table:
        return Finding(field.text(), {}, ())
    field.allow(("text", "rows", "evidence"))
    by_id = {table.row_id(row): row for table in comparisons for row in table.rows}
    named = {key: _matches(x, list(by_id)) for key, x in field.get("rows", {}).members().items()}
    rows = {key: [by_id[x] for x in found] for key, found in named.items()}
    text = field.need("text", '"The risk is {risk}."')
    for match in _NUMBER.finditer(text.text()) if rows else ():
        if match[1] not in rows or match[2] not in (None, *_TAKEN):
            raise text.place.error(
                f"{quoted(match[0])} is not a number of this finding. Name one of its rows, with "
                f"any of {', '.join(_TAKEN)}, as in {{{next(iter(rows))}.most:3}}."
            )
        needs = {"ratio": "interval", "gap": "interval", "published": "published"}
        needed = needs.get(match[2], "quantity")
        if match[2] not in ("count", "agreeing") and not all(
            getattr(row, needed) for row in rows[match[1]]
        ):
            raise text.place.error(f"a row of {quoted(match[0])} lacks that figure. Name others.")
    evidence = [key for found in named.values() for key in found]
    if "evidence" in field:
        evidence = _matches(field.get("evidence", []), ids)
    return Finding(text.text(), rows, tuple(evidence))


def _matches(field: Field, ids: Sequence[str]) -> list[str]:
    found: dict[str, None] = {}
    for item in field.items() if field.is_list else [field]:
        if not (matched := [key for key in ids if fnmatchcase(key, item.text())]):
            hint = suggestion(item.text(), ids)
            raise item.place.error(f"no row has the id {quoted(item.text())}. {hint}")
        found |= dict.fromkeys(matched)
    if not found:
        raise field.place.error('name a row, as in "table-1/nominal" or "table-1/*".')
    return list(found)
