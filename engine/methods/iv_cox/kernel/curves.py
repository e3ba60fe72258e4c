"""Step 1: in each window, the curve F(t, z | x, w) of (4.5) for every treatment and arm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from ....core.product_limit import product_limit
from .windows import Windows

ROUNDING = 1e-12  # probabilities this close are equal


@dataclass(frozen=True, slots=True)
class CellCurves:
    """A cell is one treatment level in one instrument arm. Axes: window, level, arm, position."""

    exited: Floats  # P(T <= t, Z = level | window, arm); flat beyond ``stop``
    share: Floats  # P(Z = level | window, arm)
    stop: Ints  # the last position with enough follow-up
    held_flat: Flags  # so little is left at ``stop`` that the curve counts as known beyond it
    arm_weight: Floats  # shape (windows, arms)
    means: Floats  # the kernel-weighted mean of each covariate, shape (windows, columns)
    residents: Floats  # rows that each window stands for, shape (windows, levels)


@dataclass(frozen=True, slots=True)
class Smoother:
    """What stays fixed across resamples: the time bins, the windows and the kernel weights."""

    windows: Windows
    shape: tuple[int, int, int]  # levels, arms, positions
    tally: NDArray[np.uint32]  # each row's flat index among (level, arm, event flag, position)
    profile: Ints  # each row's flat index among (home window, level)
    covariates: Floats  # centred, shape (columns, n)
    min_uncensored: float
    flat_mass: float

    def curves(self, counts: Floats) -> CellCurves:
        """Estimate every curve from rows that are each taken ``counts`` times."""
        windows, (n_levels, n_arms, n_positions) = self.windows, self.shape
        tallies = np.zeros((windows.count, n_levels * n_arms * 2 * n_positions))
        means = np.zeros((windows.count, len(self.covariates)))
        residents = np.zeros(windows.count * n_levels)
        entries = (windows.starts, windows.rows, windows.weights)
        _tally(
            entries, counts, self.tally, self.profile, self.covariates, tallies, means, residents
        )
        cells = (windows.count, n_levels, n_arms)
        exited, share = np.empty((*cells, n_positions)), np.zeros(cells)
        stop, held_flat = np.empty(cells, dtype=np.int64), np.empty(cells, dtype=np.bool_)
        arm_weight = np.zeros((windows.count, n_arms))
        _fill_curves(
            tallies.reshape(*cells, 2, n_positions),
            self.min_uncensored,
            self.flat_mass,
            (exited, share, stop, held_flat, arm_weight),
        )
        return CellCurves(
            exited, share, stop, held_flat, arm_weight, means, residents.reshape(-1, n_levels)
        )


@kernel
def _tally(
    entries: tuple[Ints, NDArray[np.uint32], Floats],
    counts: Floats,
    tally: NDArray[np.uint32],
    profile: Ints,
    covariates: Floats,
    tallies: Floats,
    means: Floats,
    residents: Floats,
) -> None:
    starts, all_rows, all_weights = entries
    for row in range(counts.size):
        residents[profile[row]] += counts[row]
    for window in range(starts.size - 1):
        rows = all_rows[starts[window] : starts[window + 1]]
        weights = all_weights[starts[window] : starts[window + 1]]
        total = 0.0
        for entry in range(rows.size):
            weight = weights[entry] * counts[rows[entry]]
            tallies[window, tally[rows[entry]]] += weight
            total += weight
        for column in range(covariates.shape[0] if total > 0 else 0):
            weighted = 0.0
            for entry in range(rows.size):
                weighted += weights[entry] * counts[rows[entry]] * covariates[column, rows[entry]]
            means[window, column] = weighted / total


@kernel
def _fill_curves(
    tallies: Floats,
    min_uncensored: float,
    flat_mass: float,
    filled: tuple[Floats, Floats, Ints, Flags, Floats],
) -> None:
    """Multiply each cell's Kaplan-Meier curve (4.2) by the cell's share of its arm."""
    exited, share, stop, held_flat, arm_weight = filled
    n_windows, n_levels, n_arms, n_positions = exited.shape
    for window in range(n_windows):
        for arm in range(n_arms):
            for level in range(n_levels):
                censored, events = tallies[window, level, arm, 0], tallies[window, level, arm, 1]
                weight = 0.0
                for position in range(n_positions):
                    weight += censored[position] + events[position]
                share[window, level, arm] = weight
                arm_weight[window, arm] += weight
            for level in range(n_levels):
                censored, events = tallies[window, level, arm, 0], tallies[window, level, arm, 1]
                curve, weight = exited[window, level, arm], share[window, level, arm]
                product_limit(events, censored, curve)
                last = _follow_up(events, censored, curve, weight, min_uncensored)
                part = weight / arm_weight[window, arm] if weight > 0 else 0.0
                left = curve[last]
                for position in range(n_positions):
                    curve[position] = part * (1 - (curve[position] if position < last else left))
                share[window, level, arm], stop[window, level, arm] = part, last
                held_flat[window, level, arm] = part * left <= flat_mass + ROUNDING


@kernel
def _follow_up(
    events: Floats, censored: Floats, survival: Floats, weight: float, min_uncensored: float
) -> int:
    """Return the last bin with someone at risk and enough of the cell still uncensored."""
    at_risk = 0.0
    for position in range(events.size - 1, 0, -1):
        at_risk += events[position] + censored[position]
        enough = (min_uncensored - ROUNDING) * weight * survival[position - 1]
        if at_risk > 0 and at_risk >= enough:
            return position
    return 0
