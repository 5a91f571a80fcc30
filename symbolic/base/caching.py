"""A cached property that threads cannot deadlock on."""

from __future__ import annotations

import contextlib
import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11's holds a lock for all instances, which can wait on that of the precision."""

        def __init__(self, function):
            super().__init__(function)
            self.lock = contextlib.nullcontext()
