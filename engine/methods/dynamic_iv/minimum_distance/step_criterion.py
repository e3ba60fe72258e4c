"""The published criterion, equation (9), and the search that minimises it.

    M(u, w) = mean of 1(W <= w) * (weight * 1(Lambda(Z, Y) <= u) - (1 - exp(-u)))
    L = mean over rows i and grid points j of exp(-u_j) * M(u_j, W_i)^2

The paper writes the indicator as Y <= phi(Z, u). That is the same event, but its formula for
phi_1 is undefined where u < H0(Z).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from ....core.resampling import random_stream
from ....execution.runtime import Runtime
from .arguments import PAPER_P_MIN
from .problem import Problem, Weightings

_SIMPLEX_SPREADS = (0.3, 0.15, 0.05)  # restarts cycle through these
_LONGEST_AXIS = 2.0
_SMALLEST_SIMPLEX = 0.02  # as a share of the first one


def step_criterion(
    problem: Problem, weighting: Weightings, p_max: float, grid_points: int
) -> Callable[[Floats], float]:
    """Return L as a function of the free parameters."""
    grid = np.linspace(-math.log1p(-PAPER_P_MIN), -math.log1p(-p_max), grid_points)
    _, position, sizes = np.unique(
        problem.subjects.instrument, return_inverse=True, return_counts=True
    )
    rows = problem.subjects.event
    order = np.argsort(position[rows], kind="stable")
    ends = np.cumsum(np.bincount(position[rows], minlength=sizes.size))
    weights = position.size * weighting.event_weights[0, order]

    def criterion(theta: Floats) -> float:
        total = _sum_of_squared_gaps(problem.levels(theta)[order], weights, ends, sizes, grid)
        return total / (float(position.size) ** 3 * grid_points)

    return criterion


@kernel
def _sum_of_squared_gaps(
    levels: Floats, weights: Floats, ends: Ints, sizes: Ints, grid: Floats
) -> float:
    """Return n^3 m L in O(n log m), given the events in ascending order of the instrument.

    With A_j the weight so far at or below u_j, N the rows so far and F_j = 1 - exp(-u_j), a value
    of the instrument adds its size times the sum over j of exp(-u_j) (A_j - N F_j)^2. In the
    expanded square, a pair of events meets at the grid points from the later one on; two Fenwick
    trees sum over the events that start earlier and later than a new one.
    """
    m = grid.size
    tail, tail_target, targets = np.zeros(m + 1), np.zeros(m + 1), 0.0
    for j in range(m - 1, -1, -1):
        mass = math.exp(-grid[j])
        tail[j] = tail[j + 1] + mass
        tail_target[j] = tail_target[j + 1] + mass * (1.0 - mass)
        targets += mass * (1.0 - mass) * (1.0 - mass)
    weight_tree, tail_tree = np.zeros(m + 1), np.zeros(m + 1)
    per_level = (m - 1) / (grid[m - 1] - grid[0])
    total = squares = cross = all_tails = n_rows = 0.0
    for value in range(sizes.size):
        for k in range(ends[value - 1] if value else 0, ends[value]):
            steps = (levels[k] - grid[0]) * per_level
            if not steps <= m - 1:
                continue
            first, weight = math.ceil(steps) if steps > 0 else 0, weights[k]
            shared, node = all_tails, first
            while node > 0:
                shared += weight_tree[node] * tail[first] - tail_tree[node]
                node &= node - 1
            squares += weight * (2.0 * shared + weight * tail[first])
            cross += weight * tail_target[first]
            all_tails += weight * tail[first]
            node = first + 1
            while node <= m:
                weight_tree[node] += weight
                tail_tree[node] += weight * tail[first]
                node += node & -node
        n_rows += sizes[value]
        total += sizes[value] * (squares - n_rows * (2.0 * cross - n_rows * targets))
    return total


def noise_axes(moments: Floats, jacobian: Floats) -> Floats:
    """Return a matrix that stretches unit steps to those which would double the smooth criterion.

    It is symmetric, so the arbitrary signs of the eigenvectors cannot change the search.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(jacobian.T @ jacobian)
    value = max(float(moments @ moments), np.finfo(float).tiny)
    lengths = np.sqrt(value / np.maximum(eigenvalues, value / _LONGEST_AXIS**2))
    return np.asarray((eigenvectors * lengths) @ eigenvectors.T)


def polish(
    criterion: Callable[[Floats], float],
    start: Floats,
    axes: Floats,
    limits: Floats,
    *,
    restarts: int,
    seed: int,
    runtime: Runtime,
) -> tuple[Floats, float]:
    """Restart Nelder-Mead from the best point so far, on random simplices stretched by ``axes``."""
    from scipy.optimize import minimize

    def moved(offset: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(best + axes @ offset, -limits), limits))

    best, lowest, origin = start, criterion(start), np.zeros(start.size)
    for restart in range(restarts):
        spread = _SIMPLEX_SPREADS[restart % len(_SIMPLEX_SPREADS)]
        corners = random_stream(seed, "simplex", restart).normal(0, spread, (start.size,) * 2)
        options = {
            "initial_simplex": np.vstack([origin, corners]),
            "xatol": _SMALLEST_SIMPLEX * spread,
            "fatol": np.inf,  # a step function never levels off
        }
        found = minimize(
            lambda offset: criterion(moved(offset)), origin, method="Nelder-Mead", options=options
        )
        if found.fun < lowest:
            best, lowest = moved(found.x), float(found.fun)
        runtime.progress("restarts", restart + 1, restarts)
    return best, lowest
