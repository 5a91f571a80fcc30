"""How an output responds to each parameter: exact elasticities, and finite changes.

The elasticity of y to p is (p/y) dy/dp: the percentage by which y moves for 1% more of p.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real, as_fraction, rational
from ...symbolic.base.errors import AirproofError, InputError
from ...symbolic.base.precision import working_precision
from ...symbolic.base.progress import progress
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.language.expression import Apply, Number, names_in, total
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ..balls.certainty import value_if_certain, working_bits
from ..balls.printed_numbers import brief, plain, shown
from ..balls.value import Value
from ..enclosure.derivatives import Gradient
from ..enclosure.ranges import sign_of
from ..enclosure.slopes import JUMP, slopes_at
from ..evaluate.precise import Evaluation
from .analysed_output import (
    one_output,
    output_program,
    whole_parameters,
    with_entries,
    with_numbers,
)
from .moving_output import MovingOutput, with_offsets

FACTORS = {"tenfold": Fraction(10), "tenth_less": Fraction(9, 10)}


@dataclass(frozen=True)
class Change:
    """With the parameter at `setting`, the output is `value`: `ratio` times what it was.

    `note` says why there is no value, or that the setting was capped or rounded.
    """

    setting: Value
    value: Value | None = None
    ratio: Value | None = None
    note: str = ""


@dataclass(frozen=True)
class Effect:
    """Where there is no derivative or no elasticity, `note` says why.

    The value and the derivative are in the model's units. `written` is the value as the model
    gives it, with any unit, unless it is defined from others.
    """

    parameter: str
    value: Value
    written: str = ""
    derivative: Value | None = None
    elasticity: Value | None = None
    note: str = ""
    tenfold: Change | None = None
    tenth_less: Change | None = None

    def figures(self) -> list[str]:
        """The value, the elasticity and the two ratios, as a table shows them."""
        ratios = (change.ratio if change else None for change in (self.tenfold, self.tenth_less))
        return [
            self.written or plain(brief(self.value)),
            *(plain(shown(x)) for x in (self.elasticity, *ratios)),
        ]

    def notes(self) -> str:
        changes = {"Tenfold": self.tenfold, "10% less": self.tenth_less}
        own = (
            f"{label}: {change.note}" for label, change in changes.items() if change and change.note
        )
        return " ".join(filter(None, (self.note, *own)))


@dataclass(frozen=True)
class Sensitivity:
    """`effects` are ranked by the size of their elasticity; those without one come last."""

    output: str
    value: Value
    effects: tuple[Effect, ...]

    @property
    def changed(self) -> list[Effect]:
        """The effects that have finite changes."""
        return [effect for effect in self.effects if effect.tenfold]

    def __getitem__(self, parameter: str) -> Effect:
        return {effect.parameter: effect for effect in self.effects}[parameter]

    def as_json(self) -> dict[str, Any]:
        return self.value.as_json() | {"parameters": [_as_json(effect) for effect in self.effects]}


def _as_json(part: object) -> Any:
    if isinstance(part, Effect | Change):
        return {key: _as_json(found) for key, found in vars(part).items() if found}
    return part.as_json()["value"] if isinstance(part, Value) else part


def sensitivity(
    derivation: Derivation,
    output: str | None = None,
    digits: int = 6,
    top: int | None = 20,
    rederive: bool = True,
) -> Sensitivity:
    """Finite changes are made for the `top` parameters, and as many without an elasticity.

    Unless `rederive`, those that set the number of terms are left unchanged.
    """
    if top is not None and top < 0:
        raise InputError(f"top is {top}. Give a whole number, 0 or more.")
    name = one_output(derivation, output)
    value = Evaluation(derivation, name, digits)[name]
    analysis = _Analysis(derivation, name, digits)
    effects = sorted(analysis.effects(), key=_rank)
    measured = sum(effect.elasticity is not None for effect in effects)
    skipped = () if rederive else derivation.structural(name)
    for place, effect in enumerate(effects):
        listed = top is None or place < top or 0 <= place - measured < top
        if listed and effect.parameter not in skipped:
            progress(f"changing {effect.parameter}")
            changes = [analysis.change(effect.parameter, factor) for factor in FACTORS.values()]
            effects[place] = replace(effect, tenfold=changes[0], tenth_less=changes[1])
    return Sensitivity(name, value, tuple(effects))


def _rank(effect: Effect) -> tuple[bool, Any]:
    """By the printed digits, so that equal elasticities stay in the model's order."""
    if not effect.elasticity:
        return True, 0
    return False, -abs(arb(effect.elasticity.as_json()["value"]).mid())


def _bound_to_others(derivation: Derivation, free: Sequence[str]) -> set[str]:
    """The parameters that cannot change alone, as one of several shares that sum to 1 cannot."""
    model = derivation.model
    equalities = [
        r for r in model.every_requirement() if r.lower is not None and r.lower == r.upper
    ]
    if not equalities:
        return set()
    # With unrelated weights, one sum moves whenever any of its terms does.
    terms = (
        Apply("product", (Apply("sqrt", (Number(Fraction(1009 + k)),)), r.entry.expression))
        for k, r in enumerate(equalities)
    )
    program = output_program(derivation, Entry(total(*terms), "", model.place), free)
    gradient = Gradient(with_offsets(program, model.parameters), len(free))
    slopes = slopes_at(gradient, [fmpq(0)] * len(free), [fmpq(1)] * len(free), 256)[1]
    return {name for name, slope in zip(free, slopes, strict=True) if sign_of(slope)}


