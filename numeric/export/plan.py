"""What an exported file holds, in any language: arguments, routines and their accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import arb

from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW
from ...symbolic.base.errors import LimitError
from ...symbolic.base.version import VERSION
from ...symbolic.derivation import Derivation, Output
from ...symbolic.functions import Op
from ...symbolic.inputs.parameters import Parameters
from ...symbolic.language.expression import names_in
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ..analysis.analysed_output import length_of
from ..balls.nearest_floats import enclose_floats
from ..balls.rounding import rounded
from ..enclosure.rewriting import tidied
from ..floats.numpy_kernel import run_bounded
from ..floats.tape import compile_tape
from ..forms.complements import with_complements
from .names import Namespace
from .statements import Language, Statement, statements

MAX_OPERATIONS = 200_000

_ACCURACY = (
    "Each function is the derived formula in double precision, in the order of operations that "
    "avoids cancellation. It states a bound on its error at the default parameters, which covers "
    "every rounding and trusts the C library to 8 units in the last place (32 for erf and erfc). "
    "No bound is claimed for other parameters: digits are lost where a subtraction cancels, as in "
    "1 - p for p near 1, and a result under 1e-308 underflows. Arguments are not checked against "
    "the model's limits."
)


@dataclass(frozen=True)
class Argument:
    """A parameter. One that `follows` others has no default of its own."""

    identifier: str
    default: str
    follows: bool
    remark: str


@dataclass(frozen=True)
class Routine:
    """It holds only for the default of each `fixed` argument.

    Each of `derived` is an argument, with the statements and the expression that define it.
    """

    identifier: str
    remarks: Sequence[str]
    fixed: Sequence[Argument]
    derived: Sequence[tuple[Argument, Sequence[Statement], str]]
    body: Sequence[Statement]
    result: str


class Plan:
    """`access` is the template by which a routine reads an argument."""

    def __init__(
        self, derivation: Derivation, language: Language, reserved: Iterable[str], access: str
    ) -> None:
        self._derivation, self._language, self._access = derivation, language, access
        self._table = table = derivation.model.parameters
        self.remarks = _opening_remarks(derivation.model)
        self.operations: set[int] = set()
        builder = ProgramBuilder()
        nodes = table.lower(builder, table, {})
        values = enclose_floats(builder.finish([nodes[n] for n in table])) if table else []
        self._defaults = dict(zip(table, values, strict=True))
        self.arguments = {
            name: Argument(
                identifier,
                language.number(self._defaults[name][0]),
                bool(names_in(table[name].entry.expression)),
                _described(name, identifier, table),
            )
            for name, identifier in Namespace(reserved).claim_all(table).items()
        }

    def routines(
        self, outputs: str | Iterable[str] | None, reserved: Iterable[str]
    ) -> list[Routine]:
        chosen, taken = self._derivation.select(outputs), list(reserved)
        identifiers = Namespace(taken).claim_all(output.name for output in chosen)
        taken += [argument.identifier for argument in self.arguments.values()]
        return [self._routine(o, identifiers[o.name], Namespace(taken)) for o in chosen]

    def _routine(self, output: Output, identifier: str, namespace: Namespace) -> Routine:
        derivation, name = self._derivation, output.name
        structural = derivation.structural(name)
        free = [p for p in derivation.parameters(name) if p not in structural]
        inputs = [self._access.format(self.arguments[p].identifier) for p in free]
        program, steps = _named_program(derivation, name, free)
        definitions = {
            p: _definition(self._table, p, free)
            for p in self._table.needed_by(free)
            if p in free and self.arguments[p].follows
        }
        for part in (program, *definitions.values()):
            self.operations.update(part.code[:, 0].tolist())
        derived = [
            (self.arguments[p], *statements(part, self._language, inputs, namespace, {}))
            for p, part in definitions.items()
        ]
        remarks = [f"{name}: {output.description}" + f" ({output.unit})" * bool(output.unit) + "."]
        remarks.append(self._accuracy(program, definitions))
        fixed = [self.arguments[p] for p in self._table if p in structural]
        if fixed:
            listed = ", ".join(f"{a.identifier} = {a.default}" for a in fixed)
            remarks.append(f"It was derived for {listed}. For other values, export it again.")
        body, result = statements(program, self._language, inputs, namespace, steps)
        return Routine(identifier, remarks, fixed, derived, body, result)

    def _accuracy(self, program: Program, definitions: Mapping[str, Program]) -> str:
        known = dict(self._defaults)
        for name, definition in definitions.items():
            known[name] = _as_exported(definition, [known[p] for p in program.inputs])
        value, error = _as_exported(program, [known[p] for p in program.inputs])
        if not (math.isfinite(value) and math.isfinite(error)):
            return "At the default parameters double precision gives no reliable value."
        if error == 0:
            return "At the default parameters the result is exact."
        relative = 2 * error < abs(value)
        bound = rounded(arb(1.001 * (error / (abs(value) - error) if relative else error)), 2, "up")
        if relative:
            return f"At the default parameters the relative error is under {bound}."
        return f"At the default parameters no digit is reliable; the error is under {bound}."


def _opening_remarks(model: Model) -> list[str]:
    units = {"Times": model.parameters.units.time, "Lengths": model.parameters.units.length}
    files = "; ".join(f"{name} (SHA-256 {digest})" for name, digest in model.digests)
    found = [
        model.title,
        f"Written by airproof {VERSION}" + f" from {files}" * bool(files) + ".",
        " ".join(f"{what} are in {unit}." for what, unit in units.items() if unit),
        _ACCURACY,
    ]
    return list(filter(None, found))


def _described(name: str, identifier: str, table: Parameters) -> str:
    """What the default does not already say."""
    text = table[name].entry.text
    try:
        float(text)
        text = ""
    except ValueError:
        text = f"= {text}"
    own = " ".join(filter(None, (name * (name != identifier), text)))
    return ": ".join(filter(None, (own, table[name].description)))


def _named_program(
    derivation: Derivation, output: str, free: Sequence[str]
) -> tuple[Program, dict[int, tuple[str, str]]]:
    """The output's program, and the name and reason of each of its nodes that is a step."""
    steps = derivation.steps(output)
    if length_of(derivation, output) > MAX_OPERATIONS:
        raise LimitError(
            f"{derivation.model.place}: {output} takes over {MAX_OPERATIONS:,} operations, which "
            "is past the limit for source code. Use airproof.evaluator."
        )
    builder = ProgramBuilder(free)
    nodes = derivation.named_nodes(builder, [output], free)
    named = [(name, step.reason) for step in steps for name in step.names]
    whole = builder.finish([nodes[output], *(nodes[name] for name, _ in named)])
    whole = tidied(with_complements(whole, everywhere=True))
    live, said = _live_nodes(whole), set()
    found: dict[int, tuple[str, str]] = {}
    for node, (name, reason) in zip(whole.outputs[1:], named, strict=True):
        if node in live and live[node] not in found:
            found[live[node]] = "result" if name == output else name, reason * (reason not in said)
            said.add(reason)
    return whole.restricted(whole.outputs[:1]), found


