"""The times of a mission at which a tree's events may jump, and values at any time of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence

from flint import arb

from ...symbolic.base.errors import LimitError
from ...symbolic.fault_tree.ledger import MISSION_TIME
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import ZERO, Expression, Name, names_in
from ...symbolic.program.balls import run_balls
from ...symbolic.program.program import Program

_BITS = 96


class Mission:
    """`breaks` are 0, the tests' starts and ends, and the mission time, for these events."""

    def __init__(self, model: FaultTreeModel, events: Collection[str], most: int) -> None:
        table = self._table = model.parameters
        behind = set(table.needed_by(events))
        laws = [x.arguments for x in model.built_ins.values() if "tau" in x.arguments]
        laws = [law for law in laws if behind.issuperset(names_in(law["tau"]))]
        schedules = {(law["tau"], law["theta"], law.get("pi", ZERO)) for law in laws}
        named = sorted({name for parts in schedules for x in parts for name in names_in(x)})
        # A schedule stays as it is, even one that is defined from the mission time.
        self._free = [MISSION_TIME, *(name for name in named if name != MISSION_TIME)]
        length, *self._held = self._values(list(map(Name, self._free)))
        found = {0.0, float(length)}
        for parts in schedules:
            step, first, duration = map(float, self._values(parts))
            count = math.ceil((float(length) - first) / step)
            starts = [first + k * step for k in range(min(count, most + 1))]
            found.update(t for x in starts for t in (x, x + duration) if t < float(length))
        if len(found) > most:
            raise LimitError(f"the mission has over {most:,} times of tests.")
        self.breaks = sorted(found)

    def _values(self, expressions: Sequence[Expression]) -> list[arb]:
        return run_balls(self._table.program(expressions), (), _BITS)

    def function(self, make: Callable[[list[str]], Program]) -> Callable[[float], list[float]]:
        """Of the time. `make` gives a program of the parameters that it is given."""
        program = make(self._free)
        return lambda t: list(map(float, run_balls(program, [arb(t), *self._held], _BITS)))
