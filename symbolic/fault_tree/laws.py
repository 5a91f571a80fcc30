"""The probability that a component is failed at a time: the built-ins of the Open-PSA format."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ..language.expression import (
    ONE,
    ZERO,
    Apply,
    Expression,
    Number,
    difference,
    quotient,
    select,
    times,
    total,
)

TWO = Number(Fraction(2))
TEST_BITS = 14

# Gives a part of a formula a name, so that it is written once however often it is used.
Namer = Callable[[str, Expression], Expression]


def call(function: str, *arguments: Expression) -> Expression:
    return Apply(function, arguments)


def exponential(rate: Expression, time: Expression) -> Expression:
    """1 - exp(-rate time)."""
    return call("negate", call("expm1", call("negate", times(rate, time))))


def _survival(rate: Expression, time: Expression) -> Expression:
    return call("exp", call("negate", times(rate, time)))


def _per_rate(rate: Expression, time: Expression) -> Expression:
    """(1 - exp(-rate time))/rate, which is the time at a rate of 0."""
    return _ratio(exponential(rate, time), rate, time)


def _ratio(above: Expression, below: Expression, at_zero: Expression) -> Expression:
    """Neither branch divides by zero, since exported code computes both."""
    return select(below, quotient(above, select(below, below, ONE)), at_zero)


def repairable(
    demand: Expression, rate: Expression, repair: Expression, time: Expression
) -> Expression:
    """GLM: demand exp(-r t) + rate (1 - exp(-r t))/r, with r = rate + repair."""
    both = total(rate, repair)
    return total(times(demand, _survival(both, time)), times(rate, _per_rate(both, time)))


def weibull(
    scale: Expression, shape: Expression, shift: Expression, time: Expression
) -> Expression:
    """1 - exp(-((t - shift)/scale)^shape) after the shift, and 0 before it."""
    age = quotient(call("max", difference(time, shift), ZERO), scale)
    return exponential(call("power", age, shape), ONE)


def weibull_density(
    scale: Expression, shape: Expression, shift: Expression, time: Expression
) -> Expression:
    """The slope of `weibull` in the time."""
    age = quotient(difference(time, shift), scale)
    hazard = times(quotient(shape, scale), call("power", age, difference(shape, ONE)))
    return select(age, times(hazard, _survival(call("power", age, shape), ONE)), ZERO)


class Stage(NamedTuple):
    """Where a time lies in a schedule, if that is known. A law is then smooth in the time.

    `begun` is the number of the last test that has begun, and `ended` of the last that has ended.
    The first test is number 0; before it they are -1.
    """

    begun: Expression
    ended: Expression


class Schedule(NamedTuple):
    """Tests at `first`, and every `interval` after it."""

    interval: Expression
    first: Expression
    time: Expression
    stage: Stage | None = None

    @property
    def elapsed(self) -> Expression:
        gap = difference(self.time, self.first)
        return select(self._has_begun, gap, ZERO) if self.stage else call("max", gap, ZERO)

    @property
    def periods(self) -> Expression:
        return quotient(self.elapsed, self.interval)

    @property
    def _has_begun(self) -> Expression:
        return total(self.stage.begun, ONE) if self.stage else difference(self.time, self.first)

    def last_test(self, *, counts_now: bool = True) -> Expression:
        if self.stage:
            return call("max", self.stage.begun, ZERO)
        if counts_now:
            return call("floor", self.periods)
        return difference(call("ceil", self.periods), ONE)

    def since(self, periods: Expression) -> Expression:
        return difference(self.elapsed, times(periods, self.interval))

    def after_first(self, rate: Expression, tested: Expression) -> Expression:
        return select(self._has_begun, tested, exponential(rate, self.time))


def tested(rate: Expression, schedule: Schedule) -> Expression:
    """Each test restores the component at once. At a test's instant, it has not yet done so."""
    age = schedule.since(schedule.last_test(counts_now=False))
    return schedule.after_first(rate, exponential(rate, age))


def _restored(rate: Expression, repair: Expression, time: Expression) -> Expression:
    """Pr(working at t | in repair at 0): mu (exp(-lambda t) - exp(-mu t))/(mu - lambda)."""
    gap = call("abs", difference(repair, rate))
    return times(repair, _survival(call("min", rate, repair), time), _per_rate(gap, time))


def tested_and_repaired(
    rate: Expression, repair: Expression, schedule: Schedule, named: Namer
) -> Expression:
    """Tests take no time, and start a repair. From one to the next, q becomes a + c q."""
    count = named("periods", schedule.last_test())
    age = named("age", schedule.since(count))
    fails = exponential(rate, schedule.interval)
    leaves = named("turnover", total(fails, _restored(rate, repair, schedule.interval)))
    carried = named("carried", call("power", difference(ONE, leaves), count))
    at_test = named(
        "at_last_test",
        total(
            times(exponential(rate, schedule.first), carried),
            times(_ratio(fails, leaves, ZERO), difference(ONE, carried)),
        ),
    )
    now = total(
        times(difference(ONE, at_test), exponential(rate, age)),
        times(at_test, difference(ONE, _restored(rate, repair, age))),
    )
    return schedule.after_first(rate, now)


