"""Prove a Statement with the rules of format 2, and write the evidence down for the checker."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ....symbolic.base.caching import cached_property
from ....symbolic.base.precision import working_precision
from ....symbolic.claim.statement import SIGNS, Signs, Statement
from ..facts import ANY, NONNEGATIVE, ZERO, Fact
from ..points import Point
from ..polynomials import Budget, BudgetSpent, Polynomial
from ..proof import Proof, Writer
from ..terms import NEEDS, NotAlgebraic, Terms
from . import bounding, leaves, rewriting, slopes, survival
from .goal import Goal, Search, Stuck, by_both_sides
from .scene import BITS, Sampler, Scene

WORK = 8_000_000
_MAX_ATOMS = 250
_DEPTHS = (0, 1, 2, 3, 4, 6, 9, 14)

_OPENERS = (
    leaves.by_polynomials,
    rewriting.by_equations,
    survival.by_common_bases,
    bounding.by_weights,
    leaves.by_taylor_bounds,
)
_SIMPLIFIERS = (
    rewriting.by_choices,
    rewriting.by_equal_atoms,
    rewriting.by_squares_of_atoms,
    rewriting.by_factors,
    rewriting.by_clearing,
    rewriting.by_merging,
    by_both_sides,
)
_TACTICS = (
    bounding.by_assumptions,
    rewriting.by_powers,
    slopes.by_induction,
    bounding.by_squaring_first,
    bounding.by_bounds,
    slopes.by_slope,
    bounding.by_squaring,
    bounding.by_logarithms,
    leaves.by_facts_of_functions,
    bounding.by_contraposition,
    slopes.by_cutting,
)


class Calculus:
    """What one call of `evidence` has shown is kept for the next. `obstacle` says why it failed."""

    def __init__(self, statement: Statement, suspect: Callable[[Point], None]) -> None:
        """`suspect` is told of points where a goal seems false, and may raise to end the search."""
        self._statement, self._budget = statement, Budget(0)
        terms = Terms(statement, _MAX_ATOMS, self._budget, None)
        self._search = Search(terms, self._budget, _OPENERS, _SIMPLIFIERS, _TACTICS, suspect)
        self._sampler, self.obstacle = Sampler(terms, self._budget), ""
        self.ran_out = True

    def evidence(self, work: int) -> dict[str, Any] | None:
        if not self.ran_out:
            return None
        self._budget.left, self.obstacle, before = work, "", self._budget.refusals
        self.ran_out = False
        self._search.failed.clear()
        try:
            with working_precision(BITS):
                return self._evidence()
        except NotAlgebraic as error:
            self.obstacle = f"No certificate can be made, since {error}."
        except (Stuck, BudgetSpent, RecursionError):
            if "_read" not in vars(self):
                # Definitions that were read would not be recorded again.
                self.obstacle = "Its polynomial form is too large."
                return None
            self.ran_out = self._budget.refusals > before
        return None

    @cached_property
    def _read(self) -> tuple[list[Fact], list[Fact], list[int], list[int]]:
        """The assumptions and the goals, and the atoms that each kind uses."""
        statement, terms = self._statement, self._search.terms
        with terms.recording() as assumed:
            relations = statement.assumptions + statement.goals * statement.exists
            facts = [Fact(terms.margin(relation), relation.signs) for relation in relations]
        with terms.recording() as claimed:
            goals = [Fact(terms.margin(goal), goal.signs) for goal in statement.goals]
        granted, needed = ({y for p in ps for y in terms.atoms(p)} for ps in (assumed, claimed))
        return facts, goals, sorted(granted), sorted(needed)

    def _evidence(self) -> dict[str, Any]:
        statement, terms = self._statement, self._search.terms
        facts, goals, granted, needed = self._read
        scene = Scene(self._sampler, terms.domains(), terms.domains())
        for fact in facts:
            scene = scene.assuming(*fact)
        for y in granted:
            for fact in self._needs(y):
                scene = scene.assuming(*fact)
        defined = {y: self._defined(scene, y) for y in needed if y not in granted}
        scene = scene.knowing(fact for y in needed for fact in self._needs(y))
        self.obstacle = ""
        goals = [Fact(terms.ring.constant(1), ZERO)] if statement.exists else goals
        proofs = [self._shown(scene, *goal) for goal in goals]
        used = {*granted, *needed, *self._atoms_in([proofs, list(defined.values())])}
        writer, atoms = Writer(terms.names), {}
        for y in sorted(used):
            function, arguments = terms.meaning[y]
            written = {"function": function, "arguments": arguments, **defined.get(y, {})}
            atoms[terms.names[y]] = writer.written(written)
        proofs = writer.written(proofs)
        return {"polynomials": list(writer.table), "atoms": atoms, "proofs": proofs}

    def _needs(self, y: int) -> list[Fact]:
        function, arguments = self._search.terms.meaning[y]
        has_need = function in NEEDS and function != "power"
        return [Fact(arguments[0], NEEDS[function])] if has_need else []

    def _defined(self, scene: Scene, y: int) -> dict[str, Proof]:
        function, arguments = self._search.terms.meaning[y]
        self.obstacle = "A divisor, root, power or logarithm could not be shown to have a value."
        if function != "power":
            needs = self._needs(y)
            return {"defined": self._shown(scene, *needs[0])} if needs else {}
        base, exponent = arguments
        at_zero = self._shown(scene.assuming(exponent, SIGNS["<"]), base, ANY - ZERO)
        if scene.assumed.is_whole(exponent):
            return {"at zero": at_zero}
        return {"defined": self._shown(scene, base, NONNEGATIVE), "at zero": at_zero}

    def _shown(self, scene: Scene, f: Polynomial, signs: Signs) -> Proof:
        for depth in _DEPTHS:
            try:
                return Goal(self._search, scene, f, signs, depth).shown()
            except Stuck:
                continue
        raise Stuck

    def _atoms_in(self, part: Any) -> Iterator[int]:
        terms = self._search.terms
        if isinstance(part, dict):
            for key, item in part.items():
                is_name = key in ("variable", "other")
                yield from self._atoms_in(terms.ring.gen(item) if is_name else item)
        elif isinstance(part, list | tuple):
            for item in part:
                yield from self._atoms_in(item)
        elif hasattr(part, "terms"):
            yield from terms.atoms(part)
