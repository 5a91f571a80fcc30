"""The words for the rules of algebra."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import product

from ...proofs.checker.algebra import ANY, ONE, SIGNS, Polynomial, Signs
from ...symbolic.arithmetic.balls import rational
from ..content.derivation_lines import decimal_latex, value_text
from ..content.document import Math
from ..content.formulas import framed, number_latex
from .polynomials import (
    Factors,
    Products,
    expanded,
    factored,
    multiplied_out,
    on_the_box,
    oriented,
    primitive,
    shortened,
)
from .replay import ProofStep
from .wording import (
    ABOVE,
    HERE,
    MAX_TERMS,
    PROPERTY,
    RANGE,
    Said,
    Scene,
    UntoldError,
    inline,
    listed,
    mark,
    say,
)

_ONE = Fraction(1)
_DISTANCES = (
    "products of the variables’ distances from their bounds, each with a positive coefficient"
)


def cases(step: ProofStep, scene: Scene) -> Said:
    """A short branch is told on the way to the other."""
    polynomial, signs = scene.table(step), SIGNS[step.proof["is"]]
    branches = sorted(zip(step.cases, (signs, ANY - signs), strict=True), key=lambda x: _size(x[0]))
    for (short, _), (rest, kept) in (branches, branches[::-1]):
        if short.rule == "empty":
            return scene.told(rest, RANGE)
        if divided := _division(short, polynomial, scene):
            return say(divided, "So ", scene.fact(polynomial, kept), ". ", scene.told(rest))
        if lemma := _lemma(short, polynomial, scene):
            return say(lemma, " ", scene.told(rest))
    (short, denied), (rest, kept) = branches
    if _size(short) <= 3:
        aside = say(
            None, "Suppose that ", scene.fact(polynomial, denied), ". ", scene.told(short, HERE)
        )
        return say(aside, " That leaves ", scene.fact(polynomial, kept), ". ", scene.told(rest))
    said: Said = []
    for number, (branch, allowed) in enumerate(branches, 1):
        inner = replace(scene, case=f"{scene.case}.{number}".lstrip("."))
        said += say(None, f"Case {inner.case}: ", scene.fact(polynomial, allowed), ". ")
        said += inner.told(branch, HERE)
    return said


def _size(step: ProofStep) -> int:
    return 1 + sum(map(_size, step.cases)) + 3 * (len(step.cases) > 1)


def _lemma(step: ProofStep, polynomial: Polynomial, scene: Scene) -> Said:
    """For a branch that only finds the sign of the polynomial that the cases are about."""
    letter, whole = f"{scene.letter}'", primitive(polynomial)
    inner = replace(scene, goal=whole, letter=letter)
    if step.rule == "identity":
        alone = [factors[0][0] for _, factors in _terms(step, scene) if _is_single(factors)]
    else:
        alone = [scene.table(step)] if step.rule in ("bernstein", "taylor") else []
    if any(map(scene.share, alone)) or not any(map(inner.share, alone)):
        return []
    named = inline([letter, *framed("= ", scene.sum(expanded(whole)), "")])
    return say("Take ", named, ". ", inner.told(step, HERE))


def _is_single(factors: Factors) -> bool:
    return [power for _, power in factors] == [1]


def _division(step: ProofStep, polynomial: Polynomial, scene: Scene) -> Said:
    """For a branch that only finds a product to be 0, whose other factors are not."""
    if step.rule != "identity" or step.facts.signs(polynomial) != SIGNS["!="]:
        return []
    terms = sorted(_terms(step, scene), key=lambda term: len(term[1]))
    if len(terms) != 2 or len(terms[0][1]) != 1 or scene.facts.signs(terms[0][1][0][0]) != {0}:
        return []
    _, factors = oriented(*terms[1], scene.facts)
    others = [p for p, _ in factors if p.monic()[0] != polynomial.monic()[0]]
    if any(0 in scene.facts.signs(p) for p in others):
        return []
    zero = framed("", scene.sum([(_ONE, sorted(factors, key=lambda x: len(x[0].terms)))]), " = 0")
    reason = scene.reason(terms[0][1][0][0])
    opening = "From the above," if reason in (ABOVE, HERE) else f"{reason.capitalize()},"
    why = scene.why((p, SIGNS["!="], scene.reason(p)) for p in others)
    return say(f"{opening} ", inline(zero), ". ", why)


def between(step: ProofStep, scene: Scene) -> Said:
    name, (then,), label = step.proof["variable"], step.cases, next(scene.spare_labels)
    ends = [scene.table(step, key) for key in ("lower", "upper") if key in step.proof]
    t, side = Polynomial.variable(name), Polynomial.of(1 if "lower" in step.proof else -1)
    width = ends[1] - ends[0] if len(ends) == 2 else side
    inner = scene.rewritten(then, lambda p: p.at(name, ends[0] + t * width, ONE))
    ranged = dict.fromkeys((p.monic()[0] for p in (t, ONE - t)), RANGE)
    reasons = {width.monic()[0]: "by the bounds", **inner.reasons, **ranged}
    inner = replace(inner, labels={**scene.labels, name: label}, reasons=reasons)
    size, factors = oriented(*factored(width), then.facts)
    value = inner.sum([*expanded(ends[0]), (size, [(t, 1), *factors])])
    span = Math(rf"0 \leq {label} \leq 1" if len(ends) == 2 else rf"{label} \geq 0")
    written = inline([scene.labels[name], *framed("= ", value, "")])
    return say("Write ", written, ", with ", span, ". ", inner.told(then))


def solve(step: ProofStep, scene: Scene) -> Said:
    name, (then,), equation = step.proof["variable"], step.cases, scene.table(step)
    b, a = equation.coefficients(name)
    if a.constant:
        b, a = b * Polynomial.of(1 / a.constant), ONE

    def rewrite(p: Polynomial) -> Polynomial:
        return p.at(name, -b, a) * (a if len(p.coefficients(name)) % 2 == 0 else ONE)

    said: Said = []
    # That a quotient is one, or that pi is the square of its root, needs no words.
    is_evident = scene.atoms.meaning.get(name, ("",))[0] in ("reciprocal", "pi")
    if not (is_evident and scene.reason(equation) == PROPERTY):
        value = scene.pieces(-b)
        if a != ONE:
            value = [rf"\frac{{{' '.join(value)}}}{{{' '.join(scene.pieces(a))}}}"]
        reason = scene.reason(equation)
        opening = "That is," if reason in (ABOVE, HERE) else f"{reason.capitalize()},"
        put = inline([scene.labels[name], *framed("= ", value, "")])
        said = say(f"{opening} ", put, ", which we put in. ")
    if scene.goal and name in scene.goal.names and a != ONE and not scene.is_cleared:
        said += say(
            "Each divisor is cleared from ",
            Math(scene.letter),
            " as it arises, by a positive factor. ",
        )
        scene = replace(scene, is_cleared=True)
    return say(said, scene.rewritten(then, rewrite).told(then))


def clash(step: ProofStep, scene: Scene) -> Said:
    if scene.goal and scene.goal.constant is not None:
        exact = number_latex(scene.goal.constant)
        near = decimal_latex(value_text(rational(scene.goal.constant)))
        value = Math(scene.letter + (f" = {exact}" if len(exact) < 25 else rf" \approx {near}"))
        if not step.facts.signs(scene.goal):
            return say("Then ", value, ".")
    if scene.goal and not step.facts.signs(scene.goal):
        return say(f"The sign that is claimed for it holds {scene.known_of_goal}.")
    return say("That contradicts what is known already.")


def empty(step: ProofStep, scene: Scene) -> Said:
    return say("No value of ", Math(scene.labels[step.proof["variable"]]), " is then left.")


def _terms(step: ProofStep, scene: Scene) -> Products:
    """Of an identity, with their constants gathered."""
    terms: Products = []
    for pairs in step.proof["terms"]:
        size, factors = _ONE, dict[Polynomial, int]()
        for index, power in pairs:
            if (constant := (polynomial := scene.atoms.table(index)).constant) is not None:
                size *= constant**power
            elif power:
                factors[polynomial] = factors.get(polynomial, 0) + power
        terms += [(size, list(factors.items()))] * bool(size)
    return terms


def identity(step: ProofStep, scene: Scene) -> Said:
    """One term goes to the left: the claim's difference, if that is one."""
    facts, terms = step.facts, _terms(step, scene)
    goals = [k for k, (_, x) in enumerate(terms) if _is_single(x) and scene.share(x[0][0])]
    size, head = terms.pop(goals[0] if goals else 0)
    if goals and scene.goal:
        size, head = size * (scene.share(head[0][0]) or 1), [(scene.goal, 1)]
    else:
        size, head = oriented(size, head, facts)
    rest = [oriented(-c / size, factors, facts) for c, factors in terms]
    zeros = [[p for p, _ in factors if facts.signs(p) == {0}][:1] for _, factors in rest]
    if goals and rest and all(zeros):
        distinct = list(dict.fromkeys(p for (p,) in zeros if scene.reason(p) != PROPERTY))
        opening = "Multiplied out, "
        if any(scene.reason(p) == PROPERTY for (p,) in zeros):
            opening += "and with quotients, roots and like functions cancelled, "
        if not distinct:
            return say(opening, Math(f"{scene.letter} = 0"), ".")
        what = "a multiple" if len(distinct) == 1 else "a sum of multiples"
        named = listed(inline(scene.pieces(p)) for p in distinct)
        reasons = " or ".join(dict.fromkeys(map(scene.reason, distinct)))
        return say(
            opening, Math(scene.letter), f" is {what} of ", named,
            f", which {'is' if len(distinct) == 1 else 'are'} 0 {reasons}. So ",
            Math(f"{scene.letter} = 0"), ".",
        )  # fmt: skip
    left: Products = [(_ONE, head)]
    shown = scene.sum(expanded(head[0][0]) if _is_single(head) and not goals else left)
    shown = [scene.letter] if goals else shown
    said = say("Multiplied out,", scene.equation(shown, multiplied_out(left), rest))
    used = [x for _, factors in rest + left * (not goals) for x in factors]
    # That a square is not negative needs no reason.
    known = {
        p: facts.signs(p)
        for p, k in used
        if k % 2 or 0 not in facts.signs(p) or facts.signs(p) == {0}
    }
    said += scene.why((p, signs, scene.reason(p)) for p, signs in known.items() if signs != ANY)
    so = "So " if all(p in known for p, _ in used) else "No square is negative, so "
    right = mark(_signs(rest, step))
    if goals:
        return say(said, so, Math(f"{scene.letter} {right} 0"), ".")
    sides = Math(f"{mark(_signs(left, step))} 0"), " and the right ", Math(f"{right} 0")
    return say(said, so, "the left side is ", *sides, ", which cannot be.")


