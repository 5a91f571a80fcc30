"""Entries that depend on the time t: a detection rate, or a row of an event tree."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from ..base.errors import InputError
from ..base.numerals import exact_text
from ..language.expression import Number, names_in, substituted
from ..language.units import TIME, Dimension
from .dimensions import Dimensions
from .parameters import Entry, Parameters

NOW = "t"


def is_timed(entry: Entry, parameters: Parameters) -> bool:
    """A parameter of that name hides the time."""
    return NOW not in parameters and NOW in names_in(entry.expression)


def time_dimension(entry: Entry, needed: Dimension, parameters: Parameters) -> Dimension | None:
    """In a model with a time unit, t is a time, as in exp(-t/(20 s)), or bare, as in 12 - 8*t."""
    try:
        found = Dimensions(parameters, {NOW: TIME}).of(entry)
    except InputError:
        return None
    return TIME if found in (None, needed) else None


def at_time(entry: Entry, time: Fraction, dimension: Dimension | None) -> Entry:
    expression = substituted(entry.expression, {NOW: Number(time, dimension)})
    return replace(entry, expression=expression, text=f"{entry.text} at {NOW} = {exact_text(time)}")
