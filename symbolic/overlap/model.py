"""The overlap model: two aircraft on parallel tracks, each with a mixture of position errors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Self

from ..base.caching import cached_property
from ..base.errors import AirproofError
from ..inputs.parameters import Entry, Parameter
from ..inputs.plausibility import SIZE, approximate, unusual
from ..inputs.requirements import Requirement, point_value
from ..inputs.shares import WEIGHT_RULES
from ..inputs.toml_file import Field
from ..language.expression import ZERO, Apply, Expression, Name, Number, times
from ..language.units import LENGTH, PURE, Dimension
from ..model import COMMON_KEYS, Model, read_common
from .calibration import UPPER_COUNT, Calibration, Fitted, read_calibration
from .families import Expansion, Family, Range, structural_names
from .mixture import Mixture, closed
from .reading import read_families, read_lists
from .reich import read_reich, read_technical, reich_doubts, reich_requirements
from .reused_work import Memory

DENSITY, PROBABILITY, ENCROACHMENT = "overlap_density", "overlap_probability", "encroachment"
ACCIDENT_RATE, ERROR_DENSITY, WEIGHT = "accident_rate", "error_density", "total_weight"

OPPOSITE_PROBABILITY = "opposite_overlap_probability"

_OPPOSITE, _MIRRORED = "opposite_errors", "mirrored"
_OUTPUTS = (DENSITY, PROBABILITY, ENCROACHMENT, ACCIDENT_RATE, ERROR_DENSITY, WEIGHT)
_MAX_OFFSETS = 50
_DISTANCES = ("separation", "width", "corridor")
_MIXTURES = ("errors", "other_errors", _OPPOSITE)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OverlapModel(Model):
    """The first aircraft is at X1, and the second, independently, at `separation` + X2.

    `first` and `second` are their mixtures, written out at the parameters' values. They are one
    object unless the file has other_errors. `opposite` is the second's where it flies the other
    way. `structural` names what sets their number of terms, and `technical` some causes.
    """

    kind = "overlap"

    separation: Entry
    width: Entry | None
    corridor: Entry | None
    families: Mapping[str, tuple[Family, ...]]
    rule: str
    reich: Mapping[str, Entry]
    calibrations: tuple[Calibration, ...]
    technical: frozenset[str] = frozenset()
    first: Mixture = field(init=False)
    second: Mixture = field(init=False)
    opposite: Mixture = field(init=False)
    structural: frozenset[str] = field(init=False)
    memory: Memory = field(default_factory=Memory)

    def __post_init__(self) -> None:
        table = dict(self.parameters)
        families = [family for group in self.families.values() for family in group]
        structural = structural_names(families, self.parameters)
        shape = tuple((name, table[name].entry.expression) for name in structural)
        mixtures = self.memory.recall(shape, self._written_out)
        for fit in self.calibrations:
            if fit.name in structural:
                raise fit.place.error("it cannot set the number of components. Use another.")
            if isinstance(table[fit.name].entry, Fitted):
                work = partial(fit.fitted, self.families["errors"], self.parameters)
                table[fit.name] = self.memory.recall(fit.key(self.parameters, structural), work)
        vars(self).update(
            first=mixtures["errors"],
            second=(second := mixtures.get("other_errors", mixtures["errors"])),
            opposite=mixtures.get(_OPPOSITE, second),
            structural=frozenset(structural),
            parameters=self.parameters.updated(table),
        )

    def _written_out(self) -> dict[str, Mixture]:
        expansion, mixtures = Expansion(self.parameters), {}
        for key, families in self.families.items():
            place = self.place.child(key)
            if not (components := expansion.components(families)):
                raise place.error("the mixture has no component. Give it one.")
            mixtures[key] = Mixture(components, self.rule, self._length, place)
        return mixtures

    @property
    def _length(self) -> Dimension:
        return LENGTH if self.parameters.units.declared else PURE

    def validated(self) -> Self:
        self.memory.check(self._all_requirements(), self.parameters)
        return self

    @cached_property
    def computed_parameters(self) -> frozenset[str]:
        return frozenset(n for n, x in self.parameters.items() if isinstance(x.entry, Fitted))

    @property
    def mixtures(self) -> list[Mixture]:
        return list({id(x): x for x in (self.first, self.second, self.opposite)}.values())

    def met(self, way: str) -> Mixture:
        """The second aircraft's errors, where it flies the "same" way or the "opposite"."""
        return self.second if way == "same" else self.opposite

    def requirements(self) -> Iterator[Requirement]:
        length = self._length
        yield Requirement(self.separation, "", dimension=length)
        for entry in filter(None, (self.width, self.corridor)):
            yield Requirement(entry, "A distance cannot be negative.", lower=0, dimension=length)
        for mixture in self.mixtures:
            yield from mixture.requirements
        for calibration in self.calibrations:
            yield from calibration.requirements(length)
        if self.reich:
            yield from reich_requirements(self.reich, self.parameters)

    def doubts(self) -> Iterator[str]:
        if self.reich and self.width:
            yield from reich_doubts(self.reich, self.width, self.parameters)
            yield from self._offset_doubts(self.width)
        elif self.width and self.parameters.units.length:
            yield from unusual(self.width, SIZE, self.parameters)
        for fit in self.calibrations:
            is_fitted = isinstance(self.parameters[fit.name].entry, Fitted)
            if is_fitted and point_value(fit.count.expression, self.parameters) == 0:
                yield (
                    f"{fit.count.place}: a count of 0 makes {fit.name} 0, as if {fit.cause} could "
                    f"never happen. At the 95% upper count of {UPPER_COUNT}, "
                    f"{self._at_upper_count(fit)}. Use that count for a cautious result."
                )

    def _offset_doubts(self, width: Entry) -> Iterator[str]:
        """An aircraft that keeps to its own right is on the other side when it turns about."""
        traffic = self.reich.get("opposite_occupancy") or self.reich["opposite_passings"]
        parts = [part for part in closed(self.second.components) if part.mean.expression != ZERO]
        if self.opposite is not self.second or not parts or len(parts) > _MAX_OFFSETS:
            return
        number = partial(approximate, parameters=self.parameters)
        across, span, height = (
            number(x.expression) for x in (width, self.reich["span"], self.reich["height"])
        )
        moments = [number(times(part.weight.expression, part.mean.expression)) for part in parts]
        lateral = abs(across - span) < abs(across - height)
        if (
            lateral
            and number(traffic.expression) > 0
            and abs(sum(moments)) > sum(map(abs, moments)) / 100
        ):
            yield (
                f"{traffic.place}: the errors lean to one side, and aircraft in the opposite "
                "direction are taken to lean to the same side of the map. If each keeps to its own "
                f'right, as with offsets, add {_OPPOSITE} = "{_MIRRORED}".'
            )

    def _at_upper_count(self, fit: Calibration) -> str:
        count = Entry(Number(Fraction(UPPER_COUNT)), str(UPPER_COUNT), fit.count.place)
        fits = tuple(replace(f, count=count) if f is fit else f for f in self.calibrations)
        output = ACCIDENT_RATE if self.reich else PROBABILITY if self.width else DENSITY
        try:
            model = replace(self, calibrations=fits, memory=Memory()).validated()
            fitted = approximate(Name(fit.name), model.parameters)
            return f"{fit.name} is {fitted:.3g} and {output} is {model._rough(output)}"
        except AirproofError as error:
            return f"no result can be given ({str(error).rstrip('.')})"

    def _rough(self, output: str) -> str:
        from ..arithmetic.balls import is_exact
        from ..program.balls import run_balls

        (value,) = run_balls(self.derive().program([output]), (), 256)
        return str(value) if is_exact(value) else str(value.str(3, radius=False))

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        yield from ((key, [entry]) for key in _DISTANCES if (entry := getattr(self, key)))
        yield from ((f"reich.{key}", [entry]) for key, entry in self.reich.items())
        for key, families in self.families.items():
            for family in families:
                yield from _described(key, family)