def _signs(products: Products, step: ProofStep) -> Signs:
    possible = {0}
    for size, factors in products:
        signs = {1 if size > 0 else -1}
        for polynomial, power in factors:
            signs = {a * b**power for a in signs for b in step.facts.signs(polynomial)}
        sums = (ANY if a * b < 0 else {a or b} for a, b in product(possible, signs))
        possible = set().union(*sums)
    return frozenset(possible)


def bernstein(step: ProofStep, scene: Scene) -> Said:
    """The polynomial is factored for the reader, and each factor's sign is shown by itself."""
    polynomial, facts = scene.table(step), step.facts
    shown = scene.goal if scene.goal and scene.share(polynomial) else primitive(polynomial)
    size, factors = factored(shown)
    if not all(on_the_box(p, facts) for p, power in factors if power % 2):
        size, factors = _ONE, [(shown, 1)]
    turned: Factors = []
    named: Factors = []
    labels, plain, sums = dict(scene.labels), list[Polynomial](), list[Said]()
    for factor, power in factors:
        if (form := on_the_box(factor, facts)) and form[0][0] < 0:
            factor, size, form = -factor, size * (-1) ** power, [(-c, x) for c, x in form]
        turned.append((factor, power))
        if power % 2 and not form:
            raise UntoldError
        if power % 2 and form and (len(factor.names) > 1 or len(factor.terms) > 2):
            key = f"factor {len(sums) + 1}"
            labels[key] = f"F_{{{len(sums) + 1}}}"
            sums.append(_positive_sum(labels[key], factor, form, scene))
            factor = Polynomial.variable(key)
        elif power % 2:
            plain.append(factor)
        named.append((factor, power))
    if multiplied_out([(size, turned)]) != shown:
        raise UntoldError
    inner = replace(scene, labels=labels)
    equation = inner.equation(scene.pieces(shown), multiplied_out([(size, named)]), [(size, named)])
    said = say("In factors,", equation, scene.why((p, SIGNS[">="], RANGE) for p in plain), *sums)
    if 0 in facts.signs(shown):
        said.append("No factor is 0 anywhere on the range. ")
    signs = frozenset({1 if size > 0 else -1} | ({0} - facts.signs(shown)))
    return say(said, scene.closing(shown, signs))


