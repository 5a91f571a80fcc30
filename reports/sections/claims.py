"""Claims, each as it is stated, with its verdict, its evidence and any corrected statement."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...proofs.studies.claims import ClaimGroup
from ...proofs.verdict import Check, Status
from ...symbolic.arithmetic.balls import rational
from ...symbolic.claim.model import Claim
from ...symbolic.claim.statement import Domain, Statement
from ...symbolic.language.labels import name_latex
from ...symbolic.program.balls import run_balls
from ...symbolic.program.expression_text import expression_text
from ..arguments.telling import proof_parts
from ..content.claim_latex import written_pieces
from ..content.derivation_lines import value_text
from ..content.document import (
    Code,
    Equation,
    Inline,
    Judgement,
    Math,
    Numeral,
    Paragraph,
    Part,
    Section,
    Strong,
    Table,
    Text,
    paragraphs,
    prose,
)
from ..content.formulas import framed, merged, number_latex, spaced
from .checks import point, verdict
from .models import capped
from .record import Bibliography

_MAX_SHOWN_TEXT = 600
_BITS, _LARGE = 512, 1000


@dataclass(frozen=True)
class _Setting:
    """The part of a claim's text that several claims may share."""

    variables: Mapping[str, Domain]
    defined: Mapping[str, str]
    assumed: Sequence[str]
    model: str
    fixed: Sequence[str]

    @classmethod
    def shared_by(cls, claims: Sequence[Claim]) -> _Setting:
        """A definition is shared unless two claims differ on it, or one has it as a variable."""
        first = claims[0]
        defined = {name: text for claim in claims for name, text in claim.defined.items()}
        return cls(
            {
                name: domain
                for name, domain in first.statement.variables.items()
                if all(claim.statement.variables.get(name) == domain for claim in claims)
            },
            {
                name: text
                for name, text in defined.items()
                if all(claim.defined.get(name, text) == text for claim in claims)
                and not any(name in claim.statement.variables for claim in claims)
            },
            [text for text in first.assumed if all(text in claim.assumed for claim in claims)],
            _model(first) if all(_model(x) == _model(first) for x in claims) else "",
            [text for text in first.settings if all(text in claim.settings for claim in claims)],
        )

    def beyond(self, claim: Claim) -> _Setting:
        """What the claim adds to this setting."""
        return _Setting(
            {k: v for k, v in claim.statement.variables.items() if k not in self.variables},
            {k: v for k, v in claim.defined.items() if k not in self.defined},
            [text for text in claim.assumed if text not in self.assumed],
            "" if self.model else _model(claim),
            [text for text in claim.settings if text not in self.fixed],
        )


_NOTHING = _Setting({}, {}, (), "", ())


def _model(claim: Claim) -> str:
    return claim.derivation.model.title if claim.derivation else ""


@dataclass(frozen=True)
class Verdicts:
    """A document's checks and the paths of their certificates, both by id."""

    checks: Mapping[str, Check]
    certificates: Mapping[str, str]
    bibliography: Bibliography


# Each proof by the order of risks so far, and the claim that it was told for.
Told = dict[str, str]


def claim_page_sections(claim: Claim, verdicts: Verdicts) -> Iterator[Section]:
    (check,) = verdicts.checks.values()
    yield Section("Verdict", list(_verdict_parts(check, verdicts)))
    yield Section("The claim", [*claim_parts(claim), *_argument(claim, check)])
    statement = claim.statement
    derived = {k: v for k, v in statement.definitions.items() if k not in claim.defined}
    if derived:
        rows: list[list[Text]] = [[Code(k), _cut(expression_text(v))] for k, v in derived.items()]
        table = Table("The model’s values and derived formulas.", ["Name", "Stands for"], rows)
        yield Section("What the claim takes from its model", [*_model_note([claim]), capped(table)])


def claim_parts(claim: Claim) -> list[Part]:
    return list(_statement_parts(claim, _NOTHING, []))


