"""Two aircraft in level flight on straight crossing paths, and the errors of their prediction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..inputs import plausibility
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement
from ..inputs.toml_file import Field
from ..language.expression import Expression
from ..language.grammar import Scope
from ..language.units import LENGTH, SPEED
from .expressions import filled

CONVENTIONS = ("consistent", "dissertation")

_PAIRS = {
    "speeds": '["400 kt", "170 kt"]',
    "headings": "[90, 0]",
    "along_track_errors": '["15 kt", "30 kt"]',
    "cross_track_errors": '["1 NM", "2 NM"]',
}

Both = tuple[Entry, Entry]


@dataclass(frozen=True)
class Geometry:
    """Headings are in degrees. The prediction errors are independent and normal.

    A time t ahead, an aircraft's error has the standard deviation `along_track_errors` times t
    along its path, and `cross_track_errors` across it. A conflict is a pass closer than
    `separation`; the predicted pass is at `miss_distance`.
    """

    speeds: Both
    headings: Both
    along_track_errors: Both
    cross_track_errors: Both
    separation: Entry
    miss_distance: Entry
    covariance: str

    @property
    def angle(self) -> Expression:
        """Between the paths, in radians."""
        return filled("(a - b)*pi/180", a=self.headings[0], b=self.headings[1])

    @property
    def closing_speed(self) -> Entry:
        square = self._closing_square
        return replace(square, expression=filled("sqrt(x)", x=square))

    @property
    def _closing_square(self) -> Entry:
        """The law of cosines, in a form that does not cancel on nearly parallel paths."""
        first, second = self.speeds
        square = filled("(u - v)^2 + 4*u*v*sin(a/2)^2", u=first, v=second, a=self.angle)
        return Entry(square, "the closing speed", first.place)

    def requirements(self) -> Iterator[Requirement]:
        for speed in self.speeds:
            yield Requirement(speed, "A speed cannot be negative.", 0, dimension=SPEED)
        yield from (Requirement(heading, "") for heading in self.headings)
        remedy = "The aircraft must close: give them different speeds or headings."
        yield Requirement(self._closing_square, remedy, 0, strictly_above=True, dimension=None)
        for error in self.along_track_errors:
            yield Requirement(error, "An error's growth cannot be negative.", 0, dimension=SPEED)
        for length in (*self.cross_track_errors, self.separation):
            yield Requirement(length, "It must be over 0.", 0, None, True, dimension=LENGTH)
        yield Requirement(self.miss_distance, "It cannot be negative.", 0, dimension=LENGTH)

    def doubts(self, parameters: Parameters) -> Iterator[str]:
        for entries, usual in (
            (self.speeds, plausibility.SPEED),
            (self.along_track_errors, plausibility.SPEED_ERROR),
            ((self.separation,), plausibility.SEPARATION),
        ):
            for entry in entries:
                yield from plausibility.unusual(entry, usual, parameters)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        for key in _PAIRS:
            yield key, list(getattr(self, key))
        yield "separation", [self.separation]
        yield "miss_distance", [self.miss_distance]


def read_geometry(table: Field, scope: Scope) -> Geometry:
    table.allow((*_PAIRS, "separation", "miss_distance", "covariance"))

    def both(key: str) -> Both:
        field = table.need(key, _PAIRS[key])
        if len(field.items()) != 2:
            raise field.place.error(f"give one for each of the two aircraft, as in {_PAIRS[key]}.")
        first, second = (item.entry(scope) for item in field.items())
        return first, second

    return Geometry(
        **{key: both(key) for key in _PAIRS},
        separation=table.need("separation", '"5 NM"').entry(scope),
        miss_distance=table.get("miss_distance", "0 NM").entry(scope),
        covariance=table.get("covariance", CONVENTIONS[0]).choice(CONVENTIONS),
    )
