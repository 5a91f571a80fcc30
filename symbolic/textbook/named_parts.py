"""A short block as formulas, with a name for each part that is long or is used again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

import sympy

from ..functions import ARITY, BY_CODE, Op
from ..language.labels import name_latex
from ..program.builder import ProgramBuilder
from ..steps import Block, Rule, Step
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational, sympy_function

MAX_WRITTEN_OPERATIONS = 400
# In operations: a part is named from this size on if it is used again, and otherwise from that.
_SHARED, _LONG = 3, 10


def named_parts(block: Block, new_name: Callable[[], str]) -> Iterator[Step | Rule | Block]:
    builder = ProgramBuilder(block.uses)
    nodes = dict(zip(block.uses, builder.inputs, strict=True))
    block.lower(builder, nodes)
    program = builder.finish([nodes[name] for name in block.names])
    if program.reductions or len(program) > 2 * MAX_WRITTEN_OPERATIONS:
        yield block
        return
    reason = block.reason
    if block.summary:
        yield Rule(block.names, reason, f"{', '.join(block.labels)} = {block.summary}", "")
        reason = "Written out for this model, in named parts:"
    uses = Counter([*program.code[:, 1:][program.operand_mask()].tolist(), *program.outputs])
    formulas: list[Formula] = []
    sizes: list[int] = []
    for node, (op, *operands) in enumerate(program.rows()):
        used = operands[: ARITY[op]]
        if op == Op.INPUT:
            formula = sympy.Symbol(program.inputs[operands[0]])
        elif op == Op.CONSTANT:
            formula = rational(program.constants[operands[0]])
        else:
            formula = sympy_function(BY_CODE[op].name)(*(formulas[x] for x in used))
        size = 0 if formula.is_Atom else (op != Op.NEGATE) + sum(sizes[x] for x in used)
        is_result = uses[node] == 1 and node in program.outputs
        if size >= (_SHARED if uses[node] > 1 else _LONG) and not is_result:
            name = new_name()
            yield Step(name, formula, reason, name_latex(name.rstrip("'").replace("_", "")))
            formula, size = sympy.Symbol(name), 0
        formulas.append(formula)
        sizes.append(size)
    for name, label, node in zip(block.names, block.labels, program.outputs, strict=True):
        yield Step(name, formulas[node], reason, label)
