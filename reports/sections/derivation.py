"""Any Derivation in its two forms: the one that is read, and the one that is run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from flint import arb
from sympy import count_ops

from ...numeric.analysis.leading_terms import unasked_leading_terms
from ...numeric.balls.value import Value
from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.precision import working_precision
from ...symbolic.composition.parts import all_used_parts
from ...symbolic.derivation import Derivation
from ...symbolic.steps import Block, Listing, Rule, Step
from ...symbolic.textbook.book import Textbook
from ...symbolic.textbook.step_values import BITS
from ..content.derivation_lines import (
    Lines,
    approximation_pieces,
    breakable,
    decimal_latex,
    local_pieces,
    value_text,
)
from ..content.document import Code, Equation, Numeral, Paragraph, Part, Table, Text, prose

LEADING_TITLE = "Leading terms"
MAX_SHOWN_LINES = 150
_MAX_APPENDED_STEPS = 24
# In the appendix: of one step, and of all that define a sum's term.
_MAX_OPERATIONS, _MAX_LOCAL_OPERATIONS = 35, 70
_MAX_TRIED, _MAX_EXPANDED = 6, 4
_NOTATION = {
    "expm1": " expm1(x) is exp(x) − 1.",
    "exp_divided": " exp[a, b] is (exp a − exp b)/(a − b), or its limit.",
}


def derivation_parts(
    derivation: Derivation, outputs: Sequence[str], known: Mapping[str, Value] | None = None
) -> Iterator[Part]:
    used = list(all_used_parts(derivation, outputs))
    for part in used:
        yield Paragraph(part.heading)
        yield from _last_parts(Lines(part.derivation, part.outputs))
    if used:
        yield Paragraph("The model’s own steps follow.")
    yield from _last_parts(Lines(derivation, outputs, known=known))


def _last_parts(lines: Lines) -> Iterator[Part]:
    if len(lines.shown) > MAX_SHOWN_LINES:
        yield Paragraph(
            f"These are the last {MAX_SHOWN_LINES} of {len(lines.shown):,} steps. The command "
            "airproof derive lists them all."
        )
    yield from _parts(lines, lines.shown[-MAX_SHOWN_LINES:])


def leading_parts(derivation: Derivation, values: Mapping[str, Value]) -> Iterator[Part]:
    """Of the first outputs that the small probabilities and rates decide."""
    if (named := derivation.model.with_rates_named()) is not derivation.model:
        derivation = named.derive()
    rare = [name for name, value in values.items() if not 0.5 < value.value <= 1]
    expanded = ((name, unasked_leading_terms(derivation, name)) for name in rare[:_MAX_TRIED])
    shown = list(islice(((name, x) for name, x in expanded if x), _MAX_EXPANDED))
    if shown:
        yield Paragraph(
            "The largest terms of the power series in the small probabilities and rates. A decimal "
            "factor holds at the present values of the other parameters. Each error is that of the "
            "terms as printed, against the exact value."
        )
    for name, found in shown:
        assert found.relative_error is not None
        error = found.relative_error.value
        ending = f"= {decimal_latex(str(found.value))}"
        size = decimal_latex(f"{abs(Decimal(str(found.relative_error))).scaleb(2):.1e}")
        said = rf"\quad ({size}\%\ \text{{too {'high' if error > 0 else 'low'}}})"
        yield Equation([*approximation_pieces(derivation, name, found), ending, said])


def terms_table(
    caption: str, header: Sequence[str], terms: Sequence[tuple[Sequence[Text], arb]], whole: Value
) -> Table:
    """Each row's own cells and its term, and then what is left of the whole."""
    with working_precision(BITS):
        value = arb(whole.as_json()["lower"]).union(arb(whole.as_json()["upper"]))
        left, blank = value - sum(term for _, term in terms), [""] * (len(header) - 1)
        rows: list[list[Text]] = [
            [*cells, term_cell(term), share_text(float(term / value))]
            for cells, term in (*terms, (["All others", *blank], left), (["Total", *blank], value))
        ]
    return Table(caption, [*header, "Term", "Share"], rows)


