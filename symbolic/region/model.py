"""The region model of Shortle and Zhang, with the common functions of their subsets B and C."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, product

from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement, probability
from ..inputs.shares import WEIGHT_RULES, Shares
from ..inputs.toml_file import Field
from ..language.expression import difference
from ..language.grammar import Scope
from ..model import COMMON_KEYS, Model, read_common

SYSTEMS = ("centralized", "distributed")
COMPARISONS = ("variance_gap", "variance_ratio")
MAX_COUNT = 10**6

_KEYS = ("aircraft", "ground", "air", "loss", "common_ground", "common_air", "cases")

Matrix = tuple[tuple[Entry, ...], ...]
# The state of the common ground function, then those of the two aircraft's common functions,
# the lower first.
Case = tuple[int, int, int]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegionModel(Model):
    """n aircraft, whose pairs lose separation independently once every function's state is drawn.

    One function is on the ground in the centralized system, and on each aircraft in the
    distributed one. The common functions are in the same place in both.
    """

    kind = "region"

    aircraft: Entry
    ground: Shares
    air: Shares
    common_ground: Shares
    common_air: Shares
    losses: Mapping[Case, Matrix]
    largest_count: int

    @property
    def as_printed(self) -> bool:
        return self.ground.rule == "as-printed"

    @property
    def shares(self) -> dict[str, Shares]:
        return {key: getattr(self, key) for key in ("ground", "air", "common_ground", "common_air")}

    def loss(self, common_ground: int, first: tuple[int, int], second: tuple[int, int]) -> Entry:
        """A pair's loss probability; each aircraft is (its state, its common function's state)."""
        if first[::-1] > second[::-1]:
            first, second = second, first
        return self.losses[common_ground, first[1], second[1]][first[0]][second[0]]

    def requirements(self) -> Iterator[Requirement]:
        remedy = "The number of aircraft must be a whole number, 1 or more."
        yield Requirement(self.aircraft, remedy, lower=1, whole=True)
        for shares in self.shares.values():
            yield from shares.requirements()
        for (_, first, second), matrix in self.losses.items():
            for row in matrix:
                yield from map(probability, row)
            if first == second:
                yield from _symmetry(matrix)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        yield "aircraft", [self.aircraft]
        for key, shares in self.shares.items():
            if len(shares) > 1 or key in ("ground", "air"):
                yield key, list(shares.entries)
        for (ground, first, second), matrix in self.losses.items():
            where = [f"common_ground {ground}"] * (len(self.common_ground) > 1)
            where += [f"common_air {first} and {second}"] * (len(self.common_air) > 1)
            for state, row in enumerate(matrix):
                yield ", ".join([f"loss[{state}]", *where]), list(row)


def _symmetry(matrix: Matrix) -> Iterator[Requirement]:
    for row, column in combinations(range(len(matrix)), 2):
        upper, lower = matrix[row][column], matrix[column][row]
        if upper.expression != lower.expression:
            text = f"the difference between {upper.text} and its mirror image {lower.text}"
            gap = Entry(difference(upper.expression, lower.expression), text, upper.place)
            remedy = f"A pair has no order: make [{row}][{column}] equal to [{column}][{row}]."
            yield Requirement(gap, remedy, lower=0, upper=0)


def read(file: Field) -> RegionModel:
    file.allow((*COMMON_KEYS, *_KEYS, "weights", "largest_count"))
    common = read_common(file)
    scope = common["parameters"].scope
    for name in COMPARISONS:
        if name in scope.names:
            raise file.place.error(f"the parameter {name} has the name of an output. Rename it.")
    rule = file.get("weights", "exact").choice(WEIGHT_RULES)

    def shares(field: Field) -> Shares:
        if not field.items():
            raise field.place.error("the list is empty. Give each state's probability.")
        return Shares(tuple(item.entry(scope) for item in field.items()), rule, field.place)

    ground, air = (shares(file.need(key, '["q", "1 - q"]')) for key in ("ground", "air"))
    if len(ground) != len(air):
        raise air.place.error(
            f"it has {len(air)} states, and ground has {len(ground)}. Give both the same states; "
            "one that never occurs has probability 0."
        )
    common_ground, common_air = (shares(file.get(k, [1])) for k in ("common_ground", "common_air"))
    return RegionModel(
        **common,
        aircraft=file.need("aircraft", "100").entry(scope),
        ground=ground,
        air=air,
        common_ground=common_ground,
        common_air=common_air,
        losses=_read_losses(file, scope, len(air), len(common_ground), len(common_air)),
        largest_count=file.get("largest_count", 10).integer(0, MAX_COUNT),
    )


def _read_losses(
    file: Field, scope: Scope, states: int, grounds: int, airs: int
) -> dict[Case, Matrix]:
    every_pair = list(combinations_with_replacement(range(airs), 2))
    losses: dict[Case, Matrix] = {}
    for case in file.get("cases", []).items():
        case.allow(("common_ground", "common_air", "loss"))
        matrix = _read_matrix(case.need("loss", "[[0.1, 0.01], [0.01, 0.001]]"), scope, states)
        on_ground, pairs = list(range(grounds)), every_pair
        if "common_ground" in case:
            on_ground = [case.get("common_ground", 0).integer(0, grounds - 1)]
        if "common_air" in case:
            field = case.get("common_air", [])
            if len(field.items()) != 2:
                raise field.place.error("give the state of each of the two aircraft, as in [0, 1].")
            first, second = (item.integer(0, airs - 1) for item in field.items())
            pairs = [(min(first, second), max(first, second))]
            if first > second:
                matrix = tuple(zip(*matrix, strict=True))
        for ground, pair in product(on_ground, pairs):
            if (ground, *pair) in losses:
                raise case.place.error(
                    f"{_described((ground, *pair))} is already covered by an earlier case. "
                    "Give each combination once."
                )
            losses[ground, *pair] = matrix
    wanted = [(ground, *pair) for ground, pair in product(range(grounds), every_pair)]
    missing = [case for case in wanted if case not in losses]
    if losses and missing and "loss" not in file:
        raise file.place.error(
            f"no case covers {_described(missing[0])}. Add one, or a loss at the top of the file."
        )
    if missing or "loss" in file:
        matrix = _read_matrix(file.need("loss", '[["p0", "p1"], ["p1", "p1"]]'), scope, states)
        losses |= dict.fromkeys(missing, matrix)
    return {case: losses[case] for case in wanted}


def _described(case: Case) -> str:
    return f"common_ground = {case[0]} with common_air = [{case[1]}, {case[2]}]"


def _read_matrix(field: Field, scope: Scope, states: int) -> Matrix:
    for part in (field, *field.items()):
        if len(part.items()) != states:
            raise part.place.error(
                f"it has {len(part.items())} entries, and there are {states} states. "
                f"Give {states} rows of {states}."
            )
    return tuple(tuple(item.entry(scope) for item in row.items()) for row in field.items())
