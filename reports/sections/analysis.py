"""The sections that answer an analyst's next questions, for any kind of model."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from ...numeric.analysis.analysed_output import length_of
from ...numeric.analysis.curves import heights
from ...numeric.analysis.sensitivity import Effect, Sensitivity, sensitivity
from ...numeric.analysis.solution import Solution
from ...numeric.analysis.solving import solve
from ...numeric.analysis.targets import target_entry
from ...numeric.balls.printed_numbers import plain
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.goal import Goal
from ...symbolic.language.expression import Name
from ..content.document import (
    BarChart,
    Bullets,
    Code,
    Curve,
    Figure,
    Inline,
    LinePlot,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    prose,
)

TARGET_TITLE = "Meeting the target"
_DIGITS = 4
_RANKED_OUTPUTS = 2
_RANKED_PARAMETERS = 12
# Past this many steps, ranking would take longer than the rest of the report.
_MAX_STEPS = 200_000
_MAX_CHANGED_STEPS = 5000
_CURVE_WORK = 400_000


def sections(evaluation: Evaluation) -> Iterator[Section]:
    if parts := list(_sensitivity_parts(evaluation)):
        yield Section("Sensitivity", parts)


def target_sections(evaluation: Evaluation) -> Iterator[Section]:
    """The answer to the model's `solve` table, which belongs beside its results."""
    derivation, goal = evaluation.derivation, evaluation.derivation.model.goal
    if not goal:
        return
    try:
        solution = solve(derivation, goal, digits=min(evaluation.digits, 20))
        parts = [*_solution_parts(solution), _curve_figure(derivation, goal, solution)]
    except (LimitError, UndefinedError) as error:
        parts = [Paragraph(f"No answer: {_reason(error, derivation)}")]
    if (written := derivation.model.written) and "fit" in written:
        parts.insert(1, Paragraph("This is at the fitted values, and is no confidence limit."))
    yield Section(TARGET_TITLE, parts)


def _reason(error: Exception, derivation: Derivation) -> str:
    return str(error).replace(f"{derivation.model.place}: ", "")


def _solution_parts(solution: Solution) -> Iterator[Part]:
    headline, *details = solution.summary()
    yield Paragraph(prose(headline))
    yield Bullets([prose(line) for line in details])
    rows: list[list[Text]] = [
        [*(Numeral(plain(found[key])) for key in ("value", "lower", "upper")), found["direction"]]
        for found in solution.as_json()["in_unit"]["crossings"][:50]
    ]
    if rows:
        header: list[Text] = [
            Code(solution.range.unit.heading(solution.parameter)),
            "At least",
            "At most",
            "The output is",
        ]
        yield Table("Each crossing, with a bracket that is guaranteed to hold it.", header, rows)


