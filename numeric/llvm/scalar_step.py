"""The records' float rules as one function that numba runs a point at a time."""

from __future__ import annotations

import hashlib
import inspect
import math
from pathlib import Path
from typing import Any

from numba.extending import overload, register_jitable

from ...symbolic import functions
from ...symbolic.arithmetic import floats
from ...symbolic.functions.sources import helpers_of

# Division by zero gives inf or nan, which the error bounds catch, and raises nothing.
jitable = register_jitable(error_model="numpy")


def rules_stamp() -> int:
    """A digest of the rules' files, for a closure to hold: numba's cache does not watch them."""
    folder = Path(inspect.getfile(functions)).parent
    files = [Path(__file__), Path(inspect.getfile(floats)), *sorted(folder.glob("*.py"))]
    return int(hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8], 16)


def _scalar_pick(condition, chosen, otherwise):  # type: ignore[no-untyped-def]
    return chosen if condition else otherwise


def _calling(function: Any) -> Any:
    return lambda a: lambda a: function(a)


def _dispatcher() -> Any:
    """scalar_step(op, a, ea, b, eb, c, ec). Its source is made of numbers alone."""
    overload(floats.pick)(lambda condition, chosen, otherwise: _scalar_pick)
    overload(floats.everywhere)(lambda condition: lambda condition: condition)
    for over_arrays, function in floats.C_FUNCTIONS.items():
        overload(over_arrays)(_calling(function))
    rules = {f: f.floats for f in functions.BY_CODE.values() if f.floats and len(f.arguments) < 4}
    for helper in {*helpers_of(*rules.values())} - {
        floats.pick,
        floats.everywhere,
        *floats.C_FUNCTIONS,
    }:
        jitable(helper)
    lines = ["def scalar_step(op, a, ea, b, eb, c, ec):"]
    for f in rules:
        operands = ", ".join(f"{x}, e{x}" for x in "abc"[: len(f.arguments)])
        lines.append(f" if op == {f.code}: return rule{f.code}({operands})")
    namespace = {"nan": math.nan, "__name__": __name__} | {
        f"rule{f.code}": rule for f, rule in rules.items()
    }
    exec("\n".join([*lines, " return nan, nan"]), namespace)
    return jitable(namespace["scalar_step"])


scalar_step = _dispatcher()
