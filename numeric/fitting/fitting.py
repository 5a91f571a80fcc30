"""Fit a model's free parameters to data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.progress import progress
from ...symbolic.base.warning import holding_warnings, warn
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.quantities import users_unit, written_dimension
from ...symbolic.language.units import Unit
from ...symbolic.model import Model
from ...symbolic.observations.observed import Observed, observed_in
from ...symbolic.observations.plan import Plan
from ...symbolic.observations.reading import read_data
from ...symbolic.observations.sample import Data
from ..analysis.analysed_output import one_output
from .assessment import assessed
from .condensing import merged
from .diagnosis import doubts, faults
from .estimates import Estimate
from .fit import Fit
from .inference import Inference

_MAX_FREE = 30


def fit(model: Model, plan: Plan, outputs: str | Iterable[str] | None = None) -> Fit:
    free, table = list(dict.fromkeys(plan.free)), model.parameters
    table.require_known(free)
    # The data take the place of a free parameter's distribution.
    model = model.with_values({x: table[x].entry for x in free if table[x].distribution})
    observed = observed_in(model, plan.variable)
    _check(model, observed, free, plan)
    derivation = model.derive()
    names = [output.name for output in derivation.select(outputs)]
    if model.goal:
        names = list(dict.fromkeys([*names, one_output(derivation, None)]))
    progress("reading the data")
    data = [read_data(spec, observed) for spec in plan.data]
    samples = [merged(sample) for each in data for sample in each.samples]
    progress("finding the maximum")
    inference = Inference(model, plan.variable, free, samples, plan.level)
    progress("finding the limits")
    parameters = {x: replace(inference.parameter(x), unit=_unit(model, x)) for x in free}
    found, assessment = dict(_outputs(inference, inference.model.derive(), names)), None
    failed = list(faults(inference))
    notes = (
        *failed,
        *_doubts_of_data(model, observed, parameters, data),
        *doubts(inference, parameters),
    )
    if model.goal and not failed and one_output(derivation, None) in found:
        try:
            with holding_warnings():
                assessment = assessed(inference, model.goal, found)
        except (LimitError, UndefinedError) as error:
            warn(f"{model.place.child('solve')}: there is no answer with limits: {error}")
    for note in notes:
        warn(f"{model.place.child('fit')}: {note}")
    return Fit(model, data, inference, parameters, found, assessment, notes, not failed)


def _check(model: Model, observed: Observed, free: Sequence[str], plan: Plan) -> None:
    table, place = model.parameters, model.place
    if not plan.data:
        raise place.error("there are no data to fit. Name a file, or add [[fit.data]].")
    if not 0.5 <= plan.level < 1:
        raise place.error(
            f"the level is {plan.level:g}. Give one from 0.5 to under 1, such as 0.95."
        )
    behind = table.behind(observed.expressions, free)
    if not free:
        listed = " ".join(x for x in table if x in behind) or "NAME"
        raise place.error(f"no parameter is free. Name those to fit, as in --free {listed}.")
    if len(free) > _MAX_FREE:
        raise LimitError(f"{place}: at most {_MAX_FREE} parameters can be fitted. Set some.")
    for name in free:
        if name in model.computed_parameters:
            raise place.error(f"{name} is calibrated, so it cannot be fitted as well.")
        if name in observed.fixed():
            raise place.error(f"{name} sets the number of terms, so it cannot be fitted. Set it.")
        if name not in behind:
            raise place.error(
                f"the distribution of {observed.name} does not depend on {name}, so the data "
                "cannot identify it. Leave it out of the free parameters."
            )


def _unit(model: Model, name: str) -> Unit:
    table = model.parameters
    dimension = written_dimension(table, name) or model.bare_numbers.dimension(name)
    return users_unit(table, dimension, [table[name].entry.expression])


def _outputs(
    inference: Inference, derivation: Derivation, names: Sequence[str]
) -> Iterator[tuple[str, Estimate]]:
    for name in names:
        progress(f"finding the limits of {name}")
        try:
            found = inference.computed(derivation.program([name], inference.free), name)
        except (LimitError, UndefinedError) as error:
            warn(f"{name} is left out. {error}")
        else:
            yield name, replace(found, unit=Unit(derivation.output(name).unit))


def _doubts_of_data(
    model: Model, observed: Observed, parameters: dict[str, Estimate], data: Sequence[Data]
) -> Iterator[str]:
    own, powers = model.parameters.units.unit(observed.dimension), observed.powers()
    other = [x for x, found in parameters.items() if powers.get(x) == 1 and found.unit.size != 1]
    for each in data:
        if other and each.samples[0].unit == own and not each.has_unit:
            yield (
                f"The numbers of {each.samples[0].origin} have no unit, so are read in {own.name}, "
                f"though {other[0]} is written in {parameters[other[0]].unit.name}. Give --unit."
            )
    earlier = model.written.get("fit", {}).get("parameters", {}).raw if model.written else ()
    if kept := [name for name in earlier if name not in parameters]:
        yield (
            f"An earlier fit gave {', '.join(kept)}. These limits take that as exact, and leave "
            "out its uncertainty."
        )
    if len({each.digest + each.samples[0].origin for each in data}) < len(data):
        yield "The same data are given twice, and count twice. That makes the limits too narrow."
