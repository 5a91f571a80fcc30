"""The parts from which the kernel's functions on a block of points are written."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir

from ...symbolic.functions import ARITY, Op
from .lanes import (
    FLOAT,
    INDEX,
    VECTOR,
    WORD,
    Lanes,
    as_vector,
    loop,
    read,
    slot,
    spread,
    write,
)
from .layout import (
    ENTRY,
    LANES,
    LIMBS,
    STEP,
    Job,
    Plan,
)

TRUTH = ir.IntType(1)
_ROW = 24
Limb = tuple[Any, Any]


class Block:
    """A function of a plan, a job, the first of a block's points, their number, and `more`."""

    def __init__(self, module: Any, name: str, more: int = 0, on_block: bool = True) -> None:
        function = ir.Function(
            module, ir.FunctionType(WORD, [WORD] * (2 + 2 * on_block + more)), name
        )
        function.linkage = "internal" if on_block else ""
        self.b = b = ir.IRBuilder(function.append_basic_block())
        self.arguments, self.more = list(function.args[:4]), function.args[4:]
        self.plan = Plan(
            *(read(b, function.args[0], WORD, 8 * k) for k in range(len(Plan._fields)))
        )
        self.job = Job(*(read(b, function.args[1], WORD, 8 * k) for k in range(len(Job._fields))))
        self.zeros = b.and_(b.add(self.job.scratch, WORD(63)), WORD(-64))
        # The gap keeps registers from sharing the same places in the cache.
        self._length = self.at(WORD(64), self.job.block, 8)
        self._storage = b.add(self.zeros, WORD(STEP))
        self._table = self.at(self._storage, b.mul(self.plan.registers, self._length), LIMBS)
        if on_block:
            self.first, self.points = function.args[2:4]
            self.size = self.at(WORD(0), self.points, 8)
            whole = self.equal(b.and_(self.points, WORD(LANES - 1)), 0)
            self.in_order = b.and_(whole, self.equal(self.job.indices, 0))

    def at(self, address: Any, index: Any, size: int) -> Any:
        return self.b.add(address, self.b.mul(index, WORD(size)))

    def equal(self, word: Any, number: int) -> Any:
        return self.b.icmp_signed("==", word, word.type(number))

    def when(self, word: Any) -> Any:
        return self.b.if_then(self.b.not_(self.equal(word, 0)))

    def call(self, name: str, *more: Any) -> Any:
        return self.b.call(self.b.module.globals[name], [*self.arguments, *more])

    def index(self, array: Any, place: Any) -> Any:
        return self.b.zext(read(self.b, self.at(array, place, 4), INDEX), WORD)

    def entry(self, register: Any, limb: int) -> Any:
        return self.b.add(self.at(self._table, register, LIMBS * ENTRY), WORD(limb * ENTRY))

    def own(self, register: Any, limb: int) -> Any:
        place = self.at(register, self.plan.registers, limb)
        return self.b.add(self._storage, self.b.mul(place, self._length))

    def point_at(self, entry: Any, address: Any, mask: int = -1) -> None:
        write(self.b, entry, address)
        write(self.b, entry, WORD(mask), 8)

    def limb(self, register: Any, limb: int = 0) -> Limb:
        entry = self.entry(register, limb)
        return read(self.b, entry), read(self.b, entry, WORD, 8)

    def lanes(self, limb: Limb, offset: Any) -> Lanes:
        return Lanes(self.b, read(self.b, limb[0], VECTOR, self.b.and_(offset, limb[1])))

    def number(self, address: Any, place: int = 0) -> Lanes:
        return spread(self.b, read(self.b, address, FLOAT, 8 * place))

    def vectors(self) -> Any:
        return loop(self.b, WORD(0), self.size, STEP)

    def point(self, place: Any) -> Any:
        """Which of the caller's points is at this place in the block; past its end, the last."""
        b, last = self.b, self.b.sub(self.points, WORD(1))
        position = b.add(self.first, b.select(b.icmp_signed("<", place, last), place, last))
        listed = b.not_(self.equal(self.job.indices, 0))
        found = read(b, b.select(listed, self.at(self.job.indices, position, 8), self.zeros))
        return b.select(listed, found, position)

    def holds(self, verdict: Any, conditions: Callable[[Any], Lanes]) -> None:
        """Clear the `verdict` unless the condition at each offset holds in every lane."""
        b, kind = self.b, ir.VectorType(TRUTH, LANES)
        last, before = self.variable(as_vector(1, kind)), b.block
        with self.vectors() as offset:
            # Held in a register: through memory, each round would wait for the last.
            so_far = b.phi(kind)
            so_far.add_incoming(as_vector(1, kind), before)
            found = b.and_(so_far, conditions(offset).vector)
            so_far.add_incoming(found, b.block)
            b.store(found, last)
        b.store(b.and_(b.load(verdict), Lanes(b, b.load(last)).everywhere()), verdict)

    def variable(self, value: Any) -> Any:
        found = slot(self.b, value.type)
        self.b.store(value, found)
        return found

    def each(self, array: Any, count: Any) -> Iterator[tuple[Any, Any]]:
        """Once, within a loop over an array of registers: the place, and the register."""
        with loop(self.b, WORD(0), count) as place:
            yield place, self.index(array, place)

    def instructions(
        self, operations: Sequence[int], limbs: int
    ) -> Iterator[tuple[int | None, Any, Any, list[Any]]]:
        """A case for each operation, and a last for any other: its row, target and operands."""
        b, plan = self.b, self.plan
        with loop(b, WORD(0), plan.rows) as row:
            fields = self.at(plan.code, row, _ROW)
            op, target, *operands = (self.index(fields, WORD(k)) for k in range(6))
            other, done = b.append_basic_block(), b.append_basic_block()
            switch = b.switch(op, other)
            for code in (Op.INPUT, Op.CONSTANT, *operations, None):
                b.position_at_end(other if code is None else b.append_basic_block())
                if code is not None:
                    switch.add_case(WORD(code), b.block)
                if code == Op.INPUT:
                    self._input(target, operands[0], limbs)
                elif code == Op.CONSTANT:
                    self._constant(target, self.at(plan.constants, operands[0], 32), limbs)
                else:
                    for k in range(limbs):
                        self.point_at(self.entry(target, k), self.own(target, k))
                    yield code, row, target, operands[: 0 if code is None else ARITY[code]]
                b.branch(done)
            b.position_at_end(done)

    def _input(self, target: Any, index: Any, limbs: int) -> None:
        for k in range(1, limbs):
            self.point_at(self.entry(target, k), self.zeros, 0)
        for k, offset in enumerate((WORD(8 * len(Job._fields)), self.job.errors)[:limbs]):
            columns = self.b.add(self.arguments[1], offset)
            with self.when(offset):
                self.call(
                    "load", self.entry(target, k), self.own(target, k), self.at(columns, index, 16)
                )

    def _constant(self, target: Any, row: Any, limbs: int) -> None:
        """The row has a float and its error, and then the error and low part of a pair."""
        for k, place in enumerate((0, 2, 3) if limbs == LIMBS else range(limbs)):
            write(self.b, self.own(target, k), self.number(row, place).vector)
            self.point_at(self.entry(target, k), self.own(target, k), 0)
