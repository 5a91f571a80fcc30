"""The stochastic layer: expressions, and the table of parameters that they make."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

from ..base.errors import Place, quoted
from ..base.numerals import parse_decimal
from ..distributions.reading import LAWS
from ..distributions.record import Law
from ..fault_tree.built_ins import BUILT_INS, forms
from ..fault_tree.ledger import MISSION_TIME, Ledger
from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry, Parameter
from ..inputs.requirements import Requirement
from ..language.expression import Apply, Name, Number, names_in
from ..language.grammar import MAX_NESTING
from .histograms import Histogram
from .names import Container, Definition, NameSpace
from .operations import OPERATIONS, REPEATING, choose
from .xml_file import Element

USUAL_MISSION_HOURS = 8760
TESTS = ("test-initiating-event", "test-functional-event")

_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# For each element, the laws whose keys it takes, by their number.
_DEVIATES: dict[str, dict[int, Law]] = {}
for _law in LAWS:
    if list(_law.open_psa[1:]) == _law.key_names:
        _DEVIATES.setdefault(_law.open_psa[0], {})[len(_law.keys)] = _law
_LEAVES = ("float", "int", "bool", "constant", "parameter", "system-mission-time")
_INFIX = {"add": " + ", "sub": " - ", "mul": "*", "div": "/", "pow": "^"}


class Quantities(Ledger):
    """Collects the parameters. One that has the name of an event becomes parameter.NAME."""

    def __init__(
        self, parameters: NameSpace, events: Collection[str], place: Place, histogram: str | None
    ) -> None:
        super().__init__([*events, *parameters.definitions])
        self._histogram, self.guessed = histogram, list[Histogram]()
        self.space, self._place = parameters, place
        self._mission_time, self.uses_time = "", False
        self.names = {
            name: self.fresh(f"parameter.{name}") if name in events else name
            for name in parameters.definitions
        }

    def law_of(self, histogram: Histogram) -> Distribution:
        if not self._histogram:
            self.guessed.append(histogram)
            self.conditions += histogram.requirements()
        return histogram.law(self._histogram or histogram.likely_reading)

    def mission_time(self) -> str:
        if not self._mission_time:
            self._mission_time = self.fresh(MISSION_TIME)
            hours = Entry(Number(Fraction(USUAL_MISSION_HOURS)), "8760", self._place)
            self.table[self._mission_time] = Parameter(hours, "In hours", "Assumed: one year")
        return self._mission_time

    def define(self, name: str, definition: Definition) -> None:
        """The parameter, or the event's probability, that this element defines."""
        element = definition.element
        description = element.label
        if "unit" in element.attributes:
            description = f"{description} ({element.choice('unit', _UNITS)})".lstrip()
        reader = ExpressionReader(self, name, definition.container)
        law = reader.deviate(element.only())
        entry = law.point if law else reader.read(element.only())
        self.table[name] = Parameter(entry, description, distribution=law)
        if _unit(element) in ("years", "years-1", "fit") and not names_in(entry.expression):
            # A value that is set with a unit becomes hours, which would be taken for years.
            self.conditions.append(Requirement(Entry(Name(name), name, element.place), ""))


