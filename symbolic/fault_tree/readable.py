"""A small network as nested formulas, with a name for each part that is used more than once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from ..boolean.network import Network
from ..language.expression import ONE, ZERO, Expression, Name, difference, times, total

MAX_READABLE_NODES = 40
# A part that holds more nodes than this is named too, to keep each formula to a line or so.
_MAX_INLINE = 3

# A node, and 0 for the probability that it is true, or 1 that it is false.
_Side = tuple[int, int]


def nested_formulas(network: Network, name: Callable[[Expression], Expression]) -> list[Expression]:
    """The formulas' probabilities. `name` records a step, and gives what stands for it."""
    level, high, low, roots = network.diagram

    def products(part: _Side) -> list[tuple[_Side | Expression, _Side]]:
        node, side = part
        test = network.tests[level[node]]
        weights: Sequence[_Side | Expression] = (
            [Name(test), difference(ONE, Name(test))]
            if isinstance(test, str)
            else [(test, 0), (test, 1)]
        )
        children = [(int(child[node]), side) for child in (high, low)]
        return [pair for pair in zip(weights, children, strict=True) if pair[1][0] != side]

    tops = [(root, int(negated)) for root, negated in zip(roots, network.negated, strict=True)]
    uses = Counter(tops)
    parts = [(node, side) for node in range(2, len(level)) for side in (0, 1)]
    for part in reversed(parts):
        if uses[part]:
            uses.update(x for pair in products(part) for x in pair if isinstance(x, tuple))
    found: dict[_Side, Expression] = {(0, 0): ZERO, (0, 1): ONE, (1, 0): ONE, (1, 1): ZERO}
    sizes: Counter[object] = Counter()
    for part in filter(uses.get, parts):
        pairs = products(part)
        factors = ([found[x] if isinstance(x, tuple) else x for x in pair] for pair in pairs)
        formula = total(*(times(*[f for f in pair if f != ONE] or [ONE]) for pair in factors))
        sizes[part] = 1 + sum(sizes[x] for pair in pairs for x in pair)
        shared = uses[part] > 1 and (len(pairs) > 1 or sizes[part] > 1)
        if shared or (sizes[part] > _MAX_INLINE and part not in tops):
            formula, sizes[part] = name(formula), 0
        found[part] = formula
    return [found[top] for top in tops]
