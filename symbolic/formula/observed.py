"""A random variable of a formula model, or a formula of some, as what data are values of."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ..base.caching import cached_property
from ..base.errors import suggestion
from ..composition.use import UsedOutput
from ..inputs.distribution import Distribution, whole, with_entries
from ..inputs.entries import Entry
from ..inputs.outputs import OwnOutput
from ..inputs.parameters import Parameter
from ..language.expression import ONE, Apply, Expression, Name, measured, names_in, total
from ..language.units import PURE
from ..observations.observed import KeyPath, Observed, OfOneLaw
from .grammar import MEMBER
from .model import FormulaModel
from .quantities import Variable, in_order

_ENDS = ("<from>", "<to>")


def observed(model: FormulaModel, name: str | None) -> Observed:
    name = name or _only_variable(model)
    if name not in model.random_names:
        hint = suggestion(name, model.random_names)
        raise model.place.error(f"there is no random variable {name!r} to fit. {hint}")
    quantity, dimension = model.quantities[name], model.dimensions[name] or PURE
    laws = [_plain_law(model, x) for x in in_order(model.quantities, [name]) if x in model.random]
    common = {"name": name, "parameters": model.parameters, "dimension": dimension}
    if isinstance(quantity, Variable) and len(laws) == 1 and _is_plain(model, laws[0]):
        return OfOneLaw(**common, laws=laws, tables=list(_tables(model, name)))  # type: ignore[arg-type]
    if quantity.each and not _is_alike(model, name):
        raise quantity.entries[0].place.error(
            f"the members of {name} may differ, so data cannot be of them all. Define one, as in "
            f'first = "{name}[1]", and fit that.'
        )
    return _Derived(**common, laws=laws, model=model)  # type: ignore[arg-type]


def _only_variable(model: FormulaModel) -> str:
    own = list(model.as_read[0])
    if len(own) != 1:
        listed = f"Choose from: {', '.join(model.random_names)}." if own else "Add one to [random]."
        raise model.place.error(
            f"name the variable that the data are of, with --variable. {listed}"
        )
    return str(own[0])


def _plain_law(model: FormulaModel, name: str) -> Distribution:
    def written_out(entry: Entry) -> Entry:
        return replace(entry, expression=model.plain(entry.expression) or entry.expression)

    law: Distribution = with_entries(model.random[name].law, written_out)
    return law


def _is_plain(model: FormulaModel, law: Distribution) -> bool:
    return all(model.plain(entry.expression) for entry in law.entries())


def _is_alike(model: FormulaModel, name: str) -> bool:
    """Whether no index enters a number, other than to pick a member."""

    def names(expression: Expression) -> Iterator[str]:
        if isinstance(expression, Name):
            yield expression.name
        elif isinstance(expression, Apply) and expression.function != MEMBER:
            yield from (x for part in expression.arguments for x in names(part))

    behind = (model.quantities[x] for x in in_order(model.quantities, [name]))
    return not any(
        x in quantity.each.names
        for quantity in behind
        if quantity.each
        for entry in quantity.entries
        for x in names(entry.expression)
    )


def _tables(model: FormulaModel, name: str) -> Iterator[KeyPath]:
    table = model.written.raw.get("random", {}).get(name, {}) if model.written else {}
    if "components" in table:
        yield from (("random", name, "components", k) for k in range(len(table["components"])))
    elif table:
        yield "random", name


@dataclass(frozen=True, eq=False, kw_only=True)
class _Derived(Observed):
    """Its density and probabilities are questions that the model derives."""

    model: FormulaModel

    @cached_property
    def is_discrete(self) -> bool:
        quantity = self.model.quantities[self.name]
        if isinstance(quantity, Variable):
            return quantity.law.is_discrete
        return all(law.is_discrete for law in self.laws)

    @cached_property
    def expressions(self) -> list[Expression]:
        behind = (self.model.quantities[x] for x in in_order(self.model.quantities, [self.name]))
        used = (x for each in behind for entry in each.entries for x in names_in(entry.expression))
        return [Name(x) for x in dict.fromkeys(used) if x in self.parameters]

    @cached_property
    def _subject(self) -> Expression:
        each = self.model.quantities[self.name].each
        if not each:
            return Name(self.name)
        indices = (
            total(run.low.expression, whole(k)) for run in each.runs for k in range(len(run.names))
        )
        return Apply(MEMBER, (Name(self.name), *indices))

    def density(self, x: Expression) -> Expression:
        return self._answer(Apply("density", (self._subject, ONE, Name(_ENDS[0]))), [x, x])

    def between(self, low: Expression | None, high: Expression | None) -> Expression:
        ends = zip((">", "<="), _ENDS, (low, high), strict=True)
        tests = tuple(Apply(mark, (self._subject, Name(name))) for mark, name, end in ends if end)
        event = Apply("and", tests) if len(tests) > 1 else tests[0]
        return self._answer(Apply("probability", (event, ONE)), [low or ONE, high or ONE])

    @cached_property
    def _routines(self) -> dict[Expression, UsedOutput]:
        return {}

    def _answer(self, question: Apply, ends: Sequence[Expression]) -> Expression:
        if question not in self._routines:
            place, (random, definitions, results) = self.model.place, self.model.as_read
            sizes = (measured(whole(k + 1), self.dimension) for k in range(2))
            added = {x: Parameter(Entry(y, x, place)) for x, y in zip(_ENDS, sizes, strict=True)}
            asked = {
                "<answer>": OwnOutput(Entry(question, f"the distribution of {self.name}", place))
            }
            model = replace(
                self.model,
                parameters=self.parameters.updated(added),
                as_read=(random, definitions, {**results, **asked}),
            )
            self._routines[question] = UsedOutput.of("<answer>", model.derive(), "<answer>")
        routine, given = self._routines[question], dict(zip(_ENDS, ends, strict=True))
        return Apply(routine, tuple(given.get(x, Name(x)) for x in routine.parameters))

    def fixed(self) -> Collection[str]:
        self.density(ONE)
        return {name for routine in self._routines.values() for name in routine.structural}