def term_cell(value: Real) -> Text:
    shown = next(filter(None, (value_text(value, digits) for digits in (4, 2))), "")
    if shown and 1 <= abs(Decimal(shown)) < 1000:
        shown = f"{Decimal(shown):f}"
    return Numeral(shown) if shown else "about 0"


def share_text(share: float) -> str:
    is_plain = abs(share) >= 0.0005 or not share
    return f"{float(share):.1%}".replace("-", "−") if is_plain else "under 0.05%"


def evaluation_parts(derivation: Derivation, outputs: Sequence[str]) -> Iterator[Part]:
    """The steps that are run otherwise than they are printed."""
    lines, book = Lines(derivation, outputs, "evaluation"), Textbook.of(derivation, outputs)
    printed = {step.names: step for step in book.steps}

    def is_printed(step: Step | Block) -> bool:
        other = printed.get(step.names)
        if isinstance(step, Step) and isinstance(other, Step):
            return bool(step.formula == other.formula)
        is_same = (
            isinstance(step, Block) and isinstance(other, Block) and step.program is other.program
        )
        return is_same or not book.tabled.isdisjoint(step.names)

    steps = [step for step in lines.steps if not is_printed(step)]
    # Sums and products that are only put in their places are not another form.
    if all(x.formula.is_polynomial() if isinstance(x, Step) else not x.summary for x in steps):
        return
    short = [x for x in steps if isinstance(x, Block) or count_ops(x.formula) <= _MAX_OPERATIONS]
    long, steps = ", but for long ones" * (len(short) < len(steps)), short
    cut = f", the last {_MAX_APPENDED_STEPS} of {len(steps):,}" * (len(steps) > _MAX_APPENDED_STEPS)
    opening = (
        "The values come from a form in which no digits cancel, and which holds for all values of "
        f"the parameters. These are its steps that differ from the derivation's{long}{cut}; "
    )
    texts = [
        str(x.formula) if isinstance(x, Step) else x.text * (not _is_long(x.where))
        for x in steps[-_MAX_APPENDED_STEPS:]
    ]
    keys = [key for word, key in _NOTATION.items() if any(word in text for text in texts)]
    yield Paragraph([opening, Code("airproof derive --form evaluation"), " lists them all.", *keys])
    yield from _parts(lines, steps[-_MAX_APPENDED_STEPS:], numbered=False)


def _is_long(where: Sequence[Step]) -> bool:
    return sum(count_ops(local.formula) for local in where) > _MAX_LOCAL_OPERATIONS


def _parts(
    lines: Lines, shown: Sequence[Step | Block | Rule | Listing], numbered: bool = True
) -> Iterator[Part]:
    reason = ""
    for line in shown:
        if isinstance(line, Listing):
            rows: list[list[Text]] = [
                [x if isinstance(x, str) else Numeral(lines.cell(x)) for x in row]
                for row in line.rows
            ]
            yield Table(line.caption, line.header, rows)
            continue
        if isinstance(line, Block) and not numbered and _is_long(line.where):
            said = (
                f"{line.reason.partition('. ')[0].rstrip('.')}. Its term is too long to print here."
            )
            line = replace(line, reason=said, where=())
        # What was just said is not said again.
        if not reason.startswith(line.reason):
            yield Paragraph(prose(line.reason.removeprefix(f"{reason} ")))
            reason = line.reason
        pieces = breakable(line.latex) if isinstance(line, Rule) else lines.pieces(line)
        yield Equation(pieces, numbered)
        where = line.where if isinstance(line, Block) else ()
        for local in where:
            if local.reason and local.reason != reason:
                yield Paragraph(prose(reason := local.reason))
            yield Equation(local_pieces(local, where), numbered)
