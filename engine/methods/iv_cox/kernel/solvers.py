"""Step 2: at each rank u, solve Σ_z F(θ_z, z | x, w) = u in every arm w, as in (4.6).

θ_z is the u-quantile of the duration under treatment z, as a position among the time bins. It is
``LATE`` if it lies beyond follow-up, and ``UNKNOWN`` if even that cannot be told.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from .curves import ROUNDING, CellCurves

LATE, UNKNOWN = math.inf, math.nan

_POSITION_STEPS = 2.0**30  # per bin: roots that differ only by rounding should be tied
_SINGULAR = 1e-10  # least eigenvalue of a window's first stage
_FIRST_GAIN, _MAX_GAIN, _GAIN_GROWTH = 0.7, 2.0, 1.2
_LATTICE = math.exp(-4)  # of the tolerance; irrational, so that no fraction lies midway on it


@dataclass(frozen=True, slots=True)
class Ranks:
    """Where to solve: ``values[starts[a]:starts[a + 1]]``, ascending, in window a."""

    values: Floats
    starts: Ints


@dataclass(frozen=True, slots=True)
class Roots:
    positions: Floats  # shape (levels, ranks)
    follow_up: Floats  # the position that a late root is known to exceed; (windows, levels)
    n_unconverged: int = 0


@dataclass(frozen=True, slots=True)
class TriangularSolver:
    """The closed form (4.10): each arm in turn brings in one more treatment level."""

    order: Ints  # one row (level, arm) per equation

    def solve(self, curves: CellCurves, ranks: Ranks) -> Roots:
        n_windows, n_levels, _ = curves.share.shape
        positions = np.empty((n_levels, ranks.values.size))
        follow_up = np.empty((n_windows, n_levels))
        cells = (curves.exited, curves.share, curves.stop, curves.held_flat)
        _substitute(cells, self.order, ranks.values, ranks.starts, positions, follow_up)
        return Roots(positions, follow_up)


def triangular_order(cell_rows: Ints) -> Ints | None:
    """Find an order of substitution from the empty cells of a (levels, arms) table, if any."""
    unsolved = cell_rows > 0
    if unsolved.shape[0] != unsolved.shape[1]:
        return None
    order = []
    for _ in range(len(unsolved)):
        ready = np.flatnonzero(unsolved.sum(axis=0) == 1)
        if not ready.size:
            return None
        level = np.argmax(unsolved[:, ready[0]])
        order.append((level, ready[0]))
        unsolved[level] = False
    return np.array(order, dtype=np.int64)


@kernel
def _substitute(
    cells: tuple[Floats, Floats, Ints, Flags],
    order: Ints,
    ranks: Floats,
    starts: Ints,
    positions: Floats,
    follow_up: Floats,
) -> None:
    exited, share, stop, held_flat = cells
    for window in range(starts.size - 1):
        window_ranks = ranks[starts[window] : starts[window + 1]]
        for equation in range(order.shape[0]):
            level, arm = order[equation, 0], order[equation, 1]
            follow_up[window, level] = stop[window, level, arm]
            target = positions[level, starts[window] : starts[window + 1]]
            for point in range(target.size):
                target[point] = window_ranks[point] if share[window, level, arm] > 0 else UNKNOWN
            for earlier in range(equation):
                other = order[earlier, 0]
                if share[window, other, arm] > 0:
                    roots = positions[other, starts[window] : starts[window + 1]]
                    curve, last = exited[window, other, arm], stop[window, other, arm]
                    beyond = curve[last] if held_flat[window, other, arm] else UNKNOWN
                    _subtract_exits(target, roots, curve, last, beyond)
            _invert(exited[window, level, arm], target)


@kernel
def _subtract_exits(target: Floats, roots: Floats, curve: Floats, last: int, beyond: float) -> None:
    """Take a curve's height at each root off the target; it is ``beyond`` past ``last``."""
    for point in range(target.size):
        root = roots[point]
        if root < last:
            below = int(root)
            target[point] -= curve[below] + (root - below) * (curve[below + 1] - curve[below])
        elif root == last:
            target[point] -= curve[last]
        else:
            target[point] -= beyond if root > last else UNKNOWN


@kernel
def _invert(curve: Floats, values: Floats) -> None:
    """Replace each height by the first position at which the curve reaches it."""
    above = 1
    for point in range(values.size):
        height = values[point]
        if height <= ROUNDING:
            values[point] = 0.0
        elif height > curve[-1] + ROUNDING:
            values[point] = LATE
        elif not math.isnan(height):
            while above < curve.size - 1 and curve[above] < height - ROUNDING:
                above += 1
            while curve[above - 1] >= height - ROUNDING:
                above -= 1
            part = min(1.0, (height - curve[above - 1]) / (curve[above] - curve[above - 1]))
            values[point] = np.rint((above - 1 + part) * _POSITION_STEPS) / _POSITION_STEPS


