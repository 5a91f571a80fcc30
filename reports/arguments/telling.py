"""A certificate in words: a short proof in full, and a long one in outline."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import chain, count
from typing import Any, NamedTuple

from ...proofs.checker.algebra import PastLimit, Rejected
from ...proofs.verdict import all_steps
from ...symbolic.language.labels import name_latex
from ..content.document import Code, Inline, Math, Paragraph, Part, Strong
from . import algebra, calculus
from .orders import order_words
from .polynomials import PolynomialSetter
from .replay import ProofStep, Replay
from .wording import ABOVE, PROPERTY, RANGE, Said, Scene, UntoldError, listed, say

# Of a proof that is written out: its steps, and the characters of its polynomials.
_MAX_STEPS, _MAX_TEXT, _LONG_DEFINITIONS = 24, 40_000, 2000
# These draw conclusions from the denial of the claim.
_INDIRECT = ("put", "law", "same", "slope", "induction", "leading")


_SAME_SIDES = "Multiplied out, the two sides are the same wherever the assumptions hold."
_LONG_IDENTITY = (
    "Multiplied out, and with its quotients, functions and assumptions put to use, the left side "
    "less the right is 0. The polynomials are too long to print."
)


class _Rule(NamedTuple):
    """How it is told in full, and what it is called in an outline."""

    words: Callable[[ProofStep, Scene], Said]
    name: str


_RULES = {
    "induction": _Rule(calculus.induction, "an induction"),
    "slope": _Rule(calculus.slope, "the sign of a derivative"),
    "between": _Rule(algebra.between, "a variable written as a point between its bounds"),
    "solve": _Rule(algebra.solve, "an equation solved for a variable"),
    "leading": _Rule(algebra.leading, "a leading coefficient, for large values"),
    "cases": _Rule(algebra.cases, "a split into two cases"),
    "function": _Rule(calculus.addition, "the known properties of a function"),
    "law": _Rule(calculus.addition, "a law of a function"),
    "cancel": _Rule(calculus.addition, "functions whose arguments cancel"),
    "same": _Rule(calculus.addition, "equal values at equal arguments"),
    "put": _Rule(calculus.addition, "equals put for equals"),
    "identity": _Rule(algebra.identity, "an identity between products of known sign"),
    "bernstein": _Rule(algebra.bernstein, "Bernstein coefficients of one sign"),
    "taylor": _Rule(calculus.taylor, "a Taylor polynomial with a bounded remainder"),
    "clash": _Rule(algebra.clash, "two facts that clash"),
    "empty": _Rule(algebra.empty, "a range that is empty"),
}


def proof_parts(certificate: Mapping[str, Any]) -> list[Part]:
    evidence = certificate["evidence"]
    steps = list(all_steps(evidence.get("proofs")))
    if "boxes" in evidence:
        return _parts("Outline of the proof.", _boxes(evidence))
    statement, rules = certificate["statement"], [step["rule"] for step in steps]
    is_direct = set(rules) <= {"clash"}
    if "orders" in evidence:
        rest = [] if is_direct else ["The claim follows from this. ", *_outline(steps, {})]
        return _parts("Proof.", order_words(certificate) + rest)
    is_identity = not statement["exists"] and all(" == " in x for x in statement["claim"])
    length = sum(len(text) for _, text in statement["definitions"])
    if steps and is_direct and is_identity and length > _LONG_DEFINITIONS:
        # A replay would take long to add nothing.
        return _parts("Proof.", [_SAME_SIDES])
    is_short = (
        len(steps) <= _MAX_STEPS and sum(map(len, evidence.get("polynomials", ()))) <= _MAX_TEXT
    )
    if steps and is_short and "from" not in evidence and all(x["rule"] in _RULES for x in steps):
        try:
            return _parts("Proof.", _in_full(Replay(certificate)))
        except (UntoldError, PastLimit, Rejected):
            pass
    if is_identity and rules == ["identity"]:
        return _parts("Outline of the proof.", [_LONG_IDENTITY])
    return _parts("Outline of the proof.", _outline(steps, statement["variables"])) if steps else []


def _boxes(evidence: Mapping[str, Any]) -> Said:
    count = evidence["boxes"].count(None)
    where = f"each of {count:,} boxes that cover the domain" if count > 1 else "the whole domain"
    return say(
        f"On {where}, the difference of the two sides lies within a bounded remainder of a Taylor "
        f"polynomial of order {evidence['order']}. That fixes its sign, or rules out an assumption."
    )


def _outline(steps: list[Mapping[str, Any]], variables: Mapping[str, str]) -> Said:
    counts, phrases = Counter(step["rule"] for step in steps), list[Said]()
    for rule in sorted(counts, key=lambda rule: ([*_RULES, rule].index(rule), rule)):
        own = (step.get("variable") for step in steps if step["rule"] == rule != "empty")
        names = [Math(name_latex(x)) for x in dict.fromkeys(own) if x and x in variables]
        notes = [say(f"{counts[rule]:,} times")] * (counts[rule] > 1)
        notes += [say("for ", listed([name] for name in names[:6]))] * (0 < len(names) <= 6)
        phrase = (
            say(_RULES[rule].name) if rule in _RULES else say("the checker’s rule ", Code(rule))
        )
        aside = say(" (", notes[0], say(", ", notes[1]) if notes[1:] else [], ")") if notes else []
        phrases.append(say("; " if phrases else "", phrase, aside))
    size = f"{len(steps):,} step{'s' * (len(steps) > 1)}"
    return say(f"Its denial leads to a contradiction in {size}, by ", *phrases, ".")


def _in_full(replay: Replay) -> Said:
    if replay.goals and not any(goal and goal.terms for goal in replay.goals):
        return say(
            "Multiplied out, the two sides are the same",
            " in each relation" * (len(replay.goals) > 1),
            ".",
        )
    taken = replay.names
    letter = next(name_latex(x) for x in chain("DG", (f"D{k}" for k in count())) if x not in taken)
    reasons = dict.fromkeys(replay.facts.known, PROPERTY)
    reasons |= {p.monic()[0]: "by assumption" for p in replay.assumed}
    reasons |= dict.fromkeys(replay.domains, RANGE)
    said, labels = say(), _labels(replay)
    for number, (step, goal) in enumerate(zip(replay.steps, replay.goals or [None], strict=True)):
        if len(replay.steps) > 1:
            said += say(None if number else "", f"Relation {number + 1}. ")
        if goal and not goal.terms:
            said.append("Multiplied out, the two sides are the same.")
            continue
        opening = say("Let ", Math(letter), " be the left side less the right. ")
        said += opening if goal else ["Suppose that some point met all the conditions. "]
        if goal and any(x["rule"] in _INDIRECT for x in all_steps(step.proof)):
            said.append("Suppose that the claim fails. ")
        letters = chain("abcstuvw", (f"a{k}" for k in count()))
        spare = (name_latex(x) for x in letters if x not in taken)
        known = reasons.get(goal.monic()[0], ABOVE) if goal else ABOVE
        scene = Scene(
            _told, replay.atoms, replay.facts, letter, goal, reasons, labels, spare, known
        )
        said += scene.told(step, "if the claim fails")
    if any("defined" in atom for atom in replay.evidence["atoms"].values()):
        said.append(
            " The certificate also shows that each divisor, root and logarithm has a value."
        )
    return said


def _told(step: ProofStep, scene: Scene) -> Said:
    return _RULES[step.rule].words(step, scene)


def _labels(replay: Replay) -> dict[str, str]:
    """An atom is shown as the function value that it stands for."""
    labels = {name: name_latex(name) for name in replay.atoms.variables}

    def label(atom: str) -> None:
        function, arguments = replay.atoms.meaning[atom]
        for name in (x for u in arguments for x in sorted(u.names) if x not in labels):
            label(name)
        setter = PolynomialSetter(labels, replay.facts)
        x, *y = [" ".join(setter.pieces(u)) for u in arguments] or [""]
        special = {
            "pi": r"\pi",
            "exp": f"e^{{{x}}}",
            "reciprocal": rf"\frac{{1}}{{{x}}}",
            "sqrt": rf"\sqrt{{{x}}}",
            "power": rf"\left({x}\right)^{{{''.join(y)}}}",
        }
        usual = rf"\operatorname{{{function}}}\left({', '.join([x, *y])}\right)"
        labels[atom] = special.get(function, usual)

    for atom in replay.atoms.meaning:
        label(atom)
    return labels


def _parts(heading: str, said: Said) -> list[Part]:
    parts, text = list[Part](), list[Inline]([Strong(heading), " "])
    for item in (*said, None):
        if isinstance(item, Inline):
            text += [item] * (item != "")
            continue
        parts += [Paragraph(text)] * bool(text) + ([item] if item else [])
        text = []
    return parts
