"""The probability of a gate, from the gates alone. A hint can waste work, but cannot mislead."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from . import syntax
from .algebra import PastLimit, Rejected, Signs, require, spend
from .diagrams import Diagram

# A name, a truth value, or a list of an operator and its inputs. atleast has its count first.
Formula = Any
# Pr(x) Pr(high) + (1 - Pr(x)) Pr(low), from those three.
Mix = Callable[[Any, Any, Any], Any]
Ends = tuple[Decimal, Decimal]

_DOWN, _UP = (Context(60, way, MIN_EMIN, MAX_EMAX) for way in (ROUND_FLOOR, ROUND_CEILING))


class Differs(Rejected):
    """The gates give another value."""


class Gates:
    """`events` holds the text of each one's probability. A gate uses only names before it."""

    def __init__(self, data: Any) -> None:
        self.events: dict[str, str] = data["events"]
        self._gates: dict[str, Formula] = {}
        self._uses: dict[str, list[str]] = {}
        for name, formula in data["gates"]:
            require(type(name) is str and not self._has(name), "a gate's name is not its own")
            self._uses[name], self._gates[name] = self.names(formula), formula
        self._places = {name: place for place, name in enumerate(self._gates)}

    def _has(self, name: str) -> bool:
        return name in self.events or name in self._gates

    def names(self, formula: Formula) -> list[str]:
        """Those in a formula, which must be well formed."""
        match formula:
            case bool():
                return []
            case str() if self._has(formula):
                return [formula]
            case ["not", part]:
                return self.names(part)
            case ["and" | "or" | "xor", *parts] | ["atleast", int(), *parts] if parts:
                return [name for part in parts for name in self.names(part)]
        raise Rejected(f"{str(formula)[:40]!r} is not a formula of earlier gates and events")

    def probability(
        self, formula: Formula, hint: Any, chances: Mapping[str, Any], ends: Sequence[Any], mix: Mix
    ) -> Any:
        """By Shannon's expansion. `ends` are 0 and 1, as the kind of number that `mix` takes.

        Each of the hint's `modules` gets a diagram of its own, and is a variable in that above it.
        No event or module may be a variable of two diagrams, so a diagram's are independent.
        """
        levels = {name: level for level, name in enumerate(hint["order"])}
        modules, values, taken = set(hint["modules"]), dict(chances), set[str]()
        for name in [*(gate for gate in self._gates if gate in modules), None]:
            top = formula if name is None else self._gates[name]
            gates, leaves = self._below(top, modules)
            diagram, known, weights = Diagram(), {}, {}
            for leaf in leaves:
                if values[leaf] in ends:
                    known[leaf] = ends.index(values[leaf])
                    continue
                require(leaf not in taken, f"a module shares {leaf[:40]!r} with other gates")
                taken.add(leaf)
                known[leaf], weights[levels[leaf]] = diagram.node(levels[leaf]), values[leaf]
            for gate in gates:
                known[gate] = _built(self._gates[gate], diagram, known)
            result = diagram.folded(
                _built(top, diagram, known), ends, partial(_mixed, mix, weights)
            )
            if name is not None:
                values[name] = result
        return result

    def _below(self, formula: Formula, modules: set[str]) -> tuple[list[str], list[str]]:
        """The gates between the formula and the next modules, in order; and the leaves."""
        reached, pending = dict[str, None](), self.names(formula)
        while pending:
            if (name := pending.pop()) not in reached:
                reached[name] = None
                pending += () if name in modules else self._uses.get(name, ())
        spend(len(reached))
        gates = {name for name in reached if name in self._gates and name not in modules}
        return sorted(gates, key=self._places.__getitem__), [x for x in reached if x not in gates]

    def definitions(
        self, name: str, formula: Formula, hint: Any, chances: Mapping[Any, syntax.Tree]
    ) -> list[tuple[str, syntax.Tree]]:
        """Steps from the events' formulas to the last, which is name = Pr(formula)."""
        found: list[tuple[str, syntax.Tree]] = []

        def named(tree: syntax.Tree) -> syntax.Tree:
            if isinstance(tree, Fraction):
                return tree
            # No name in a statement can start so.
            found.append((f"#{len(found)} of {name}", tree))
            return found[-1][0]

        def mix(chance: syntax.Tree, high: syntax.Tree, low: syntax.Tree) -> syntax.Tree:
            return named(("+", ("*", chance, high), ("*", ("+", Fraction(1), ("-", chance)), low)))

        given = {event: named(tree) for event, tree in chances.items()}
        last = self.probability(formula, hint, given, (Fraction(0), Fraction(1)), mix)
        return [*found, (name, last)]

    def directions(self, formulas: Sequence[Formula]) -> dict[str, Signs]:
        """For each name behind them: 1 if it stands under an even number of nots, -1 if an odd.

        Under xor it has both. A name with only 1 can make a formula true, and never false.
        """
        found: dict[str, Signs] = {}

        def mark(formula: Formula, ways: Signs) -> None:
            if isinstance(formula, str):
                found[formula] = ways.union(found.get(formula, ()))
            elif isinstance(formula, list):
                turns = {"not": (-1,), "xor": (1, -1)}.get(formula[0], (1,))
                for part in formula[1:]:
                    mark(part, frozenset(way * turn for way in ways for turn in turns))

        mark(["and", *formulas], frozenset({1}))
        for name, formula in reversed(self._gates.items()):
            if name in found:
                mark(formula, found[name])
        return found

    def described(self) -> Iterator[str]:
        for name, text in self.events.items():
            yield f"event {formula_text(name)} is independent, with probability {text}"
        yield from self.gates_described()

    def gates_described(self) -> Iterator[str]:
        for name, formula in self._gates.items():
            yield f"gate {formula_text(name)} = {formula_text(formula)}"


