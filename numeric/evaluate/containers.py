"""Arguments as they are given, and results in the containers that go with them."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.errors import InputError
from ...symbolic.base.warning import warn

# The place of a result; a Truth or a Matrix; or a list, tuple or dict of layouts.
Layout = Any


class Truth(NamedTuple):
    """A condition, which holds where this result is above 0."""

    place: int


class Matrix(NamedTuple):
    shape: tuple[int, ...]
    entries: list[Layout]


def arranged(layout: Layout, results: Sequence[Any]) -> Any:
    if isinstance(layout, int):
        return results[layout]
    if isinstance(layout, Truth):
        return results[layout.place] > 0
    if isinstance(layout, Matrix):
        entries = arranged(layout.entries, results)
        stacked = (np.ma if any(map(np.ma.isMA, entries)) else np).stack(entries)
        return stacked.reshape(*layout.shape, *stacked.shape[1:])
    if isinstance(layout, dict):
        return {key: arranged(part, results) for key, part in layout.items()}
    return type(layout)(arranged(part, results) for part in layout)


def _is_labelled(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _unlabelled(value: Any) -> Any:
    """pandas' own missing value becomes nan."""
    if _is_labelled(value) and value.isna().to_numpy().any():
        return value.astype(object).where(value.notna(), np.nan).to_numpy()
    return value


def joint_mask(values: Sequence[Any], shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    """Where any argument is masked; None if none is a masked array."""
    masks = [np.ma.getmaskarray(x) for x in values if type(x) is not np.ndarray and np.ma.isMA(x)]
    return np.any([np.broadcast_to(mask, shape) for mask in masks], axis=0) if masks else None


def labelled_like(result: NDArray[Any], values: Sequence[Any]) -> Any:
    """With the index and columns of the arguments that have the result's shape."""
    labelled = [x for x in values if _is_labelled(x) and x.shape == result.shape]
    if not labelled:
        return result[()]
    first = labelled[0]
    if not all(a.equals(b) for x in labelled for a, b in zip(x.axes, first.axes, strict=True)):
        warn(
            "The arguments have different indexes. They were paired by position, and the result "
            "has none. Align them first."
        )
        return result
    return type(first)(result, *first.axes)


def exact_value(number: Any) -> Fraction | None:
    """The number as a rational, or None if it is not finite."""
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, np.bool_):
        return Fraction(int(number))
    try:
        return Fraction(*number.as_integer_ratio())
    except (OverflowError, ValueError):
        return None


def as_array(name: str, value: Any) -> NDArray[Any]:
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    array = np.asarray(_unlabelled(value))
    if array.dtype.kind == "f" and isinstance(value, list | tuple) and (abs(array) >= 2**53).any():
        # NumPy rounds large integers that stand in a list with floats.
        array = np.asarray(value, dtype=object)
    exact_types = numbers.Rational | Decimal | float | np.floating
    if array.dtype.kind in "fiub" or (
        array.dtype.kind == "O" and all(isinstance(x, exact_types) for x in array.flat)
    ):
        return array
    raise InputError(f"The argument {name} must hold floats, integers, fractions or decimals.")


def as_floats(source: NDArray[Any]) -> NDArray[np.float64]:
    """What float64 holds exactly. The rest becomes nan, and so is redone exactly."""
    if source.dtype.kind == "O" or source.dtype.itemsize > 8:
        return np.array([_float_or_nan(value) for value in source])
    floats = (
        source if source.dtype == np.float64 and source.flags.aligned else source.astype(np.float64)
    )
    if source.dtype.kind in "iu" and not -(2**53) < floats.min() <= floats.max() < 2**53:
        floats[np.abs(floats) >= 2**53] = math.nan
    return floats


def _float_or_nan(number: Any) -> float:
    exact = exact_value(number)
    if exact is None or abs(exact) > 2**1023:
        return math.nan
    return float(exact) if float(exact) == exact else math.nan
