"""The record of a function, which every interpreter of a Program reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import methodcaller
from typing import Any, Literal, NamedTuple

from flint import acb, arb

from ..arithmetic.balls import UNDEFINED, Real
from ..arithmetic.cauchy import partial_derivative
from ..arithmetic.floats import Condition
from ..arithmetic.intervals import Interval, by_ball, by_corners, unknown
from ..base.caching import cached_property

Rule = Callable[..., Any]


class _Codes:
    """Each operation's number in a Program, by its name in capitals: Op.ADD, Op.EXP."""

    INPUT = 0  # a indexes Program.inputs
    CONSTANT = 1  # a indexes Program.constants
    REDUCE = 2  # a holds the arguments, and b indexes Program.reductions

    def __getattr__(self, name: str) -> int:
        raise AttributeError(f"There is no function {name.lower()}.")


Op = _Codes()
FUNCTIONS: dict[str, Function] = {}
BY_CODE: dict[int, Function] = {}
# How many of a row's operands are nodes, by its operation.
ARITY = [0, 0, 1]


class Span(NamedTuple):
    low: Real
    high: Real
    low_open: bool
    high_open: bool

    @classmethod
    def of(cls, text: str) -> Span:
        """From text such as "(0, inf)". Every number lies within an infinite end."""
        low, high = map(float, text[1:-1].split(","))
        opens = (text[0] == "(" and math.isfinite(low), text[-1] == ")" and math.isfinite(high))
        return cls(arb(low), arb(high), *opens)

    def holds(self, low: Real, high: Real) -> bool:
        """Certainly all from low to high; likewise `excludes`."""
        above = low > self.low if self.low_open else low >= self.low
        return bool(above and (high < self.high if self.high_open else high <= self.high))

    def surrounds(self, ball: Real) -> bool:
        """Whether a complex ball's real part keeps clear of the ends, or it is a point within."""
        x = ball.real
        return bool(self.low < x < self.high or (ball.is_exact() and self.holds(x, x)))

    def excludes(self, low: Real, high: Real) -> bool:
        below = high <= self.low if self.low_open else high < self.low
        return bool(below or (low >= self.high if self.high_open else low > self.high))


