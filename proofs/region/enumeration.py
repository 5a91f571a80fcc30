"""The distribution of the number of losses, by going through every outcome of the model."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product
from math import comb, prod

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.region.model import RegionModel
from ..inputs import exact_values


def outcome_count(model: RegionModel, aircraft: int) -> int:
    """The ways in which all functions' states can fall, in the distributed system."""
    return int(len(model.common_ground) * (len(model.air) * len(model.common_air)) ** aircraft)


def distribution(model: RegionModel, system: str, aircraft: int) -> list[Real]:
    """Pr{T = k} for every k: for each state of every function, each pair loses or does not."""
    entries = [entry for matrix in model.losses.values() for row in matrix for entry in row]
    expressions = [entry.expression for entry in entries]
    loss = dict(zip(expressions, exact_values(model, expressions), strict=True))
    total = [fmpq(0)] * (comb(aircraft, 2) + 1)
    for weight, common_ground, fleet in _states(model, system, aircraft):
        counts = [weight]
        for first, second in combinations(fleet, 2):
            p = loss[model.loss(common_ground, first, second).expression]
            counts = [a * (1 - p) + b * p for a, b in zip([*counts, 0], [0, *counts], strict=True)]
        total = [a + b for a, b in zip(total, counts, strict=True)]
    return total


def statistics(probabilities: list[Real]) -> dict[str, Real]:
    """The outputs of one system, from their definitions."""
    mean = sum(k * p for k, p in enumerate(probabilities))
    found = {"mean": mean, "p_multiple": sum(probabilities[2:], fmpq(0))}
    for order, name in enumerate(("variance", "third_central_moment", "fourth_central_moment"), 2):
        # From the moments about zero, which is also the meaning of shares that do not sum to 1.
        raw = [
            1,
            *(sum(k**j * p for k, p in enumerate(probabilities)) for j in range(1, order + 1)),
        ]
        found[name] = sum(
            comb(order, j) * raw[j] * prod([-mean] * (order - j)) for j in range(order + 1)
        )
    variance = found["variance"]
    found["skewness"] = quotient(found["third_central_moment"], arb(variance).sqrt() * variance)
    found["kurtosis"] = quotient(found["fourth_central_moment"], variance * variance)
    for k in range(len(probabilities) + 1):
        found[f"p_exactly_{k}"] = sum(probabilities[k : k + 1], fmpq(0))
        found[f"p_at_least_{k}"] = sum(probabilities[k:], fmpq(0))
    return found


def counted(model: RegionModel, aircraft: int, output: str) -> Real:
    """An output that counts pairs, or aircraft in given states."""
    if output.startswith("count."):
        pairs = [set(pair) for pair in combinations(range(aircraft), 2)]
        shared = {"pairs": (2,), "distinct_pairs": (0, 1), "joined_pairs": (1,)}[output[6:]]
        return fmpq(sum(len(a & b) in shared for a, b in product(pairs, pairs)))
    wanted = [int(state) for state in output.rpartition("_")[2]]
    fleets = _drawn(exact_values(model, model.air.expressions), aircraft)
    return sum(weight * prod(map(fleet.count, wanted)) for weight, fleet in fleets)


def quotient(above: Real, below: Real) -> Real:
    return arb("nan") if below == 0 else above / below


def _states(
    model: RegionModel, system: str, aircraft: int
) -> Iterator[tuple[Real, int, list[tuple[int, int]]]]:
    """(probability, common ground state, each aircraft's own and common state)."""
    shares = {key: exact_values(model, part.expressions) for key, part in model.shares.items()}
    if system == "centralized":
        moved = [(share, (state,) * aircraft) for state, share in enumerate(shares["ground"])]
    else:
        moved = list(_drawn(shares["air"], aircraft))
    common = list(_drawn(shares["common_air"], aircraft))
    for ground, share in enumerate(shares["common_ground"]):
        for (own_share, own), (common_share, states) in product(moved, common):
            yield share * own_share * common_share, ground, list(zip(own, states, strict=True))


def _drawn(shares: list[Real], aircraft: int) -> Iterator[tuple[Real, tuple[int, ...]]]:
    for states in product(range(len(shares)), repeat=aircraft):
        yield prod(shares[state] for state in states), states