def _positive_sum(label: str, factor: Polynomial, form: Products, scene: Scene) -> Said:
    form = shortened(form) if len(form) <= 2 * MAX_TERMS else form
    if len(form) > MAX_TERMS:
        return say(Math(label), f" is a sum of {len(form):,} {_DISTANCES}. ")
    return say(Math(label), f" is a sum of {_DISTANCES}:", scene.equation([label], factor, form))


def leading(step: ProofStep, scene: Scene) -> Said:
    polynomial, large = scene.table(step), Math(scene.labels[step.facts.large or ""])
    denied = step.facts.signs(polynomial)
    shown = scene.goal if scene.goal and scene.share(polynomial) else polynomial
    first = shown.coefficients(step.facts.large or "")[-1]
    signs = step.facts.signs(first)
    if len(signs) == 1 and not signs & (step.facts.signs(shown) | {0}):
        return say(
            say("As a polynomial in ", large, ", ", inline(scene.pieces(shown))),
            say(" has the leading coefficient ", inline(scene.pieces(first)), ", which is "),
            f"{'positive' if 1 in signs else 'negative'}",
            f" {scene.reason(first)}" * (first.constant is None) + ". ",
            say("That sets its sign for large ", large, ". ", scene.closing(shown, signs)),
        )
    return say(
        "We have ",
        scene.fact(polynomial, denied),
        f" {scene.reason(polynomial)}. For large ",
        large,
        ", that polynomial has the sign of its leading coefficient, unless this is 0.",
        scene.supposing(["If it were not 0"], step.cases[0]),
        scene.supposing(["If it were 0"], step.cases[1]),
    )
