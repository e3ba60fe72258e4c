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

from ....core.arrays import Floats
from ....core.compiled import kernel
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
    first_dense, per_rank = mixing.shape[1] - dense.shape[1], (knots + 1) / p_max
    # By the knot below the rank: K's rise at that knot and the next two, then for each parameter
    # its slope at that knot and the next.
    sums = np.zeros((knots + 1, mixing.shape[1], 3 + 2 * full.size))
    levels, slopes = np.empty(_BLOCK), np.empty((_BLOCK, full.size))
    for start in range(0, event_rows.size, _BLOCK):
        rows = event_rows[start : start + _BLOCK]
        cumulative_hazards(spells, full, rows, levels, slopes)
        for k in range(rows.size):
            levels[k] = per_rank * math.exp(-levels[k])  # now the position's slope in Lambda
        for k in range(rows.size):
            position = per_rank - levels[k]
            if not -1.0 < position < knots + 1:  # above the grid, or overflowed
                continue
            # Unsigned indices spare a test of the sign at every access.
            row, knot = np.uint64(rows[k]), np.uint32(int(position))
            above = position - knot
            below, pull = 1.0 - above, levels[k]
            for column in range(dense.shape[1] + 1):
                raw = np.uint64(first_dense + column - 1 if column else cell[row])
                weight = weights[row] * (dense[row, np.uint64(column - 1)] if column else 1.0)
                sums[knot, raw, 0] += weight * (0.5 * below * below)
                sums[knot, raw, 1] += weight * (0.5 + above * below)
                sums[knot, raw, 2] += weight * (0.5 * above * above)
                for parameter in range(full.size):
                    if slopes[k, parameter] != 0:  # most rows never meet one of the regimes
                        change = weight * pull * slopes[k, parameter]
                        sums[knot, raw, 3 + 2 * parameter] -= change * below
                        sums[knot, raw, 4 + 2 * parameter] -= change * above
    return _mix(sums, conditions, weighting)


@kernel
def _mix(sums: Floats, conditions: Conditions, weighting: Weighting) -> Floats:
    """Complete the running sums, subtract p_j, and pass from the raw functions to psi."""
    mixing, knots = conditions.instruments.mixing, conditions.knots
    last, bandwidth = (sums.shape[2] - 3) // 2, conditions.p_max / (knots + 1)
    moments, moment = np.zeros((knots * mixing.shape[0], last + 1)), np.empty(last + 1)
    for raw in range(mixing.shape[1]):
        running = sums[0, raw, 0]
        for knot in range(1, knots + 1):
            running += sums[knot, raw, 0] + sums[knot - 1, raw, 1]
            running += sums[knot - 2, raw, 2] if knot > 1 else 0.0
            moment[last] = running - weighting.totals[raw] * knot * bandwidth
            for entry in range(last):
                moment[entry] = sums[knot, raw, 3 + 2 * entry] + sums[knot - 1, raw, 4 + 2 * entry]
            for function in range(mixing.shape[0]):
                share = mixing[function, raw] / weighting.counts.size
                for entry in range(last + 1 if share != 0 else 0):
                    moments[function * knots + knot - 1, entry] += share * moment[entry]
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
