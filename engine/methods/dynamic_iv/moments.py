"""The smooth version of the paper's identifying equation (4).

At the truth the rank P = 1 - exp(-Lambda(Z, T)) is uniform and independent of the instrument, so

    g[a, j] = mean of psi_a * (weight * K((p_j - P) / h) - p_j)

is 0 in expectation at the knots p_j = j h, h = p_max / (knots + 1). K is the triangular
distribution function; being symmetric, it adds no bias to a uniform rank.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...core.compiled import kernel
from .instruments import Instruments
from .spells import Spells, cumulative_hazards
from .weights import Weighting

_BLOCK = 256  # rows at a time, so that their gradients stay in the cache


class Conditions(NamedTuple):
    """Which moments are taken: every instrument function at every knot."""

    instruments: Instruments
    knots: int
    p_max: float

    @property
    def size(self) -> int:
        return len(self.instruments.mixing) * self.knots


@kernel
def smooth_moments(
    spells: Spells, conditions: Conditions, weighting: Weighting, full: Floats
) -> Floats:
    """Return one row per moment: its gradient in the full parameters, and last its value.

    K is 0 or 1 at all but the two knots around a row's rank. So a row adds to the gradient at
    those two only, and a running sum over the knots completes the values.
    """
    (cell, dense, mixing), knots, p_max = conditions
    weights, event_rows = weighting.weights, weighting.event_rows
    n_functions, n_raw = mixing.shape
    first_dense, last = n_raw - dense.shape[1], full.size
    per_rank = (knots + 1) / p_max
    sums = np.zeros((knots + 3, n_raw, last + 1))
    levels, slopes = np.empty(_BLOCK), np.empty((_BLOCK, last))
    for start in range(0, event_rows.size, _BLOCK):
        rows = event_rows[start : start + _BLOCK]
        cumulative_hazards(spells, full, rows, levels, slopes)
        for k in range(rows.size):
            levels[k] = math.exp(-levels[k])
        for k in range(rows.size):
            position = (1.0 - levels[k]) * per_rank
            if not -1.0 < position < knots + 1:  # above the grid, or overflowed
                continue
            row, knot = rows[k], int(position)
            above = position - knot
            below = 1.0 - above
            for column in range(-1, dense.shape[1]):
                raw = cell[row] if column < 0 else first_dense + column
                weight = weights[row] if column < 0 else weights[row] * dense[row, column]
                sums[knot, raw, last] += weight * (0.5 * below * below)
                sums[knot + 1, raw, last] += weight * (0.5 + above * below)
                sums[knot + 2, raw, last] += weight * (0.5 * above * above)
                pull = weight * levels[k] * per_rank
                for parameter in range(last):
                    change = pull * slopes[k, parameter]
                    sums[knot, raw, parameter] -= change * below
                    sums[knot + 1, raw, parameter] -= change * above
    moments = np.zeros((knots * n_functions, last + 1))
    for raw in range(n_raw):
        running = sums[0, raw, last]
        for knot in range(1, knots + 1):
            running += sums[knot, raw, last]
            sums[knot, raw, last] = running - weighting.totals[raw] * knot / per_rank
        for function in range(n_functions):
            share = mixing[function, raw] / weights.size
            for knot in range(knots if share != 0 else 0):
                for entry in range(last + 1):
                    moments[function * knots + knot, entry] += share * sums[knot + 1, raw, entry]
    return moments


@kernel
def sum_of_squares(moments: Floats, gradient: Floats, curvature: Floats) -> float:
    """Return Q = g'g, adding its gradient 2 J'g and its Gauss-Newton curvature 2 J'J."""
    total, last = 0.0, gradient.size
    for moment in range(moments.shape[0]):
        total += moments[moment, last] * moments[moment, last]
        for parameter in range(last):
            slope = 2.0 * moments[moment, parameter]
            gradient[parameter] += slope * moments[moment, last]
            for other in range(last):
                curvature[parameter, other] += slope * moments[moment, other]
    return total