class _Analysis:
    def __init__(self, derivation: Derivation, output: str, digits: int) -> None:
        self._derivation, self._model = derivation, derivation.model
        self._output, self._digits, self._bits = output, digits, working_bits(digits) + 16
        names, structural = derivation.parameters(output), derivation.structural(output)
        self._free = [name for name in names if name not in structural]
        table, builder = self._model.parameters, ProgramBuilder()
        nodes = table.lower(builder, names, {})
        precision = 16 * self._bits
        program = builder.finish([nodes[name] for name in names] or [builder.zero])
        self._values = dict(zip(names, run_balls(program, (), precision, 2**16), strict=False))
        self._moving = moving = MovingOutput(derivation, output, self._free, self._bits)
        self._base = cache(partial(moving.at, [fmpq(0)] * len(self._free)))
        self._counts = whole_parameters(self._model)

    def effects(self) -> list[Effect]:
        found = {}
        for name, number in self._values.items():
            entry = self._model.parameters[name].entry
            found[name] = Effect(
                name, self._value(number), "" if names_in(entry.expression) else entry.text
            )
        bound = _bound_to_others(self._derivation, self._free)
        scales = [fmpq(1) if self._values[n] == 0 else self._values[n] for n in self._free]
        waiting, last = set(self._free) - bound, dict[str, Real]()
        progress(f"differentiating {self._output}")
        for base, slopes in self._moving.slopes(scales):
            for name, slope, scale in zip(self._free, slopes, scales, strict=True):
                if name in waiting and (effect := self._effect(found[name], base, slope, scale)):
                    found[name] = effect
                    waiting.remove(name)
            last = dict(zip(self._free, slopes, strict=True))
            if not waiting:
                break
        for name, effect in found.items():
            if name in self._derivation.averaged([self._output]):
                found[name] = replace(effect, note="It is random here; a change makes it certain.")
            elif name not in self._free:
                found[name] = replace(effect, note="It sets the number of terms.")
            elif name in bound:
                found[name] = replace(effect, note="It cannot change alone.")
            elif name in waiting:
                found[name] = replace(effect, note=self._why_none(name, last.get(name)))
        return list(found.values())

    def _why_none(self, name: str, slope: Real) -> str:
        if name in self._counts:
            return "It is a count."
        used = self._moving.functions() if self._moving.precise else []
        if slope is JUMP:
            steps = sorted({f.name if f.typed else "a condition" for f in used if f.jumps})
            return f"The output jumps here, by {' or '.join(steps)}, so it has no derivative."
        unknown = sorted(f.name for f in used if None in f.slopes)
        lacking = f" Not all of those of {' and '.join(unknown)} are known." * bool(unknown)
        return "No derivative was found here." + lacking

    def _effect(self, effect: Effect, base: Real, slope: Real, scale: Real) -> Effect | None:
        if self._moving.floats and sign_of(base) is None:
            return None
        with working_precision(2 * self._bits):
            tiny = arb(10) ** (-self._digits - 30 if self._moving.precise else -9)
            size = arb(base).abs_lower() if sign_of(base) else arb(1)
            derivative = value_if_certain(slope, self._digits, tiny * size / abs(scale))
            if not derivative:
                return None
            if not sign_of(base):
                return replace(effect, derivative=derivative, note="The output is zero.")
            ratio = slope * self._values[effect.parameter] / base
            elasticity = value_if_certain(ratio, self._digits, 2 * tiny)
        return replace(effect, derivative=derivative, elasticity=elasticity) if elasticity else None

    def change(self, name: str, factor: Fraction) -> Change:
        old, defined = self._values[name], self._model.parameters[name].entry
        with working_precision(16 * self._bits):
            new, note = old * rational(factor), ""
            expression = Apply("product", (Number(factor), defined.expression))
            entry = Entry(expression, f"{factor}*({defined.text})", defined.place)
            if name in self._counts and new.q != 1:
                new, note = fmpq(new.floor()), "rounded down."
            elif new > 1 and old <= 1 and self._is_capped(name, entry):
                new, note = fmpq(1), "capped at 1."
            offset = new - old
        try:
            model = (
                with_numbers(self._model, {name: as_fraction(new)})
                if note
                else with_entries(self._model, {name: entry}).validated()
            )
            if name in self._free:
                offsets = [offset if other == name else fmpq(0) for other in self._free]
                value, ratio = self._changed(self._moving, offsets)
            else:
                value, ratio = self._changed(
                    MovingOutput(model.derive(), self._output, (), self._bits), ()
                )
        except AirproofError as error:
            why = (
                "the model does not allow it." if isinstance(error, InputError) else "past a limit."
            )
            return Change(self._value(new), note=why)
        why = "no value." if self._moving.precise else "past a limit."
        return Change(self._value(new), value, ratio, note if value else why)

    def _changed(self, moving: MovingOutput, offsets: Sequence[Real]) -> list[Value | None]:
        """The output, and its ratio to the present one."""
        for precise in (False, True) if moving.floats else (True,):
            found, base = moving.at(offsets, precise), self._base(precise)
            with working_precision(2 * self._bits):
                ratio = found / base if sign_of(base) else arb("nan")
            negligible = 2.0**-200 * (precise and moving.precise)
            figures = [value_if_certain(x, self._digits, negligible) for x in (found, ratio)]
            if all(figures):
                break
        return figures

    def _is_capped(self, name: str, entry: Entry) -> bool:
        """Whether it feeds a probability, and the model refuses it above 1."""
        table = self._model.parameters
        limited = (r for r in self._model.every_requirement() if (r.lower, r.upper) == (0, 1))
        if name not in table.behind(r.entry.expression for r in limited):
            return False
        try:
            with_entries(self._model, {name: entry}).validated()
        except InputError:
            return True
        return False

    def _value(self, number: Real) -> Value:
        return Value.of(number, self._digits)
