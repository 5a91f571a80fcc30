"""Prove a claim from the order of its model's risks, and the conditions that the checker sets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import permutations
from typing import Any

from ...symbolic.claim.statement import Domain, Relation, Statement
from ...symbolic.language.expression import ZERO, Apply, Expression, Name, Number
from ..checker import syntax
from ..checker.algebra import PastLimit, Rejected, work_done
from ..checker.certificate import EVIDENT, check_condition
from ..checker.risks import Condition, Risks
from .algebra import evidence as algebra
from .calculus import evidence as calculus
from .points import Judge
from .polynomials import Budget, BudgetSpent
from .proof import OPERATORS
from .search import Search
from .terms import NotAlgebraic
from .translation import Translation

Evidence = dict[str, Any]

_MAX_RISKS = 12
_MAX_ASSUMPTIONS = 24
_LOOK_WORK, _LOOK_POINTS = 20_000, 12
_OPERATIONS = {"+": "sum", "*": "product", "-": "negate", "/": "reciprocal", "^": "power"}


class Orders:
    def __init__(self, data: Any) -> None:
        work_done.set(0)
        self._data, self._risks = data, Risks(data)
        self._proofs: dict[Condition, Evidence | None] = {}
        every = range(len(data["assume"]))
        nothing = Condition(Fraction(0), ">=", Fraction(0))
        self._assumed = [self._risks.lemma(nothing, [k]).used() for k in every]

    def evidence(self) -> Evidence | None:
        if len(self._data["risks"]) > _MAX_RISKS or self._data["eventually"]:
            return None
        orders = [list(pair) for pair in permutations(self._data["risks"], 2) if self._holds(*pair)]
        if not (found := self._from_orders(orders)):
            return None
        for pair in orders if orders[1:] else ():
            found = self._from_orders([x for x in found["orders"] if x != pair]) or found
        proofs = self.conditions(found)
        return None if proofs is None else found | {"conditions": proofs}

    def conditions(self, evidence: Evidence) -> list[Evidence | None] | None:
        """A proof of each that the checker will ask for."""
        conditions = self._risks.conditions(evidence)
        if not all(map(self._shown, conditions)):
            return None
        return [None if self._proofs[x] is EVIDENT else self._proofs[x] for x in conditions]

    def _holds(self, above: str, below: str) -> bool:
        try:
            return all(map(self._shown, self._risks.order(above, below)))
        except Rejected:
            return False

    def _from_orders(self, orders: list[list[str]]) -> Evidence | None:
        def statement(assume: list[int]) -> syntax.Statement:
            return self._risks.statement({"orders": orders, "assume": assume})

        for assume in self._choices(statement([]).used()):
            if found := _proof(statement(assume)):
                return {"orders": orders, "assume": assume, **found}
        return None

    def _shown(self, condition: Condition) -> Evidence | None:
        if condition not in self._proofs:
            self._proofs[condition] = next(self._proofs_of(condition), None)
        return self._proofs[condition]

    def _proofs_of(self, condition: Condition) -> Iterator[Evidence]:
        with suppress(Rejected, PastLimit):
            work_done.set(0)
            check_condition(self._risks, condition, EVIDENT)
            yield EVIDENT
        for assume in self._choices(self._risks.lemma(condition, []).used()):
            if found := _proof(self._risks.lemma(condition, assume)):
                yield {"assume": assume, **found}

    def _choices(self, names: set[str]) -> Iterator[list[int]]:
        """No assumption; those on these names alone; then ever more of those linked to them."""
        chosen = [k for k, used in enumerate(self._assumed) if used <= names]
        yield from ([], chosen[-_MAX_ASSUMPTIONS:])[: 1 + bool(chosen)]
        while (more := [k for k, used in enumerate(self._assumed) if used & names]) != chosen:
            if not more:
                return
            # The claim's own assumptions come after the model's.
            yield more[-_MAX_ASSUMPTIONS:]
            chosen, names = more, names.union(*(self._assumed[k] for k in more))


def _proof(read: syntax.Statement) -> Evidence | None:
    """With small budgets, since the formulas are those of inputs, and many may be tried."""
    statement = Statement(
        {name: _domain(domain) for name, domain in read.variables.items()},
        {name: as_expression(tree) for name, tree in read.definitions.items()},
        _relations(read.assumptions),
        _relations(read.goals),
        read.exists,
    )
    translation = None
    with suppress(NotAlgebraic, BudgetSpent):
        translation = Translation(statement, Budget(algebra.WORK // 10))
    search = Search(Judge(statement), translation.assumed if translation else None)
    if search.sample(_LOOK_WORK, _LOOK_POINTS) is not None:
        return None
    found = translation and algebra.evidence(translation, algebra.WORK // 10)
    return found or calculus.Calculus(statement, lambda point: None).evidence(calculus.WORK // 16)


def _relations(relations: Sequence[tuple[syntax.Tree, frozenset[int]]]) -> tuple[Relation, ...]:
    return tuple(Relation(as_expression(tree), OPERATORS[signs], ZERO) for tree, signs in relations)


def _domain(read: syntax.Domain) -> Domain:
    domain = Domain(integer=read.integer)
    for end, signs in read.bounds:
        domain = (domain.above if 1 in signs else domain.below)(end, 0 not in signs)
    return domain


def as_expression(tree: syntax.Tree) -> Expression:
    """A formula as the checker has read it."""
    if isinstance(tree, Fraction):
        return Number(tree)
    if isinstance(tree, str):
        return Apply(tree) if tree == "pi" else Name(tree)
    function: str = tree[0]
    return Apply(_OPERATIONS.get(function, function), tuple(map(as_expression, tree[1:])))
