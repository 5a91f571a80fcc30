"""A formula model: random variables, definitions and outputs over parameters."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from ..base.caching import cached_property
from ..distributions.reading import read_distribution
from ..inputs.entries import Entry, Requirement
from ..inputs.outputs import OwnOutput, read_outputs
from ..inputs.toml_file import Field
from ..language.expression import Expression, names_in, substituted
from ..language.grammar import Scope
from ..language.units import Dimension
from ..model import COMMON_KEYS, Model, check_name, read_common
from .grammar import MEMBER, QUESTIONS, WHOLES, FormulaParser, parts_of
from .indices import Each, read_each, runs_in
from .measures import dimensions_of
from .quantities import Definition, Quantity, Variable, in_order, unasked
from .random_keys import check_random_keys
from .uncertain import Drawn

_TABLES = ("random", "definitions", "outputs")
_OWN_WORDS = frozenset((*QUESTIONS, *WHOLES, MEMBER))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FormulaModel(Model):
    kind = "formula"
    reads_outputs = True

    random: Mapping[str, Variable]
    definitions: Mapping[str, Definition]
    results: Mapping[str, OwnOutput]
    # Those three as they were read, before the questions' uncertain parameters were put in.
    as_read: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        random, definitions, results = read = self.as_read or (
            self.random,
            self.definitions,
            self.results,
        )
        outputs = {name: Definition(x.entry) for name, x in results.items()}
        drawn = Drawn({**random, **definitions, **outputs}, self.parameters)
        found: dict[str, Any] = {
            **random,
            **definitions,
            **outputs,
            **drawn.changed,
            **drawn.copies,
        }
        vars(self).update(
            as_read=read,
            random={k: x for k, x in found.items() if isinstance(x, Variable)},
            definitions={
                k: x for k, x in found.items() if isinstance(x, Definition) and k not in results
            },
            results={k: replace(x, entry=found[k].entry) for k, x in results.items()},
            _origins=drawn.origins,
        )

    def drawn_by(self, names: Collection[str]) -> list[str]:
        """The parameters that the questions behind these quantities take as random."""
        origins = vars(self)["_origins"]
        return [origins[x] for x in in_order(self.quantities, names) if x in origins]

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        outputs = {name: Definition(x.entry) for name, x in self.results.items()}
        return {**self.random, **self.definitions, **outputs}

    @cached_property
    def random_names(self) -> dict[str, str]:
        """Each quantity that is random, with a variable that makes it so."""
        found: dict[str, str] = {}
        for name in in_order(self.quantities, self.quantities):
            used = (x for e in self.quantities[name].entries for x in unasked(e.expression))
            if (
                cause := name
                if name in self.random
                else next(filter(None, map(found.get, used)), "")
            ):
                found[name] = cause
        return found

    @cached_property
    def dimensions(self) -> dict[str, Dimension | None]:
        return dimensions_of(self, self.quantities)

    def plain(self, expression: Expression) -> Expression | None:
        """Over the parameters alone and in the common grammar, if it can be so written."""
        known = self._plain_definitions
        return self._written_over(expression, known)

    @cached_property
    def _plain_definitions(self) -> dict[str, Expression]:
        found: dict[str, Expression] = {}
        for name in in_order(self.quantities, self.quantities):
            quantity = self.quantities[name]
            is_single = isinstance(quantity, Definition) and not quantity.each
            if is_single and (x := self._written_over(quantity.entries[0].expression, found)):
                found[name] = x
        return found

    def _written_over(
        self, expression: Expression, known: Mapping[str, Expression]
    ) -> Expression | None:
        if any(x not in known and x not in self.parameters for x in names_in(expression)):
            return None
        is_common = all(part.function not in _OWN_WORDS for part in parts_of(expression))
        return substituted(expression, known) if is_common else None

    def named_entries(self) -> Mapping[str, Entry]:
        return {n: x.entry for n, x in self.quantities.items() if isinstance(x, Definition)}

    def requirements(self) -> Iterator[Requirement]:
        """Those that the parameters alone decide. `validated` looks at the others."""
        for quantity in self.quantities.values():
            needs = list(quantity.law.requirements()) if isinstance(quantity, Variable) else []
            needs += quantity.each.requirements() if quantity.each else ()
            for need in needs:
                if plain := self.plain(need.entry.expression):
                    yield replace(need, entry=replace(need.entry, expression=plain))

    def validated(self) -> Self:
        for name, output in self.results.items():
            if name in self.random_names:
                raise output.entry.place.error(
                    f"the output is still random, through {self.random_names[name]}. Ask for a "
                    "number, such as mean(...), variance(...) or probability(... > 0)."
                )
        super().validated()
        for name, output in self.results.items():
            output.shown_in(self.dimensions[name], self.parameters.units)
        _ = self.untried
        return self

    @cached_property
    def untried(self) -> frozenset[str]:
        """The variables whose random keys are left for the derivation to check."""
        return check_random_keys(self.quantities, self.parameters)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        for name, quantity in self.quantities.items():
            if quantity.each:
                name = f"{name}[{','.join(quantity.each.names)}] for {quantity.each.text}"
            if isinstance(quantity, Variable):
                yield name, [replace(quantity.law.point, text=quantity.law.text)]
            else:
                yield name, [quantity.entry]


def read(file: Field) -> FormulaModel:
    file.allow((*COMMON_KEYS, *_TABLES))
    common = read_common(file)
    random, definitions, outputs = (file.get(key, {}).members() for key in _TABLES)
    names = dict.fromkeys(common["parameters"])
    for name, field in (*random.items(), *definitions.items(), *outputs.items()):
        check_name(name, field.place)
        if name in names:
            raise field.place.error(f"{name} is defined twice. Rename one.")
        names[name] = None
    if not outputs:
        raise file.place.error('there is no output. Add one under [outputs], as in: y = "2*x"')
    shapes = {name: _shape(field) for name, field in (random | definitions).items()}
    grammar: Any = partial(FormulaParser, families={k: v for k, v in shapes.items() if v})
    scope = replace(common["parameters"].scope.adding(names), grammar=grammar)
    return FormulaModel(
        **common,
        random={name: _variable(field, scope) for name, field in random.items()},
        definitions={name: _definition(field, scope) for name, field in definitions.items()},
        results=read_outputs(file.get("outputs", {}), scope),
    )


def _shape(field: Field) -> tuple[int, str] | None:
    """A family's number of indices, and what tells its `each` from others whatever their names."""
    if not (field.is_table and "each" in field):
        return None
    runs = [(len(names), low, high) for names, low, high in runs_in(field.get("each", ""))]
    return sum(size for size, _, _ in runs), str(runs).replace(" ", "")


def _indexed(field: Field, scope: Scope) -> tuple[Each | None, Scope]:
    each = read_each(field.get("each", ""), scope) if "each" in field else None
    return each, scope.adding(each.names) if each else scope


def _variable(field: Field, scope: Scope) -> Variable:
    if not field.is_table:
        raise field.place.error(
            'a random variable is a table, such as { distribution = "normal", sigma = 1 }. Put an '
            "expression under [definitions]."
        )
    each, scope = _indexed(field, scope)
    if field.raw.get("mean") in (0, "0") and not {"sigma", "scale"}.isdisjoint(field.raw):
        # A bare 0 goes with a scale in any unit, as no mean at all does.
        field = replace(field, raw={k: v for k, v in field.raw.items() if k != "mean"})
    law = read_distribution(field, scope, ("distribution", "each", "description"))
    return Variable(law, each, field.get("description", "").text())


def _definition(field: Field, scope: Scope) -> Definition:
    if not field.is_table:
        return Definition(field.entry(scope))
    field.allow(("value", "each", "description"))
    each, scope = _indexed(field, scope)
    entry = field.need("value", '"2*x"').entry(scope)
    return Definition(entry, each, field.get("description", "").text())
