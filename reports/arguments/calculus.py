"""The words for the rules that use what a function means."""

from __future__ import annotations

from ...proofs.checker.algebra import ANY
from ..content.document import Math
from ..content.formulas import framed, number_latex
from .polynomials import primitive
from .replay import ProofStep
from .wording import Said, Scene, UntoldError, inline, say

_OPENINGS = {
    "function": "By the function’s known properties",
    "law": "By a law of the function",
    "order": "As the function is monotonic",
    "tangent": "As the function lies on one side of its tangent",
    "inverse": "By the inverse function",
    "cancel": "As the arguments cancel",
    "same": "As the arguments are equal",
    "put": "With equals put for equals",
}


def addition(step: ProofStep, scene: Scene) -> Said:
    """For a rule that only adds facts."""
    (then,) = step.cases
    opening = _OPENINGS.get(step.proof.get("law", ""), _OPENINGS[step.rule])
    if then.rule == "clash":
        is_claim = scene.goal and not then.facts.signs(scene.goal)
        return say(opening, ", the claim holds." if is_claim else ", that cannot be.")
    added = scene.added(then)
    return say(say(f"{opening}, ", added, ". ") if added else [], scene.told(then))


def taylor(step: ProofStep, scene: Scene) -> Said:
    polynomial = scene.table(step)
    return say(
        f"On this whole range, a Taylor polynomial of order {step.proof['order']} with a rigorous "
        "bound on its remainder encloses ",
        inline([scene.letter] if scene.share(polynomial) else scene.pieces(primitive(polynomial))),
        ". ",
        scene.closing(polynomial, ANY - step.facts.signs(polynomial)),
    )


def induction(step: ProofStep, scene: Scene) -> Said:
    polynomial, name = scene.table(step), step.proof["variable"]
    (lower, _), n = step.facts.interval(name), scene.labels[name]
    if not lower:
        raise UntoldError
    wanted = ANY - step.facts.signs(polynomial)
    base = say("If it failed at ", Math(f"{n} = {number_latex(lower[0])}"))
    onward = say("If it held at ", Math(n), " and failed at ", Math(f"{n} + 1"))
    return say(
        say("We show ", scene.fact(polynomial, wanted), " by induction on ", Math(n), "."),
        *map(scene.supposing, (base, onward), step.cases),
        say(" ", scene.closing(polynomial, wanted)),
    )


def slope(step: ProofStep, scene: Scene) -> Said:
    f, x, rises = scene.table(step), scene.labels[step.proof["variable"]], step.proof["side"] > 0
    start = ["-" * rises + r"\infty"]
    if "from" in step.proof:
        start = scene.pieces(scene.table(step, "from"))
    *smooth, falling, at_start = step.cases
    failure = "did not rise" if step.proof["is"] == ">" else "fell"
    return say(
        say("Follow ", inline(framed("f = ", scene.pieces(f), "")), " as ", Math(x)),
        say(f" {'rises' if rises else 'falls'} from ", inline(start), "."),
        *(scene.supposing(["If a function had no derivative on the way"], x) for x in smooth),
        scene.supposing(say("If ", Math("f"), f" {failure} somewhere on the way"), falling),
        scene.supposing(
            say("So ", Math("f"), " is at least its limit at the start. If that were too low"),
            at_start,
        ),
        say(" ", scene.closing(f, ANY - step.facts.signs(f))),
    )
