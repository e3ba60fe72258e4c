"""Levenberg-Marquardt in a box, for many problems at once.

Each problem takes the steps that it would take alone. They share only the calls to NumPy, whose
overhead would otherwise outweigh the work of a refit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints

_MAX_EVALUATIONS = 1000
_MIN_DAMPING, _FIRST_DAMPING, _MAX_DAMPING = 1e-12, 1e-5, 1e12  # shares of the mean curvature
_LADDER = 4.0 ** np.arange(42)  # multiples of a damping, enough to pass from least to most
_SAFE_STEP = 0.01  # a last step this short is taken on trust, which saves a pass over the rows


class Quadratic(NamedTuple):
    """A function near one point per problem."""

    value: Floats
    gradient: Floats
    curvature: Floats


Objective = Callable[[Ints, Floats], Quadratic]  # of some problems' numbers and their points


@dataclass(frozen=True, slots=True)
class Search:
    limits: Floats  # |theta| <= limits
    max_step: float
    tolerance: float  # the gain that is enough, as a share of the value or of ``scale``
    scale: float | None = None


@dataclass(frozen=True, slots=True)
class Minima:
    theta: Floats  # shape (problems, parameters)
    value: Floats  # NaN where no minimum was reached


def sum_of_squares(residuals: Floats, slopes: Floats) -> Quadratic:
    """Return Q = g'g with its gradient 2 J'g and its Gauss-Newton curvature 2 J'J."""
    gradient = (residuals[:, None] @ slopes)[:, 0]
    return Quadratic(np.vecdot(residuals, residuals), 2 * gradient, 2 * slopes.mT @ slopes)


def minimise(objective: Objective, starts: Floats, search: Search) -> Minima:
    """Move each row of ``starts`` to a minimum of its own problem."""
    found = Minima(starts.copy(), np.full(len(starts), np.nan))
    problems, theta = np.arange(len(starts)), starts.copy()
    best, gradient, curvature = objective(problems, theta)
    damping, going = np.full(len(starts), _MIN_DAMPING), best < np.inf
    for _ in range(_MAX_EVALUATIONS - 1):
        trial, damping, predicted, length = _propose(theta, gradient, curvature, damping, search)
        trusted = (predicted <= search.tolerance * (search.scale or best)) & (length < _SAFE_STEP)
        done = going & trusted
        found.theta[problems[done]], found.value[problems[done]] = (
            trial[done],
            (best - predicted)[done],
        )
        going &= ~done
        if not going.all():
            if not going.any():
                break
            problems = problems[going]
            theta, best, gradient, curvature = (
                a[going] for a in (theta, best, gradient, curvature)
            )
            trial, damping, predicted, length = (
                a[going] for a in (trial, damping, predicted, length)
            )
        there = objective(problems, trial)
        gain = best - there.value
        better = gain > 0
        theta[better], best[better] = trial[better], there.value[better]
        gradient[better], curvature[better] = there.gradient[better], there.curvature[better]
        enough = search.tolerance * (search.scale or best)
        done = better & (gain <= enough) & (predicted <= enough) & (length < np.inf)
        found.theta[problems], found.value[problems[done]] = theta, best[done]
        going = ~done
        eased = np.where((gain > 0.75 * predicted) & (damping > _MIN_DAMPING), damping / 8, damping)
        damping = np.where(gain > 0.25 * predicted, eased, 4 * np.maximum(damping, _FIRST_DAMPING))
    return found


def _propose(
    theta: Floats, gradient: Floats, curvature: Floats, damping: Floats, search: Search
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the next points, at the least damping that makes the step short and downhill.

    Parameters that press on the box are held. Also returns the damping, the predicted gain and
    the step's length, which is infinite if the box cut it short. With no way down, the step is 0.
    """
    limits = search.limits
    free = ~((np.abs(theta) >= limits) & (theta * gradient < 0))
    typical = np.abs(curvature.diagonal(axis1=1, axis2=2)).mean(axis=1, keepdims=True)
    matrix = np.where(free[:, None] & free[:, :, None], curvature, 0.0)
    matrix[~np.isfinite(matrix).all(axis=(1, 2))] = 0.0  # the predicted gain will be NaN
    eigenvalues, axes = np.linalg.eigh(matrix)
    downhill = -(gradient * free)[:, None] @ axes
    for rungs in (_LADDER[:1], _LADDER):  # the first nearly always does
        dampings = damping[:, None] * rungs
        damped = eigenvalues[:, None] + (dampings * typical)[:, :, None]
        steps = (downhill / damped) @ axes.mT * free[:, None]
        aims = theta[:, None] + steps
        trials = np.minimum(np.maximum(aims, -limits), limits)
        lengths, steps = np.abs(steps).max(axis=2), trials - theta[:, None]
        gains = -np.vecdot(steps, gradient[:, None] + steps @ curvature / 2)
        usable = (damped[:, :, 0] > 0) & (lengths <= search.max_step) & (gains > 0)
        usable &= dampings < _MAX_DAMPING
        if usable[:, 0].all():
            break
    chosen = np.arange(len(theta)), usable.argmax(axis=1)
    moves, trial = usable[chosen], trials[chosen]
    length = np.where((trial != aims[chosen]).any(axis=1), np.inf, lengths[chosen])
    return (
        np.where(moves[:, None], trial, theta),
        dampings[chosen],
        np.where(moves, gains[chosen], 0.0),
        np.where(moves, length, 0.0),
    )
