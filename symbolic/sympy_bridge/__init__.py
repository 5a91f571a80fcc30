"""Formulas to and from SymPy."""

from typing import Any

# A SymPy expression. SymPy is imported only when one is made, since that takes a while.
Formula = Any
