"""Both systems in one form: a state that all aircraft share, and a type that each draws alone."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import sympy

from ..derivation import Derivation
from ..language.expression import Apply, Expression, Name, Number
from ..sympy_bridge import Formula
from ..sympy_bridge.to_sympy import as_formula
from .model import RegionModel

_SHARE_LETTERS = {"ground": "r", "air": "q", "common_ground": "b", "common_air": "c"}


@dataclass(frozen=True)
class System:
    """Shared state g has probability shared[g], and type t has types[t].

    In state g, two aircraft of types t and u lose separation with probability loss[g][t][u].
    """

    name: str
    shared: list[Formula]
    types: list[Formula]
    loss: list[list[list[Formula]]]

    def label(self, letter: str, state: int | None = None) -> str:
        """A LaTeX symbol with this system's initial, and the shared state if there are several."""
        named = state is not None and len(self.shared) > 1
        return f"{letter}_{{{self.name[0]}{f',{state}' if named else ''}}}"

    def given(self, state: int) -> str:
        return f", in shared state {state}" if len(self.shared) > 1 else ""


class Inputs:
    """The model's entries as formulas. One that is not plain becomes a named step."""

    def __init__(self, derivation: Derivation, model: RegionModel) -> None:
        self._derivation, self._model = derivation, model
        self._named: dict[tuple[str, Expression], Formula] = {}
        self.aircraft = self._formula(model.aircraft.expression, "aircraft", "n", "")

    def system(self, name: str) -> System:
        """The centralized system shares its ground state; in the distributed one it is a type."""
        model = self._model
        centralized = name == "centralized"
        states = self.shares("ground" if centralized else "air")
        absent = {0: sympy.S.One}
        shared = _joint(states if centralized else absent, self.shares("common_ground"))
        types = _joint(absent if centralized else states, self.shares("common_air"))

        def loss(
            state: tuple[int, int], first: tuple[int, int], second: tuple[int, int]
        ) -> Formula:
            if centralized:
                first, second = (state[0], first[1]), (state[0], second[1])
            index = f"{first[0]},{second[0]}"
            if len(model.losses) > 1:
                index += f";{state[1]},{first[1]},{second[1]}"
            entry = model.loss(state[1], first, second)
            return self._formula(entry.expression, "loss", "p", index, entry.place.key)

        matrices = [[[loss(g, t, u) for u in types] for t in types] for g in shared]
        return System(name, list(shared.values()), list(types.values()), matrices)

    def shares(self, key: str) -> dict[int, Formula]:
        """The states that can occur, with their probabilities."""
        shares = self._model.shares[key]
        if len(shares) == 1 and shares.rule != "as-printed":
            return {0: sympy.S.One}
        formulas = {
            state: self._formula(share, key, _SHARE_LETTERS[key], str(state), f"{key}[{state}]")
            for state, share in enumerate(shares.expressions)
        }
        return {state: formula for state, formula in formulas.items() if formula != 0}

    def _formula(
        self, expression: Expression, role: str, letter: str, index: str, key: str = "aircraft"
    ) -> Formula:
        if _is_plain(expression):
            return as_formula(expression)
        if (role, expression) not in self._named:
            self._named[role, expression] = self._derivation.define(
                f"model.{role}[{index}]" if index else f"model.{role}",
                expression,
                f"The model's entry {key}.",
                f"{letter}_{{{index}}}" if index else letter,
            )
        return self._named[role, expression]


def _joint(first: dict[int, Formula], second: dict[int, Formula]) -> dict[tuple[int, int], Formula]:
    return {(i, j): first[i] * second[j] for i, j in product(first, second)}


def _is_plain(expression: Expression) -> bool:
    match expression:
        case Name() | Number(0 | 1) | Apply("sum", (Number(1), Apply("negate", (Name(),)))):
            return True
    return False
