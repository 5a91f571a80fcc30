"""Take a logarithm inside products, powers and sums, so that what it is of need not fit a float."""

from __future__ import annotations

from typing import NamedTuple

from ...symbolic.functions import Function, Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction

_SUM, _DIFFERENCE = "max(u, v) + log1p(exp(-abs(u - v)))", "u + log(-expm1(v - u))"


class _Logged(NamedTuple):
    """`inside` if the logarithm is more than that of the node, which may then be out of range."""

    node: int
    logarithm: int
    inside: bool = False


def with_logarithms_inside(program: Program) -> Program:
    """The same program if nothing changes. A factor is taken to be positive."""
    b, changed = ProgramBuilder(program.inputs, lambda _: True), []

    def plain(node: int) -> _Logged:
        return _Logged(node, b.zero if node == b.one else b.apply(Op.LOG, node))

    def times(x: _Logged, y: _Logged) -> _Logged:
        node = b.product([x.node, y.node])
        if x.node == y.node and not x.inside:
            return _Logged(node, b.formula("2*log(abs(x))", {"x": x.node}), True)
        return _Logged(node, b.sum([x.logarithm, y.logarithm]), True)

    def inside(function: Function, parts: list[_Logged]) -> int | None:
        op, named = (
            function.code,
            dict(zip(function.arguments, (x.node for x in parts), strict=True)),
        )
        if op == Op.DOT:
            op, parts = (
                Op.ADD,
                [times(*x) for x in (parts[:2], parts[2:]) if b.zero not in (x[0].node, x[1].node)],
            )
            if len(parts) < 2:
                return parts[0].logarithm if parts else None
        named |= dict(zip("uvw", (x.logarithm for x in parts), strict=False))
        if op == Op.MUL:
            return times(*parts).logarithm
        text = {
            Op.DIV: "u - v",
            Op.SQRT: "u/2",
            Op.POWER: "b*u",
            Op.SELECT: "select(test, v, w)",
        }.get(op)
        if op in (Op.ADD, Op.SUB) and all(x.inside for x in parts):
            text = _SUM if op == Op.ADD else _DIFFERENCE
        return b.formula(text, named) if (text := text or function.logarithm) else None

    def apply(operation: Function | Reduction, parts: list[_Logged]) -> _Logged:
        if isinstance(operation, Function) and operation.code == Op.LOG and parts[0].inside:
            changed.append(operation)
            return plain(parts[0].logarithm)
        node = b.rebuilt(operation, [x.node for x in parts])
        logarithm = inside(operation, parts) if isinstance(operation, Function) else None
        return plain(node) if logarithm is None else _Logged(node, logarithm, True)

    found = program.walk(list(map(plain, b.inputs)), lambda x: plain(b.constant(x)), apply)
    return b.finish([x.node for x in found]) if changed else program