class ExpressionReader:
    """Parts that need a name, such as deviates and rates, get one that starts with the owner's."""

    def __init__(
        self,
        quantities: Quantities,
        owner: str,
        container: Container = (),
        test: Callable[[Element], bool] | None = None,
    ) -> None:
        self._quantities, self._owner, self._container = quantities, owner, container
        self._test, self._depth = test, 0

    def read(self, element: Element, role: str = "deviate") -> Entry:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise element.error(f"nested over {MAX_NESTING} deep. Name its parts as parameters.")
        if element.tag in _LEAVES or (element.tag in TESTS and self._test):
            entry = self._leaf(element)
        elif law := self.deviate(element):
            entry = self._quantities.named(f"{self._owner}.{role}", law.point, law)
        elif element.tag in BUILT_INS:
            entry = self._built_in(element)
        elif element.tag == "switch":
            entry = self._switch(element)
        else:
            entry = self._operation(element)
        self._depth -= 1
        return entry

    def name(self, element: Element, role: str) -> Entry:
        """The expression as a bare name."""
        entry = self.read(element, role)
        return entry if isinstance(entry.expression, Name) else self._named(role, entry)

    def _named(self, role: str, entry: Entry) -> Entry:
        return self._quantities.named(f"{self._owner}.{role}", entry)

    def _short(self, element: Element) -> Entry:
        entry = self.read(element)
        return self._named("part", entry) if isinstance(entry.expression, Apply) else entry

    def _leaf(self, element: Element) -> Entry:
        element.parts(0, 0)
        if element.tag in ("float", "int"):
            return _number(element)
        if element.tag == "parameter":
            name = self._quantities.names[self._parameter(element).name]
        elif element.tag == "system-mission-time":
            element.choice("unit", ("hours",), "hours")
            name, self._quantities.uses_time = self._quantities.mission_time(), True
        else:
            truth = int(
                self._test(element) if self._test and element.tag in TESTS else element.truth()
            )
            return Entry(Number(Fraction(truth)), str(truth), element.place)
        return Entry(Name(name), name, element.place)

    def _parameter(self, reference: Element) -> Definition:
        found = self._quantities.space.find(reference, self._container)
        defined = found.element.attributes.get("unit")
        if "unit" in reference.attributes and reference.choice("unit", _UNITS) != defined:
            raise reference.error(
                f"{quoted(found.name)} is wanted in {reference.need('unit')}, but is defined "
                f"{f'in {defined}' if defined else 'without a unit'}. Make the two agree."
            )
        return found

    def _operation(self, element: Element) -> Entry:
        if element.tag not in OPERATIONS:
            raise element.refused(
                (*_LEAVES, *BUILT_INS, *_DEVIATES, "histogram", "switch", *OPERATIONS)
            )
        make, least, most = OPERATIONS[element.tag]
        read = self._short if element.tag in REPEATING else self.read
        parts = [read(child) for child in element.parts(least, most)]
        if element.tag == "mod":
            remedy = "<mod> takes whole numbers, 0 or more."
            self._quantities.conditions += [Requirement(p, remedy, 0, whole=True) for p in parts]
        return Entry(
            make(*(part.expression for part in parts)), _text(element.tag, parts), element.place
        )

    def _switch(self, element: Element) -> Entry:
        *cases, default = element.parts(1)
        result = self.read(default)
        for number, case in enumerate(reversed(cases), 1):
            if case.tag != "case":
                raise case.refused(["case"])
            parts = [*map(self.read, case.parts(2, 2)), result]
            result = Entry(choose(*(p.expression for p in parts)), _text("ite", parts), case.place)
            if number % 4 == 0:
                result = self._named("cases", result)
        return result

    def _built_in(self, element: Element) -> Entry:
        tag, parts = element.tag, element.parts()
        keys = next((keys for keys in forms(tag) if len(keys) == len(parts)), None)
        if keys is None:
            listed = " or ".join(f"({', '.join(keys)})" for keys in forms(tag))
            raise element.error(f"<{tag}> has {len(parts)} arguments. Give {listed}.")
        self._check_time_base(element)
        arguments = {key: self.name(child, key) for key, child in zip(keys, parts, strict=True)}
        return self._quantities.law(tag, arguments, self._owner, element.place)

    def _check_time_base(self, element: Element) -> None:
        """The format converts no units, so a yearly rate beside hours would be far out."""
        units = set(map(self._declared_unit, element.parts()))
        bases = {unit.removesuffix("-1") for unit in units} & {"hours", "years", "fit"}
        if len(bases) > 1 or "fit" in bases:
            raise element.error(
                f"<{element.tag}> is given {' and '.join(sorted(filter(None, units)))}, and no "
                "unit is converted. Give rates per hour and times in hours."
            )

    def _declared_unit(self, element: Element) -> str:
        """Through parameters that only name another. Arithmetic, which may convert, has none."""
        container, seen = self._container, set()
        while element.tag == "parameter" and element not in seen:
            seen.add(element)
            found = self._quantities.space.find(element, container)
            if unit := _unit(found.element):
                return unit
            element, container = found.element.only(), found.container
        return "hours" if element.tag == "system-mission-time" else ""

    def deviate(self, element: Element) -> Distribution | None:
        if element.tag == "histogram":
            return self._histogram(element)
        if not (laws := _DEVIATES.get(element.tag)):
            return None
        parts = [self._short(child) for child in element.parts(min(laws), max(laws))]
        return laws[len(parts)](*parts)

    def _histogram(self, element: Element) -> Distribution:
        lowest, *bins = element.parts(2)
        edges, numbers = [self._short(lowest)], []
        for part in bins:
            if part.tag != "bin":
                raise part.refused(["bin"])
            edge, number = map(self._short, part.parts(2, 2))
            edges.append(edge)
            numbers.append(number)
        return self._quantities.law_of(Histogram(tuple(edges), tuple(numbers), element.place))


def _unit(element: Element) -> str:
    return element.attributes.get("unit", "").strip()


def _number(element: Element) -> Entry:
    text = element.need("value").replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise element.error(f"the value is {quoted(text)}. Give a number, as in 0.5 or 1e-5.")
    value = parse_decimal(text, element.place)
    if element.tag == "int" and value.denominator != 1:
        raise element.error(f"<int> has the value {text}. Use <float>, or a whole number.")
    return Entry(Number(value), text, element.place)


def _text(tag: str, parts: Sequence[Entry]) -> str:
    if tag not in _INFIX:
        return f"{tag}({', '.join(part.text for part in parts)})"
    return _INFIX[tag].join(map(bracketed, parts))


def bracketed(entry: Entry) -> str:
    compound = isinstance(entry.expression, Apply) or entry.text.startswith("-")
    return f"({entry.text})" if compound else entry.text
