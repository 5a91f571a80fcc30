"""For each output its tree, cut sets, approximations and importance measures."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation
from ...numeric.fault_tree.approximations import approximations
from ...numeric.fault_tree.cut_sets import NOT_COHERENT, cut_sets
from ...numeric.fault_tree.importance import importance
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..content.document import (
    Code,
    Figure,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
)
from .fault_tree_diagrams import decision_diagram, tree_figures
from .fault_tree_over_time import over_time

_DIGITS = 4
_MAX_OUTPUTS, _MAX_SETS, _MAX_EVENTS, _MAX_FAILURES = 6, 10, 15, 3
_MEASURES = {
    "probability": "Probability",
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "raw": "RAW",
    "rrw": "RRW",
    "fussell_vesely_cut_sets": "By cut sets",
}


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, FaultTreeDerivation)
    model = derivation.model
    own = (
        model.measure(x)[0] or x
        for x in evaluation
        if derivation.is_of_kind(x) and not model.bounded(x)
    )
    # End states and other totals come before the sequences that they sum.
    names = sorted(dict.fromkeys(own), key=lambda name: len(model.terms(name)) == 1)
    for name in names[:_MAX_OUTPUTS]:
        analyses = (_drawings, over_time, _cut_sets, _approximations, _importance)
        yield Section(
            f"Analysis of {name}", [p for a in analyses for p in _tried(a, derivation, name)]
        )
    if len(names) > _MAX_OUTPUTS:
        said = f"The first {_MAX_OUTPUTS} of {len(names):,} outputs are analysed above."
        yield Section("Other outputs", [Paragraph(f"{said} Name others with --output.")])


def _tried(
    analysis: Callable[[FaultTreeDerivation, str], Iterator[Part]],
    derivation: FaultTreeDerivation,
    name: str,
) -> list[Part]:
    try:
        return list(analysis(derivation, name))
    except (LimitError, UndefinedError) as error:
        return [Paragraph(f"One analysis is left out: {error}")]


def _drawings(derivation: FaultTreeDerivation, name: str) -> Iterator[Part]:
    if (count := len(derivation.terms(name))) > 1:
        yield Paragraph(f"This is a total of {count:,} terms, each a tree times its weight.")
        return
    formula, gates = derivation.logic(name), derivation.model.gates
    if weight := derivation.model.terms(name)[0].weight:
        yield Paragraph(
            [
                "This sequence is the probability of its tree times w = ",
                Code(weight.text),
                ". The cut sets, approximations and Birnbaum measures below include that factor.",
            ]
        )
    yield from tree_figures({name: formula}, gates, derivation.model.label)
    if diagram := decision_diagram(formula, gates):
        yield Figure(
            "Its binary decision diagram. A solid arrow is taken if the event occurs, and a dashed "
            "one if not. The probability is the sum over the paths to 1.",
            diagram,
        )


def _cut_sets(derivation: FaultTreeDerivation, name: str) -> Iterator[Part]:
    found = cut_sets(derivation, name, _MAX_SETS, _DIGITS)
    orders = ", ".join(f"{count:,} of order {order}" for order, count in found.by_order.items())
    note = "" if found.coherent else f" {NOT_COHERENT}"
    yield Paragraph(f"Minimal cut sets: {found.count:,}{f' ({orders})' if orders else ''}.{note}")
    if found.most_probable:
        rows: list[list[Text]] = [
            [
                found.named(cut) or "No event",
                *found.origins[i : i + 1],
                Numeral(str(cut.probability)),
            ]
            for i, cut in enumerate(found.most_probable)
        ]
        header = ["Events", *["From"] * bool(found.origins), "Probability"]
        yield Table("The most probable minimal cut sets.", header, rows)


def _numeral(value: Value | None) -> Text:
    return "" if value is None else Numeral(value.as_json()["value"])


def _approximations(derivation: FaultTreeDerivation, name: str) -> Iterator[Part]:
    found = approximations(derivation, name, _MAX_FAILURES, _DIGITS + 2)
    yield Table(
        "The usual approximations. A truncation sums only the states with that few failures, as "
        "Shortle et al. (2012) do; it omits at most the probability of more failures.",
        ["Method", "Value", "Relative error", "Omits at most"],
        [[row.method.capitalize(), *map(_numeral, row[1:])] for row in found],
    )


def _importance(derivation: FaultTreeDerivation, name: str) -> Iterator[Part]:
    shown, rows = importance(derivation, name, _DIGITS, _MAX_EVENTS), list[list[Text]]()
    count = len(derivation.model.gates.events(term.formula for term in derivation.terms(name)))
    columns = {key: x for key, x in _MEASURES.items() if shown and key in shown[0].as_json()}
    for row in shown:
        texts = map(row.as_json().__getitem__, columns)
        event = f"{row.event} ({row.label})" if row.label else row.event
        rows.append([event, *("infinite" if text == "inf" else Numeral(text) for text in texts)])
    by_sets = " By cut sets, that measure is the share in which a set with the event has occurred."
    some = f" of {len(shown)} of {count:,} events" * (len(shown) < count)
    if rows:
        yield Table(
            f"Importance measures{some}, by criticality. RAW and RRW are the factors by which the "
            "probability rises if the event is certain, and falls if it cannot occur. "
            "The criticality is also the Fussell-Vesely measure: the share of the probability "
            "that goes if the event cannot occur." + by_sets * (len(columns) == len(_MEASURES)),
            ["Event", *columns.values()],
            rows,
        )