def _live_nodes(program: Program) -> dict[int, int]:
    """The nodes behind the first output, each with its place among them."""
    live, mask = {program.outputs[0]}, program.operand_mask()
    for node in range(program.outputs[0], -1, -1):
        if node in live:
            live.update(program.code[node, 1:][mask[node]].tolist())
    return {node: place for place, node in enumerate(sorted(live))}


def _definition(table: Parameters, name: str, free: Sequence[str]) -> Program:
    builder, expression = ProgramBuilder(free), table[name].entry.expression
    nodes = table.lower(builder, names_in(expression), dict(zip(free, builder.inputs, strict=True)))
    return with_complements(
        builder.finish([builder.expression(expression, nodes)]), everywhere=True
    )


def _as_exported(program: Program, inputs: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The value and its error bound when every step is in floats, those on constants too."""
    code, leaves = program.code.copy(), list(inputs)
    for node in np.flatnonzero(np.isin(code[:, 0], (Op.CONSTANT, Op.PI))):
        is_pi = code[node, 0] == Op.PI
        leaves.append(
            (math.pi, 2 * ROUNDOFF) if is_pi else _nearest(program.constants[code[node, 1]])
        )
        code[node, :2] = Op.INPUT, len(leaves) - 1
    tape = compile_tape(replace(program, code=code, inputs=("",) * len(leaves)))
    ((value, error),) = run_bounded(tape, [(np.float64(x), np.float64(e)) for x, e in leaves])
    return float(value), float(error)


def _nearest(number: Fraction) -> tuple[float, float]:
    if abs(number) > 2**1023:
        return math.nan, math.nan
    value = float(number)
    return value, 0.0 if value == number else ROUNDOFF * abs(value) + UNDERFLOW
