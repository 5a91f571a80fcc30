"""The probability of a Boolean formula of many independent events, by a decision diagram."""

from __future__ import annotations

from collections.abc import Callable

import sympy
from sympy import S

from ..boolean.formula import Boolean, Connective, negation
from ..boolean.gates import Gates
from ..boolean.joint import joint_probabilities
from ..steps import Block
from ..sympy_bridge import Formula
from .cases import Above, All, Any_, Condition, Not, as_condition, put
from .public_forms import public
from .wholes import is_indicator
from .workings import Workings, label_of, title_of

# With fewer events, expanding about each in turn gives a formula that can be read.
_LEAST_EVENTS = 7
_REASON = (
    "The events are independent. Expand about one at a time, along a binary decision diagram: "
    "Pr(f) = Pr(x) Pr(f given x) + Pr(not x) Pr(f given not x)."
)


def by_diagram(work: Workings, f: Formula, mean: Callable[[Formula], Formula]) -> Formula | None:
    if not isinstance(f, Condition):
        return None
    logic = _Logic(work)
    top = logic.of(f)
    sources = [x for event in logic.events for x in work.behind(event)]
    if len(logic.events) < _LEAST_EVENTS or len(set(sources)) < len(sources):
        return None
    noted, sides = len(work.reasons), {}
    for event, name in logic.events.items():
        sides[name] = mean(event), mean(Not(event))
    if not all(work.is_fixed(x) for pair in sides.values() for x in pair):
        return None
    reasons = work.reasons_since(noted)
    found = joint_probabilities([top], Gates(logic.gates, {}))
    arguments = tuple(public(sides[event][side]) for side in (0, 1) for event in found.events)
    name = work.unused(title_of("probability", f))
    reason = f"{reasons} {_REASON}" if len(reasons) < 200 else _REASON
    work.record(
        Block((name,), found.program, arguments, reason.strip(), (label_of(name),), r"\mathrm{BDD}")
    )
    return work.symbol(name, sympy.Dummy(nonnegative=True))


class _Logic:
    """A condition as gates over events, which are the parts that are not Boolean."""

    def __init__(self, work: Workings) -> None:
        self._work = work
        self.events: dict[Formula, str] = {}
        self.gates: dict[str, Boolean] = {}
        self._done: dict[Formula, Boolean] = {}

    def of(self, test: Formula) -> Boolean:
        if test not in self._done:
            found = self._read(test)
            if isinstance(found, Connective):
                self.gates[name := f"gate {len(self.gates)}"] = found
                found = name
            self._done[test] = found
        return self._done[test]

    def _read(self, test: Formula) -> Boolean:
        if isinstance(test, Not):
            return negation(self.of(test.args[0]))
        if isinstance(test, All | Any_):
            return Connective(
                "and" if isinstance(test, All) else "or", tuple(map(self.of, test.args))
            )
        laws, variables = self._work.laws, self._work.variables(test)
        if len(variables) == 1 and is_indicator(laws, coin := variables[0]):
            off, on = (put(test, {coin: S(k)}) for k in (0, 1))
            if {off, on} == {0, 1}:
                return (
                    self._event(as_condition(coin))
                    if on
                    else negation(self._event(as_condition(coin)))
                )
        if isinstance(test, Above):
            start, terms = test.args[0].as_coeff_add()
            for sign in (1, -1):
                if len(terms) > 1 and all(is_indicator(laws, sign * x) for x in terms):
                    count = int(sympy.floor(-start) + 1 if sign == 1 else sympy.ceiling(start))
                    found = self._at_least(count, [as_condition(sign * x) for x in terms])
                    return found if sign == 1 else negation(found)
        return self._event(test)

    def _at_least(self, count: int, tests: list[Formula]) -> Boolean:
        if not 0 < count <= len(tests):
            return count <= 0
        return Connective("atleast", tuple(map(self.of, tests)), count)

    def _event(self, test: Formula) -> str:
        return self.events.setdefault(test, f"event {len(self.events)}")