def _mixed(mix: Mix, weights: Mapping[int, Any], level: int, high: Any, low: Any) -> Any:
    return mix(weights[level], high, low)


def _built(formula: Formula, diagram: Diagram, known: Mapping[str, int]) -> int:
    if not isinstance(formula, list):
        return int(formula) if isinstance(formula, bool) else known[formula]
    operator, *parts = formula
    count = parts.pop(0) if operator == "atleast" else 0
    return diagram.gate(operator, [_built(part, diagram, known) for part in parts], count)


def formula_text(formula: Formula) -> str:
    if isinstance(formula, list):
        return f"{formula[0]}({', '.join(map(formula_text, formula[1:]))})"
    is_plain = isinstance(formula, str) and re.fullmatch(
        r"(?!true$|false$)[A-Za-z][\w.-]*", formula, re.A
    )
    return str(formula) if is_plain else json.dumps(formula).replace("  ", r" \u0020")


def check_values(statement: Any, evidence: Any) -> list[str]:
    """Each output is a sum of terms weight * Pr(formula), within the tolerance of its value."""
    require(set(statement) == {"events", "gates", "outputs", "tolerance"}, "a tree has other keys")
    gates, tolerance = Gates(statement), syntax.number(statement["tolerance"])
    chances = {name: _ends(text) for name, text in gates.events.items()}
    require(all(high <= 1 for _, high in chances.values()), "a probability is over 1")
    require(statement["outputs"] and tolerance >= 0, "nothing is claimed")
    lines, certain = list(gates.described()), (_ends("0"), _ends("1"))
    for name, output in statement["outputs"].items():
        low = high = Decimal(0)
        for (weight, formula), hint in zip(output["terms"], evidence["hints"][name], strict=True):
            (a, b), (c, d) = _ends(weight), gates.probability(formula, hint, chances, certain, _mix)
            low, high = _DOWN.fma(a, c, low), _UP.fma(b, d, high)
        least, most = (syntax.number(output["value"]) * (1 + k * tolerance) for k in (-1, 1))
        if high < least or low > most:
            raise Differs(
                f"the gates give {low:.15g} for {formula_text(name)}, not {output['value']}"
            )
        if not least <= low <= high <= most:
            raise PastLimit(
                f"{formula_text(name)} is only known to lie in [{low:.15g}, {high:.15g}]"
            )
        terms = (f"{w}*" * (w != "1") + f"Pr({formula_text(f)})" for w, f in output["terms"])
        lines.append(
            f"output {formula_text(name)} = {' + '.join(terms) or 0} = {output['value']}, "
            f"to a relative error of {statement['tolerance']}"
        )
    return lines


def _ends(text: str) -> Ends:
    """Of a number, or of one that is only known to lie in [a, b]."""
    interval = re.fullmatch(r"\[(\S+), (\S+)\]", text)
    low, high = map(syntax.number, interval.groups() if interval else (text, text))
    require(0 <= low <= high, f"{text[:40]!r} is negative or empty")
    return _DOWN.divide(*low.as_integer_ratio()), _UP.divide(*high.as_integer_ratio())


def _mix(chance: Ends, high: Ends, low: Ends) -> Ends:
    least = _DOWN.fma(chance[0], high[0], _DOWN.multiply(_DOWN.subtract(1, chance[1]), low[0]))
    most = _UP.fma(chance[1], high[1], _UP.multiply(_UP.subtract(1, chance[0]), low[1]))
    return least, most if most < 1 else Decimal(1)
