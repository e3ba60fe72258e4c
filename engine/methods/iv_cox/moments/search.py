"""Damped Newton steps, with Broyden's update between fresh Jacobians."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ....core.arrays import Floats, Ints
from .equations import Equations, Point

_LONGEST_STEP = 0.7
_LARGEST_COEFFICIENT = 8.0  # standardised
_GOOD_SHRINKAGE = 0.6  # a Jacobian is kept while each step is at most this share of the last
_LEAST_STILL_KEPT = 0.6  # of the events, after a step
_FLAT = 1e8
_SHORTEST_LENGTH = 1 / 32


class SearchFailed(Exception):
    """No root was found. The message says why, in a few words."""


def solve(
    equations: Equations,
    start: Floats,
    jacobian: Floats | None = None,
    *,
    free: Ints | None = None,
    tolerance: float = 1e-7,
    max_steps: int | None = None,
) -> tuple[Point, Floats]:
    """Solve the equations of the ``free`` parameters, or of all, until a step is that short.

    Returns the root, and the search's approximation to the Jacobian there.
    """
    free = np.arange(start.size) if free is None else free
    coefficients = free[free < equations.setting.baseline.start]
    with np.errstate(all="ignore"):
        point = equations.at(start)
        is_fresh, length = jacobian is None, 1.0
        jacobian = equations.jacobian(point, may_be_rough=True) if jacobian is None else jacobian
        for _ in range(max_steps or equations.setting.options.search_steps):
            inverse = inverse_of(jacobian[free][:, free])
            step = -inverse @ point.values[free]
            longest = np.abs(step).max()
            if longest < tolerance:
                return point, jacobian
            move = np.zeros(start.size)
            move[free] = step * min(1.0, _LONGEST_STEP / longest) * length
            tried = equations.at(point.theta + move)
            left = np.linalg.norm(inverse @ tried.values[free]) / np.linalg.norm(step)
            # The equations also near 0 where recensoring leaves nothing to contradict them.
            if left < 1 and tried.events_kept >= _LEAST_STILL_KEPT * point.events_kept:
                missed = tried.values - point.values - jacobian @ move
                point, length = tried, 1.0
                if np.abs(point.theta[coefficients]).max(initial=0.0) > _LARGEST_COEFFICIENT:
                    raise SearchFailed("a coefficient grows without bound")
                taken = np.linalg.norm(move) / np.linalg.norm(step)
                is_fresh = bool(left > 1 - (1 - _GOOD_SHRINKAGE) * taken)
                update = np.outer(missed, move / (move @ move))
                jacobian = (
                    equations.jacobian(point, may_be_rough=True) if is_fresh else jacobian + update
                )
            elif not is_fresh:
                jacobian, is_fresh = equations.jacobian(point, may_be_rough=True), True
            elif (length := length / 2) < _SHORTEST_LENGTH:
                raise SearchFailed("no step brings the equations nearer to 0")
    raise SearchFailed("the steps allowed by tuning.search_steps ran out")


def inverse_of(jacobian: Floats) -> Floats:
    """The equations are standardised, so a vast inverse means that they are flat."""
    with suppress(np.linalg.LinAlgError):
        inverse = np.asarray(np.linalg.inv(jacobian), dtype=np.float64)
        if np.abs(inverse).max() < _FLAT:
            return inverse
    raise SearchFailed("the equations stop depending on a parameter")