@dataclass(frozen=True, slots=True)
class GeneralSolver:
    """A damped fixed-point iteration, for two-sided noncompliance or more arms than levels.

    With P the (arms, levels) matrix of shares and N the arms' weights, the equations are combined
    by A = (P'NP)^-1 P'N, as in two-stage least squares. Each unknown is a height on its level's
    curve pooled over the arms. In those units the Jacobian is near the identity.
    """

    tolerance: float
    max_steps: int

    def solve(self, curves: CellCurves, ranks: Ranks) -> Roots:
        n_levels = curves.share.shape[1]
        cell_weight = curves.share * curves.arm_weight[:, None, :]
        level_weight = np.maximum(cell_weight.sum(axis=2, keepdims=True), ROUNDING)
        gram = (cell_weight / level_weight) @ curves.share.transpose(0, 2, 1)
        solvable = np.abs(np.linalg.det(gram)) > _SINGULAR
        gram[~solvable] = np.eye(n_levels)
        combine = np.linalg.solve(gram, cell_weight / level_weight)
        pooled = (curves.arm_weight[:, None, None, :] @ curves.exited)[:, :, 0] / level_weight
        combined = combine[:, None] @ curves.exited

        known_to = np.where(curves.held_flat, math.inf, curves.stop).min(axis=2)
        positions = np.full((n_levels, ranks.values.size), UNKNOWN)
        system = (pooled, combined, known_to, solvable)
        n_unconverged = _iterate(
            system, ranks.values, ranks.starts, self.tolerance, self.max_steps, positions
        )
        return Roots(positions, np.minimum(known_to, curves.stop.max(axis=2)), n_unconverged)


@kernel
def _iterate(
    system: tuple[Floats, Floats, Floats, Flags],
    ranks: Floats,
    starts: Ints,
    tolerance: float,
    max_steps: int,
    positions: Floats,
) -> int:
    """Walk up each window's ranks until a root leaves follow-up; count the unconverged."""
    pooled, combined, known_to, solvable = system
    n_levels = pooled.shape[1]
    state = (np.empty(n_levels), np.empty(n_levels), np.empty(n_levels), np.empty(n_levels))
    height, root = state[0], state[1]
    n_unconverged = 0
    for window in range(starts.size - 1):
        rank, inside = 0.0, solvable[window]
        curves, equations = pooled[window], combined[window]
        for level in range(n_levels):
            height[level] = root[level] = 0.0
        for point in range(starts[window], starts[window + 1]):
            if not inside:
                break
            for level in range(n_levels):
                height[level] += ranks[point] - rank
            rank = ranks[point]
            n_unconverged += not _find_root(curves, equations, rank, tolerance, max_steps, state)
            for level in range(n_levels):
                if height[level] > curves[level, -1] + ROUNDING:
                    positions[level, point], inside = LATE, False
                elif root[level] > known_to[window, level]:
                    inside = False
            for level in range(n_levels if inside else 0):
                positions[level, point] = np.rint(root[level] * _POSITION_STEPS) / _POSITION_STEPS
    return n_unconverged


@kernel
def _find_root(
    pooled: Floats,
    combined: Floats,
    rank: float,
    tolerance: float,
    max_steps: int,
    state: tuple[Floats, Floats, Floats, Floats],
) -> bool:
    """Move the heights, and their positions, until the combined residuals vanish.

    A height outside its curve's range adds its excess to its own residual, so a root exists.
    The steps can magnify rounding errors, so the heights are kept on a fine lattice. Without it,
    a change of labels or of processor would move the estimate in its fifth digit.
    """
    height, root, residual, previous = state
    n_levels, n_positions = pooled.shape
    gain, spacing = _FIRST_GAIN, _LATTICE * tolerance
    for step in range(max_steps):
        for level in range(n_levels):
            previous[level], residual[level] = residual[level], -rank
        for level in range(n_levels):
            clamped = min(max(height[level], 0.0), pooled[level, n_positions - 1])
            residual[level] += height[level] - clamped
            if clamped <= ROUNDING:
                root[level] = 0.0
                continue
            above = min(int(root[level]) + 1, n_positions - 1)
            while pooled[level, above] < clamped - ROUNDING:
                above += 1
            while pooled[level, above - 1] >= clamped - ROUNDING:
                above -= 1
            low = pooled[level, above - 1]
            part = min(1.0, (clamped - low) / (pooled[level, above] - low))
            root[level] = above - 1 + part
            for each in range(n_levels):
                low = combined[level, each, above - 1]
                residual[each] += low + part * (combined[level, each, above] - low)
        largest = agreement = 0.0
        for level in range(n_levels):
            largest = max(largest, abs(residual[level]))
            agreement += residual[level] * previous[level]
        if largest < tolerance:
            return True
        if step > 0:
            reversed_course = agreement < -spacing * spacing
            gain = gain / 2 if reversed_course else min(gain * _GAIN_GROWTH, _MAX_GAIN)
        for level in range(n_levels):
            height[level] = spacing * np.rint((height[level] - gain * residual[level]) / spacing)
    return False
