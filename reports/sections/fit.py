"""The section of a fitted model: its limits, its data, other families, and the extrapolation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from ...numeric.analysis.analysed_output import exact_number
from ...numeric.fitting.estimates import Estimate, figure, from_logarithm
from ...numeric.fitting.fit import Fit
from ...numeric.fitting.fitting import fit as fitted
from ...numeric.fitting.limits import drop_at
from ...numeric.fitting.tails import furthest, is_two_sided
from ...symbolic.base.errors import AirproofError
from ...symbolic.base.warning import holding_warnings, warn
from ...symbolic.inputs.toml_file import Field
from ...symbolic.model import Model
from ...symbolic.observations.plan import LIMIT_KEYS, Plan, read_plan
from ..content.document import Code, Numeral, Paragraph, Part, Section, Table, Text, prose
from .fit_figures import density_figure, reach_of, tail_figure
from .models import filled
from .record import Bibliography

_WILKS = (
    "S. S. Wilks, The Large-Sample Distribution of the Likelihood Ratio for Testing Composite "
    "Hypotheses, Annals of Mathematical Statistics 9, 1938."
)
_AKAIKE = (
    "H. Akaike, A New Look at the Statistical Model Identification, IEEE Transactions on "
    "Automatic Control 19, 1974."
)
# A family whose criterion is within this of the least fits the data about as well.
_CLOSE_AIC = 4


def fit_sections(model: Model, bibliography: Bibliography, title: str) -> Iterator[Section]:
    """The fit is made again, so that its limits are those of the model as it now is."""
    assert model.written
    table = model.written.get("fit", {})
    plan = read_plan(table)
    try:
        with holding_warnings():
            found = fitted(model, plan)
    except AirproofError as error:
        reason = str(error).removeprefix(f"{model.place}: ").replace(f"{table.folder}/", "")
        warn(f"{table.place}: the fit could not be made again: {reason}")
        yield Section(title, list(_recorded(table)))
        return
    for text in (*found.warnings, *_changes(model, plan, found)):
        warn(f"{table.place}: {text}")
    parts: list[Part] = [
        Paragraph(
            prose(
                " ".join([*found.conclusions(), *_other_families(found)]) or "No output has limits."
            )
        ),
        _limits_table(found, "Output", found.outputs),
        _limits_table(found, "Parameter", found.parameters),
        Paragraph(prose(_method(found, bibliography))),
        Section("Data and fit", [_data_table(found), *density_figure(found)]),
        Section("Beyond the data", [Paragraph(prose(_extrapolation(found))), *tail_figure(found)]),
    ]
    if len(found.candidates) > 1:
        parts.append(Section("Other families", [_rivals_table(found, bibliography)]))
    yield Section(title, parts)


def _changes(model: Model, plan: Plan, found: Fit) -> Iterator[str]:
    for spec, data in zip(plan.data, found.data, strict=True):
        if spec.raw.get("sha256", data.digest) != data.digest:
            yield f"{data.name} has changed since the model was fitted. Run airproof fit again."
    own = {x: float(exact_number(model, model.parameters[x].entry)) for x in found.parameters}
    if moved := [name for name, x in found.parameters.items() if not _is_near(own[name], x)]:
        yield (
            f"The model does not have the fitted value of {', '.join(moved)}, so its results are "
            "not those of the fit. Write a fitted model with airproof fit -o."
        )


def _is_near(value: float, found: Estimate) -> bool:
    width = found.upper - found.lower
    return bool(abs(value - found.value) <= 0.02 * (width if width < math.inf else found.value))


def _recorded(table: Field) -> Iterator[Part]:
    yield Paragraph(
        "The data are not at hand. These estimates and limits are those that the file records. "
        "They do not follow any later change to the model, and none of their digits is certain."
    )
    rows: list[list[Text]] = [
        [Code(name), *(limits.get(key, "").text() for key in (*LIMIT_KEYS, "unit"))]
        for key in ("outputs", "parameters")
        for name, limits in table.get(key, {}).members().items()
    ]
    if rows:
        yield filled(Table("As recorded.", ["Name", "Estimate", "Lower", "Upper", "Unit"], rows))


def _numeral(text: str) -> Text:
    return text.replace("inf", "∞") if "inf" in text else Numeral(text)


def _limits_table(found: Fit, title: str, estimates: Mapping[str, Estimate]) -> Table:
    rows: list[list[Text]] = [
        [Code(name), *map(_numeral, x.figures()), x.unit.phrase]
        if x.lower < x.upper
        else [Code(name), _numeral(x.figures()[0]), "not fitted", "", x.unit.phrase]
        for name, x in estimates.items()
    ]
    caption = f"{title}s, with {found.percent} confidence limits. No digit of these is certain."
    return filled(Table(caption, [title, "Estimate", "Lower limit", "Upper limit", "Unit"], rows))


def _method(found: Fit, bibliography: Bibliography) -> str:
    drop, usual = found.inference.region().drop, drop_at(found.level)
    wider = (
        f" Since few events stand behind a parameter, that is more than the usual {usual:.2f}: it "
        "is what gives a count its exact Poisson upper limit."
    )
    return (
        f"The estimates maximise the likelihood; its logarithm is {found.log_likelihood:.2f}. An "
        "output’s limits are its least and greatest values over all parameters whose "
        f"log-likelihood is within {drop:.2f} of that{bibliography.cite([_WILKS])}."
        f"{wider * (drop > usual + 0.005)} They assume that the values are independent, that the "
        "family is right, and that all other inputs are exact. The later sections take the fitted "
        "values as exact too: their certain digits are those of the formula, and not of the risk."
    )


def _data_table(found: Fit) -> Table:
    rows: list[list[Text]] = [
        [sample.origin, prose(sample.form), Code(data.digest[:16])]
        for data in found.data
        for sample in data.samples
    ]
    caption = ["The data, as values of ", Code(found.inference.observed.name), "."]
    return Table(caption, ["Source", "Holds", "SHA-256 begins"], rows)  # type: ignore[arg-type]


def _extrapolation(found: Fit) -> str:
    inference, samples = found.inference, found.inference.samples
    two_sided, unit, count = is_two_sided(samples), samples[0].unit, inference.space.spread.count
    reached, bound = furthest(samples, two_sided)

    def shown(distance: float) -> str:
        return unit.after(figure(distance / float(unit.size), 3))

    def chance(distance: float) -> str:
        (logarithm,) = inference.chances(distance, math.inf, two_sided, inference.values)
        return figure(from_logarithm(logarithm), 2)

    last = reached if reached > 0 or not math.isfinite(bound) else bound
    said = f"The furthest of the {count:,.0f} values is known to reach {shown(last)}."
    if last != reached:
        said = f"None of the {count:,.0f} values went beyond {shown(last)}."
    said += f" A sample of this size shows no probability much under {figure(1 / count, 1)}."
    if (reach := reach_of(found)) and last > 0:
        name = inference.observed.reach_name
        if reach <= last:
            return f"{said} The answer turns on {name}, {shown(reach)}, which is within the data."
        return (
            f"{said} The answer turns on {name}, {shown(reach)}, which is "
            f"{figure(reach / last, 2)} times as far. The fit gives a value beyond that the "
            f"probability {chance(reach)}. "
            f"From {shown(last)} on, the tail is the family’s assumption, and no measurement."
        )
    risk = found.outputs.get(found.risk)
    if risk and not risk.unit.name and 0 < risk.value * count < 1:
        said += f" {found.risk} is {figure(1 / (risk.value * count), 2)} times smaller than that."
    return f"{said} Further out, the tail is the family’s assumption, and no measurement."


def _other_families(found: Fit) -> Iterator[str]:
    """The limits hold within one family, so the choice of it belongs beside them."""
    best, own = found.candidates[0], found.outputs.get(found.risk)
    if found.aic > best.aic + _CLOSE_AIC:
        yield f"{best.title} fits the data better than the model’s family: see the other families."
    close = [x for x in found.candidates if x.aic <= best.aic + _CLOSE_AIC and x.is_sound]
    # Any family with a further component fits about as well, so that one must fit better.
    close = [
        x for x in close if len(x.inference.free) <= len(found.inference.free) or x.aic < found.aic
    ]
    worst = max(close, key=lambda x: x.risk.upper if x.risk else 0, default=None)
    if own and worst and worst.risk and worst.risk.upper > 1.5 * own.upper:
        what = "the upper limit" if worst.has_limit else "the estimate alone"
        yield (
            f"Under {worst.title}, which fits about as well or better, {what} is "
            f"{worst.risk.figures()[2]}."
        )


def _rivals_table(found: Fit, bibliography: Bibliography) -> Table:
    rows: list[list[Text]] = [
        [
            rival.title + " (the model’s)" * rival.is_own + " *" * (not rival.is_sound),
            Numeral(str(len(rival.inference.free))),
            Numeral(f"{rival.inference.log_likelihood:.1f}"),
            Numeral(f"{rival.aic - found.candidates[0].aic:.1f}"),
            _numeral(rival.risk.figures(2)[0]) if rival.risk else "not found",
            _numeral(rival.risk.figures(2)[2]) if rival.risk and rival.has_limit else "not sought",
        ]
        for rival in found.candidates
    ]
    caption = (
        f"Each family in the place of the model’s, fitted to the same data. Akaike’s criterion"
        f"{bibliography.cite([_AKAIKE])} is twice the number of parameters, less twice the "
        f"log-likelihood. Families within about {_CLOSE_AIC} of the least cannot be told apart."
    )
    if not all(rival.is_sound for rival in found.candidates):
        caption += " A star marks one whose limit does not hold, as where its tail is too light."
    header: list[Text] = ["Family", "Free", "Log-likelihood", "AIC over the least"]
    return Table(caption, [*header, Code(found.risk), "Upper limit"], rows)
