"""What a model asks of its numbers, and the check of it at the parameters' values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..base.numerals import short_text
from ..language.expression import Expression, Number, names_in
from ..program.builder import ProgramBuilder
from .bare_numbers import check_bare_numbers
from .dimensions import Dimensions
from .entries import Requirement as Requirement
from .parameters import Entry, Parameters

# An irrational value that cannot be told from a bound at the last precision counts as on it.
_FIRST_BITS, _CHECK_BITS = 64, 4096
# An integral, or the output of a large model, would take minutes at that precision.
_LONG_PROGRAM, _LONG_CHECK_BITS = 50_000, 192


def probability(entry: Entry) -> Requirement:
    return Requirement(entry, "A probability must be from 0 to 1.", lower=0, upper=1)


def finite_parameters(parameters: Parameters) -> Iterator[Requirement]:
    for name in parameters.needed_by(parameters):
        yield Requirement(parameters[name].entry, "", dimension=None)


def checked_dimensions(requirements: Iterable[Requirement], parameters: Parameters) -> Dimensions:
    dimensions = Dimensions(parameters)
    for requirement in requirements:
        entry, needed = requirement.entry, requirement.dimension
        found = dimensions.require(entry, needed)
        if found and needed and found != needed:
            raise entry.place.error(
                f"{_shown(entry, parameters)} is {found}, but {needed} is needed. Check its units."
            )
    return dimensions


def check_requirements(requirements: Iterable[Requirement], parameters: Parameters) -> None:
    """Raise InputError for the first requirement that the parameters' values do not meet."""
    listed, builder = list(requirements), ProgramBuilder()
    check_bare_numbers(checked_dimensions(listed, parameters))
    if lacking := parameters.lacking_values:
        own = {id(parameters[name].entry) for name in lacking}
        listed = [x for x in listed if id(x.entry) not in own]
        listed = [x for x in listed if lacking.isdisjoint(names_in(x.entry.expression))]
    # The outputs of models that are used are not among those listed.
    named = (name for x in listed for name in names_in(x.entry.expression) if parameters.uses)
    nodes = parameters.lower(builder, [*(x for x in parameters if x not in lacking), *named], {})
    pending = [builder.expression(requirement.entry.expression, nodes) for requirement in listed]
    values = _values(builder, pending, _FIRST_BITS)
    close = (node for x, node in zip(listed, pending, strict=True) if _is_close(x, values[node]))
    values |= _values(builder, list(close))
    for requirement, node in zip(listed, pending, strict=True):
        _check(requirement, values[node], parameters)


def _is_close(requirement: Requirement, value: Any) -> bool:
    """Whether more bits might show that it is not met."""
    if isinstance(value, Fraction):
        return False
    lower, upper = requirement.lower, requirement.upper
    if value is None or requirement.whole:
        return True
    return not ((lower is None or value > lower) and (upper is None or value < upper))


def _values(builder: ProgramBuilder, nodes: list[int], bits: int = 0) -> dict[int, Any]:
    """Each node as a Fraction, as a ball, or as None where it has no value."""
    values: dict[int, Any] = {node: builder.value(node) for node in nodes}
    unfolded = [node for node, value in values.items() if value is None]
    if unfolded:
        from ..arithmetic.balls import as_fraction, is_exact, is_finite
        from ..program.balls import run_balls

        program = builder.finish(unfolded)
        bits = bits or (_CHECK_BITS if program.size < _LONG_PROGRAM else _LONG_CHECK_BITS)
        results = run_balls(program, (), bits, 16 * bits)
        for node, result in zip(unfolded, results, strict=True):
            if is_finite(result):
                values[node] = as_fraction(result) if is_exact(result) else result
    return values


def _check(requirement: Requirement, value: Any, parameters: Parameters) -> None:
    entry = requirement.entry
    if value is None:
        raise entry.place.error(
            f"{_shown(entry, parameters)} has no finite value. Look for a division by zero, the "
            "logarithm or root of a negative number, or an enormous power."
        )
    exact = isinstance(value, Fraction)
    not_whole = requirement.whole and not (exact and value.denominator == 1)
    if not_whole or requirement.violated_by(value):
        found = short_text(value) if exact else "about " + value.str(15, radius=False)
        if requirement.unity:
            found = _beside_one(value / requirement.unity)
        subject = "the value" if isinstance(entry.expression, Number) else _shown(entry, parameters)
        raise entry.place.error(f"{subject} is {found}. {requirement.remedy}")


def _beside_one(value: Any) -> str:
    """A short sum as it is, and any other by how far it is from 1."""
    if not isinstance(value, Fraction):
        gap = abs(value - 1).str(2, radius=False)
    elif len(text := short_text(value)) <= 8:
        return text
    else:
        distance = abs(value - 1)
        gap = f"{Decimal(distance.numerator) / distance.denominator:.2g}"
    return f"{'under' if value < 1 else 'over'} 1 by {gap}"


def _shown(entry: Entry, parameters: Parameters) -> str:
    """The entry's text, with the parameters behind it."""
    behind = parameters.behind([entry.expression])
    if behind == [entry.text.strip()]:
        return behind[0]
    settings = ", ".join(f"{name} = {_cut(parameters[name].entry.text, 40)}" for name in behind[:6])
    text = _cut(" ".join(entry.text.split()), 100)
    return f"{text} (where {settings})" if settings else text


def _cut(text: str, length: int) -> str:
    """Shortened in the middle, so that a number keeps its exponent."""
    return text if len(text) <= length else f"{text[: length - 12]}...{text[-9:]}"


def point_value(expression: Expression, parameters: Parameters) -> Any:
    """At the parameters' values: a Fraction, a ball, or None where there is no value."""
    builder = ProgramBuilder()
    nodes = parameters.lower(builder, names_in(expression), {})
    node = builder.expression(expression, nodes)
    return _values(builder, [node])[node]


def whole_value(entry: Entry, parameters: Parameters) -> int:
    """The value of an entry that a requirement has already shown to be whole."""
    return int(point_value(entry.expression, parameters))
