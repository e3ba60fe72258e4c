"""Step 3: turn the roots into proxy durations, for which treatment is exogenous (section 4.2.2).

A proxy whose root cannot be had is censored. Dropping it would keep only the early exits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from ....core.cox import Ties
from .curves import CellCurves
from .solvers import LATE, Ranks, Roots

NEVER_AT_RISK = -1.0  # where a proxy is censored if its window has no root at all


@dataclass(frozen=True, slots=True)
class Proxies:
    """Weighted rows for a Cox fit. Row i has the regressors ``regressors[profile[i]]``."""

    position: Floats
    event: Flags
    weight: Floats
    level: Ints
    profile: Ints
    regressors: Floats  # the treatment's dummies, then the covariates
    ties: Ties


@dataclass(frozen=True, slots=True)
class ProxyShares:
    """What became of each treatment level's proxies, as shares of its rows."""

    u_reached: Floats  # events: the mean rank up to which the level's quantiles were solved
    at_zero: Floats  # events put at the start, since the other levels had used up the rank
    skipped: Floats  # in windows with no root at all

    @classmethod
    def of(cls, proxies: Proxies) -> ProxyShares:
        total = np.bincount(proxies.level, proxies.weight)
        at_zero = proxies.event & (proxies.position == 0)
        kinds = (proxies.event, at_zero, proxies.position == NEVER_AT_RISK)
        return cls(*(np.bincount(proxies.level, proxies.weight * kind) / total for kind in kinds))


def rank_grid(u_max: float, n_points: int) -> Floats:
    """Return the midpoints of equal steps from 0 to ``u_max``, and then ``u_max``."""
    return np.append((np.arange(n_points) + 0.5) * u_max / n_points, u_max)


@dataclass(frozen=True, slots=True)
class GridProxies:
    """Every window and level gets the whole grid of ranks: the paper's proxies without noise."""

    ranks: Ranks
    u_max: float
    dummies: Floats  # shape (windows * levels, levels - 1)

    @classmethod
    def on_grid(cls, u_max: float, n_points: int, n_windows: int, n_levels: int) -> GridProxies:
        grid = rank_grid(u_max, n_points)
        ranks = Ranks(np.tile(grid, n_windows), np.arange(n_windows + 1) * grid.size)
        return cls(ranks, u_max, np.tile(np.eye(n_levels)[:, 1:], (n_windows, 1)))

    def build(self, roots: Roots, curves: CellCurves, counts: Floats) -> Proxies:
        """The regressor is the window's weighted mean, since that is where its curves belong."""
        size = roots.positions.size
        columns = (
            np.empty(size),
            np.empty(size, dtype=np.bool_),
            np.empty(size),
            np.empty(size, dtype=np.int64),
            np.empty(size, dtype=np.int64),
        )
        used = _walk_grids(roots.positions, roots.follow_up, curves.residents, self.u_max, columns)
        position, event, weight, level, profile = columns
        means = curves.means.repeat(len(roots.positions), axis=0)
        regressors = np.concatenate([self.dummies, means], axis=1)
        kept = slice(used)
        return Proxies(
            position[kept],
            event[kept],
            weight[kept],
            level[kept],
            profile[kept],
            regressors,
            "midpoint",
        )


@kernel
def _walk_grids(
    roots: Floats,
    follow_up: Floats,
    residents: Floats,
    u_max: float,
    columns: tuple[Floats, Flags, Floats, Ints, Ints],
) -> int:
    """Make an event of each finite root before the first unknown one, and censor what is left.

    A root stands for the ranks half a step either side. If the next is unknown, the rest is
    censored at this root, so only the half step below it is an event. Paths are not sorted.
    """
    position, event, weight, level_of, profile = columns
    n_windows, n_levels = residents.shape
    n_points = roots.shape[1] // n_windows - 1
    used = 0
    for window in range(n_windows):
        for level in range(n_levels):
            n_rows = residents[window, level]
            if n_rows == 0:
                continue
            path = roots[level, window * (n_points + 1) : (window + 1) * (n_points + 1)]
            first, left, end = used, n_rows, NEVER_AT_RISK
            for point in range(n_points + 1):
                if math.isnan(path[point]):
                    break
                end = follow_up[window, level] if path[point] == LATE else path[point]
                if point < n_points and path[point] != LATE:
                    steps = 0.5 if math.isnan(path[point + 1]) else 1.0
                    position[used], event[used] = end, True
                    weight[used] = n_rows * steps * u_max / n_points
                    left -= weight[used]
                    used += 1
            position[used], event[used], weight[used] = end, False, left
            used += 1
            for row in range(first, used):
                level_of[row], profile[row] = level, window * n_levels + level
    return used


@dataclass(frozen=True, slots=True)
class RandomProxies:
    """The paper's proxies: one per row, at a uniform rank that the row keeps in every resample.

    The ranks solved are the rows' own and a grid, which finds where each path becomes unknown.
    """

    ranks: Ranks
    point: Ints  # each row's place among the ranks
    level: Ints
    below_u_max: Flags
    regressors: Floats

    @classmethod
    def at_ranks(
        cls, uniforms: Floats, grid: Floats, window: Ints, level: Ints, regressors: Floats
    ) -> RandomProxies:
        """``grid`` ends at u_max, where larger ranks are censored."""
        n_windows = int(window.max()) + 1
        values = np.concatenate([np.minimum(uniforms, grid[-1]), np.tile(grid, n_windows)])
        owner = np.concatenate([window, np.arange(n_windows).repeat(grid.size)])
        order = np.lexsort((values, owner))
        ranks = Ranks(values[order], np.searchsorted(owner[order], np.arange(n_windows + 1)))
        point = np.argsort(order)[: uniforms.size]
        return cls(ranks, point, level, uniforms <= grid[-1], regressors)

    def build(self, roots: Roots, curves: CellCurves, counts: Floats) -> Proxies:
        ends, solved = np.empty_like(roots.positions), np.empty(roots.positions.shape, np.bool_)
        _walk_ranks(roots.positions, roots.follow_up, self.ranks.starts, ends, solved)
        rows = np.flatnonzero(counts)
        at = (self.level[rows], self.point[rows])
        event = solved[at] & self.below_u_max[rows]
        return Proxies(ends[at], event, counts[rows], at[0], rows, self.regressors, "breslow")


@kernel
def _walk_ranks(
    roots: Floats, follow_up: Floats, starts: Ints, ends: Floats, solved: Flags
) -> None:
    """Find the proxy at each rank: its root, or else the last position that it is known to pass."""
    for window in range(starts.size - 1):
        for level in range(roots.shape[0]):
            known, end = True, NEVER_AT_RISK
            for point in range(starts[window], starts[window + 1]):
                root = roots[level, point]
                known = known and not math.isnan(root)
                if known:
                    end = follow_up[window, level] if root == LATE else root
                ends[level, point], solved[level, point] = end, known and root != LATE
