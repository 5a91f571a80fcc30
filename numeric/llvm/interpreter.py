"""Write the kernel: it runs a tape an instruction at a time, over a block of points.

A tape is run by the quick rules, or with running error bounds in float64 or in double-double.
"""

# Each closure here is called before its loop goes on.
# ruff: noqa: B023

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from ...symbolic.arithmetic.floats import ROUNDOFF
from ...symbolic.functions import BY_CODE, Op
from ..floats import quick_rules
from ..floats.acceptance import is_accurate, is_within
from . import lane_rules, pairs
from .blocks import TRUTH, Block, Limb
from .lanes import (
    FLOAT,
    WORD,
    Lanes,
    as_vector,
    fused,
    loop,
    on_stack,
    read,
    spread,
    write,
)
from .layout import (
    LANES,
    LIMBS,
    MAX_SCALAR_INPUTS,
    MAX_SCALAR_REGISTERS,
    Job,
    Plan,
    Way,
    scratch_bytes,
)

_STEPS = {"quick": (Way.POSITIVE, Way.QUICK), "bounded": (Way.BOUNDED,), "pairs": (Way.PAIRS,)}


def kernel_module() -> Any:
    """With run(plan, job), which counts the points left, and one(plan, arguments)."""
    module = ir.Module()
    _write_load(Block(module, "load", 3))
    _write_store(Block(module, "store", 3))
    _write_quick(Block(module, "quick"))
    _write_steps(Block(module, "bounded"), 2)
    _write_steps(Block(module, "pairs"), 3)
    _write_judge(Block(module, "judge", 1))
    _write_run(Block(module, "run", on_block=False))
    _write_one(module)
    return module


def _write_load(f: Block) -> None:
    """An input is read where it is, if it can be."""
    b, (entry, own, column) = f.b, f.more
    address, stride = read(b, column), read(b, column, WORD, 8)
    with b.if_then(b.and_(f.in_order, f.equal(stride, 8))):
        f.point_at(entry, f.at(address, f.first, 8))
        b.ret(WORD(0))
    with b.if_then(f.equal(stride, 0)):
        write(b, own, f.number(address).vector)
        f.point_at(entry, own, 0)
        b.ret(WORD(0))
    with loop(b, WORD(0), b.and_(b.add(f.points, WORD(LANES - 1)), WORD(-LANES))) as place:
        write(b, f.at(own, place, 8), read(b, address, FLOAT, b.mul(f.point(place), stride)))
    f.point_at(entry, own)
    b.ret(WORD(0))


def _write_store(f: Block) -> None:
    """Adding 0 drops the sign that a rewritten form may give to a zero."""
    b, (address, mask, row) = f.b, f.more
    with b.if_else(f.in_order) as (in_order, scattered):
        with in_order, f.vectors() as offset:
            write(b, f.at(row, f.first, 8), (f.lanes((address, mask), offset) + 0.0).vector, offset)
        with scattered, loop(b, WORD(0), f.points) as place:
            value = read(b, address, FLOAT, b.and_(b.mul(place, WORD(8)), mask))
            write(b, f.at(row, f.point(place), 8), b.fadd(value, FLOAT(0)))
    b.ret(WORD(0))


def _store(f: Block, place: Any, limb: Limb) -> None:
    f.call("store", *limb, f.b.add(f.job.into, f.b.mul(place, f.job.stride)))


def _write_quick(f: Block) -> None:
    """Values only. A point that breaks a rule's conditions becomes nan."""
    b = f.b

    def run(rule: Callable[..., Any], row: Any, target: Any, operands: list[Any]) -> None:
        limbs, own = [f.limb(x) for x in operands], f.own(target, 0)
        allowance = f.number(f.at(f.plan.allowances, row, 8))
        with f.vectors() as offset:
            write(
                b, own, rule(*(f.lanes(limb, offset) for limb in limbs), allowance).vector, offset
            )

    for op, *step in f.instructions(list(quick_rules.RULES), 1):
        if op == Op.DOT:
            with b.if_else(f.equal(f.plan.way, Way.POSITIVE)) as (positive, signed):
                with positive:
                    run(quick_rules.positive_dot, *step)
                with signed:
                    run(quick_rules.RULES[op], *step)
        elif op is not None:
            run(quick_rules.RULES[op], *step)
    for _, register in f.each(f.plan.results, b.add(f.plan.result_count, f.plan.guard_count)):
        f.point_at(f.entry(register, 1), f.zeros, 0)
    b.ret(WORD(0))


