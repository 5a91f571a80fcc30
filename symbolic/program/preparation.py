"""Rewrite a Program's integrals and sums as equal ones that are easier to enclose.

An integral is cut where a condition or a kink that is linear or quadratic in its variable
switches, so each part is smooth, and a step that moves gets its derivative from the ends. A square
root that vanishes at an end is removed by a substitution, and another power is measured from that
end. What does not depend on the variable is worked out once, outside, and a branch that is not
taken costs nothing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from ..functions import ARITY, Function, Op
from .builder import ProgramBuilder
from .differentiation import tested
from .polynomial_parts import Coefficients, is_identically_zero, is_never_zero, polynomials
from .program import Program, Reduction
from .windows import as_window, constant_gap, exact_gap

_MAX_PARTS = 60
_MAX_STEPS = 5000
_MANY_RANGES = 3

# Cuts so far, each with 1 if a part lies to its right and -1 if to its left.
_Sides = tuple[tuple[int, int], ...]

_done: WeakKeyDictionary[Program, Program | None] = WeakKeyDictionary()


def has_ranges(program: Program) -> bool:
    return any(not reduction.choices for reduction in program.reductions)


def prepared(program: Program) -> Program:
    if not has_ranges(program):
        return program
    if program not in _done:
        builder = ProgramBuilder(program.inputs, keeps=lambda _: True)
        found = builder.finish(_copied(builder, program, builder.inputs))
        _done[program] = as_prepared(found)
    return _done[program] or program


def as_prepared(program: Program) -> Program:
    """For one that is made of prepared parts, so that they are not gone through again."""
    _done[program] = None
    return program


def _copied(builder: ProgramBuilder, program: Program, inputs: Sequence[int]) -> list[int]:
    guards = _guards(program) if has_ranges(program) else {}
    tests = sorted({test for own in guards.values() for test, _ in own})
    placed = _copied(builder, program.restricted(tests), inputs) if tests else []
    nodes, waiting = dict(zip(tests, placed, strict=True)), iter(program.reduced())
    # One smooth term that serves many ranges stays one, and so is compiled once.
    uses = Counter(program.reduced().values())
    kept = {x for x, count in uses.items() if count > _MANY_RANGES and _is_smooth(x.term)}

    def apply(operation: Function | Reduction, operands: list[int]) -> int:
        if isinstance(operation, Function):
            window = as_window(builder, *operands) if operation.code == Op.SUB else None
            return builder.rebuilt(operation, operands) if window is None else window
        needs = [(nodes[test], holds) for test, holds in sorted(guards.get(next(waiting), ()))]
        if operation.choices or (operation in kept and not needs):
            return builder.reduce(operation, operands)
        return _Range(builder, operation, operands, needs).node()

    return program.walk(inputs, builder.constant, apply)


def _guards(program: Program) -> dict[int, frozenset[tuple[int, bool]]]:
    """For each reduction, tests without any, and whether each must be above 0 for it to count."""
    is_plain, rows = list[bool](), list(program.rows())
    for op, *operands in rows:
        is_plain.append(op != Op.REDUCE and all(is_plain[x] for x in operands[: ARITY[op]]))
    found = dict.fromkeys(program.outputs, frozenset[tuple[int, bool]]())
    for node in reversed(range(len(rows))):
        op, *operands = rows[node]
        for k, operand in enumerate(operands[: ARITY[op]] if node in found else ()):
            if not is_plain[operand]:
                chosen = op == Op.SELECT and k and is_plain[operands[0]]
                own = found[node] | {(operands[0], k == 1)} if chosen else found[node]
                found[operand] = found.get(operand, own) & own
    return {node: found[node] for node in program.reduced() if node in found}


def _is_smooth(term: Program) -> bool:
    """Whether nothing in it switches with its variable, or takes a root of what moves."""
    moves = term.uses_inputs([index == 0 for index in range(len(term.inputs))])
    for node in np.flatnonzero(moves & (term.code[:, 0] > Op.CONSTANT)).tolist():
        operation, used = term.operation(node)
        if not isinstance(operation, Function) or operation.code in (Op.SQRT, Op.POWER):
            return False
        if moves[tested(operation, used)].any():
            return False
    return True


class _Range:
    """One integral, sum or product. Its term is built among the other nodes, on a placeholder."""

    def __init__(
        self,
        builder: ProgramBuilder,
        reduction: Reduction,
        operands: list[int],
        guards: Sequence[tuple[int, bool]],
    ) -> None:
        self._builder, self._reduction, self._parts = builder, reduction, _MAX_PARTS
        self._low, self._high, *others = operands
        self._x, self._guards = builder.placeholder(), guards
        (self._term,) = _copied(builder, reduction.term, [self._x, *others])

    def node(self) -> int:
        builder, infinite = self._builder, self._reduction.infinite
        if self._reduction.kind != "integral":
            return self._closed(self._term, self._low, self._high, infinite)
        low = None if infinite[0] else self._low
        high = None if infinite[1] else self._high
        if low is None or high is None or not self._switch(self._term):
            return self._split(self._term, low, high)
        # The parts lie from left to right.
        ends = builder.apply(Op.MIN, low, high), builder.apply(Op.MAX, low, high)
        sign = builder.formula("select(a - b, -1, 1)", {"a": low, "b": high})
        return builder.product([sign, self._split(self._term, *ends)])

    def _switch(self, term: int) -> tuple[int, int, Coefficients] | None:
        """The first node with a linear or quadratic test; that test; its coefficients."""
        builder, moving = self._builder, self._builder.dependents(self._x, term)
        if self._parts <= 0 or len(moving) > _MAX_STEPS:
            return None
        tests = {}
        for node in moving[1:]:
            operation, used = builder.operation(node)
            if isinstance(operation, Function):
                if operation.code in (Op.SELECT, Op.ABS, Op.SIGN):
                    tests[node] = [used[0]]
                elif operation.code in (Op.MIN, Op.MAX):
                    tests[node] = [builder.apply(Op.SUB, *used)]
                elif operation.code == Op.BOTH:
                    tests[node] = used
        for node, own in tests.items():
            for test in own:
                found = polynomials(builder, self._x, test).get(test)
                if found and (len(found) < 3 or is_never_zero(builder, found[2])):
                    return node, test, found
        return None

    def _split(self, term: int, low: int | None, high: int | None, known: _Sides = ()) -> int:
        builder = self._builder
        if term == builder.zero or (low is not None and low == high):
            return builder.zero
        if not (switch := self._switch(term)):
            if cusps := self._cusps(term, known):
                return self._from_ends(term, low, high, cusps)
            return self._smoothed(term, low, high)
        node, test, coefficients = switch
        roots, signs = _roots(builder, coefficients)
        for cut, side in known if len(roots) == 1 else ():
            # A root that is at an earlier cut, or a fixed way beyond it, is outside this part.
            if (gap := constant_gap(builder, cut, roots[0])) is not None and side * gap >= 0:
                term = self._decided(term, node, test, signs[side > 0])
                return self._split(term, low, high, (*known, (roots[0], side)))
        self._parts -= len(roots)
        sides = [
            (*known, *((x, 1 if j < k else -1) for j, x in enumerate(roots)))
            for k in range(len(signs))
        ]
        for end, op in ((high, Op.MIN), (low, Op.MAX)):
            roots = roots if end is None else [_extreme(builder, op, root, end) for root in roots]
        cuts = [low, *roots, high]
        return builder.sum(
            [
                self._split(self._decided(term, node, test, sign), start, stop, own)
                for sign, start, stop, own in zip(signs, cuts, cuts[1:], sides, strict=False)
            ]
        )

    def _decided(self, term: int, node: int, test: int, sign: int) -> int:
        """The term where the test has the sign of this node, which does not take the variable."""
        builder = self._builder
        operation, used = builder.operation(node)
        assert isinstance(operation, Function)
        choose = partial(builder.apply, Op.SELECT, sign)
        if operation.code == Op.ABS:
            new = choose(used[0], builder.apply(Op.NEGATE, used[0]))
        elif operation.code in (Op.MIN, Op.MAX):
            new = choose(*(used if operation.code == Op.MAX else used[::-1]))
        elif operation.code == Op.BOTH:
            new = choose(used[1] if used[0] == test else used[0], builder.zero)
            new = builder.apply(Op.SELECT, new, builder.one, builder.zero)
        else:
            new = builder.apply(operation.code, sign, *used[1:])
        return self._with(term, {node: new})

    def _with(self, term: int, changes: Mapping[int, int]) -> int:
        builder, new = self._builder, dict(changes)
        for node in builder.dependents(self._x, term)[1:]:
            operation, used = builder.operation(node)
            if node not in new and any(x in new for x in used):
                operands = [new.get(x, x) for x in used]
                new[node] = _tidy(builder, operation, operands)
        return new.get(term, term)

    def _cusps(self, term: int, known: _Sides) -> dict[int, tuple[int, int]]:
        """The bases of powers that are a slope times the distance from a cut, with those two."""
        builder, found, kinds = self._builder, {}, set()
        for op, (base, *_) in map(builder.function_of, builder.dependents(self._x, term)[1:]):
            is_power = op in (Op.POWER, Op.SQRT)
            line = polynomials(builder, self._x, base).get(base) if is_power else None
            if not line or len(line) != 2:
                continue
            for cut, _ in known:
                if is_identically_zero(
                    builder, builder.sum([line[0], builder.product([line[1], cut])])
                ):
                    found[base] = line[1], cut
                    kinds.add(op)
        # Square roots alone are better smoothed.
        return found if Op.POWER in kinds else {}

    def _from_ends(
        self, term: int, low: int | None, high: int | None, cusps: Mapping[int, tuple[int, int]]
    ) -> int:
        """By the distance from each end, so that a base which vanishes there does so exactly."""
        builder, x, parts = self._builder, self._x, []
        reach, is_infinite = builder.zero, low is None or high is None
        if low is not None and high is not None:
            reach = builder.formula("w/2", {"w": exact_gap(builder, high, low)})
        for end, step in ((low, x), (high, builder.apply(Op.NEGATE, x))):
            if end is not None:
                changes = {x: builder.sum([end, step])}
                for base, (slope, cut) in cusps.items():
                    distance = builder.sum([exact_gap(builder, end, cut), step])
                    changes[base] = builder.product([slope, distance])
                moved = self._with(term, changes)
                parts.append(self._closed(moved, builder.zero, reach, (False, is_infinite)))
        return builder.sum(parts)

    def _smoothed(self, term: int, low: int | None, high: int | None) -> int:
        """With x = low + (high - low) u^2 (3 - 2u), a root at an end has the factor u or 1 - u."""
        builder = self._builder
        if low is None or high is None:
            start, stop = (builder.zero if end is None else end for end in (low, high))
            return self._closed(term, start, stop, (low is None, high is None))
        x, names = self._x, {"u": self._x, "a": low, "b": high}
        for name, text in _SUBSTITUTION.items():
            names[name] = builder.formula(text, names)
        changes, rates, divisors = {}, [x, names["v"]], self._divisors(term)
        for node in builder.dependents(x, term)[1:]:
            op, used = builder.function_of(node)
            if op == Op.SQRT and (found := polynomials(builder, x, used[0]).get(used[0])):
                at = names | dict(zip("pqr", (*found, builder.zero, builder.zero), strict=False))
                vanishes = tuple(
                    is_identically_zero(builder, builder.formula(f"p + {end}*(q + {end}*r)", at))
                    for end in "ab"
                )
                if any(vanishes):
                    zeros = list(compress((x, names["v"]), vanishes))
                    # In a divisor these factors cancel those of dx/du.
                    if node in divisors and set(zeros) <= set(rates):
                        rates, zeros = [z for z in rates if z not in zeros], []
                    rest = builder.formula(_ROOT_FORMS[vanishes], at)
                    changes[node] = builder.product([*zeros, rest])
        if not changes:
            return self._closed(term, low, high, (False, False))
        factors = [self._with(term, {x: names["x"], **changes}), *rates]
        whole = self._closed(builder.product(factors), builder.zero, builder.one, (False, False))
        return builder.product([builder.formula("6*w", names), whole])

    def _divisors(self, term: int) -> set[int]:
        """The nodes that divide the whole term, and stand nowhere else in it."""
        builder = self._builder
        moving = builder.dependents(self._x, term)
        uses = Counter(x for node in moving[1:] for x in builder.operation(node)[1])
        found, waiting = set(), [(term, False)]
        while waiting:
            node, below = waiting.pop()
            op, used = builder.function_of(node)
            if node in moving and uses[node] <= 1:
                found |= {node} if below else set()
                if op in (Op.MUL, Op.DIV):
                    waiting += [(used[0], below), (used[1], below != (op == Op.DIV))]
        return found

    def _guarded(self, term: int) -> int:
        """0 on a branch that is not taken. A fixed test comes in as 1 or 0, with no slope."""
        builder, needed = self._builder, self._builder.one
        for test, holds in self._guards:
            needed = builder.apply(Op.SELECT, test, *(needed, builder.zero)[:: 1 if holds else -1])
        term, new = builder.apply(Op.SELECT, needed, term, builder.zero), dict[int, int]()
        inside = set(moving := builder.dependents(self._x, term))
        for node in moving[1:]:
            operation, used = builder.operation(node)
            operands = [new.get(x, x) for x in used]
            if builder.function_of(node)[0] == Op.SELECT and used[0] not in inside:
                operands[0] = builder.apply(Op.SELECT, used[0], builder.one, builder.zero)
            new[node] = builder.rebuilt(operation, operands)
        return new.get(term, term)

    def _closed(self, term: int, low: int, high: int, infinite: tuple[bool, bool]) -> int:
        """The node of the reduction, whose arguments are all that does not take the variable."""
        builder = self._builder
        term = self._guarded(term)
        moving = builder.dependents(self._x, term)
        inside = set(moving)
        used = (x for node in moving[1:] for x in builder.operation(node)[1])
        fixed = [x for x in dict.fromkeys((*used, term)) if x not in inside]
        given = [x for x in fixed if builder.value(x) is None]
        name = self._reduction.term.inputs[0]
        inner = ProgramBuilder([name, *(f"{name}_{k}" for k in range(len(given)))])
        new = dict(zip([self._x, *given], inner.inputs, strict=True))
        new |= {x: inner.constant(value) for x in fixed if (value := builder.value(x)) is not None}
        for node in moving[1:]:
            operation, operands = builder.operation(node)
            new[node] = inner.rebuilt(operation, [new[x] for x in operands])
        program = as_prepared(inner.finish([new[term]]))
        reduction = replace(self._reduction, term=program, arity=2 + len(given), infinite=infinite)
        return builder.reduce(reduction, [low, high, *given])


_SUBSTITUTION = {"w": "b - a", "v": "1 - u", "x": "a + w*(u*u*(3 - 2*u))"}
# The root of p + q x + r x^2 without the factors u and v, by whether it is 0 at a and at b.
_ROOT_FORMS: dict[tuple[bool, ...], str] = {
    (True, True): "sqrt(3 - 2*u)*sqrt(1 + 2*u)*sqrt(-r*(w*w))",
    (True, False): "sqrt(3 - 2*u)*sqrt(w*(q + r*(x + a)))",
    (False, True): "sqrt(1 + 2*u)*sqrt(-w*(q + r*(x + b)))",
}


def _tidy(builder: ProgramBuilder, operation: Function | Reduction, operands: list[int]) -> int:
    """Where a condition has become 0, the rest of a product does not count."""
    if isinstance(operation, Reduction):
        empty = operation.kind == "integral" and not any(operation.infinite)
        return (
            builder.zero
            if empty and operands[0] == operands[1]
            else builder.reduce(operation, operands)
        )
    if operation.code == Op.MUL and builder.zero in operands:
        return builder.zero
    return builder.rebuilt(operation, operands)


def _extreme(builder: ProgramBuilder, op: int, a: int, b: int) -> int:
    return a if a == b else builder.apply(op, a, b)


def _roots(builder: ProgramBuilder, coefficients: Coefficients) -> tuple[list[int], list[int]]:
    """In rising order, and nodes with the polynomial's sign before, between and after them."""
    names = dict(zip("pqr", coefficients, strict=False))
    if len(coefficients) == 1:
        return [], [coefficients[0]]
    if len(coefficients) == 3:
        names["m"] = builder.formula("-q/(2*r)", names)
        names["h"] = builder.formula("sqrt(max(m*m - p/r, 0))", names)
        roots, signs = ["m - h", "m + h"], ["r", "-r", "r"]
    elif is_never_zero(builder, names["q"]):
        roots, signs = ["-p/q"], ["-q", "q"]
    else:
        roots, signs = ["select(abs(q), -p/q, 0)"], [f"select(abs(q), {s}q, p)" for s in ("-", "")]
    return [builder.formula(x, names) for x in roots], [builder.formula(x, names) for x in signs]
