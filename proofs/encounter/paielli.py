"""The conflict probability by the matrix steps of Paielli and Erzberger (1997), in balls.

The derivation takes another way: it projects the errors on the normal to the relative velocity.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, arb_mat

from ...symbolic.arithmetic.balls import Real
from ...symbolic.encounter.model import EncounterModel
from ..inputs import exact_values


class Encounter:
    """The geometry's numbers, in the frame in which the first aircraft flies along x."""

    def __init__(self, model: EncounterModel) -> None:
        assert model.geometry
        entries = [entry for _, row in model.geometry.definition() for entry in row]
        values = [arb(x) for x in exact_values(model, (entry.expression for entry in entries))]
        self.speeds, headings, self.along, self.across = (values[i : i + 2] for i in (0, 2, 4, 6))
        self.separation, self.miss_distance = values[8:]
        self.angle = (headings[0] - headings[1]) * arb.pi() / 180
        self.as_dissertation = model.geometry.covariance == "dissertation"
        self._turn = _rotation(self.angle.cos(), self.angle.sin())
        self._velocity = self._turn * _column(self.speeds[1], 0) - _column(self.speeds[0], 0)

    def clear_probability(self, time: Real) -> Real:
        """One minus the conflict probability, for a prediction this long before the pass."""
        whitening = _inverse_cholesky(self._covariance(time))
        velocity = whitening * self._velocity
        speed = _length(velocity)
        transform = _rotation(velocity[0, 0] / speed, -velocity[1, 0] / speed) * whitening
        # The circle of conflict is now an ellipse, which the motion along x sweeps into a band.
        back = transform.inv()
        a, b, _, c = (back.transpose() * back).entries()
        half_width = self.separation * (a / (a * c - b * b)).sqrt()
        if self.as_dissertation:
            offset = whitening * self._turn * _column(self.miss_distance, 0)
        else:
            normal = _rotation(0, 1) * self._velocity
            offset = transform * normal * (self.miss_distance / _length(normal))
        edges = (half_width - offset[1, 0], half_width + offset[1, 0])
        return sum((edge / arb(2).sqrt()).erfc() for edge in edges) / 2

    def conflict_rates(self, times: Sequence[Real]) -> list[Real]:
        return [-self.clear_probability(time).log() / time for time in times]

    def _covariance(self, time: Real) -> Real:
        own = [
            arb_mat([[along * along * time * time, 0], [0, across * across]])
            for along, across in zip(self.along, self.across, strict=True)
        ]
        turned, straight = own if self.as_dissertation else own[::-1]
        return self._turn * turned * self._turn.transpose() + straight


def _rotation(cosine: Real, sine: Real) -> Real:
    return arb_mat([[cosine, -sine], [sine, cosine]])


def _column(x: Real, y: Real) -> Real:
    return arb_mat([[x], [y]])


def _length(vector: Real) -> Real:
    return (vector.transpose() * vector)[0, 0].sqrt()


def _inverse_cholesky(matrix: Real) -> Real:
    first = matrix[0, 0].sqrt()
    below = matrix[1, 0] / first
    return arb_mat([[first, 0], [below, (matrix[1, 1] - below * below).sqrt()]]).inv()
