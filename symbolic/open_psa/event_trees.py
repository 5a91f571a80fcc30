"""Walk each event tree, collecting formulas and numbers along the paths to its sequences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ..base.errors import LimitError, quoted
from ..base.warning import warn
from ..boolean.formula import Boolean, all_of
from ..fault_tree.model import Term
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..language.expression import times
from ..language.grammar import MAX_NESTING
from .expressions import TESTS, ExpressionReader, Quantities, bracketed
from .formulas import read_formula
from .names import Declarations, Definition, NameSpace, allow_only, section
from .settings import Settings, house_setting
from .xml_file import Element

MAX_STEPS = 1_000_000

_INSTRUCTIONS = ("collect-formula", "collect-expression", "set-house-event", "if", "block", "rule")
_PARTS = ("define-functional-event", "define-sequence", "define-branch")


@dataclass(frozen=True)
class _Path:
    """What has been collected and set so far. `trail` has the branches and trees passed."""

    initiator: str
    tree: str
    trail: tuple[str, ...] = ()
    states: Mapping[str, str] = field(default_factory=dict)
    houses: Mapping[str, bool] = field(default_factory=dict)
    formulas: tuple[Boolean, ...] = ()
    weights: tuple[Entry, ...] = ()
    link: Element | None = None


class EventTrees:
    def __init__(
        self, declarations: Declarations, settings: Settings, quantities: Quantities
    ) -> None:
        self._declared, self._settings, self._quantities = declarations, settings, quantities
        self._spaces = {tag: NameSpace(tag.removeprefix("define-")) for tag in _PARTS}
        self._numbers: dict[Element, Entry] = {}
        self._walked: set[str] = set()
        self._reached: set[Element] = set()
        self._steps = 0
        for tree in declarations.trees.definitions.values():
            allow_only(tree.element, (*_PARTS, "initial-state"))
            for part in tree.element.parts():
                if part.tag in _PARTS:
                    self._spaces[part.tag].add(part, part.tag, (tree.name,), private=True)

    def sequences(self) -> dict[tuple[str, str], list[Term]]:
        """The paths from each initiating event to each sequence, the latter by its full name."""
        found: dict[tuple[str, str], list[Term]] = defaultdict(list)
        for start in self._starts():
            for path, sequence in self._walk(start):
                found[start.initiator, sequence.name].append(_term(path, sequence.element))
            for sequence in self._spaces["define-sequence"].definitions.values():
                if sequence.container == (start.tree,) and not sequence.element.parts():
                    found.setdefault((start.initiator, sequence.name), [])
        self._warn_of_unreached()
        order = {name: i for i, name in enumerate(self._spaces["define-sequence"].definitions)}
        return dict(sorted(found.items(), key=lambda item: order[item[0][1]]))

    def _warn_of_unreached(self) -> None:
        """Only the walk checks what a definition holds."""
        for space in (*self._spaces.values(), self._declared.rules):
            held = (found.element for found in space.definitions.values() if found.element.parts())
            if unused := [element for element in held if element not in self._reached]:
                first, more = unused[0], len(unused) - 1
                warn(
                    f"{first.place}: no path reaches <{first.tag}> {quoted(first.need('name'))}"
                    f"{f', or {more:,} more of its kind' * bool(more)}. What is unused is not "
                    "checked for loops or unknown names. Use it, or remove it."
                )

    def element(self, sequence: str) -> Element:
        return self._spaces["define-sequence"].definitions[sequence].element

    def _starts(self) -> Iterator[_Path]:
        space = self._declared.initiators
        trees: dict[tuple[Definition, str], None] = {}
        for named in space.definitions.values():
            members = space.within(named)
            if "event-tree" in named.element.attributes:
                tree = self._declared.trees.find(_reference(named.element, "event-tree"), ()).name
                trees |= dict.fromkeys((member, tree) for member in members)
            elif members == [named]:
                named.element.parts(0, 1)
        for initiator, tree in trees:
            path = _Path(initiator.name, tree, (tree,))
            for item in initiator.element.parts(0, 1):
                path = self._collect(
                    item, path, as_number=item.tag in ("parameter", "float", "int")
                )
            yield path
        # A tree that nothing starts or links to stands for itself.
        for name in self._declared.trees.definitions:
            if name not in self._walked:
                yield _Path(name, name, (name,))

    def _initial_state(self, tree: str) -> Element:
        self._walked.add(tree)
        return section(self._declared.trees.definitions[tree].element, "initial-state")

    def _walk(self, start: _Path) -> Iterator[tuple[_Path, Definition]]:
        pending = [(self._initial_state(start.tree), start)]
        while pending:
            branch, path = pending.pop()
            *instructions, end = branch.parts(1)
            self._spend(branch)
            self._reached.add(branch)
            path = self._run(instructions, path)
            if path.link:
                raise path.link.error("a link belongs in a <define-sequence>. Move it there.")
            if end.tag == "fork":
                pending += reversed(list(self._forked(end, path)))
            elif end.tag == "branch":
                target = self._find("define-branch", end, path)
                pending.append((target.element, _entered(path, target.name, end)))
            elif end.tag == "sequence":
                sequence = self._find("define-sequence", end, path)
                self._reached.add(sequence.element)
                path = self._run(sequence.element.parts(), path)
                if path.link:
                    tree = self._declared.trees.find(path.link, ()).name
                    path = replace(_entered(path, tree, path.link), tree=tree, states={}, link=None)
                    pending.append((self._initial_state(tree), path))
                else:
                    yield path, sequence
            else:
                raise end.error(
                    f"a branch ends in <{end.tag}>. End it in a fork, branch or sequence."
                )

    def _find(self, tag: str, reference: Element, path: _Path) -> Definition:
        reference.parts(0, 0)
        space, name = self._spaces[tag], reference.need("name")
        if tag == "define-sequence" and f"{path.tree}.{name}" not in space.definitions:
            elsewhere = [d for d in space.definitions.values() if d.element.need("name") == name]
            if len(elsewhere) == 1:
                return elsewhere[0]
        return space.find(reference, (path.tree,))

    def _forked(self, fork: Element, path: _Path) -> Iterator[tuple[Element, _Path]]:
        allow_only(fork, ("path",))
        self._find("define-functional-event", _reference(fork, "functional-event"), path)
        event, seen = fork.need("functional-event"), set()
        if event in path.states:
            raise fork.error(f"this path has already forked on {quoted(event)}. Remove one fork.")
        for way in fork.parts(1):
            state = way.need("state")
            if state in seen:
                raise way.error(f"the fork has the state {quoted(state)} twice. Rename one path.")
            seen.add(state)
            yield way, replace(path, states={**path.states, event: state})

    def _run(self, instructions: list[Element], path: _Path, depth: int = 0) -> _Path:
        for step in instructions:
            self._spend(step, 1 + len(path.formulas) // 16 + len(path.weights) // 16)
            if depth > MAX_NESTING:
                raise step.error(
                    f"rules are circular, or nested over {MAX_NESTING} deep. Flatten them."
                )
            if path.link:
                raise step.error(f"<{step.tag}> follows a link. Put the link last.")
            if step.tag in ("collect-formula", "collect-expression"):
                path = self._collect(step.only(), path, as_number=step.tag == "collect-expression")
            elif step.tag == "set-house-event":
                path = replace(path, houses={**path.houses, **house_setting(step, self._declared)})
            elif step.tag == "event-tree":
                path = replace(path, link=step)
            else:
                path = self._run(self._body(step, path), path, depth + 1)
        return path

    def _body(self, step: Element, path: _Path) -> list[Element]:
        if step.tag == "block":
            return step.parts()
        if step.tag == "rule":
            self._reached.add(rule := self._declared.rules.find(step, ()).element)
            return rule.parts(1)
        if step.tag != "if":
            raise step.refused((*_INSTRUCTIONS, "event-tree"))
        condition, *choices = step.parts(2, 3)
        return choices[:1] if self._holds(path, condition) else choices[1:]

    def _holds(self, path: _Path, test: Element) -> bool:
        if test.tag == "test-initiating-event":
            space = self._declared.initiators
            return any(x.name == path.initiator for x in space.within(space.find(test, ())))
        if test.tag == "test-functional-event":
            known = self._spaces["define-functional-event"]
            if all(d.element.need("name") != test.need("name") for d in known.definitions.values()):
                known.find(test, ())
            return path.states.get(test.need("name")) == test.need("state")
        if test.tag == "bool":
            return test.truth()
        if test.tag == "not":
            return not self._holds(path, test.only())
        if test.tag not in ("and", "or"):
            raise test.refused((*TESTS, "bool", "and", "or", "not"))
        truths = list(map(partial(self._holds, path), test.parts(1)))
        return all(truths) if test.tag == "and" else any(truths)

    def _collect(self, item: Element, path: _Path, *, as_number: bool) -> _Path:
        if not as_number:
            formula = read_formula(item, self._declared.events, ())
            if path.houses:
                self._spend(item, len(self._settings.gates.behind([formula])))
                formula = self._settings.under(formula, path.houses, ".changed")
            return replace(path, formulas=(*path.formulas, formula))
        asked = []

        def holds(test: Element) -> bool:
            asked.append(test)
            return self._holds(path, test)

        # Read once where it can be, so that a deviate is the same draw on every path.
        reader = ExpressionReader(self._quantities, path.tree, test=holds)
        entry = self._numbers.get(item) or reader.read(item)
        if item not in self._numbers:
            remedy = "A collected number cannot be negative."
            self._quantities.conditions.append(Requirement(entry, remedy, 0, dimension=None))
        if not asked:
            self._numbers[item] = entry
        return replace(path, weights=(*path.weights, entry))

    def _spend(self, element: Element, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise LimitError(
                f"{element.place}: the event trees are over the limit of {MAX_STEPS:,} steps."
            )


def _reference(element: Element, key: str) -> Element:
    return Element(element.tag, {"name": element.need(key)}, element.file, element.line)


def _entered(path: _Path, name: str, reference: Element) -> _Path:
    if name in path.trail:
        cycle = " -> ".join((*path.trail[path.trail.index(name) :], name))
        raise reference.error(f"the event tree is circular: {cycle}. Remove one of these steps.")
    return replace(path, trail=(*path.trail, name))


def _term(path: _Path, end: Element) -> Term:
    product = times(*(weight.expression for weight in path.weights))
    weight = Entry(product, "*".join(map(bracketed, path.weights)), end.place)
    return Term(all_of(path.formulas), weight if path.weights else None, path.initiator)
