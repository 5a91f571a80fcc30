"""A Statement's polynomial facts in SMT-LIB, and z3's answer to them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .facts import ANY, Fact, Facts
from .points import Point
from .polynomials import Polynomial
from .proof import OPERATORS
from .translation import Translation

# z3's own count of work, which does not depend on the machine's speed.
WORK = 3_000_000
# That count leaves out its arithmetic on algebraic numbers, so only a clock can stop that.
_WORK_A_MILLISECOND = 200
_MAX_SCRIPT = 200_000


@dataclass(frozen=True)
class Answer:
    """It names no solver if none was asked."""

    solver: str = ""
    unsatisfiable: bool = False
    point: Point | None = None

    @property
    def is_final(self) -> bool:
        return self.unsatisfiable or self.point is not None


def script(translation: Translation) -> str:
    """It is unsatisfiable if no point breaks the statement, or for `exists`, meets it."""
    integers, names = translation.facts.integers, translation.names
    lines = [
        f"(declare-const x{x} {'Int' if x in integers else 'Real'}) ; {name}"
        for x, name in enumerate(names)
    ]
    symbols = [f"(to_real x{x})" if x in integers else f"x{x}" for x in range(len(names))]

    def conjunction(facts: Facts | Iterable[Fact]) -> str:
        return f"(and true {' '.join(_relation(fact, symbols) for fact in facts)})"

    ways = [atom.undefined[0] for atom in translation.atoms if atom.undefined]
    ways += [translation.facts.given(*denial) for denial in translation.denials]
    listed = "\n  ".join(map(conjunction, ways))
    return "\n".join([*lines, f"(assert (or false\n  {listed}))", "(check-sat)", ""])


def ask_z3(translation: Translation, work: int) -> Answer:
    try:
        import z3
    except ImportError:
        return Answer()
    name, text = f"z3 {z3.get_version_string()}", script(translation)
    if len(text) > _MAX_SCRIPT:
        return Answer(name)
    context = z3.Context()
    solver = z3.SolverFor("QF_NIRA" if translation.facts.integers else "QF_NRA", ctx=context)
    solver.set(rlimit=work, timeout=work // _WORK_A_MILLISECOND)
    solver.from_string(text)
    result = solver.check()
    if result != z3.sat:
        return Answer(name, result == z3.unsat)
    found = {str(symbol): solver.model()[symbol] for symbol in solver.model()}
    count = len(translation.names) - len(translation.atoms)
    return Answer(name, False, tuple(_fraction(found.get(f"x{x}")) for x in range(count)))


def _fraction(value: Any) -> Fraction:
    """Near enough for an irrational one, since the point is checked again."""
    if value is None:
        return Fraction(0)
    return Fraction((value.approx(60) if hasattr(value, "approx") else value).as_string())


def _relation(fact: Fact, symbols: list[str]) -> str:
    if fact.signs not in OPERATORS:
        return "true" if fact.signs == ANY else "false"
    operator = {"==": "=", "!=": "distinct"}.get(OPERATORS[fact.signs], OPERATORS[fact.signs])
    return f"({operator} {_sum(fact.polynomial, symbols)} 0.0)"


def _sum(p: Polynomial, symbols: list[str]) -> str:
    terms = []
    for monomial, value in p.terms():
        size = f"{abs(value.p)}.0" if value.q == 1 else f"(/ {abs(value.p)}.0 {value.q}.0)"
        factors = [f"(- {size})" if value < 0 else size]
        factors += [x for x, power in zip(symbols, monomial, strict=False) for _ in range(power)]
        terms.append(f"(* {' '.join(factors)})" if len(factors) > 1 else factors[0])
    return f"(+ 0.0 {' '.join(terms)})" if terms else "0.0"
