"""The result of a fit, and the model that it gives."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import InputError
from ...symbolic.base.numerals import exact_text
from ...symbolic.documents import saving
from ...symbolic.inputs.quantities import written_dimension
from ...symbolic.inputs.toml_file import Field, FloatLiteral
from ...symbolic.language.units import PURE
from ...symbolic.loading import read_document
from ...symbolic.model import Model
from ...symbolic.observations.plan import LIMIT_KEYS
from ...symbolic.observations.sample import Array, Data
from ..analysis.analysed_output import exact_number
from .assessment import Assessment
from .estimates import Estimate
from .inference import Inference
from .rivals import Rival, rivals

_WRITTEN_DIGITS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """`given` is the model as it came, and `assessment` answers its `[solve]` table."""

    given: Model
    data: Sequence[Data]
    inference: Inference
    parameters: Mapping[str, Estimate]
    outputs: Mapping[str, Estimate]
    assessment: Assessment | None
    warnings: tuple[str, ...]
    # False where the data contradict the fit, or the search failed.
    is_sound: bool

    @property
    def level(self) -> float:
        return self.inference.level

    @property
    def percent(self) -> str:
        return f"{100 * self.level:.10g}%"

    @property
    def log_likelihood(self) -> float:
        return self.inference.log_likelihood

    @property
    def aic(self) -> float:
        return self.inference.aic

    @property
    def risk(self) -> str:
        """The output that conclusions are about."""
        goal, moved = self.given.goal, (k for k, x in self.outputs.items() if x.lower < x.upper)
        named = ((goal and goal.output), self.inference.observed.risk, *moved)
        return next((name for name in named if name and name in self.outputs), "")

    @cached_property
    def candidates(self) -> list[Rival]:
        """The usual families in the place of the model's, with that one, the best first."""
        risk = self.risk, self.outputs.get(self.risk)
        return rivals(self.inference, self._content, list(self.parameters), risk)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name} = {x}" for name, x in self.parameters.items())
        return f"<fit of {listed}>"

    def conclusions(self) -> Iterator[str]:
        found, name = self.assessment, self.risk
        if not self.is_sound:
            yield "This fit supports no statement of confidence: see the warnings."
            return
        if name in self.outputs and self.outputs[name].lower == self.outputs[name].upper:
            yield f"{name} does not depend on the fitted parameters."
        elif name in self.outputs and (risk := self.outputs[name]).upper < float("inf"):
            upper = f"{risk.figures()[2]} {risk.unit.name}".rstrip()
            yield f"With {self.percent} confidence, {name} is under {upper}."
        elif name in self.outputs:
            yield f"The data give no upper limit for {name}."
        if found:
            meets = "meets" if found.is_met else "does not meet"
            yield f"That {meets} the target of {found.target:.6g}.".replace("e-0", "e-")
            yield (
                f"The {'least' if found.is_least else 'greatest'} {found.parameter} that meets the "
                f"target is {found.shown(found.value)} at the fitted values, and "
                f"{found.shown(found.limit)} with {self.percent} confidence."
            )

    def as_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "log_likelihood": f"{self.log_likelihood:.6f}",
            "aic": f"{self.aic:.6f}",
            "sound": self.is_sound,
            "level": repr(self.level),
            "data": [
                {"origin": x.origin, "holds": x.form, "unit": x.unit.name, "sha256": data.digest}
                for data in self.data
                for x in data.samples
            ],
            "parameters": {name: x.as_json() for name, x in self.parameters.items()},
            "outputs": {name: x.as_json() for name, x in self.outputs.items()},
        }
        return found | ({"solve": self.assessment.as_json()} if self.assessment else {})

    @cached_property
    def model(self) -> Model:
        """With the fitted values, and the record of the fit."""
        found = read_document(self._content)
        files = [(data.name, data.digest) for data in self.data if data.name]
        return replace(found, digests=tuple(dict.fromkeys([*self.given.digests, *files])))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, with the data's digests and the limits."""
        check_target(self.given, Path(path))
        saving.save(self.given, Path(path), self._content)

    @cached_property
    def _content(self) -> Field:
        file = saving.content_of(self.given)
        content = file.raw
        for name, text in self.texts.items():
            _, lower, upper = map(self.parameters[name].unit.after, self.parameters[name].figures())
            source = f"Fitted. {self.percent} limits: {lower} to {upper}"
            content = saving.with_value(content, self.given, name, text, source)
        record = {
            "free": list(self.parameters),
            "variable": self.inference.observed.name,
            "level": FloatLiteral(repr(self.level)),
            "log_likelihood": FloatLiteral(f"{self.log_likelihood:.6f}"),
            **({"warnings": list(self.warnings)} if self.warnings else {}),
            "data": [data.record for data in self.data],
            "parameters": _recorded(self.parameters),
            "outputs": _recorded(self.outputs),
        }
        return replace(file, raw=content | {"fit": record})

    @cached_property
    def texts(self) -> dict[str, str]:
        """The fitted values as a file has them. Rounding must not take one over a boundary."""
        values, given = self.inference.values, self.inference.space.given
        for share in (0, 1e-9, -1e-9, 1e-7, -1e-7):
            try:
                return self._texts(values + share * (given - values))
            except InputError as error:
                refusal = error
        raise refusal

    def _texts(self, values: Array) -> dict[str, str]:
        free, tied = self.inference.free, self.inference.model
        texts = {name: self._text(name, value) for name, value in zip(free, values, strict=True)}
        table = tied.with_values(texts).parameters
        rest = (name for name in self.parameters if name not in free)
        model = replace(tied, parameters=table)
        return texts | {x: exact_text(exact_number(model, table[x].entry)) for x in rest}

    def _text(self, name: str, value: float) -> str:
        table, unit = self.given.parameters, self.parameters[name].unit
        dimension = written_dimension(table, name)
        if dimension in (None, PURE):
            return _short(value)
        if "^" not in unit.name and " " not in unit.name:
            return unit.after(_short(value / float(unit.size)))
        bases = (table.units.time or "h", table.units.length or "NM")
        factors = (
            f"*(1 {x})^({power})" for x, power in zip(bases, dimension, strict=True) if power
        )
        return _short(value) + "".join(factors)


def _short(number: float) -> str:
    return f"{number:.{_WRITTEN_DIGITS}g}".replace("e-0", "e-").replace("e+", "e")


def _recorded(estimates: Mapping[str, Estimate]) -> dict[str, dict[str, str]]:
    return {
        name: dict(zip(LIMIT_KEYS, x.figures(), strict=True))
        | ({"unit": x.unit.phrase} if x.unit.name else {})
        for name, x in estimates.items()
    }


def check_target(model: Model, path: Path) -> None:
    own = model.written and model.digests and model.written.folder / model.digests[0][0]
    if own and path.exists() and own.exists() and path.samefile(own):
        raise InputError(f"{path}: this is the model that is fitted. Give the result another name.")
