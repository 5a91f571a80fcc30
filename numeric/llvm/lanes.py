"""Many points at once: a rule that is run on `Lanes` emits LLVM's vector instructions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from ...symbolic.arithmetic.floats import pick
from .layout import LANES, STEP

WORD, INDEX, FLOAT = ir.IntType(64), ir.IntType(32), ir.DoubleType()
VECTOR, BITS = ir.VectorType(FLOAT, LANES), ir.VectorType(WORD, LANES)
# Our own vector forms of the C library's functions, by name. The others go a lane at a time.
VECTOR_FORMS: dict[str, Callable[..., Lanes]] = {}
_C_NAMES = {"gamma": "tgamma", "power": "pow"}


def _emitting(instruction: str, *condition: str, swapped: bool = False) -> Any:
    def method(self: Lanes, other: Any) -> Lanes:
        operands = self.vector, as_vector(other, self.vector.type)
        emit = getattr(self.builder, instruction)
        return Lanes(self.builder, emit(*condition, *operands[:: -1 if swapped else 1]))

    return method


def as_vector(value: Any, kind: Any = VECTOR) -> Any:
    if isinstance(value, Lanes):
        return value.vector
    return ir.Constant(kind, [float(value) if kind == VECTOR else value] * LANES)


class Lanes:
    """Floats, conditions, or the bits of floats."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    __add__ = __radd__ = _emitting("fadd")
    __mul__ = __rmul__ = _emitting("fmul")
    __sub__, __rsub__ = _emitting("fsub"), _emitting("fsub", swapped=True)
    __truediv__, __rtruediv__ = _emitting("fdiv"), _emitting("fdiv", swapped=True)
    __and__, __or__ = _emitting("and_"), _emitting("or_")
    __lshift__, __rshift__ = _emitting("shl"), _emitting("lshr")
    __gt__, __lt__ = _emitting("fcmp_ordered", ">"), _emitting("fcmp_ordered", "<")
    __ge__, __le__ = _emitting("fcmp_ordered", ">="), _emitting("fcmp_ordered", "<=")
    __eq__, __ne__ = _emitting("fcmp_ordered", "=="), _emitting("fcmp_unordered", "!=")
    plus_bits, has_bits = _emitting("add"), _emitting("icmp_unsigned", "==")

    def __neg__(self) -> Lanes:
        return Lanes(self.builder, self.builder.fneg(self.vector))

    def __invert__(self) -> Lanes:
        return Lanes(self.builder, self.builder.not_(self.vector))

    def __abs__(self) -> Lanes:
        return self.intrinsic("fabs")

    def __bool__(self) -> bool:
        raise TypeError("A float rule cannot branch unless it is pointwise.")

    def __array_ufunc__(self, ufunc: Any, _: str, *operands: Any) -> Lanes:
        if ufunc in (np.rint, np.floor, np.sqrt):
            return self.intrinsic(ufunc.__name__)
        return self.library(ufunc.__name__.replace("arc", "a"), *operands[1:])

    def __array_function__(self, function: Any, _: Any, arguments: Any, __: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        return Lanes(self.builder, self.builder.select(*map(as_vector, arguments)))

    def bits(self) -> Lanes:
        return Lanes(self.builder, self.builder.bitcast(self.vector, BITS))

    def floats(self) -> Lanes:
        return Lanes(self.builder, self.builder.bitcast(self.vector, VECTOR))

    def constant(self, number: float) -> Lanes:
        return Lanes(self.builder, as_vector(number))

    def mask(self) -> Any:
        """A condition as an integer, with a bit for each lane."""
        return self.builder.bitcast(self.vector, ir.IntType(LANES))

    def everywhere(self) -> Any:
        return self.builder.icmp_unsigned("==", self.mask(), ir.IntType(LANES)(-1))

    def growth(self) -> Lanes:
        """exp(x) - 1 <= x + x^2, up to x = 1."""
        return pick(self <= 1.0, fused(self, self, self), math.inf)  # type: ignore[no-any-return]

    def either(self, chosen: Callable[[], Any], otherwise: Callable[[], Any]) -> tuple[Lanes, ...]:
        builder, sides = self.builder, []
        for unused, side in ((~self, chosen), (self, otherwise)):
            skipped = builder.block
            with builder.if_then(builder.not_(unused.everywhere())):
                parts, worked = side(), builder.block
            sides.append([builder.phi(VECTOR) for _ in parts])
            for joined, part in zip(sides[-1], parts, strict=True):
                joined.add_incoming(as_vector(0.0), skipped)
                joined.add_incoming(as_vector(part), worked)
        return tuple(
            Lanes(builder, builder.select(self.vector, *x)) for x in zip(*sides, strict=True)
        )

    def unless_everywhere(self, usual: Lanes, otherwise: Callable[[], Lanes]) -> Lanes:
        builder, before = self.builder, self.builder.block
        with builder.if_then(builder.not_(self.everywhere()), likely=False):
            other, worked = otherwise(), builder.block
        joined = builder.phi(VECTOR)
        joined.add_incoming(usual.vector, before)
        joined.add_incoming(other.vector, worked)
        return Lanes(builder, joined)

    def intrinsic(self, name: str, *others: Any) -> Lanes:
        operands = list(map(as_vector, (self, *others)))
        function = declared(
            self.builder, f"llvm.{name}.v{LANES}f64", VECTOR, [VECTOR] * len(operands)
        )
        return Lanes(self.builder, self.builder.call(function, operands))

    def library(self, name: str, *others: Any) -> Lanes:
        form = VECTOR_FORMS.get(name)
        return form(self, *others) if form else self.one_at_a_time(name, *others)

    def one_at_a_time(self, name: str, *others: Any) -> Lanes:
        builder, operands = self.builder, (self, *others)
        function = declared(builder, _C_NAMES.get(name, name), FLOAT, [FLOAT] * len(operands))
        held = self.in_memory(operands)
        with loop(builder, WORD(0), WORD(STEP), 8) as lane:
            at = builder.add(held, lane)
            numbers = [read(builder, at, FLOAT, k * STEP) for k in range(len(operands))]
            write(builder, at, builder.call(function, numbers))
        return Lanes(builder, read(builder, held, VECTOR))

    def in_memory(self, parts: Sequence[Any]) -> Any:
        """The address of a copy of these, one after another."""
        address = on_stack(self.builder, VECTOR, max(2, len(parts)))
        for k, part in enumerate(parts):
            write(self.builder, address, as_vector(part), k * STEP)
        return address


def fused(a: Lanes, b: Any, c: Any) -> Lanes:
    """a*b + c, rounded once."""
    return a.intrinsic("fma", b, c)


def spread(builder: Any, number: Any) -> Lanes:
    single = builder.insert_element(ir.Constant(VECTOR, None), number, INDEX(0))
    first_lane = ir.Constant(ir.VectorType(INDEX, LANES), None)
    return Lanes(builder, builder.shuffle_vector(single, single, first_lane))


def declared(builder: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    module = builder.module
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


def read(builder: Any, address: Any, kind: Any = WORD, offset: Any = 0) -> Any:
    """Addresses are integers, and offsets are in bytes."""
    return builder.load(_pointer(builder, address, kind, offset), typ=kind, align=4)


def write(builder: Any, address: Any, value: Any, offset: Any = 0) -> None:
    builder.store(value, _pointer(builder, address, value.type, offset), align=4)


def _pointer(builder: Any, address: Any, kind: Any, offset: Any) -> Any:
    moved = builder.add(address, WORD(offset) if isinstance(offset, int) else offset)
    return builder.inttoptr(moved, kind.as_pointer())


def slot(builder: Any, kind: Any, count: int = 1) -> Any:
    """Room on the stack, made once however often the code here runs."""
    entry = ir.IRBuilder(builder.function.entry_basic_block)
    entry.position_at_start(entry.block)
    found = entry.alloca(kind, count)
    builder.position_at_end(builder.block)
    return found


def on_stack(builder: Any, kind: Any, count: int) -> Any:
    return builder.ptrtoint(slot(builder, kind, count), WORD)


@contextlib.contextmanager
def loop(builder: Any, start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
    before = builder.block
    body, after = builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", start, stop), body, after)
    builder.position_at_end(body)
    index = builder.phi(WORD)
    index.add_incoming(start, before)
    yield index
    following = builder.add(index, WORD(step))
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
    builder.position_at_end(after)