def _limits(f: Block, guard: Any) -> list[Lanes]:
    return [f.number(f.at(f.plan.limits, guard, 24), k) for k in range(3)]


def _write_steps(f: Block, count: int) -> None:
    """With a value and its error bound in each register, and with a third limb a low part."""
    b = f.b
    known = [op for op, function in BY_CODE.items() if function.floats and op != Op.PACK]
    for op, _, target, operands in f.instructions(known, count):
        limbs = [[f.limb(x, k) for k in range(count)] for x in operands]
        owns = [f.own(target, k) for k in range(count)]
        pointwise = read(b, f.plan.rules, WORD, 8 * (op or 0))
        with f.vectors() as offset:
            parts = [[f.lanes(limb, offset) for limb in own] for own in limbs]
            if op is None:
                found: Sequence[Any] = [math.nan] * count
            elif count == LIMBS:
                found = pairs.rule(BY_CODE[op], [pairs.Pair(*own) for own in parts], pointwise)
            else:
                found = lane_rules.bounded(
                    BY_CODE[op], [x for own in parts for x in own], pointwise
                )
            for own, part in zip(owns, found, strict=True):
                write(b, own, as_vector(part), offset)
    b.ret(WORD(0))


def _write_judge(f: Block) -> None:
    """Store the results, and add the points that are not certain to those `left` so far."""
    b, plan, (left,), verdict = f.b, f.plan, f.more, f.variable(TRUTH(1))
    is_quick = b.icmp_signed("<", plan.way, WORD(Way.BOUNDED))
    believed = spread(b, b.sitofp(plan.marks, FLOAT)) > 0.0
    # A pair's low part is at most half a unit of its high part.
    rounding = spread(b, b.uitofp(f.equal(plan.way, Way.PAIRS), FLOAT)) * ROUNDOFF

    def bounded(register: Any) -> Callable[[Any], tuple[Lanes, Lanes]]:
        limbs = f.limb(register), f.limb(register, 1)
        return lambda offset: (f.lanes(limbs[0], offset), f.lanes(limbs[1], offset))

    def is_settled(value: Lanes, error: Lanes) -> Lanes:
        accurate = is_accurate(value, fused(abs(value), rounding, error))
        return accurate | (believed & lane_rules.is_missing(value))  # type: ignore[no-any-return]

    def is_between(value: Lanes, lowest: Lanes, highest: Lanes) -> Lanes:
        return (value >= lowest) & (value <= highest)  # type: ignore[no-any-return]

    def is_allowed(value: Lanes, error: Lanes, limits: list[Lanes]) -> Lanes:
        return is_within(value, fused(abs(value), rounding, error), *limits)  # type: ignore[no-any-return]

    for place, register in f.each(plan.results, plan.result_count):
        _store(f, place, f.limb(register))
        with f.when(f.job.errors):
            _store(f, b.add(place, plan.result_count), f.limb(register, 1))
        found = bounded(register)
        with b.if_else(is_quick) as (by_quick_rules, with_bounds):
            with by_quick_rules:
                f.holds(verdict, lambda offset: abs(found(offset)[0]) < math.inf)
            with with_bounds:
                f.holds(verdict, lambda offset: is_settled(*found(offset)))
    for place, register in f.each(plan.guards, plan.guard_count):
        found, limits = bounded(register), _limits(f, place)
        any_number = (limits[2] == 0.0).everywhere()
        with b.if_else(b.and_(is_quick, any_number)) as (by_limits_alone, in_full):
            with by_limits_alone:
                f.holds(verdict, lambda offset: is_between(found(offset)[0], *limits[:2]))
            with in_full:
                f.holds(verdict, lambda offset: is_allowed(*found(offset), limits))
    with b.if_then(b.or_(b.load(verdict), b.not_(f.equal(f.job.errors, 0)))):
        b.ret(left)
    count, kind = f.variable(left), ir.IntType(LANES)
    with f.vectors() as offset:
        settled, allowed = f.variable(kind(-1)), f.variable(kind(-1))
        for _, register in f.each(plan.results, plan.result_count):
            b.store(b.and_(b.load(settled), is_settled(*bounded(register)(offset)).mask()), settled)
        for place, register in f.each(plan.guards, plan.guard_count):
            within = is_allowed(*bounded(register)(offset), _limits(f, place))
            b.store(b.and_(b.load(allowed), within.mask()), allowed)
        broken, doubted = (
            b.zext(b.not_(x), WORD)
            for x in (b.load(allowed), b.and_(b.load(allowed), b.load(settled)))
        )
        # A quick rule's nan says nothing against a guard.
        broken = b.select(is_quick, WORD(0), broken)
        start = b.lshr(offset, WORD(3))
        rest = b.sub(f.points, start)
        lanes = b.select(b.icmp_signed("<", rest, WORD(LANES)), rest, WORD(LANES))
        waiting = f.variable(b.and_(doubted, b.sub(b.shl(WORD(1), lanes), WORD(1))))
        with loop(b, WORD(0), b.ctpop(b.load(waiting))):
            lane = b.cttz(b.load(waiting), TRUTH(1))
            b.store(b.xor(b.load(waiting), b.shl(WORD(1), lane)), waiting)
            flip = b.neg(b.and_(b.lshr(broken, lane), WORD(1)))
            write(b, f.at(f.job.left, b.load(count), 8), b.xor(f.point(b.add(start, lane)), flip))
            b.store(b.add(b.load(count), WORD(1)), count)
    b.ret(b.load(count))


