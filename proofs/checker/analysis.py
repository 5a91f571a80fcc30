"""The rules that use what the atoms mean. docs/certificates.md says why each is sound."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from . import taylor
from .algebra import ANY, ONE, SIGNS, Polynomial, Rejected, Signs, require, sign
from .atoms import Atoms
from .functions import LAWS, NEEDS
from .rules import Cases, Facts, Rule

# (k, c) says that a value is (c + o(1)) t^k as t grows. With c = 0, that is only a bound.
Growth = tuple[Fraction, Polynomial]

_ZERO = Polynomial()
_VANISHING: Growth = Fraction(-1000), _ZERO
_SLOW: Growth = Fraction(1, 1000), _ZERO


def _known(facts: Facts, polynomial: Polynomial, signs: Signs) -> None:
    require(facts.signs(polynomial) <= signs, "a rule's condition is not a fact")


def _function(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    function, arguments = atoms.meaning[proof["variable"]]
    if function in NEEDS:
        _known(facts, arguments[0], SIGNS[NEEDS[function]])
    for fact in atoms.facts(proof["variable"]):
        facts = facts.given(*fact)
    return [(facts, proof["then"])]


def _law(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    values = dict(zip("abc", map(atoms.table, proof["arguments"]), strict=False))
    require(proof["is"] in SIGNS, "a comparison is not known")
    *conditions, result = (text.replace("?", proof["is"]) for text in LAWS[proof["law"]])
    for text in conditions:
        if text == "b is whole":
            require(facts.is_whole(values["b"]), "an exponent is not whole")
        else:
            _known(facts, *atoms.relation(text, values))
    return [(facts.given(*atoms.relation(result, values)), proof["then"])]


def _cancel(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    equation = atoms.cancelling(
        proof["function"], [(part["variable"], part["power"]) for part in proof["atoms"]]
    )
    return [(facts.given(equation, SIGNS["=="]), proof["then"])]


def _same(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """One function has one value at equal arguments."""
    names = proof["variable"], proof["other"]
    (f, first), (g, second) = (atoms.meaning[name] for name in names)
    require(f == g, "two functions differ")
    for a, b in zip(first, second, strict=True):
        _known(facts, a - b, SIGNS["=="])
    gap = Polynomial.variable(names[0]) - Polynomial.variable(names[1])
    return [(facts.given(gap, SIGNS["=="]), proof["then"])]


def _put(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    polynomial, value = atoms.table(proof["polynomial"]), atoms.table(proof["value"])
    _known(facts, Polynomial.variable(proof["variable"]) - value, SIGNS["=="])
    replaced = atoms.replaced(polynomial, proof["variable"], value)
    return [(facts.given(replaced, facts.signs(polynomial)), proof["then"])]


def _taylor(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    polynomial, box = atoms.table(proof["polynomial"]), {}
    for name in sorted(atoms.behind(polynomial) & atoms.variables):
        lower, upper = facts.interval(name)
        if not (lower and upper):
            raise Rejected(f"{name} has no bound")
        box[name] = lower[0], upper[0]
    low, high = taylor.enclosure(polynomial, atoms.meaning, box, proof["order"], proof["bits"])
    possible = set(range(sign(low), sign(high) + 1))
    require(not possible & facts.signs(polynomial), "a Taylor bound allows the fact")
    return []


def _apart_from(facts: Facts, name: str, atoms: Atoms) -> Facts:
    """The facts that stay true however this variable alone is changed."""
    require(name in atoms.variables, "only a variable can be moved")
    return replace(
        facts, known={p: s for p, s in facts.known.items() if name not in atoms.behind(p)}
    )


def _induction(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """No whole n from the least on gives the polynomial a sign that it is said to have."""
    polynomial, name = atoms.table(proof["polynomial"]), proof["variable"]
    n, denied, (lower, _) = Polynomial.variable(name), facts.signs(polynomial), facts.interval(name)
    if name not in facts.integers or not lower:
        raise Rejected("induction needs a whole number with a least value")
    others, least = _apart_from(facts, name, atoms), Polynomial.of(lower[0])
    step = others.given(n - least, SIGNS[">="]).given(polynomial, ANY - denied)
    return [
        (others.given(atoms.replaced(polynomial, name, least), denied), proof["base"]),
        (step.given(atoms.replaced(polynomial, name, n + ONE), denied), proof["step"]),
    ]


def _slope(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """If f never falls on the way from a start to x, then f(x) is at least its limit at the start.

    `side` is 1 if x lies above the start, and -1 if below. With no `from`, the start is infinite.
    """
    f, name, side = atoms.table(proof["polynomial"]), proof["variable"], proof["side"]
    require(side in (1, -1) and proof["is"] in (">", ">="), "a slope has no direction")
    _known(facts, f, SIGNS["<="])
    x, forward = Polynomial.variable(name), Polynomial.of(side)
    way = replace(_apart_from(facts, name, atoms), integers=facts.integers - {name})
    for p, signs in facts.known.items():
        # A bound that x meets on its far side is met with room to spare on the way.
        if (c := p.partial(name).constant) and not atoms.moving(p, name):
            way = way if side * sign(c) in signs else way.given(p, frozenset({-side * sign(c)}))
    near, growth = x, (Fraction(1), -forward)
    if "from" in proof:
        start = atoms.table(proof["from"])
        require(name not in atoms.behind(start), "the start moves with the variable")
        _known(facts, forward * (x - start), SIGNS[">"])
        way = way.given(forward * (x - start), SIGNS[">"])
        near, growth = start + x, (Fraction(-1), forward)
    smoothness = {part["variable"]: part["proof"] for part in proof["smooth"]}
    cases, growths = [], {name: growth}
    for atom in atoms.moving(f, name):
        function, (u, *_) = atoms.meaning[atom]
        if function in NEEDS:
            _known(facts, u, SIGNS[NEEDS[function]])
            smooth = SIGNS[NEEDS[function]] - {0}
            cases.append((way.given(u, ANY - smooth), smoothness[atom]))
            way = way.given(u, smooth)
        inner = _growth(u.composed({name: near}), growths)
        growths[atom] = _grown(function, *inner, facts, atoms)
    falling = way.given(forward * atoms.derivative(f, name), ANY - SIGNS[proof["is"]])
    limit = _limit(*_growth(f.composed({name: near}), growths))
    strictly = proof["is"] == ">" or 0 not in facts.signs(f)
    at_start = facts.given(limit, SIGNS["<" if strictly else "<="])
    return [*cases, (falling, proof["slope"]), (at_start, proof["then"])]


def _growth(polynomial: Polynomial, growths: dict[str, Growth]) -> Growth:
    terms = [_VANISHING] * (not polynomial.terms)
    for monomial, value in polynomial.terms.items():
        k, c = Fraction(0), Polynomial.of(value)
        for name, power in monomial:
            order, leading = growths.get(name) or (Fraction(0), Polynomial.variable(name))
            k, c = k + power * order, c * leading**power
        terms.append((k, c))
    highest = max(k for k, _ in terms)
    return highest, Polynomial.sum(c for k, c in terms if k == highest)


def _limit(k: Fraction, c: Polynomial) -> Polynomial:
    require(k <= 0, "a limit is not known")
    return _ZERO if k else c


def _grown(function: str, k: Fraction, c: Polynomial, facts: Facts, atoms: Atoms) -> Growth:
    """The growth of a function that has a derivative, from that of its argument."""
    signs = facts.signs(c)
    if function == "sqrt":
        return k / 2, atoms.applied("sqrt", c)
    if function in NEEDS:
        _known(facts, c, SIGNS[NEEDS[function]])
        if function == "reciprocal":
            return -k, atoms.applied(function, c)
        if k and function == "log":
            return _SLOW
    if k > 0 and function in ("sin", "cos"):
        return _SLOW
    if k > 0 and (function, *signs) in (("exp", -1), ("erfc", 1)):
        return _VANISHING
    if k > 0 and (function, *signs) == ("erfc", -1):
        return Fraction(0), Polynomial.of(2)
    if k > 0 and (function, *signs) in (("atan", 1), ("atan", -1)):
        return Fraction(0), Polynomial.of(Fraction(min(signs), 2)) * atoms.applied("pi")
    return Fraction(0), atoms.applied(function, _limit(k, c))


def _unmoved(rule: Rule) -> Rule:
    def checked(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
        require(not facts.moved, "a function is used after a change of variable")
        return rule(facts, proof, atoms)

    return checked


RULES: dict[str, Rule] = {
    rule.__name__[1:]: _unmoved(rule)
    for rule in (_function, _law, _cancel, _same, _put, _taylor, _induction, _slope)
}