def _described(key: str, family: Family) -> Iterator[tuple[str, list[Entry]]]:
    part = family.template
    title = f"{key}, cause {part.cause}"
    yield f"{title}: {part.name} {part.number_names}", part.numbers
    for index in family.indices:
        if isinstance(index, Range):
            yield f"… for {index.name} from, to", [index.first, index.last]
        else:
            yield from ((f"… for {name} in", [row[name] for row in index]) for name in index[0])
    if family.when:
        yield "… when", [family.when]


def read(file: Field) -> OverlapModel:
    file.allow((*COMMON_KEYS, *_DISTANCES, *_MIXTURES, "weights", "lists", "reich", "calibration"))
    fits = file.get("calibration", {}).members()
    common = read_common(_with_fitted_parameters(file, fits))
    parameters, scope = common["parameters"], common["parameters"].scope
    for name in (*_OUTPUTS, *[OPPOSITE_PROBABILITY] * (_OPPOSITE in file)):
        if name in parameters:
            raise file.place.error(f"the parameter {name} has the name of an output. Rename it.")
    file.need("errors", '[{ shape = "laplace", weight = 1, sigma = 4 }]')
    lists = read_lists(file.get("lists", {}), scope)
    mirrored = file.get(_OPPOSITE, []).raw == _MIRRORED
    listed = [key for key in _MIXTURES if key in file and not (key == _OPPOSITE and mirrored)]
    families = {key: read_families(file.get(key, []), scope, lists) for key in listed}
    if mirrored:
        second = families.get("other_errors", families["errors"])
        families[_OPPOSITE] = tuple(replace(f, template=f.template.mirrored()) for f in second)
    if _OPPOSITE in file:
        file.need("width", '"180 ft"')
    every_cause = {family.template.cause: None for group in families.values() for family in group}
    rule = file.get("weights", "exact").choice(WEIGHT_RULES)
    if fits and rule == "normalise":
        raise file.place.error(
            'weights = "normalise" would undo the calibration. Make the weights sum to 1.'
        )
    if "reich" in file:
        file.need("width", '"180 ft"')
    causes = list(dict.fromkeys(family.template.cause for family in families["errors"]))
    unfitted = {name: Parameter(Fitted(**vars(parameters[name].entry))) for name in fits}
    common["parameters"] = parameters.updated(unfitted)
    width, corridor = (file.get(k, 0).entry(scope) if k in file else None for k in _DISTANCES[1:])
    model = OverlapModel(
        **common,
        separation=file.need("separation", "60").entry(scope),
        width=width,
        corridor=corridor,
        families=families,
        rule=rule,
        reich=read_reich(file.get("reich", {}), parameters) if "reich" in file else {},
        technical=read_technical(file.get("reich", {}), every_cause),
        calibrations=tuple(read_calibration(*fit, parameters, causes) for fit in fits.items()),
    )
    if parameters.units.length is None:
        _refuse_lengths(x.entry for name, x in parameters.items() if "." not in name)
        _refuse_lengths(entry for _, entries in model.definition() for entry in entries)
    return model


def _with_fitted_parameters(file: Field, fits: Mapping[str, Field]) -> Field:
    """Expressions may name a calibrated parameter before its value is known."""
    for name, fit in fits.items():
        if name in file.get("parameters", {}):
            raise fit.place.error(
                f"{name} is also in [parameters]. Remove it there, or give this entry another "
                f'name and of = "{name}".'
            )
    if not fits:
        return file
    declared = file.get("parameters", {}).raw | dict.fromkeys(fits, 1)
    return replace(file, raw=file.raw | {"parameters": declared})


def _refuse_lengths(entries: Iterable[Entry]) -> None:
    for entry in entries:
        if _has_length(entry.expression):
            raise entry.place.error(
                f"{entry.text} has a unit, but the bare lengths have none. Name theirs at the top "
                'of the file, as in length_unit = "NM".'
            )


def _has_length(expression: Expression) -> bool:
    if isinstance(expression, Apply):
        return any(map(_has_length, expression.arguments))
    dimension = expression.dimension if isinstance(expression, Number) else None
    return bool(dimension and dimension.length)