def claims_section(groups: Sequence[ClaimGroup], verdicts: Verdicts) -> Section:
    parts = list(_model_note([listed.claim for group in groups for listed in group.claims]))
    told: Told = {}
    titled = [
        Section(g.title, list(_group_parts(g, verdicts, told)), f"claims-{number}")
        for number, g in enumerate(groups, 1)
        if g.title
    ]
    others = [part for g in groups if not g.title for part in _group_parts(g, verdicts, told)]
    if titled and others:
        others = [Section("Further claims", others)]
    return Section("Claims", [*parts, *titled, *others], "claims")


def _group_parts(group: ClaimGroup, verdicts: Verdicts, told: Told) -> Iterator[Part]:
    claims = [listed.claim for listed in group.claims]
    shared = _Setting.shared_by(claims) if group.title and len(claims) > 1 else _NOTHING
    yield from paragraphs(group.description)
    if conditions := _conditions(shared):
        yield Paragraph(["Throughout, ", *conditions, *_in_model(shared, False), "."])
    elif model := _in_model(shared, True):
        yield Paragraph([*model, ":"])
    yield from _definitions("Write ", shared)
    for listed in group.claims:
        claim, check = listed.claim, verdicts.checks[listed.id]
        lead: list[Inline] = [Strong(claim.title.rstrip(".") + "."), " "]
        for said in filter(None, (claim.description, claim.source and f"({claim.source})")):
            lead += [*prose(said), " "]
        parts = [*_statement_parts(claim, shared, lead), *_verdict_parts(check, verdicts)]
        argument = list(_argument(claim, check))
        if check.certificate and "orders" in check.certificate["evidence"]:
            if (words := repr(argument)) in told:
                argument = [Paragraph([Strong("Proof."), f" Word for word as for {told[words]}."])]
            where = f", under “{group.title}”" * bool(group.title)
            told.setdefault(words, f"“{claim.title.rstrip('.')}”{where}")
        parts += argument
        yield Judgement(check.status, parts)


def _model_note(claims: Sequence[Claim]) -> Iterator[Part]:
    has_at = any(re.search(r"\bat\(", claim.text) for claim in claims)
    if any(claim.statement.definitions.keys() - claim.defined.keys() for claim in claims):
        yield Paragraph(
            "A name that a claim does not define is the model’s, and stands for its derived "
            "formula. Only values that the model allows are considered."
            + " at(f, x ↦ y) is f with y in the place of x."
            * has_at
        )


def _statement_parts(claim: Claim, shared: _Setting, lead: list[Inline]) -> Iterator[Part]:
    own, statement = shared.beyond(claim), claim.statement
    opening: list[Inline] = []
    if conditions := _conditions(own):
        opening = ["For some values with " if statement.exists else "Whenever ", *conditions]
    elif statement.exists:
        opening = ["For some values"]
    if statement.eventually:
        large = Math(name_latex(statement.eventually))
        opening += [", and for all large " if opening else "For all large ", large]
    opening += _in_model(own, not opening)
    if lead or opening:
        yield Paragraph([*lead, *opening, "," * bool(opening)])
    yield Equation(written_pieces(claim.text), numbered=False)
    yield from _definitions("where ", own)


def _definitions(lead: str, setting: _Setting) -> Iterator[Part]:
    formulas = [
        [name_latex(name), *framed("= ", written_pieces(text), "")]
        for name, text in setting.defined.items()
    ]
    short = [pieces for pieces in formulas if len(merged(pieces)) == 1]
    long = [Equation(pieces, numbered=False) for pieces in formulas if pieces not in short]
    if formulas:
        end = "." if not long else ", and" if short else ""
        yield Paragraph([lead, *_in_a_sentence(short), end])
    yield from long


def _conditions(setting: _Setting) -> list[Inline]:
    """The domains and the assumptions."""
    names: dict[Domain, list[str]] = {}
    for name, domain in setting.variables.items():
        names.setdefault(domain, []).append(name_latex(name))
    formulas = [
        [*(f"{name}," for name in listed[:-1]), rf"{listed[-1]} \in {_domain_latex(domain)}"]
        for domain, listed in names.items()
    ]
    return _in_a_sentence([*formulas, *map(written_pieces, setting.assumed)])


