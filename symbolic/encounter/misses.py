"""A layer's chance of getting no response although its equipment works, by each method."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from ..base.errors import LimitError
from ..functions import Op
from ..language.expression import Apply, Expression
from ..language.labels import text_latex
from ..program.program import Program
from ..steps import Block, Rule, Step
from .chain import Stage, amounts
from .expressions import filled
from .layers import Layer
from .model import EncounterModel
from .series import Series, SeriesBuilder

MISSES = {
    "miss": "in continuous time",
    "miss_stepped": "in steps",
    "miss_independent": "with detection and response as independent events",
}
# The miss that each approximation uses.
MISS_OF = {"cdet": "miss_stepped", "cdet_pms": "miss_stepped", "pms_bdd": "miss_independent"}
_MARKS = {"miss": "m", "miss_stepped": r"\hat{m}", "miss_independent": r"\tilde{m}"}
_REASONS = {
    "miss": (
        "With its equipment working, a layer misses if it detects nothing, or if its alert is "
        "still unanswered when its window closes."
    ),
    "miss_stepped": (
        "In steps, a layer detects in each with probability 1 − exp(−rate × step), and is answered "
        "from the next step on. It misses if it is still searching, or waiting, after the last."
    ),
    "miss_independent": (
        "Taken as independent events over the whole window, detection fails, or else response does."
    ),
}
_RECURSION = (
    " The window has N steps of length h. The detection rate μ keeps in each step its value at the "
    "step's start, a time t before the collision, and γ is the response rate. S is the chance of "
    "still searching, from 1, and W that of waiting, from 0."
)
_AT_ONCE = (
    " The window has N steps of length h, numbered from 0. The detection rate μ keeps in each step "
    "its value at the step's start, a time t before the collision. The response is immediate."
)
_SEARCHING = r"S_N + W_N, \allowbreak \quad S_{k+1} = S_k e^{-\mu_k h}, \allowbreak \quad "
_SEARCHING_TEXT = "S_N + W_N, S_(k+1) = S_k exp(-mu_k h), W_(k+1) = W_k exp(-gamma h) + "
# In LaTeX, and as plain text.
_RECURSIONS = {
    "miss": (
        _SEARCHING + r"W_{k+1} = W_k e^{-\gamma h} + S_k \mu_k "
        r"\frac{e^{-\mu_k h} - e^{-\gamma h}}{\gamma - \mu_k}",
        _SEARCHING_TEXT + "S_k mu_k (exp(-mu_k h) - exp(-gamma h))/(gamma - mu_k)",
    ),
    "miss_stepped": (
        _SEARCHING + r"W_{k+1} = W_k e^{-\gamma h} + S_k (1 - e^{-\mu_k h})",
        _SEARCHING_TEXT + "S_k (1 - exp(-mu_k h))",
    ),
    "miss_independent": (
        r"S + (1 - S) e^{-\gamma N h}, \allowbreak \quad S = e^{-h \sum_k \mu_k}",
        "S + (1 - S) exp(-gamma N h), S = exp(-h sum of mu_k)",
    ),
}


def recursion_rule(layer: Layer, kind: str) -> Rule:
    """For a detection rate that varies. It is about no step yet."""
    reason, (latex, text) = _RECURSION, _RECURSIONS[kind]
    if not layer.response:
        last = "N - 1" if kind == "miss_stepped" else "N"
        reason, latex = _AT_ONCE, rf"e^{{-h \sum_{{k < {last}}} \mu_k}}"
        text = f"exp(-h sum of mu_k over k < {last})"
    return Rule((), _REASONS[kind] + reason, f"{_MARKS[kind]} = {latex}", f"miss = {text}")


def miss_of(risk: str) -> str:
    """The kind of miss that an output such as collision_cdet uses."""
    return MISS_OF.get(risk.removeprefix("collision_"), "miss")


def miss_step(
    model: EncounterModel, layer: Layer, kind: str, rates: Sequence[Expression]
) -> Step | Block:
    name, label = f"{layer.name}.{kind}", f"{_MARKS[kind]}_{{{text_latex(layer.name)}}}"
    if layer.own_tree:
        return _of_own_tree(model, layer, name, label)
    if kind == "miss_stepped" and (reason := model.misfit(layer)):
        raise LimitError(reason)
    if not model.window(layer).length:
        return Step(name, filled("1"), "The sensor sees too late for the window to open.", label)
    if len(rates) == 1:
        return Step(name, _closed_form(model, layer, kind, rates[0]), _REASONS[kind], label)
    assert model.timeline.step
    response = layer.response.expression if layer.response else None
    program, arguments = _unrolled(kind, tuple(rates), response, model.timeline.step)
    rule = recursion_rule(layer, kind)
    reason, summary = rule.reason, rule.latex.partition(" = ")[2]
    return Block((name,), program, arguments, reason, (label,), summary, is_unrolled=True)


def _closed_form(model: EncounterModel, layer: Layer, kind: str, rate: Expression) -> Expression:
    length, step = model.window(layer).length, model.timeline.step or 0
    if not layer.response:
        return filled("exp(-mu*T)", mu=rate, T=length - step if kind == "miss_stepped" else length)
    parts = {"mu": rate, "gamma": layer.response.expression}
    if kind == "miss_independent":
        return filled("exp(-mu*T) - expm1(-mu*T)*exp(-gamma*T)", T=length, **parts)
    over_window, over_step = (
        Apply("exp_divided", tuple(filled("-r*T", r=r, T=time) for r in parts.values()))
        for time in (length, step)
    )
    if kind == "miss":
        return filled("exp(-mu*T) + mu*T*W", mu=rate, T=length, W=over_window)
    # The geometric sum over the step of detection, in a form that holds for equal rates.
    formula = "exp(-mu*T) - N*expm1(-mu*h)*W/H"
    return filled(formula, mu=rate, T=length, h=step, N=length / step, W=over_window, H=over_step)


@lru_cache(maxsize=64)
def _unrolled(
    kind: str, rates: tuple[Expression, ...], response: Expression | None, step: Fraction
) -> tuple[Program, tuple[Expression, ...]]:
    """Variants of an encounter have most layers in common, and so share these and their values."""
    builder = SeriesBuilder()
    return builder.block([_recursion(builder, kind, rates, response, builder.constant(step))])


def _recursion(
    builder: SeriesBuilder,
    kind: str,
    rates: Sequence[Expression],
    response: Expression | None,
    step: int,
) -> int:
    each, steps = builder.each, len(rates)
    nodes = builder.rates(rates)
    weight = each(Op.MUL, nodes, step)
    exponent, waiting = each(Op.NEGATE, weight), builder.zero
    if response:
        waiting = builder.apply(Op.NEGATE, builder.product([builder.argument(response), step]))
    if kind == "miss":
        stages = [Stage(builder.one, exponent), Stage(weight, waiting)]
        return builder.sum(amounts(builder, stages[: 2 if response else 1], steps))
    if kind == "miss_stepped":
        searching = builder.recurrence(
            builder.one, steps, each(Op.EXP, exponent), builder.zero, builder.zero
        )
        detects: Series = each(Op.NEGATE, each(Op.EXPM1, exponent))
        unanswered = builder.apply(Op.EXP, waiting) if response else builder.zero
        alerted = builder.recurrence(builder.zero, steps, unanswered, searching[:-1], detects)
        return builder.sum([searching[-1], alerted[-1]])
    whole = builder.apply(Op.NEGATE, builder.product([builder.sum(nodes), step]))
    undetected = builder.apply(Op.EXP, whole)
    if not response:
        return undetected
    late = builder.apply(Op.EXP, builder.product([waiting, builder.constant(steps)]))
    return builder.apply(
        Op.SUB, undetected, builder.product([builder.apply(Op.EXPM1, whole), late])
    )


def _of_own_tree(model: EncounterModel, layer: Layer, name: str, label: str) -> Block:
    from ..event_tree.recursion import recursion

    assert layer.own_tree
    tree, resolved = layer.own_tree
    graph = tree.graph(model.parameters)
    ends = [end for end in tree.ends if end not in resolved]
    program, arguments = recursion(graph).program(
        [[p for end in ends for p in graph.by_state.get(end, [])]]
    )
    reason = "The layer's own event tree, summed over the end states that are not resolved."
    return Block((name,), program, arguments, reason, (label,), r"\sum_{j} q(j)")