class FullTest(NamedTuple):
    """The further arguments of the periodic test with eleven."""

    rate: Expression
    rate_in_test: Expression
    repair: Expression
    caused: Expression
    duration: Expression
    available: Expression
    coverage: Expression
    bad_restart: Expression


# The probabilities of being failed unnoticed, and of being under repair.
_State = tuple[Expression, Expression]


def fully_tested(test: FullTest, schedule: Schedule, named: Namer) -> Expression:
    """The multi-phase Markov chain of the standard, over up to 2^TEST_BITS - 1 whole periods."""
    count = named("periods", schedule.last_test())
    age = named("age", schedule.since(count))

    is_over = difference(age, test.duration)
    if schedule.stage:
        is_over = difference(total(schedule.stage.ended, ONE), schedule.stage.begun)

    def advance(tag: str, state: _State, time: Expression) -> _State:
        spent = call("min", time, test.duration)
        if schedule.stage and time is age:
            spent = select(is_over, test.duration, age)
        in_test = named(f"{tag}_in_test", spent)
        failed, repairing = _test_phase(test, state, in_test)
        state = named(f"{tag}_missed", failed), named(f"{tag}_found", repairing)
        failed, repairing = _working_phase(test, state, difference(time, in_test))
        return named(f"{tag}_failed", failed), named(f"{tag}_repairing", repairing)

    corners = {"up": (ZERO, ZERO), "down": (ONE, ZERO), "shop": (ZERO, ONE)}
    images = [advance(tag, state, schedule.interval) for tag, state in corners.items()]
    start = _iterated(images, exponential(test.rate, schedule.first), count, named)
    unharmed = times(
        difference(ONE, total(*start)),
        difference(ONE, test.caused),
        _survival(test.rate_in_test, age),
    )
    offline = select(call("abs", test.available), ZERO, unharmed)
    now = total(*advance("now", start, age), select(is_over, ZERO, offline))
    return schedule.after_first(test.rate, now)


def _repair_phase(test: FullTest, repairing: Expression, time: Expression) -> _State:
    """What becomes of a component under repair."""
    working = times(difference(ONE, test.bad_restart), _restored(test.rate, test.repair, time))
    failed = difference(exponential(test.repair, time), working)
    return times(repairing, failed), times(repairing, _survival(test.repair, time))


def _test_phase(test: FullTest, state: _State, time: Expression) -> _State:
    later = times(difference(ONE, test.caused), exponential(test.rate_in_test, time))
    faulty = total(state[0], times(difference(ONE, total(*state)), total(test.caused, later)))
    failed, repairing = _repair_phase(test, state[1], time)
    return (
        total(failed, times(difference(ONE, test.coverage), faulty)),
        total(repairing, times(test.coverage, faulty)),
    )


def _working_phase(test: FullTest, state: _State, time: Expression) -> _State:
    failed, repairing = _repair_phase(test, state[1], time)
    newly = times(difference(ONE, total(*state)), exponential(test.rate, time))
    return total(state[0], newly, failed), repairing


def _iterated(images: list[_State], failed: Expression, count: Expression, named: Namer) -> _State:
    """(failed, 0) after `count` turns of the affine map x -> x + N x + b with these corner images.

    That is x + S (N x + b), where S, the sum of the first `count` powers of 1 + N, is u + v N by
    Cayley and Hamilton. Each bit of the count doubles S, to 2 S + N S^2, and may add a term.
    """
    shift = images[0]
    (n00, n01), (n10, n11) = (
        [difference(images[j + 1][i], total(shift[i], ONE if i == j else ZERO)) for j in range(2)]
        for i in range(2)
    )
    trace = named("trace", total(n00, n11))
    determinant = named("determinant", difference(times(n00, n11), times(n01, n10)))

    def by_n(u: Expression, v: Expression) -> _State:
        return call("negate", times(determinant, v)), total(u, times(trace, v))

    u: Expression = ZERO
    v: Expression = ZERO
    for bit in reversed(range(TEST_BITS)):
        square = (
            difference(times(u, u), times(determinant, v, v)),
            times(v, total(u, u, times(trace, v))),
        )
        u, v = (total(part, part, more) for part, more in zip((u, v), by_n(*square), strict=True))
        high, higher = (
            call("floor", quotient(count, Number(Fraction(2**k)))) for k in (bit, bit + 1)
        )
        odd, (more_u, more_v) = difference(high, times(TWO, higher)), by_n(u, v)
        u = named(f"u{bit}", total(u, times(odd, total(ONE, more_u))))
        v = named(f"v{bit}", total(v, times(odd, more_v)))
    step = total(times(n00, failed), shift[0]), total(times(n10, failed), shift[1])
    turned = [total(times(a, step[0]), times(b, step[1])) for a, b in ((n00, n01), (n10, n11))]
    return (
        named("last_failed", total(failed, times(u, step[0]), times(v, turned[0]))),
        named("last_repairing", total(times(u, step[1]), times(v, turned[1]))),
    )
