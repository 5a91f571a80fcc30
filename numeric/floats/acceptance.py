"""Whether a float64 result may be handed out. Like the float rules, these run on vectors."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from ...symbolic.arithmetic.floats import Floats

# The bits of the nan that marks a result that certainly has no value. Arithmetic hands a nan's bits
# on, and where they are lost the point is merely in doubt.
MISSING_BITS = 0x7FF8_0000_0000_0A1F
# The margin below 1e-12 covers the rounding of the bounds themselves.
ACCEPTED_ERROR = 0.9e-12
# Subnormal results have no relative accuracy; they are held to that of the least normal float.
ACCEPTED_FLOOR = ACCEPTED_ERROR * sys.float_info.min


def is_accurate(value: Floats, error: Floats) -> Any:
    small = (error <= ACCEPTED_ERROR * abs(value)) | (error <= ACCEPTED_FLOOR)
    return small & (abs(value) < math.inf)


def is_within(value: Floats, error: Floats, lowest: Floats, highest: Floats, whole: Floats) -> Any:
    """Whether the value meets a requirement, to within its error."""
    inside = (value + error >= lowest) & (value - error <= highest) & (error < math.inf)
    return inside & ((whole == 0.0) | (abs(value - np.rint(value)) <= error))
