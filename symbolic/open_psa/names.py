"""The definitions of a model, and what a name refers to from where it is written."""

from __future__ import annotations

from typing import NamedTuple

from ..base.errors import quoted, suggestion
from ..base.ordering import CycleError, in_dependency_order
from ..boolean.reading import check_label
from .xml_file import Element

# The names of the fault tree and of the components around a definition.
Container = tuple[str, ...]

_EVENT_KINDS = ("gate", "basic-event", "house-event")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_SHARED = ("define-CCF-group", "define-substitution")
_IN_TREE = (*_DATA, *_SHARED, "define-gate", "define-component")
_EVENT_TREES = (
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group"),
    *("define-rule", "define-consequence", "define-consequence-group", "define-alignment"),
)
_AT_TOP = ("define-fault-tree", "model-data", *_SHARED, *_EVENT_TREES, *_DATA, "define-gate")


class Definition(NamedTuple):
    """`name` is unique in the model: a private element's is its full path."""

    name: str
    kind: str
    element: Element
    container: Container


class NameSpace:
    def __init__(self, what: str) -> None:
        self._what = what
        self._public: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        self.definitions: dict[str, Definition] = {}

    def add(self, element: Element, kind: str, container: Container, private: bool) -> Definition:
        name = element.need("name")
        check_label(name, element.place)
        path = ".".join((*container, name))
        definition = Definition(path if private else name, kind, element, container)
        if earlier := self.definitions.get(definition.name) or self._by_path.get(path):
            raise element.error(
                f"{quoted(name)} is already defined ({earlier.element.place}). Remove or rename "
                'one of them, or give them role="private" in different containers.'
            )
        self.definitions[definition.name] = self._by_path[path] = definition
        if not private:
            self._public[name] = definition
        return definition

    def find(self, reference: Element, container: Container, kind: str = "") -> Definition:
        name = reference.need("name")
        meanings = self.meanings(name, container)
        for found in meanings:
            if kind in ("", found.kind):
                return found
        if meanings:
            other = meanings[0].kind
            raise reference.error(f"{quoted(name)} is a {other}, not a {kind}. Write <{other}>.")
        private = [path for path in self._by_path if path.endswith(f".{name}")]
        hint = suggestion(name, self.definitions)
        if private:
            hint = f"A private element needs its path, as in {quoted(private[0])}."
        raise reference.error(f"the {kind or self._what} {quoted(name)} is not defined. {hint}")

    def meanings(self, name: str, container: Container) -> list[Definition]:
        """In the same container, then among the public names, then in the containers around."""
        local, public = self._by_path.get(".".join((*container, name))), self._public.get(name)
        if local or public:
            return [found for found in (local, public) if found]
        paths = (
            ".".join((*container[:depth], name)) for depth in reversed(range(len(container) + 1))
        )
        return [self._by_path[path] for path in paths if path in self._by_path]

    def within(self, definition: Definition) -> list[Definition]:
        """Itself, or for a group all its members at any depth, each once."""

        def members(group: Definition) -> list[Definition]:
            if not group.kind.endswith("-group"):
                return []
            allow_only(group.element, (group.kind.removesuffix("-group"), group.kind))
            return [self.find(part, (), part.tag) for part in group.element.parts(1)]

        try:
            found = in_dependency_order([definition], members)
        except CycleError as cycle:
            names = " -> ".join(group.name for group in cycle.path)
            raise definition.element.error(
                f"the groups are circular: {names}. Remove one of these members."
            ) from None
        return [member for member in found if not member.kind.endswith("-group")]


class Declarations:
    """All that the files define, sorted by kind. A member of a common-cause group is an event."""

    def __init__(self) -> None:
        self.events, self.parameters = NameSpace("event"), NameSpace("parameter")
        self.groups, self.rules = NameSpace("common-cause group"), NameSpace("rule")
        self.trees, self.initiators = NameSpace("event tree"), NameSpace("initiating event")
        self.consequences, self.alignments = NameSpace("consequence"), NameSpace("alignment")
        self.members: dict[str, list[Definition]] = {}
        self.substitutions: list[tuple[Element, Container]] = []

    def add_file(self, root: Element) -> None:
        if root.tag not in ("opsa-mef", "open-psa"):
            raise root.error(
                f"the root element is <{root.tag}>. An Open-PSA model starts with <opsa-mef>."
            )
        self._add_all(root, _AT_TOP, (), False)

    def _add_all(
        self, parent: Element, expected: tuple[str, ...], container: Container, private: bool
    ) -> None:
        for element in parent.parts():
            if element.tag not in expected:
                raise element.refused(expected)
            hidden = private
            if "role" in element.attributes:
                hidden = element.choice("role", ("public", "private")) == "private"
            self._add(element, container, hidden)

    def _add(self, element: Element, container: Container, private: bool) -> None:
        kind = element.tag.removeprefix("define-")
        if kind in _EVENT_KINDS:
            self.events.add(element, kind, container, private)
        elif kind in ("fault-tree", "component"):
            self._add_all(element, _IN_TREE, (*container, element.need("name")), private)
        elif kind == "model-data":
            self._add_all(element, _DATA, container, private)
        elif kind == "substitution":
            self.substitutions.append((element, container))
        elif kind == "CCF-group":
            group = self.groups.add(element, kind, container, private)
            self.members[group.name] = []
            for member in section(element, "members").parts(2):
                if member.tag != "basic-event":
                    raise member.refused(["basic-event"])
                self.members[group.name].append(
                    self.events.add(member, member.tag, container, private)
                )
        else:
            spaces = {"parameter": self.parameters, "rule": self.rules, "event-tree": self.trees}
            spaces |= dict.fromkeys(("consequence", "consequence-group"), self.consequences)
            spaces["alignment"] = self.alignments
            spaces.get(kind, self.initiators).add(element, kind, container, private)


def section(element: Element, tag: str) -> Element:
    """The one child with this tag."""
    found = [child for child in element.children if child.tag == tag]
    if len(found) != 1:
        raise element.error(f"<{element.tag}> has {len(found)} <{tag}> elements. Give it one.")
    return found[0]


def allow_only(element: Element, tags: tuple[str, ...]) -> None:
    for child in element.parts():
        if child.tag not in tags:
            raise child.refused(tags)
