"""Other families for a fitted variable: its model's file, with other shapes in the same places."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from operator import getitem
from typing import Any, NamedTuple

from ..inputs.toml_file import FloatLiteral
from ..language.expression import unused_name
from ..language.grammar import NAME
from .observed import KeyPath

Table = dict[str, Any]


class Family(NamedTuple):
    """`shape` is the key and the first value of a further parameter, if it has one."""

    name: str
    title: str
    spread: str
    shape: tuple[str, int] | None = None
    follows: int = 1


_GAUSSIAN, _LAPLACE = Family("normal", "Gaussian", "sigma"), Family("laplace", "Laplace", "scale")
_TWO_SIDED = (
    _GAUSSIAN,
    _LAPLACE,
    Family("student", "Student", "scale", ("degrees", 5)),
    Family("generalised-normal", "Generalised normal", "scale", ("shape", 1)),
)
_POSITIVE = (
    Family("exponential", "Exponential", "rate", follows=-1),
    Family("gamma", "Gamma", "scale", ("shape", 2)),
    Family("weibull", "Weibull", "scale", ("shape", 2)),
    Family("lognormal", "Lognormal", "median", ("error_factor", 3)),
)
_ALIASES = {"gaussian": "normal", "double exponential": "laplace"}
_KEPT = ("cause", "weight", "for", "when", "each", "description")


class Candidate(NamedTuple):
    """`added` are its parameters that the model lacks."""

    title: str
    content: Table
    added: list[str]


def _at(content: Any, path: KeyPath) -> Any:
    return reduce(getitem, path, content)


def _text(value: Any) -> str:
    return value.text if isinstance(value, FloatLiteral) else str(value)


def _name_key(table: Table) -> str:
    return "distribution" if "distribution" in table else "shape"


def _family(table: Table) -> Family | None:
    name = _ALIASES.get(given := str(table.get(_name_key(table))).casefold(), given)
    return next((x for x in (*_TWO_SIDED, *_POSITIVE) if x.name == name), None)


def _spread(table: Table) -> str:
    if "mu" in table:
        return f"exp({_text(table['mu'])})"
    if "rate" in table:
        return f"1/({_text(table['rate'])})"
    return _text(next(table[k] for k in ("scale", "sigma", "median", "mean") if k in table))


def own_title(content: Table, paths: Sequence[KeyPath]) -> str:
    tables = [_at(content, path) for path in paths]
    titles = {_spread(x): family.title for x in tables if (family := _family(x))}
    return " + ".join(titles.values()) if 0 < len(titles) <= 3 else "The model's mixture"


def candidates(
    content: Table, paths: Sequence[KeyPath], sizes: Mapping[str, float]
) -> Iterator[Candidate]:
    """`sizes` are the free parameters' values. Components with one spread change shape together."""
    tables = {path: _at(content, path) for path in paths}
    groups: dict[str, list[KeyPath]] = {}
    for path, table in tables.items():
        if _family(table) and {*NAME.findall(_spread(table))} & {*sizes}:
            groups.setdefault(_spread(table), []).append(path)
    if not groups:
        return
    spreads = sorted(groups, key=lambda text: sizes.get(text, 0))
    is_positive = _family(tables[groups[spreads[0]][0]]) in _POSITIVE
    for family in _POSITIVE if is_positive else _TWO_SIDED:
        draft = _Draft(content, family.title)
        draft.change([path for each in groups.values() for path in each], family, spreads[0])
        yield draft.candidate()
    if is_positive:
        return
    count = max(2, len(spreads))
    for families in combinations_with_replacement((_GAUSSIAN, _LAPLACE), count):
        draft = _Draft(content, " + ".join(family.title for family in families))
        if len(spreads) == 1:
            draft.change(groups[spreads[0]], families[0], spreads[0])
            draft.split(groups[spreads[0]], families[1], spreads[0])
        else:
            for spread, family in zip(spreads, families, strict=True):
                draft.change(groups[spread], family, spread)
        yield draft.candidate()
    if len(spreads) == 2:
        draft = _Draft(content, f"{own_title(content, paths)} + Laplace")
        draft.split(paths, _LAPLACE, spreads[-1])
        yield draft.candidate()


class _Draft:
    def __init__(self, content: Table, title: str) -> None:
        self._title, self._added = title, list[str]()
        self._content = {key: value for key, value in content.items() if key != "fit"}

    def candidate(self) -> Candidate:
        return Candidate(self._title, self._content, self._added)

    def _parameter(self, name: str, value: object) -> str:
        tables = (x for x in self._content.values() if isinstance(x, dict))
        name = unused_name(f"candidate_{name}", {key for table in tables for key in table})
        self._content["parameters"] = self._content.get("parameters", {}) | {name: value}
        self._added.append(name)
        return name

    def _put(self, path: KeyPath, value: object) -> None:
        def changed(part: Any, keys: KeyPath) -> Any:
            if not keys:
                return value
            copy = part.copy()
            copy[keys[0]] = changed(part[keys[0]], keys[1:])
            return copy

        self._content = changed(self._content, path)

    def _shaped(self, table: Table, family: Family, spread: str, shape: str = "") -> Table:
        kept = (*_KEPT, "mean") if family in _TWO_SIDED else _KEPT
        found = {key: table[key] for key in kept if key in table}
        found["distribution"] = family.name
        found[family.spread] = spread if family.follows > 0 else f"1/({spread})"
        if family.shape:
            found[family.shape[0]] = shape
        return found

    def change(self, paths: Sequence[KeyPath], family: Family, spread: str) -> None:
        shape = self._parameter(*family.shape) if family.shape else ""
        for path in paths:
            table = _at(self._content, path)
            self._put(path, self._shaped(table, family, spread, shape))

    def split(self, paths: Sequence[KeyPath], family: Family, spread: str) -> None:
        """Each component gives a share of its weight to a wider tail."""
        share, wide = self._parameter("share", "0.01"), self._parameter("scale", f"4*({spread})")
        for path in reversed(paths):
            table = _at(self._content, path)
            weight = _text(table.get("weight", 1))
            parts = [
                table | {"weight": f"({weight})*(1 - {share})"},
                self._shaped(table, family, wide) | {"weight": f"({weight})*{share}"},
            ]
            if isinstance(index := path[-1], int):
                listed = _at(self._content, path[:-1])
                self._put(path[:-1], [*listed[:index], *parts, *listed[index + 1 :]])
            else:
                outer = {key: table[key] for key in _KEPT if key in table}
                inner = [{k: v for k, v in part.items() if k not in outer} for part in parts]
                self._put(path, outer | {"distribution": "mixture", "components": inner})
