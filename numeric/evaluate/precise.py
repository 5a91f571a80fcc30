"""Evaluate in ball arithmetic, raising the precision until the digits asked for are certain."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from flint import arb

from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.derivation import Derivation
from ...symbolic.program.balls import run_balls
from ...symbolic.program.program import Program
from ..balls.certainty import final_value, is_certain
from ..balls.refinement import refine
from ..balls.rounding import MAX_FLOAT_DIGITS, bits_for
from ..balls.value import Value
from ..floats.by_levels import run_by_levels
from ..method_choice import is_long
from ..reductions.long_sums import FloatSums, LongSums, summed_steps

MAX_DIGITS = 1000
_MANY_OUTPUTS, _TABLE_OF_OUTPUTS = 32, 1000


def valid_digits(digits: Any) -> int:
    whole = isinstance(digits, numbers.Integral) and not isinstance(digits, bool)
    if not whole or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits is {digits!r}. Give a whole number from 1 to {MAX_DIGITS}.")
    return int(digits)


def certain_value(program: Program, digits: int, inputs: Sequence[Real] = ()) -> Value:
    """The program's one output, to this many certain digits."""
    if digits <= MAX_FLOAT_DIGITS and (found := run_by_levels(program, inputs)):
        ((value, error),) = found
        if error < abs(value) < math.inf and is_certain(arb(value, error), digits):
            return Value.of(arb(value, error), digits)
    bits = bits_for(digits)
    (result,) = refine(program, inputs, bits, lambda ball: is_certain(ball, digits, bits))
    return final_value(result, digits)


def long_sum_value(long_sums: LongSums, digits: int) -> Value:
    """As `certain_value`, with few digits tried on arrays of floats first."""
    if digits <= MAX_FLOAT_DIGITS:
        ball = FloatSums(long_sums, compiled=False).at(())
        if not ball.is_zero() and is_certain(ball, digits):
            return Value.of(ball, digits)
    return certain_value(long_sums.joined(), digits)


def has_long_sums(derivation: Derivation, outputs: str | Sequence[str]) -> bool:
    """Whether their digits are found without writing the sums out."""
    return is_long(summed_steps(derivation, outputs), "digits")


def is_one_program(
    derivation: Derivation, outputs: str | Sequence[str], free: Iterable[str]
) -> bool:
    """Whether one Program, short enough for balls, serves all values of the `free` parameters."""
    return derivation.structural(outputs).isdisjoint(free) and not has_long_sums(
        derivation, outputs
    )


def values_together(derivation: Derivation, names: Sequence[str], digits: int) -> dict[str, Value]:
    """Those of the outputs whose digits one shared pass makes certain."""
    bits = bits_for(digits)
    balls = zip(names, run_balls(derivation.program(names), (), bits + 128), strict=True)
    return {name: Value.of(x, digits) for name, x in balls if is_certain(x, digits, bits)}


class Evaluation(Mapping[str, Value]):
    """Outputs by name. Each is derived and computed when first read, so none waits for another."""

    def __init__(
        self, derivation: Derivation, outputs: str | Iterable[str] | None = None, digits: int = 10
    ) -> None:
        self.derivation, self.digits = derivation, valid_digits(digits)
        self._names = dict.fromkeys(output.name for output in derivation.select(outputs))
        self._values: dict[str, Value] = {}
        self._batch_after: float = 0 if len(self._names) > _TABLE_OF_OUTPUTS else _MANY_OUTPUTS

    def __getitem__(self, name: str) -> Value:
        if name not in self._values:
            try:
                self.derivation.output(name)
            except InputError as error:
                raise KeyError(str(error)) from None
            try:
                self._values[name] = self._computed(name)
            except (LimitError, UndefinedError) as error:
                raise type(error)(f"{self.derivation.model.place}: {name}: {error}") from None
        return self._values[name]

    def _computed(self, name: str) -> Value:
        if len(self._values) >= self._batch_after and name in self._names:
            self._batch_after = math.inf
            # A reader of so many is likely to want all, and one pass serves them.
            rest = [other for other in self._names if other not in self._values]
            with contextlib.suppress(LimitError):
                if not has_long_sums(self.derivation, rest):
                    self._values |= values_together(self.derivation, rest, self.digits)
            if name in self._values:
                return self._values[name]
        if has_long_sums(self.derivation, name):
            return long_sum_value(LongSums.of(self.derivation, name), self.digits)
        return certain_value(self.derivation.program([name]), self.digits)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def attempts(self) -> Iterator[tuple[str, Value | LimitError | UndefinedError]]:
        """Each output with its value, or with the reason why it has none."""
        for name in self:
            try:
                yield name, self[name]
            except (LimitError, UndefinedError) as error:
                yield name, error

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{name!r}: {found!r}" for name, found in self.attempts()) + "}"
