"""The log-likelihood over the coordinates of a Space, and one local search on it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...symbolic.observations.sample import Array
from .likelihood import Likelihood
from .space import Space

# In place of -inf, from which a line search cannot back away.
_FLOOR = -1e100
_STEP, _INSIDE, _STRIDE = 1e-6, 1e-13, 4.0

# A value at a point, and its slopes.
Sloped = Callable[[Array], tuple[float, Array]]


class Surface:
    def __init__(self, space: Space, likelihood: Likelihood) -> None:
        self.space, self._likelihood = space, likelihood
        self._last: tuple[bytes, tuple[float, Array]] | None = None

    def height(self, point: Array) -> float:
        """-inf where the model does not allow the point."""
        if not self.space.allows(point):
            return -np.inf
        found = float(self._likelihood(self.space.values(point))[0])
        return found if np.isfinite(found) else -np.inf

    def sloped(self, point: Array) -> tuple[float, Array]:
        """Allowed or not, since a search may cross a constraint on its way."""
        if not (self._last and self._last[0] == point.tobytes()):
            found = self._likelihood(self.space.values(point), slopes=True)
            with np.errstate(all="ignore"):
                found[1:] *= self.space.slopes(point)
            is_sound = (abs(found) < -_FLOOR).all()
            pair = (float(found[0]), found[1:]) if is_sound else (_FLOOR, np.zeros(len(point)))
            self._last = point.tobytes(), pair
        return self._last[1]

    def information(self, point: Array) -> Array:
        return self._likelihood.information(self.space.values(point), self.space.slopes(point))

    def steps(self, point: Array) -> Array:
        """About a standard error in each coordinate, and at most 1."""
        return 1 / np.sqrt(np.diag(self.information(point)) + 1)

    def ascend(
        self, goal: Sloped, start: Array, floor: float | None = None, tolerance: float = 1e-10
    ) -> Array:
        """Where SLSQP ends that maximises the goal, with the log-likelihood kept over `floor`."""
        space, steps = self.space, self.steps(start)
        # A limit's goal has no natural scale, so its first step is made one standard error.
        weight = 1.0 if floor is None else float(np.linalg.norm(goal(start)[1] * steps)) or 1.0

        # A maximum is sought by strides, since a leap may land on a plateau.
        stride = np.where(space.is_positive & (floor is None), _STRIDE, np.inf)
        lowest, highest = (space.clipped(start + x) - start for x in (-stride, stride))

        def placed(offsets: Array) -> Array:
            return space.clipped(start + offsets * steps)

        def objective(offsets: Array) -> tuple[float, Array]:
            value, slopes = goal(placed(offsets))
            return -value / weight, -slopes * steps / weight

        constraints: list[dict[str, Any]] = []
        if floor is not None:
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda x: self.sloped(placed(x))[0] - floor,
                    "jac": lambda x: self.sloped(placed(x))[1] * steps,
                }
            )
        if space.margins.needs:
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda x: (
                        space.margins(space.values(placed(x))[:, None])[:, 0] - _INSIDE
                    ),
                    "jac": lambda x: self._margin_slopes(placed(x)) * steps,
                }
            )
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            found = minimize(
                objective,
                np.zeros(len(start)),
                jac=True,
                method="SLSQP",
                bounds=np.transpose([lowest, highest]) / steps[:, None],
                constraints=constraints,
                options={"ftol": tolerance, "maxiter": 30 + 10 * len(start)},
            )
        return placed(found.x) if np.isfinite(found.x).all() else start

    def _margin_slopes(self, point: Array) -> Array:
        moves = _STEP * np.eye(len(point))
        ahead, behind = (
            self.space.margins(self.space.values(point + x).T) for x in (moves, -moves)
        )
        return (ahead - behind) / (2 * _STEP)

    def edge(self, inside: Array, outside: Array, floor: float, closeness: float = 1e-6) -> Array:
        """A point on the way out that is allowed, and whose height is at or just over the floor."""
        near, far = 0.0, 1.0
        under = self.height(outside) - floor
        if under >= 0:
            return outside
        over = max(self.height(inside) - floor, 0)
        for turn in range(60):
            # Where the end is all but inside, as after a search, false position ends at once.
            share = over / (over - under) if turn % 2 == 0 and np.isfinite(under) else 0.5
            middle = near + (far - near) * min(max(share, 0.02), 1 - 1e-9)
            if (found := self.height(inside + middle * (outside - inside)) - floor) < 0:
                far, under = middle, found
            else:
                near, over = middle, found
                if found < closeness:
                    break
            if far - near < closeness**2:
                break
        return inside + near * (outside - inside)
