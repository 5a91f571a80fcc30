"""Arguments in masked arrays and pandas' containers, whose results come back in the same."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.warning import warn


def _is_labelled(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def unlabelled(value: Any) -> Any:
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
