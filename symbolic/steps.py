"""The steps of a derivation, and the other lines that a reader is shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .base.caching import cached_property
from .language.expression import Expression, names_in
from .program.builder import ProgramBuilder
from .program.program import Program
from .sympy_bridge import Formula


@dataclass(frozen=True, eq=False)
class Step:
    """name = definition, over parameters and earlier steps. `label` is the name in LaTeX.

    A step of the textbook form may hold only `given` some relations, as it does at the model's
    values. One that `is_provisional` covers only the case that those values are in, such as a
    coefficient's sign. In another it has no value, though a derivation for that case may give one.
    """

    name: str
    definition: Expression | Formula
    reason: str
    label: str
    given: tuple[Formula, ...] = ()
    # As a Block's.
    structural: frozenset[str] = frozenset()
    is_provisional: bool = False

    @cached_property
    def formula(self) -> Formula:
        from .sympy_bridge.to_sympy import as_formula

        return as_formula(self.definition)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @cached_property
    def uses(self) -> tuple[str, ...]:
        return _names_in(self.definition)

    def lower(self, builder: ProgramBuilder, nodes: dict[str, int]) -> None:
        """Add its node to those of the names that it uses."""
        nodes[self.name] = _lowered(builder, self.definition, nodes)


@dataclass(frozen=True, eq=False)
class Block:
    """Steps too many to write out: names = program(arguments).

    `summary` is LaTeX for what the program computes. `structural` holds the parameters whose
    values were used to build it. `where` defines the symbols of the summary, for display only.
    One that `is_unrolled` only repeats its summary's term, so it is never written out.
    """

    names: tuple[str, ...]
    program: Program
    arguments: tuple[Expression | Formula, ...]
    reason: str
    labels: tuple[str, ...]
    summary: str = ""
    structural: frozenset[str] = frozenset()
    where: tuple[Step, ...] = ()
    is_unrolled: bool = False

    @cached_property
    def uses(self) -> tuple[str, ...]:
        return tuple({name: None for argument in self.arguments for name in _names_in(argument)})

    @property
    def size(self) -> int:
        tables = (table.size for table in self.program.reductions if table.choices)
        return sum(tables) or len(self.program)

    @property
    def text(self) -> str:
        """What stands for the formula in plain text."""
        defined = (f"\n    {step.name} = {step.formula}" for step in self.where)
        return f"<{self.size:,} operations>" + ", where" * bool(self.where) + "".join(defined)

    def lower(self, builder: ProgramBuilder, nodes: dict[str, int]) -> None:
        outputs = builder.splice(self.program, self.argument_nodes(builder, nodes))
        nodes.update(zip(self.names, outputs, strict=True))

    def argument_nodes(self, builder: ProgramBuilder, nodes: Mapping[str, int]) -> list[int]:
        return [_lowered(builder, argument, nodes) for argument in self.arguments]


@dataclass(frozen=True)
class Rule:
    """A definition or a recursion, stated once with its indices, in LaTeX and as plain text.

    It is shown if one of the steps that it is `about` is.
    """

    about: tuple[str, ...]
    reason: str
    latex: str
    text: str


@dataclass(frozen=True)
class Listing:
    """A table, in which an expression stands for its value.

    The steps that it `holds` get no equations of their own.
    """

    about: tuple[str, ...]
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Expression]]
    holds: tuple[str, ...] = ()


Line = Step | Block | Rule | Listing


def _names_in(definition: Expression | Formula) -> tuple[str, ...]:
    if isinstance(definition, Expression):
        return names_in(definition)
    return tuple(sorted(symbol.name for symbol in definition.free_symbols))


def _lowered(
    builder: ProgramBuilder, definition: Expression | Formula, nodes: Mapping[str, int]
) -> int:
    if isinstance(definition, Expression):
        return builder.expression(definition, nodes)
    from .sympy_bridge.from_sympy import lower_formula

    return lower_formula(builder, definition, nodes)
