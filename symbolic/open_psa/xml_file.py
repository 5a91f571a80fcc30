"""XML as elements that know their line. Entities and includes stay inside the model's folder."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from pathlib import Path
from xml.parsers import expat

from ..base.errors import InputError, LimitError, Place, quoted, suggestion
from ..boolean.formula import dynamic_gate
from ..inputs.files import MAX_FILE_BYTES, decoded, read_bytes

MAX_DEPTH = 400
MAX_ELEMENTS = 3_000_000
MAX_FILES = 2_000
UNSUPPORTED = frozenset(
    {"extern-function", "set-gate", "set-basic-event", "set-parameter"}
    | {"define-extern-library", "define-extern-function"}
)
# The standard's tags, by the spellings of XFTA and of the standard's earlier editions.
_SPELLINGS = {
    "mission-time": "system-mission-time",
    "define-mission": "define-alignment",
    "at-least": "atleast",
    "weibull": "Weibull",
    "glm": "GLM",
    "define-ccf-group": "define-CCF-group",
}
_MAX_FILE_DEPTH = 20

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# Files that declare one of these are, in practice, in the Windows code page that extends it.
_WESTERN = re.compile(r"utf-?(8|16)|(us-)?ascii|iso-8859-1|latin-?1", re.IGNORECASE)
# Expat drops an undefined entity from an attribute in silence, unless the file stands alone.
_STANDALONE = '<?xml version="1.0" standalone="yes"?>'
_ALL_CHILDREN = re.compile(r"xpointer\(/(opsa-mef|\*)/\*\)")
_ALWAYS = frozenset({"name"})
_OPTIONAL = {
    **{f"define-{kind}": "role" for kind in ("gate", "basic-event", "house-event", "component")},
    **dict.fromkeys(("gate", "basic-event", "house-event", "and", "or", "not"), "name"),
    **dict.fromkeys(("float", "int", "bool", "constant"), "value"),
    **dict.fromkeys(("parameter", "system-mission-time"), "unit"),
    "define-fault-tree": "name",
    "define-parameter": "role unit",
    "define-initiating-event": "event-tree",
    "define-initiating-event-group": "event-tree",
    "define-phase": "time-fraction",
    "atleast": "min",
    "event": "type",
    "factor": "level",
    "include": "file href xpointer",
    "set-house-event": "direction",
    "set-parameter": "direction",
}


class Element:
    __slots__ = ("attributes", "children", "file", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], file: str, line: int) -> None:
        self.tag, self.attributes, self.file, self.line = tag, attributes, file, line
        self.children: list[Element] = []
        self.text = ""

    @property
    def place(self) -> Place:
        return Place(self.file, f"line {self.line}")

    def error(self, message: str) -> InputError:
        return self.place.error(message)

    def need(self, key: str) -> str:
        value = self.attributes.get(key, "").strip()
        if not value:
            raise self.error(f'<{self.tag}> has no {key}. Add {key}="...".')
        return value

    def choice(self, key: str, choices: Collection[str], default: str = "") -> str:
        value = default if default and key not in self.attributes else self.need(key)
        if value not in choices:
            raise self.error(
                f"the {key} {quoted(value)} is not known. {suggestion(value, choices)}"
            )
        return value

    def whole(self, key: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,9}", self.need(key)):
            raise self.error(f"{key} is {quoted(self.need(key))}. Give a whole number, 0 or more.")
        return int(self.need(key))

    def truth(self) -> bool:
        self.parts(0, 0)
        word = self.need("value").lower()
        if word not in ("true", "false", "1", "0"):
            raise self.error(f"the value is {quoted(self.need('value'))}. Give true or false.")
        return word in ("true", "1")

    @property
    def label(self) -> str:
        return next((" ".join(c.text.split()) for c in self.children if c.tag == "label"), "")

    def parts(self, least: int = 0, most: int | None = None) -> list[Element]:
        """The children that carry meaning: all but labels and attributes."""
        found = [child for child in self.children if child.tag not in ("label", "attributes")]
        if len(found) < least or (most is not None and len(found) > most):
            wanted = f"{least} to {most}" if most != least else str(least)
            raise self.error(
                f"<{self.tag}> holds {len(found)} elements. Give it "
                f"{f'at least {least}' if most is None else wanted}."
            )
        return found

    def only(self) -> Element:
        return self.parts(1, 1)[0]

    def refused(self, expected: Collection[str]) -> InputError:
        hint = suggestion(self.tag, expected)
        if self.tag in UNSUPPORTED:
            hint = (
                "It is part of the standard, but airproof cannot compute it. Rewrite or remove it."
            )
        hint = dynamic_gate(self.tag) or hint
        return self.error(f"<{self.tag}> is not supported here. {hint}")


class Loader:
    """Reads the files of one model, within limits that hold for all of them together."""

    def __init__(self) -> None:
        # The first element of each tag.
        self.tags: dict[str, Element] = {}
        self._elements = self._bytes = self._files = 0
        self._open: list[Path] = []
        self._stack: list[Element] = []
        self._folder = Path()

    def root(self, path: Path) -> Element:
        holder = Element("", {}, str(path), 1)
        self._folder, self._stack = Path(os.path.realpath(path.parent)), [holder]
        self._parse(path, expat.ParserCreate("utf-8"), _STANDALONE)
        return holder.only()

    def _parse(self, path: Path, parser: expat.XMLParserType, declaration: str) -> None:
        text = self._text(path)
        if found := _DECLARATION.match(text):
            text = "\n" * found[0].count("\n") + text[found.end() :]
        self._listen(parser, path)
        self._open.append(path)
        try:
            parser.Parse((declaration + text).encode(errors="surrogatepass"), True)
        except expat.ExpatError as error:
            place = Place(str(path), f"line {error.lineno}")
            raise place.error(
                f"not valid XML: {expat.ErrorString(error.code)}. Check the tags, quotes and "
                "entities there; write & as &amp; and < as &lt;."
            ) from None
        self._open.pop()

    def _text(self, path: Path) -> str:
        data = read_bytes(path)
        self._files, self._bytes = self._files + 1, self._bytes + len(data)
        if self._files > MAX_FILES or self._bytes > MAX_FILE_BYTES:
            raise LimitError(
                f"{path}: the model is over the limit of {MAX_FILES:,} files, or of "
                f"{MAX_FILE_BYTES >> 20} MiB in all."
            )
        # A file that an editor saved as UTF-8 often still declares its former encoding.
        if (declared := _ENCODING.match(data)) and not _is_utf8(data):
            name = declared[1].decode()
            try:
                data = data if _WESTERN.fullmatch(name) else data.decode(name).encode()
            except (LookupError, ValueError):
                raise Place(str(path), "line 1").error(
                    f"the file cannot be read as {quoted(name)}. Save it as UTF-8."
                ) from None
        return decoded(data, path)

    def _listen(self, parser: expat.XMLParserType, path: Path) -> None:
        file, stack = str(path), self._stack

        def start(tag: str, attributes: dict[str, str]) -> None:
            element = Element(_SPELLINGS.get(tag, tag), attributes, file, parser.CurrentLineNumber)
            if not attributes.keys() <= _ALWAYS:
                _check_attributes(element)
            stack[-1].children.append(element)
            stack.append(element)
            self._elements += 1
            if len(stack) > MAX_DEPTH or self._elements > MAX_ELEMENTS:
                raise LimitError(
                    f"{element.place}: the model is over the limit of {MAX_ELEMENTS:,} elements, "
                    f"or is nested over {MAX_DEPTH} deep."
                )

        def end(tag: str) -> None:
            element = stack.pop()
            if tag in ("true", "false"):
                element.tag, element.attributes = "constant", {"value": tag}
            if tag != "set-parameter" or stack[-1].tag != "define-phase":
                self.tags.setdefault(element.tag, element)
            if tag.endswith("include") and tag.rpartition(":")[2] == "include":
                stack[-1].children.pop()
                self._include(element, path)

        def text(data: str) -> None:
            if stack[-1].tag == "label":
                stack[-1].text += data
            elif not data.isspace():
                raise stack[-1].error(
                    f"<{stack[-1].tag}> holds the text {quoted(data.strip())}. Put a value in an "
                    "attribute, and a remark in a <label>."
                )

        def entity(context: str, _base: str | None, name: str | None, _public: str | None) -> int:
            place = Place(file, f"line {parser.CurrentLineNumber}")
            inner = parser.ExternalEntityParserCreate(context, "utf-8")
            self._parse(self._inside(name or "", self._open[0], place), inner, "")
            return 1

        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.ExternalEntityRefHandler = text, entity

    def _include(self, element: Element, path: Path) -> None:
        element.parts(0, 0)
        pointer = element.attributes.get("xpointer", "")
        if pointer and not _ALL_CHILDREN.fullmatch(pointer):
            raise element.error(
                f"the xpointer {quoted(pointer)} is not supported. Use xpointer(/opsa-mef/*)."
            )
        name = element.need("file" if element.tag == "include" else "href")
        self._parse(
            self._inside(name, path, element.place), expat.ParserCreate("utf-8"), _STANDALONE
        )
        siblings = self._stack[-1].children
        if siblings and (pointer or siblings[-1].tag == "opsa-mef"):
            siblings[-1:] = siblings[-1].parts()

    def _inside(self, name: str, beside: Path, place: Place) -> Path:
        path = beside.parent / name.replace("\\", "/")
        real = Path(os.path.realpath(path))
        if "://" in name or not real.is_relative_to(self._folder):
            raise place.error(
                f"{quoted(name)} is outside the model's folder. Move the file into it, or name "
                "the file as a further part of the model."
            )
        if not os.path.isfile(real):
            raise place.error(f"there is no file {quoted(name)}. Check the path.")
        chain = [*self._open, path]
        if len(chain) > _MAX_FILE_DEPTH or any(real.samefile(other) for other in self._open):
            raise place.error(
                f"the files include each other, or are nested over {_MAX_FILE_DEPTH} deep: "
                f"{' -> '.join(link.name for link in chain)}. Remove one include."
            )
        return path


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _check_attributes(element: Element) -> None:
    """A misspelt role or unit must not pass unseen. Other tags are refused, or need their keys."""
    allowed = _OPTIONAL.get(element.tag.rpartition(":")[2])
    for key in element.attributes if allowed else ():
        if key not in f"name {allowed}".split() and not key.startswith(("xmlns", "xml:", "xsi:")):
            hint = suggestion(key, f"name {allowed}".split())
            raise element.error(f"<{element.tag}> has the unknown attribute {quoted(key)}. {hint}")
