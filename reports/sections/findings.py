"""What was found: a study's own sentences, and all that does not hold, the gravest first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...proofs.studies.study import Study
from ...proofs.verdict import Check, Status
from ..content.document import (
    Bullets,
    Inline,
    Link,
    Numeral,
    Part,
    Strong,
    Table,
    Text,
    inlines,
    prose,
)
from .checks import finding, verdict, written_like


class Placed(NamedTuple):
    """A check, and the link to its evidence."""

    check: Check
    document: str
    key: str

    @property
    def title(self) -> Text:
        if not (self.document or self.key):
            return prose(self.check.title)
        return Link(self.check.title, self.document, self.key)


def section_keys(study: Study) -> dict[str, str]:
    """The key of the section of each row or claim by its id, first those that the findings cite."""
    keys = {key: "" for stated in study.stated for key in stated.evidence}
    keys |= {key: "simulations" for row in study.simulations for key in row.ids}
    for number, table in enumerate(study.comparisons, 1):
        keys |= {table.row_id(row): f"table-{number}" for row in table.rows}
    for number, group in enumerate(study.claim_groups, 1):
        keys |= {x.id: f"claims-{number}" if group.title else "claims" for x in group.claims}
    return keys


def placed_checks(checks: Iterable[Check], document: str, keys: Mapping[str, str]) -> list[Placed]:
    """In the order of the keys, which is that of the study's own findings."""
    ranks = {key: rank for rank, key in enumerate(keys)}
    ordered = sorted(checks, key=lambda check: ranks.get(check.id, len(ranks)))
    return [Placed(check, document, keys.get(check.id, "")) for check in ordered]


def finding_bullets(study: Study, document: str = "") -> Bullets:
    keys, items = section_keys(study), list[Text]()
    for stated in study.stated:
        links = [Link("Evidence", document, keys[x]) for x in stated.evidence[:1]]
        items.append([*prose(stated.text), *(x for link in links for x in (" ", link, "."))])
    return Bullets(items)


def contrary_tables(
    placed: Sequence[Placed], names: Mapping[str, str] | None = None
) -> Iterator[Part]:
    """With `names`, a first column tells the documents apart."""
    figures, open_figures, others = list[Placed](), list[Placed](), list[Placed]()
    for item in placed:
        check = item.check
        if check.ratio is not None and not check.correction:
            (open_figures if check.is_not_reproduced else figures).append(item)
        elif check.status.is_against or not check.as_expected:
            others.append(item)

    def table(
        caption: str, header: list[str], items: list[Placed], rows: list[list[Text]]
    ) -> Table:
        if names:
            rows = [[names[x.document], *row] for x, row in zip(items, rows, strict=True)]
        return Table(caption, ["Document"] * bool(names) + header, rows)

    if others:
        others.sort(key=lambda x: x.check.as_expected)
        rows: list[list[Text]] = [[x.title, verdict(x.check), finding(x.check)] for x in others]
        caption = "Statements that do not hold as written."
        caption += " Unexpected verdicts come first." * (not others[0].check.as_expected)
        yield table(caption, ["Claim", "Verdict", "Finding"], others, rows)
    differing = (
        "Figures that differ, the largest gap first. Each rests on inputs that are printed, or "
        "that other figures confirm; or it is outside all that we take as plausible for the rest."
    )
    unmet = (
        "Figures that are not reproduced under our assumptions, the largest gap first. The fault "
        f"may be ours, so their verdict is {Status.UNDECIDED}."
    )
    for caption, items in ((differing, figures), (unmet, open_figures)):
        if items:
            items.sort(key=lambda x: -_size(x.check))
            header = ["Figure", "Published", "Computed", "Published is"]
            yield table(caption, header, items, list(map(_cells, items)))


def _size(check: Check) -> float:
    return abs(math.log(check.ratio)) if check.ratio and check.ratio > 0 else math.inf


def _cells(item: Placed) -> list[Text]:
    check, title = item.check, inlines(item.title)
    computed = Numeral(written_like(check.published, check.computed))
    mark: list[Inline] = [] if check.as_expected else [" ", Strong("Unexpected.")]
    return [[*title, *mark], Numeral(check.published), computed, _gap(check)]


def _gap(check: Check) -> list[Inline]:
    ratio = check.ratio or 0.0
    if not 0 < ratio < math.inf:
        return ["of another sign, or one is 0"]
    if 2 / 3 < ratio < 1.5:
        return [f"{float(f'{100 * abs(ratio - 1):.2g}'):g}% {'higher' if ratio > 1 else 'lower'}"]
    factor = f"{float(f'{max(ratio, 1 / ratio):.2g}'):g}".replace("e+0", "e").replace("e+", "e")
    return [Numeral(factor), f" times {'higher' if ratio > 1 else 'lower'}"]
