"""Decide a statement: by search, by algebra, by intervals and by a solver, in that order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import arb

from ...symbolic.arithmetic.balls import as_fraction, is_exact, is_finite
from ...symbolic.base.numerals import exact_text, short_text
from ...symbolic.base.warning import warn
from ...symbolic.claim.statement import Statement
from ...symbolic.inputs.toml_file import Field
from ..checker import certificate as checker
from ..checker.algebra import PastLimit, Rejected
from ..checker.syntax import number
from ..verdict import Check, Status, all_steps
from . import smt
from .algebra import evidence as algebra
from .branching import box_evidence, branch_and_bound
from .calculus import evidence as calculus
from .points import Judge, Point
from .polynomials import Budget, BudgetSpent
from .search import Search
from .terms import NotAlgebraic
from .threshold import threshold
from .translation import Translation

_FEW_VARIABLES = 6
FIRST_LOOK_WORK = 40_000
FIRST_LOOK_POINTS = 20
_SEARCH_WORK = 4_000_000
_SEARCH_POINTS = 3000
_DESCENT_WORK = 1_000_000
_POINT_BITS = (128, 1024)
_OF_A_MODEL = ("hints", "orders", "assume", "conditions")
_LONG_FORMULA, _FIRST_SHARE = 60, 10
_METHODS = {
    "solve": "substitution",
    "between": "substitution",
    "leading": "leading terms",
    "identity": "polynomial identities",
    "bernstein": "Bernstein coefficients",
    "law": "laws of functions",
    "cancel": "laws of functions",
    "taylor": "Taylor bounds",
    "slope": "the sign of a derivative",
    "induction": "induction",
}


def certificate_by_calculus(statement: Statement) -> dict[str, Any] | None:
    """For a statement with diff(f, x) and at(f, x, value), which no search for a point can read."""
    evidence = calculus.Calculus(statement, lambda point: None).evidence(calculus.WORK)
    try:
        return evidence and accepted(statement.as_json(), Status.PROVED, evidence, 2)
    except (Rejected, PastLimit):
        return None


def accepted(
    statement: Mapping[str, Any], status: Status, evidence: Mapping[str, Any], version: int
) -> dict[str, Any]:
    certificate = {
        "format": version,
        "verdict": str(status),
        "statement": statement,
        "evidence": evidence,
    }
    checker.check(certificate)
    return certificate


def translated(statement: Statement) -> Translation | None:
    try:
        return Translation(statement, Budget(algebra.WORK))
    except (NotAlgebraic, BudgetSpent):
        return None


def unnamed_check(status: Status, evidence: str, **details: Any) -> Check:
    return Check("", "", status, evidence, **details)


class _Found(Exception):
    """The search for a proof has met a point that decides the claim."""


class Decision:
    def __init__(self, statement: Statement, earlier: Field | None = None) -> None:
        self._statement, self._judge, self._earlier = statement, Judge(statement), earlier
        self._translation, self._obstacle, self._answer = None, "", smt.Answer()
        try:
            self._translation = Translation(statement, Budget(algebra.WORK))
        except NotAlgebraic as error:
            self._obstacle = f"It has no polynomial form, since {error}."
        except BudgetSpent:
            self._obstacle = "Its polynomial form is too large."
        self._calculus, self._has_tried_boxes = calculus.Calculus(statement, self._suspect), False
        self._search = Search(self._judge, self._translation.assumed if self._translation else None)
        # What it means that no point is wanted.
        self._if_none = Status.REFUTED if statement.exists else Status.PROVED
        self._if_some = Status.PROVED if statement.exists else Status.REFUTED

    def verdict(self) -> Check:
        return next(filter(None, self._attempts()), None) or unnamed_check(
            Status.UNDECIDED, self._why_not()
        )

    def _attempts(self) -> Iterator[Check | None]:
        """The cheap ones first. Once a solver rules points out, only a certificate is sought."""
        yield self._at(self._search.sample(FIRST_LOOK_WORK, FIRST_LOOK_POINTS))
        yield self._unless_vacuous(self._as_before(self._earlier)) if self._earlier else None
        yield self._unless_vacuous(self._by_orders())
        yield self._unless_vacuous(self._by_algebra(algebra.WORK // 10))
        yield self._at(self._search.sample(_SEARCH_WORK // 20, _SEARCH_POINTS))
        # A long formula is slow to multiply out, and its proof would not be read.
        if len(self._judge.program) > _LONG_FORMULA and not self._statement.eventually:
            outcome = branch_and_bound(self._judge, _FIRST_SHARE)
            yield (
                self._unless_vacuous(self._by_boxes())
                if outcome.cleared
                else self._at(outcome.point)
            )
        # With many variables a short search misses most points, and calculus is slow to fail.
        if len(self._statement.variables) > _FEW_VARIABLES:
            if self._translation is None or self._translation.has_functions:
                yield self._unless_vacuous(self._by_calculus(calculus.WORK // 8))
            yield self._at(self._search.sample(_SEARCH_WORK, _SEARCH_POINTS))
            yield self._at(self._search.descend(_DESCENT_WORK))
        yield self._unless_vacuous(self._by_calculus(calculus.WORK // 4))
        by_solver = self._by_solver(smt.WORK // 10)
        if by_solver and by_solver.status is not self._if_none:
            yield by_solver
        if not by_solver:
            yield self._at(self._search.sample(_SEARCH_WORK // 4, _SEARCH_POINTS))
            yield self._at(self._search.descend(_DESCENT_WORK))
        yield self._unless_vacuous(self._by_algebra(algebra.WORK))
        yield self._unless_vacuous(self._by_calculus(calculus.WORK // (3 if by_solver else 1)))
        yield self._unless_vacuous(by_solver)
        if not self._statement.eventually:
            yield self._unless_vacuous(self._by_intervals())
        yield self._at(self._search.sample(_SEARCH_WORK, _SEARCH_POINTS))
        yield self._unless_vacuous(self._by_solver(smt.WORK))

    def _as_before(self, earlier: Field) -> Check | None:
        """Its evidence counts only if the checker accepts it for the statement as it is now."""
        evidence = {x: part for x, part in earlier.raw["evidence"].items() if x not in _OF_A_MODEL}
        obstacle = self._obstacle
        if "point" not in evidence:
            found = self._without_point(evidence, 1 if earlier.raw.get("format") == 1 else 2)
        elif self._certified(self._if_some, evidence):
            point = self._judge.from_named({x: number(v) for x, v in evidence["point"].items()})
            found = self._shown(point) if self._judge.is_wanted(point) else None
        else:
            found = None
        if not found:
            self._obstacle = obstacle
            warn(
                f"{earlier.place}: it does not decide the claim as that now stands, so a search "
                "was made. Write it again with verify --certificates."
            )
        return found

    def _by_orders(self) -> Check | None:
        return None

    def _by_solver(self, work: int) -> Check | None:
        if not self._translation or self._statement.eventually or self._answer.is_final:
            return None
        answer = self._answer = smt.ask_z3(self._translation, work)
        if answer.unsatisfiable:
            evidence = f"{answer.solver} finds that no point exists. There is no certificate."
            return unnamed_check(self._if_none, evidence, solver=answer.solver)
        found = (
            self._at(answer.point) if answer.point and self._judge.is_wanted(answer.point) else None
        )
        return found and replace(found, solver=answer.solver)

    def _why_not(self) -> str:
        reasons = [
            f"No proof was found, and none of {len(self._search.feasible)} points that meet the "
            "assumptions decides it."
        ]
        if obstacle := self._obstacle or self._calculus.obstacle:
            reasons.append(obstacle)
        elif self._answer.point and self._translation and not self._translation.has_functions:
            reasons.append(
                f"{self._answer.solver} finds a point that does, but it is not rational."
            )
        elif self._calculus.ran_out:
            reasons.append("The budgets of work ran out.")
        elif self._answer.solver and not self._answer.is_final:
            reasons.append(f"{self._answer.solver} gives no answer within its budget.")
        else:
            reasons.append("Every method that applies was tried.")
        if self._translation and not (self._answer.solver or self._statement.eventually):
            reasons.append("The smt extra adds a solver: pip install 'airproof[smt]'.")
        return " ".join(reasons)

    def _at(self, point: Point | None) -> Check | None:
        return None if point is None else self._shown(self._search.simplified(point))

    def _shown(self, point: Point) -> Check:
        values = {name: value_text(value) for name, value in self._judge.named(point).items()}
        certificate = self._certified(status := self._if_some, {"point": values})
        how = "in exact arithmetic" if certificate else "by a rigorous enclosure"
        for bits in _POINT_BITS:
            certificate = certificate or self._certified(status, {"point": values, "bits": bits}, 2)
        if self._statement.exists:
            evidence = f"The witness meets every condition, {how}."
            return unnamed_check(status, evidence, witness=values, certificate=certificate)
        evidence = f"{self._failure(point)} That is confirmed {how}."
        return unnamed_check(status, evidence, counterexample=values, certificate=certificate)

    def _failure(self, point: Point) -> str:
        index, where = self._judge.failing_goal(point), "At the counterexample"
        assert index is not None
        if self._statement.eventually:
            return f"{where} it fails for all large {self._statement.eventually}."
        where = where if point else "With these values"
        margin = self._judge.margin(index, point, 256)
        if not (is_exact(margin) or margin.rel_accuracy_bits() > 64):
            margin = self._judge.margin(index, point, 8192)
        if not is_finite(margin):
            return f"{where} it has no value: a divisor is 0, or a function is outside its domain."
        gap = (
            short_text(as_fraction(margin))
            if is_exact(margin)
            else arb(margin).str(10, radius=False)
        )
        return f"{where} the left side minus the right is {gap}."

    def _by_algebra(self, work: int) -> Check | None:
        statement, extra = self._statement, {}
        translation = self._translation
        if statement.eventually and (start := threshold(self._judge)) is not None:
            onwards = {statement.eventually: self._judge.domains[0].above(start, False)}
            translation = translated(replace(statement, variables=onwards, eventually=None))
            extra = {"from": value_text(start)}
        if not translation or not (evidence := algebra.evidence(translation, work)):
            return None
        return self._without_point(evidence | extra, 1)

    def _without_point(self, evidence: Mapping[str, Any], version: int) -> Check | None:
        """The verdict, if the checker accepts this proof that no point is wanted."""
        if not (certificate := self._certified(self._if_none, evidence, version)):
            return None
        text, large, witness = _how(evidence), self._statement.eventually, None
        if start := evidence.get("from"):
            text = f"It holds from {large} = {start} on, and no sooner. {text}"
            witness = {f"{large}*": start}
        return unnamed_check(self._if_none, text, certificate=certificate, witness=witness)

    def _suspect(self, point: Point) -> None:
        if self._judge.is_wanted(point):
            raise _Found(point)

    def _by_calculus(self, work: int) -> Check | None:
        try:
            evidence = None if self._statement.eventually else self._calculus.evidence(work)
        except _Found as found:
            return self._at(found.args[0])
        return self._without_point(evidence, 2) if evidence else None

    def _by_boxes(self) -> Check | None:
        if self._has_tried_boxes:
            return None
        self._has_tried_boxes, evidence = True, box_evidence(self._statement)
        return self._without_point(evidence, 2) if evidence else None

    def _by_intervals(self) -> Check | None:
        outcome = branch_and_bound(self._judge)
        if not outcome.cleared:
            return self._at(outcome.point)
        if found := self._by_boxes():
            return found
        how = f"over {outcome.boxes:,} boxes" if self._statement.variables else "at the one point"
        return unnamed_check(
            self._if_none, f"By rigorous enclosures {how}. There is no certificate."
        )

    def _unless_vacuous(self, check: Check | None) -> Check | None:
        """What is true only because nothing meets its assumptions is not called proved."""
        if not check or check.status is not Status.PROVED or self._statement.exists:
            return check
        feasible = any(map(self._judge.stays_feasible, self._search.feasible))
        if feasible or not self._statement.assumptions:
            return check
        empty = unnamed_check(
            Status.UNDECIDED, "No point meets the assumptions, so it says nothing."
        )
        translation = self._translation
        if translation and algebra.refutation(translation.assumed, translation.ring.constant(1)):
            return empty
        met = replace(
            self._statement, assumptions=(), goals=self._statement.assumptions, exists=True
        )
        found = Status.UNDECIDED if met.eventually else Decision(met).verdict().status
        if found is Status.REFUTED:
            return empty
        doubt = " No point that meets the assumptions was found, so it may say nothing."
        return replace(check, evidence=check.evidence + doubt * (found is Status.UNDECIDED))

    def _certified(
        self, status: Status, evidence: Mapping[str, Any], version: int = 1
    ) -> dict[str, Any] | None:
        """The certificate, if the checker accepts it."""
        try:
            return accepted(self._statement.as_json(), status, evidence, version)
        except (Rejected, PastLimit) as error:
            if "point" not in evidence:
                self._obstacle = f"A proof was found, but the checker does not accept it: {error}."
            return None


def value_text(value: Fraction) -> str:
    return str(value) if abs(value) < 1000 and value.denominator <= 1000 else exact_text(value)


def _how(evidence: Mapping[str, Any]) -> str:
    methods = sorted({_METHODS[x["rule"]] for x in all_steps(evidence) if x["rule"] in _METHODS})
    methods = ["Taylor bounds on boxes"] if "boxes" in evidence else methods
    return f"By {', '.join(methods) or 'exact normal form'}; the checker accepts the certificate."