def _in_model(setting: _Setting, is_first: bool) -> list[Inline]:
    if not (setting.model or setting.fixed):
        return []
    named = (
        ("In" if is_first else ", in") + " the model" + f" “{setting.model}”" * bool(setting.model)
    )
    return [named, " with ", Code(", ".join(setting.fixed))] if setting.fixed else [named]


def _in_a_sentence(formulas: Sequence[list[str]]) -> list[Inline]:
    shown: list[Inline] = []
    for number, pieces in enumerate(formulas, 1):
        shown += [" and " if number == len(formulas) else "; "] if shown else []
        first, *rest = merged(pieces)
        shown += [Math(first), *(item for piece in rest for item in (" ", Math(spaced(piece))))]
    return shown


def _domain_latex(domain: Domain) -> str:
    lower = r"-\infty" if domain.lower is None else number_latex(domain.lower)
    upper = r"\infty" if domain.upper is None else number_latex(domain.upper)
    interval = f"{'[('[domain.lower_open]}{lower}, {upper}{'])'[domain.upper_open]}"
    return rf"\mathbb{{Z}} \cap {interval}" if domain.integer else interval


def _verdict_parts(check: Check, verdicts: Verdicts) -> Iterator[Part]:
    found = ["Verdict: ", *verdict(check), ". ", *prose(check.evidence)]
    found.append(verdicts.bibliography.cite(check.citations))
    for what, values in (("Counterexample", check.counterexample), ("Witness", check.witness)):
        if values:
            found += [f" {what}: ", *point(values), "."]
    if check.solver:
        found.append(f" Solver: {check.solver}.")
    if check.reason:
        found += [" ", *prose(check.reason)]
    if path := verdicts.certificates.get(check.id):
        found += [" Certificate: ", Code(path.removeprefix("certificates/")), "."]
    yield Paragraph(found)


def _argument(claim: Claim, check: Check) -> Iterator[Part]:
    values = check.counterexample if check.counterexample is not None else check.witness
    if values is not None and values.keys() >= claim.statement.variables.keys():
        yield from _sides(claim.statement, values, check.status is Status.REFUTED)
    elif values and (large := claim.statement.eventually) and check.status is Status.REFUTED:
        start = max(_LARGE, math.ceil(claim.statement.variables[large].lower or 0) + 1)
        yield from _sides(claim.statement, {**values, large: str(start)}, True, large)
    if check.certificate:
        yield from proof_parts(check.certificate)
    if check.correction:
        yield Paragraph([Strong("Corrected statement."), " ", *prose(check.correction)])


def _sides(
    statement: Statement, values: Mapping[str, str], failing: bool, large: str = ""
) -> Iterator[Part]:
    """Both sides of each relation that certainly fails at the point, or that holds at a witness."""
    inputs = [rational(Fraction(values[name])) for name in statement.variables]
    for number, goal in enumerate(statement.goals, 1):
        program = statement.program([goal.left, goal.right, goal.margin])
        *sides, gap = run_balls(program, inputs, _BITS, 4 * _BITS)
        sign = 1 if gap > 0 else -1 if gap < 0 else 0 if gap == 0 else None
        if sign is None or (sign in goal.signs) == failing:
            continue
        for digits in (6, 12, 24, 48):
            left, right = (value_text(side, digits) for side in sides)
            if left != right or not sign:
                break
        if left and right:
            where: list[Inline] = (
                ["At ", *point({large: values[large]}), ", for one,"] if large else ["There"]
            )
            which = f" of relation {number}" * (len(statement.goals) > 1)
            said: list[Inline] = [
                f" the left side{which} is ",
                Numeral(left),
                " and the right is ",
                Numeral(right),
            ]
            yield Paragraph([Strong("The two sides."), " ", *where, *said, "."])


def _cut(text: str) -> Text:
    if len(text) <= _MAX_SHOWN_TEXT:
        return Code(text)
    return [Code(text[:_MAX_SHOWN_TEXT]), f" … ({len(text):,} characters in all)"]