def _write_run(f: Block) -> None:
    b, plan, job = f.b, f.plan, f.job
    write(b, f.zeros, as_vector(0.0))
    first, left = f.variable(WORD(0)), f.variable(WORD(0))
    test, body, done = (b.append_basic_block() for _ in range(3))
    b.branch(test)
    b.position_at_end(test)
    rest = b.sub(job.points, b.load(first))
    b.cbranch(f.equal(rest, 0), done, body)
    b.position_at_end(body)
    whole = b.select(b.icmp_signed("<", rest, WORD(LANES)), rest, b.and_(rest, WORD(-LANES)))
    points = b.select(b.icmp_signed("<", whole, job.block), whole, job.block)
    f.arguments = [*f.arguments, b.load(first), points]
    b.store(b.add(b.load(first), points), first)
    for name, ways in _STEPS.items():
        with b.if_then(b.or_(f.equal(plan.way, ways[0]), f.equal(plan.way, ways[-1]))):
            f.call(name)
    b.store(f.call("judge", b.load(left)), left)
    b.branch(test)
    b.position_at_end(done)
    b.ret(b.load(left))


def _write_one(module: Any) -> None:
    """The one result at one point. An infinity says that it is not settled, or not allowed."""
    function = ir.Function(
        module, ir.FunctionType(FLOAT, [WORD, ir.IntType(8).as_pointer()]), "one"
    )
    b = ir.IRBuilder(function.append_basic_block())
    plan, arguments = function.args[0], b.ptrtoint(function.args[1], WORD)
    result, job = on_stack(b, WORD, 3), on_stack(b, WORD, len(Job._fields) + 2 * MAX_SCALAR_INPUTS)
    columns = b.add(job, WORD(8 * len(Job._fields)))
    scratch = on_stack(b, ir.IntType(8), scratch_bytes(MAX_SCALAR_REGISTERS, LANES))
    with loop(
        b, WORD(0), b.mul(read(b, plan, WORD, 8 * Plan._fields.index("inputs")), WORD(8)), 8
    ) as offset:
        write(b, columns, b.add(arguments, offset), b.add(offset, offset))
        write(b, b.add(columns, WORD(8)), WORD(0), b.add(offset, offset))
    fields = Job(0, 1, b.add(result, WORD(8)), scratch, LANES, 0, result, 0)
    for k, field in enumerate(fields):
        write(b, job, WORD(field) if isinstance(field, int) else field, 8 * k)
    settled = b.icmp_signed("==", b.call(module.globals["run"], [plan, job]), WORD(0))
    b.ret(b.select(settled, read(b, result, FLOAT), FLOAT(math.inf)))
