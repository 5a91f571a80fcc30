"""Two designs side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flint import arb

from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.base.warning import warn_of
from ...symbolic.derivation import Derivation
from ...symbolic.functions import Op
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ..balls.certainty import value_if_certain
from ..balls.printed_numbers import shown
from ..balls.value import Value
from ..evaluate.precise import Evaluation, certain_value, has_long_sums


@dataclass(frozen=True)
class Contrast:
    """One output of both designs. The ratio and the difference are second against first."""

    name: str
    unit: str
    first: Value | None
    second: Value | None
    ratio: Value | None = None
    difference: Value | None = None

    def figures(self) -> list[str]:
        return [shown(x) for x in (self.first, self.second, self.ratio, self.difference)]


@dataclass(frozen=True)
class Comparison:
    """`changes` has (name, first, second) for each input that differs; "" where one lacks it."""

    first: Evaluation
    second: Evaluation
    outputs: tuple[Contrast, ...]
    changes: tuple[tuple[str, str, str], ...]

    def __getitem__(self, name: str) -> Contrast:
        return {contrast.name: contrast for contrast in self.outputs}[name]

    def as_json(self) -> dict[str, Any]:
        outputs = {
            contrast.name: {
                k: v.as_json() for k, v in vars(contrast).items() if isinstance(v, Value)
            }
            for contrast in self.outputs
        }
        changes = [dict(zip(("name", "first", "second"), row, strict=True)) for row in self.changes]
        return {"outputs": outputs, "changes": changes}


def designs(
    first: Model,
    second: Model | None,
    values: Mapping[str, object] | None,
    changes: Mapping[str, object] | None,
) -> tuple[Model, Model]:
    """Each of `values` is set in whichever design has that parameter."""
    if second is None and not changes:
        raise InputError("There is only one design. Name a second, or change a parameter.")
    second, shared = second or first, values or {}
    first.parameters.require_known(name for name in shared if name not in second.parameters)
    one, other = ({n: x for n, x in shared.items() if n in m.parameters} for m in (first, second))
    both = first.with_values(one), second.with_values({**other, **(changes or {})})
    warn_of(*both)
    return both


def compare(
    first: Derivation, second: Derivation, outputs: Iterable[str] | None = None, digits: int = 6
) -> Comparison:
    """The outputs that both have by name; two designs with one output each pair those."""
    pairs = _pairs(first, second, outputs)
    left = Evaluation(first, [a for a, _ in pairs], digits)
    right = Evaluation(second, [b for _, b in pairs], digits)
    contrasts = []
    for (a, one), (b, other) in zip(left.attempts(), right.attempts(), strict=True):
        unit = first.output(a).unit
        if unit != second.output(b).unit:
            raise InputError(
                f"{a} is in {unit or 'no unit'} in the first design and {b} in "
                f"{second.output(b).unit or 'no unit'} in the second. Give both the same units."
            )
        values = [x if isinstance(x, Value) else None for x in (one, other)]
        if all(values) and (has_long_sums(first, a) or has_long_sums(second, b)):
            values += _from_enclosures(
                Evaluation(first, a, 12)[a], Evaluation(second, b, 12)[b], digits
            )
        elif all(values):
            programs = second.program([b]), first.program([a])
            values += [_combined(op, *programs, digits) for op in (Op.DIV, Op.SUB)]
        contrasts.append(Contrast(a if a == b else f"{a} | {b}", unit, *values))
    before, after = _inputs(first.model), _inputs(second.model)
    rows = ((name, before.get(name, ""), after.get(name, "")) for name in before | after)
    return Comparison(left, right, tuple(contrasts), tuple(r for r in rows if r[1] != r[2]))


def _pairs(
    first: Derivation, second: Derivation, outputs: Iterable[str] | None
) -> list[tuple[str, str]]:
    if outputs:
        return [(output.name, second.output(output.name).name) for output in first.select(outputs)]
    shared = [(name, name) for name in first.outputs if name in second.outputs]
    if not shared and len(first.outputs) == len(second.outputs) == 1:
        return list(zip(first.outputs, second.outputs, strict=True))
    if not shared:
        one, other = (", ".join(list(side.outputs)[:8]) for side in (first, second))
        raise InputError(
            f"The designs have no output in common: the first has {one}, "
            f"and the second {other}. Give like outputs one name."
        )
    return shared


def _combined(op: int, left: Program, right: Program, digits: int) -> Value | None:
    builder = ProgramBuilder()
    same = left.constants == right.constants and left.code.tobytes() == right.code.tobytes()
    nodes = builder.splice(left, [])
    nodes += nodes if same and left.outputs == right.outputs else builder.splice(right, [])
    try:
        return certain_value(builder.finish([builder.apply(op, *nodes)]), digits)
    except (LimitError, UndefinedError):
        return None


def _from_enclosures(first: Value, second: Value, digits: int) -> list[Value | None]:
    """For sums too long to write out; digits that these enclosures leave open are not given."""
    with working_precision(128):
        one, other = (
            arb(x["lower"]).union(arb(x["upper"])) for x in (first.as_json(), second.as_json())
        )
        return [value_if_certain(x, digits) for x in (other / one, other - one)]


def _inputs(model: Model) -> dict[str, str]:
    found = {name: parameter.entry.text for name, parameter in model.parameters.items()}
    for label, entries in model.whole_definition():
        while label in found:
            label += " (again)"
        found[label] = ", ".join(entry.text for entry in entries)
    return found