@dataclass(frozen=True, eq=False)
class Function:
    """Only `ball` is needed: with it alone a function works everywhere, slowly.

    A formula here is text in the grammar of models, over the arguments and the result y.
    """

    name: str
    arguments: tuple[str, ...]
    code: int
    # Its value on balls within the domain. Without one it is replaced by its `definition`.
    ball: Rule | None = None
    # Whether `ball` is also given rationals, and operands that are outside or not finite.
    takes_any: bool = False
    # On Fractions, if it always gives one: such constants are worked out at once.
    folds: Rule | None = None
    # On complex balls whose real parts are inside the domain, where it is holomorphic there, and
    # otherwise not finite; True if `ball` does that. Integrals need it.
    complex_ball: Rule | bool = False
    # The same function, on the same domain, in terms of others.
    definition: str = ""
    # The span of each argument that has one, and whether it certainly lacks a value elsewhere.
    domain: Mapping[str, str] = field(default_factory=dict)
    outside: Rule | None = None
    # If it can have a value where an operand has none: whether it lacks one. `outside` is unused.
    lacks_value: Rule | None = None
    # A span that holds its values, and whether it rises (1) or falls (-1) with each argument.
    image: str = "(-inf, inf)"
    trends: tuple[int, ...] = ()
    # Its range over intervals, where those facts do not give it.
    interval: Rule | None = None
    # Its derivative by each argument. Where one is None, that of `complex_ball` is enclosed.
    slopes: tuple[str | None, ...] = ()
    # A formula that is 0 where the function has a corner or, if it `jumps`, a step. Over a box
    # with a step, its interval reaches from 0 or less to above 0.
    switch: str = ""
    jumps: bool = False
    # On power series, for tight ranges in one variable.
    series: Rule | None = None
    # In float64 with an error bound; `pointwise` if the rule takes only scalars.
    floats: Rule | None = None
    pointwise: bool = False
    # For one argument: how far it magnifies an error. With this, most points need no running bound.
    condition: Condition | None = None
    # Identities against cancellation. Each holds, and the function has a value, wherever its
    # formula has one. The function less a constant; less its value at z, where d is the first
    # argument less z; and its logarithm.
    offsets: Mapping[int, str] = field(default_factory=dict)
    difference: str = ""
    logarithm: str = ""
    # Whether f(-x) = -f(x), so that a sum of two values is a difference too.
    odd: bool = False
    # Relations between polynomials that hold at every point, for the prover.
    facts: tuple[str, ...] = ()
    # "pure" numbers in and out; the "same" dimension in and out; or "alike" in, and pure out.
    units: Literal["pure", "same", "alike"] = "pure"
    # Whether users may type it, and then with more than two arguments.
    typed: bool = True
    chains: bool = False
    # SymPy's name for it, or a function of the module sympy and the arguments. Without either it
    # gets a class of its own, which `sympy.expand_func` turns into `written_out`.
    sympy: str | Rule = ""
    written_out: Rule | None = None
    # SymPy's functions that are read as formulas in this one: {"cot(x)": "1/tan(x)"}.
    reads: Mapping[str, str] = field(default_factory=dict)
    # For export: a name in the language's library, or source whose last function is this one.
    # Python can do without, if the float rule is `pointwise`.
    python: str = ""
    c: str = ""

    @cached_property
    def spans(self) -> list[tuple[int, Span]]:
        return [(self.arguments.index(name), Span.of(text)) for name, text in self.domain.items()]

    @cached_property
    def enclose(self) -> Rule:
        """Its value on any rationals or balls."""
        assert self.ball
        rule, spans = self.ball, self.spans

        def checked(*operands: Real) -> Real:
            # Arb bounds sin(nan) by [-1, 1], which would give an undefined value an enclosure.
            balls = [x if type(x) is arb else arb(x) for x in operands]
            for k, span in spans:
                if not span.holds(balls[k], balls[k]):
                    return UNDEFINED
            return rule(*balls) if all(map(arb.is_finite, balls)) else UNDEFINED

        def checked_alone(x: Real) -> Real:
            ball = x if type(x) is arb else arb(x)
            inside = ball.is_finite() and (not spans or spans[0][1].holds(ball, ball))
            return rule(ball) if inside else UNDEFINED

        return rule if self.takes_any else checked_alone if len(self.arguments) == 1 else checked

    def continued(self, *operands: Real) -> Real:
        """Its value on complex balls; not finite unless it is holomorphic on them."""
        rule = self.ball if self.complex_ball is True else self.complex_ball
        balls = list(map(acb, operands))
        inside = all(span.surrounds(balls[k]) for k, span in self.spans)
        usable = self.lacks_value or all(ball.is_finite() for ball in balls)
        return acb(rule(*balls) if rule and inside and usable else UNDEFINED)

    def is_outside(self, *operands: Real) -> bool:
        """Whether it certainly has no value at these."""
        beyond = any(span.excludes(operands[k], operands[k]) for k, span in self.spans)
        return beyond or bool(self.outside and self.outside(*operands))

    @cached_property
    def over(self) -> Callable[..., Interval]:
        """Its range over intervals."""
        return self.interval or self._over_box

    def _over_box(self, *operands: Interval) -> Interval:
        box, inside = list(operands), True
        for k, span in self.spans:
            if span.excludes(box[k].low, box[k].high):
                return unknown()
            inside = inside and span.holds(box[k].low, box[k].high)
            box[k] = box[k].clipped(span.low, span.high)
        found = (
            by_corners(self.enclose, box, self.trends)
            if self.trends
            else by_ball(self.enclose, box)
        )
        inside = inside and not (self.outside and not (found.high - found.low).is_finite())
        return Interval(found.low, found.high, found.defined and inside).clipped(*self._image[:2])

    @cached_property
    def _image(self) -> Span:
        return Span.of(self.image)


def signature(call: str) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments in text such as "atan2(a, b)"."""
    name, _, listed = call.removesuffix(")").partition("(")
    return name, tuple(listed.split(", ") if listed else ())


def define(call: str, **rules: Any) -> Function:
    """Register the function `call`, which has at most four arguments."""
    name, arguments = signature(call)
    assert name not in FUNCTIONS and "y" not in arguments
    slopes = list(rules.get("slopes") or [None] * len(arguments))
    unstated = [k for k, slope in enumerate(slopes) if slope is None and rules.get("complex_ball")]
    for k in unstated:
        slopes[k] = f"{name}_by_{arguments[k]}({', '.join(arguments)})"
    rules["slopes"] = tuple(slopes)
    function = Function(name, arguments, len(ARITY), **rules)
    FUNCTIONS[name] = BY_CODE[function.code] = function
    ARITY.append(len(arguments))
    setattr(Op, name.upper(), function.code)
    for k in unstated:
        define(slopes[k], ball=partial(partial_derivative, function.continued, k), typed=False)
    return function


def standard(name: str) -> dict[str, Any]:
    """For a function that Arb, SymPy, Python's math and C's math.h all have by this name."""
    return {"ball": methodcaller(name), "sympy": name, "python": f"math.{name}", "c": name}