def _curve_figure(derivation: Derivation, goal: Goal, solution: Solution) -> Figure:
    name, low, high, step = solution.parameter, solution.low, solution.high, solution.step
    target = target_entry(derivation, goal.target, solution.output, varied=[solution.range])
    size = 1 + length_of(derivation, solution.output)
    count = max(8, min(60, _CURVE_WORK // size))
    spread = 0 < 1000 * low <= high < 10**300 * low
    grid = [
        low * Fraction(float(high / low) ** (k / count))
        if spread
        else low + (high - low) * k / count
        for k in range(count)
    ]
    if step:
        grid = [low + (x - low) // step * step for x in [*grid[:: 1 + count // 20], high]]
    grid = sorted({*grid, *(c.lower for c in solution.crossings[:20]), *([] if step else [high])})
    curves = [
        Curve(
            label,
            [float(x / solution.range.unit.size) for x in grid],
            heights(derivation, entry, name, grid),
        )
        for label, entry in (
            (solution.output, replace(target, expression=Name(solution.output))),
            ("Target", target),
        )
    ]
    shown = [y for curve in curves for y in curve.y if y > 0 or y < 0] or [0]
    log = "x" * spread + "y" * (0 < 100 * min(shown) < max(shown))
    unit = derivation.output(solution.output).unit
    plot = LinePlot(
        curves, solution.range.unit.heading(name), solution.output + f" ({unit})" * bool(unit), log
    )
    return Figure("The output over the range that was searched.", plot)


def _sensitivity_parts(evaluation: Evaluation) -> Iterator[Part]:
    derivation, names = evaluation.derivation, _ranked_outputs(evaluation)
    if not names:
        return
    yield Paragraph(
        "An elasticity is the percentage by which the output changes for 1% more of a parameter. "
        "It is exact, from the derivative of the formula. A parameter that is defined from others "
        "follows them. Finite changes, where shown, give the new output as a multiple of the "
        "present one."
    )
    first = None
    for name in names:
        length = length_of(derivation, name)
        if length > _MAX_STEPS:
            why = " is too long a formula to rank in a report. Use "
            yield Paragraph([Code(name), why, Code("airproof sensitivity"), "."])
        else:
            top = _RANKED_PARAMETERS * (length <= _MAX_CHANGED_STEPS)
            rederive = len(derivation.structural(name)) == 1
            ranked = sensitivity(derivation, name, _DIGITS, top, rederive)
            if first and _responses(ranked) == _responses(first):
                yield Paragraph([Code(name), " responds in the same way, to the digits shown."])
            else:
                yield from _ranking(ranked, first is None, derivation.structural(name))
            first = first or ranked


def _responses(ranked: Sensitivity) -> dict[str, object]:
    return {effect.parameter: effect.figures() for effect in ranked.changed or ranked.effects}


def _ranked_outputs(evaluation: Evaluation) -> list[str]:
    """The output that has a target, and the rarest events."""
    derivation, goal = evaluation.derivation, evaluation.derivation.model.goal
    sizes = {
        name: (not goal or name != goal.output, abs(found.value))
        for name, found in evaluation.attempts()
        if isinstance(found, Value) and found.value and derivation.parameters(name)
    }
    first, *rest = sorted(sizes, key=sizes.__getitem__)[:_RANKED_OUTPUTS] or [""]
    # What is nearly certain only mirrors the rare event.
    return [x for x in (first, *(x for x in rest if not 0.99 < sizes[x][1] <= 1)) if x]


def _cells(effect: Effect) -> list[Text]:
    value, *figures = effect.figures()
    return [Code(effect.written) if effect.written else Numeral(value), *map(Numeral, figures)]


def _ranking(ranked: Sensitivity, drawn: bool, structural: Collection[str]) -> Iterator[Part]:
    shown = ranked.changed or ranked.effects[:_RANKED_PARAMETERS]
    bars = [(e.parameter, float(e.elasticity)) for e in shown if e.elasticity]
    if drawn and bars:
        caption: list[Inline] = ["What ", Code(ranked.output), " depends on most."]
        if fixed := [x.parameter for x in ranked.effects if x.parameter in structural]:
            listed = ", ".join(fixed[:_RANKED_PARAMETERS]) + ", …" * (
                len(fixed) > _RANKED_PARAMETERS
            )
            caption += [" What sets its number of terms has no elasticity, and may matter too: "]
            caption += [Code(listed), "."]
        yield Figure(caption, BarChart(bars, f"Elasticity of {ranked.output}"))
        if not (ranked.changed or any(effect.notes() for effect in shown)):
            return
    rows: list[list[Text]] = [
        [Code(effect.parameter), *_cells(effect), effect.notes()] for effect in shown
    ]
    header = ["Parameter", "Value", "Elasticity", "Tenfold", "10% less", "Note"]
    kept = [0, 1, 2, *[3, 4] * bool(ranked.changed), *[5] * any(row[5] for row in rows)]
    count = f", for {len(shown)} of its {len(ranked.effects):,} parameters"
    caption = [
        "The response of ",
        Code(ranked.output),
        count * (len(shown) < len(ranked.effects)),
        ".",
    ]
    yield Table(caption, [header[i] for i in kept], [[row[i] for i in kept] for row in rows])
