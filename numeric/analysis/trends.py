"""Move parameters to the ends of their ranges where a model's logic shows the way.

The slope of a decision diagram is a difference of two probabilities, whose sign intervals lose
over wide ranges. The logic behind the diagram knows it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from ...symbolic.derivation import Derivation
from ...symbolic.language.expression import Name
from ..enclosure.ranges import ProgramFunction, Span


@runtime_checkable
class HasTrends(Protocol):
    def trends(self, output: str) -> Mapping[str, int] | None:
        """The probabilities that alone decide the output, if some do.

        Each has 1 if the output never falls with it, -1 if it never rises, and otherwise 0.
        """


def parameter_trends(
    derivation: Derivation, output: str, spans: Mapping[str, Span]
) -> dict[str, int]:
    """1 or -1 for each ranged parameter in which the output is known to be monotonic."""
    is_of_kind = derivation.is_of_kind(output)
    trends = derivation.trends(output) if is_of_kind and isinstance(derivation, HasTrends) else None
    if trends is None:
        return {}
    table, signs = derivation.model.parameters, defaultdict[str, set[int]](set)
    for event, trend in trends.items():
        free = [name for name in table.needed_by([event], spans) if name in spans]
        if not free:
            continue
        function, box = (
            ProgramFunction(table.program([Name(event)], free)),
            [spans[n] for n in free],
        )
        value = function.over(box)
        is_probability = value.defined and value.low >= 0 and value.high <= 1
        survey = function.by_slopes(box) if is_probability else None
        if not (survey and survey.slopes):
            return {}
        for name, slope in zip(free, survey.slopes, strict=True):
            signs[name].add(trend if slope.low >= 0 else -trend if slope.high <= 0 else 0)
    return {name: min(found) for name, found in signs.items() if found in ({1}, {-1})}
