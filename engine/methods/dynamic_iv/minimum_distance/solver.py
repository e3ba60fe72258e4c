"""Levenberg-Marquardt in a box, compiled so that a whole refit runs without the interpreter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.compiled import kernel
from .likelihood import negative_log_likelihood
from .moments import Conditions, smooth_moments, sum_of_squares
from .spells import Spells
from .weights import Weighting

_MAX_EVALUATIONS = 1000
_MIN_DAMPING, _FIRST_DAMPING, _MAX_DAMPING = 1e-12, 1e-5, 1e12  # shares of the mean curvature
_LIKELIHOOD_SCALE = 100.0  # generous, since with exact curvature the last step squares the error
_SAFE_STEP = 0.01  # a last step this short is taken on trust, which saves a pass over the rows


class Search(NamedTuple):
    """The free parameters theta: full = expansion @ theta, and |theta| <= limits."""

    expansion: Floats
    limits: Floats
    max_step: float
    tolerance: float


@kernel
def _restrict(
    expansion: Floats, gradient: Floats, curvature: Floats, free_gradient: Floats, free: Floats
) -> None:
    """Carry the derivatives over from the full parameters to the free ones."""
    n_full, size = expansion.shape
    for parameter in range(size):
        free_gradient[parameter] = 0.0
        for other in range(size):
            free[parameter, other] = 0.0
        for source in range(n_full):
            share = expansion[source, parameter]
            free_gradient[parameter] += share * gradient[source]
            for second in range(n_full if share != 0 else 0):
                for other in range(size):
                    free[parameter, other] += (
                        share * curvature[source, second] * expansion[second, other]
                    )


@kernel
def _damped_step(
    theta: Floats, gradient: Floats, curvature: Floats, damping: float, limits: Floats, step: Floats
) -> bool:
    """Solve (curvature + damping) step = -gradient, holding parameters that press on the box.

    Returns false if the damped matrix is not positive definite.
    """
    size = theta.size
    matrix, typical = np.empty((size, size)), 0.0
    for row in range(size):
        typical += abs(curvature[row, row]) / size
    for row in range(size):
        held = abs(theta[row]) >= limits[row] and theta[row] * gradient[row] < 0
        for column in range(size):
            matrix[row, column] = 0.0 if held else curvature[row, column]
        matrix[row, row] += 1.0 if held else damping * typical
        step[row] = 0.0 if held else -gradient[row]
    for pivot in range(size):  # Gauss-Jordan: a positive definite matrix needs no row swaps
        if not matrix[pivot, pivot] > 0:
            return False
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                step[row] -= factor * step[pivot]
                for column in range(pivot, size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size):
        step[row] /= matrix[row, row]
    return True


@kernel
def _propose(
    theta: Floats,
    gradient: Floats,
    curvature: Floats,
    damping: float,
    search: Search,
    trial: Floats,
) -> tuple[float, float, float]:
    """Fill ``trial`` with the next point, damping more until the step is short and downhill.

    Returns the damping, the predicted gain (0 if there is no way down) and the step's length,
    which is infinite if the box cut it short.
    """
    limits, step = search.limits, np.empty(theta.size)
    while damping < _MAX_DAMPING:
        if _damped_step(theta, gradient, curvature, damping, limits, step):
            length, predicted, cut = 0.0, 0.0, False
            for row in range(theta.size):
                if abs(step[row]) > length:
                    length = abs(step[row])
                trial[row] = theta[row] + step[row]
                if abs(trial[row]) > limits[row]:
                    trial[row], cut = math.copysign(limits[row], trial[row]), True
                step[row] = trial[row] - theta[row]
            for row in range(theta.size):
                predicted -= gradient[row] * step[row]
                for column in range(theta.size):
                    predicted -= 0.5 * step[row] * curvature[row, column] * step[column]
            if length <= search.max_step and predicted > 0:
                return damping, predicted, math.inf if cut else length
        damping *= 4.0
    return damping, 0.0, 0.0


@kernel
def minimise(
    spells: Spells,
    conditions: Conditions,
    weighting: Weighting,
    search: Search,
    naive: bool,
    theta: Floats,
    first_moments: Floats,
) -> float:
    """Move ``theta`` to a minimum of the naive likelihood or of the smooth criterion.

    Returns the minimum, or NaN if none was reached. For the smooth criterion, ``first_moments``
    receives the moments at the starting point.
    """
    expansion = search.expansion
    n_full, size = expansion.shape
    trial, gradient, curvature = np.empty(size), np.empty(size), np.empty((size, size))
    for parameter in range(size):
        trial[parameter] = theta[parameter]
    best, predicted, length, damping = math.inf, 0.0, math.inf, _MIN_DAMPING
    for evaluation in range(_MAX_EVALUATIONS):
        full, slope, bend = np.zeros(n_full), np.zeros(n_full), np.zeros((n_full, n_full))
        for source in range(n_full):
            for parameter in range(size):
                full[source] += expansion[source, parameter] * trial[parameter]
        if naive:
            rows, counts = weighting.rows, weighting.counts
            value = negative_log_likelihood(spells, rows, counts, full, slope, bend)
        else:
            moments = smooth_moments(spells, conditions, weighting, full)
            value = sum_of_squares(moments, slope, bend)
            for moment in range(first_moments.size if evaluation == 0 else 0):
                first_moments[moment] = moments[moment, n_full]
        gain = best - value
        if gain > 0:
            best = value
            _restrict(expansion, slope, bend, gradient, curvature)
            for parameter in range(size):
                theta[parameter] = trial[parameter]
        elif evaluation == 0:
            return math.nan
        enough = search.tolerance * (_LIKELIHOOD_SCALE if naive else best)
        if 0 < gain <= enough and predicted <= enough and length < math.inf:
            return best
        if not gain > 0.25 * predicted:
            damping = 4.0 * damping if damping > _FIRST_DAMPING else 4.0 * _FIRST_DAMPING
        elif gain > 0.75 * predicted and damping > _MIN_DAMPING:
            damping /= 8.0
        damping, predicted, length = _propose(theta, gradient, curvature, damping, search, trial)
        if predicted == 0:
            return best
        if predicted <= enough and length < _SAFE_STEP:
            for parameter in range(size):
                theta[parameter] = trial[parameter]
            return best - predicted
    return math.nan
