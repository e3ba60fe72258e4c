"""Covariate adjustment as a mixture of windows: weighted subsets of one arm's rows.

A window gives one conditional curve, equation (4.3). Mixing the windows in the proportions of
the whole sample, both arms, gives the curve that all rows would have had under this arm.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.errors import DataError
from ....core.grouping import rows_by_code
from ....core.smoothing import epanechnikov
from ..shared.arms import Arm
from .single_index import SingleIndex

_NODES_PER_BANDWIDTH = 3
_REACH = 1.01  # a widened window ends just past its farthest row, which so keeps some weight
_MAX_WINDOW_ROWS = 20_000_000
_EDGE = 1 - 1e-9  # a row on a window's edge, up to rounding, is outside it


@dataclass(frozen=True, slots=True)
class Window:
    rows: Ints  # positions in the arm, ascending
    weights: Floats  # positive
    widened: bool = False

    def mean(self, values: Floats) -> Floats:
        """Return the weighted mean of values that are given for each row of the arm."""
        mean: Floats = self.weights @ values[self.rows] / self.weights.sum()
        return mean


@dataclass(frozen=True, slots=True)
class Placement:
    """Each of some points lies between two nodes, and splits its mass linearly between them."""

    below: Ints
    above: Ints
    share_above: Floats

    def totals(self, amounts: Floats | float, n_nodes: int) -> Floats:
        """Add up what the points bring to each node."""
        upper = np.bincount(self.above, amounts * self.share_above, n_nodes)
        lower = np.bincount(self.below, amounts * (1 - self.share_above), n_nodes)
        return (upper + lower).astype(np.float64, copy=False)

    def interpolate(self, by_node: Floats) -> Floats:
        """Carry values of shape (nodes, columns) to the points."""
        values = by_node[self.above] - by_node[self.below]
        values *= self.share_above[:, None]
        values += by_node[self.below]
        return values


@dataclass(frozen=True, slots=True)
class Mixture:
    """The windows of one arm for one profile, and what makes their proportions uncertain."""

    windows: tuple[Window, ...]
    mass: Floats  # (windows,), summing to 1
    placement: Placement | None = None  # of every row of the sample; None if the mass is fixed
    widened_mass: float = 0.0  # share of the target that lies where the arm's rows are sparse
    turning_mass: Floats | None = None  # (free, windows): change of mass as the index turns
    index_influence: Floats | None = None  # (m, free): of each row on those turns


def single_window(rows: Ints) -> Mixture:
    """Equal weights on some of an arm's rows."""
    return Mixture((Window(rows, np.ones(rows.size)),), np.ones(1))


def cell_mixture(arm: Arm, cells: Ints) -> Mixture:
    """Exact cells, mixed by their shares of the sample. The arm must have rows in every cell."""
    windows = tuple(Window(rows, np.ones(rows.size)) for rows in rows_by_code(cells[arm.rows]))
    placement = Placement(cells, cells, np.zeros(cells.size))
    return Mixture(windows, np.bincount(cells) / cells.size, placement)


class Smoother:
    """Kernel windows along one arm's index."""

    def __init__(
        self, index: SingleIndex, arm_covariates: Floats, bandwidth: float, min_window: int
    ) -> None:
        self.index = index
        self.bandwidth = bandwidth
        self._min_window = min(min_window, len(arm_covariates))
        self._values = self.index_values(arm_covariates)
        self._order = np.argsort(self._values, kind="stable")
        self._sorted = self._values[self._order]
        self._sideways = (arm_covariates - index.centre) @ index.turns

    def index_values(self, covariates: Floats) -> Floats:
        return (covariates - self.index.centre) @ self.index.coefficients

    def overall(self, covariates: Floats, *, recentre: bool) -> Mixture:
        """Average over all rows, through curves at nodes a third of a bandwidth apart.

        A window leans towards where the arm's rows are dense, which leaves some confounding
        behind. ``recentre`` takes its curve to hold at its rows' mean index value instead.
        """
        values = self.index_values(covariates)
        spacing = self.bandwidth / _NODES_PER_BANDWIDTH
        below = np.unique(np.floor(values / spacing))
        nodes = np.union1d(below, below + 1) * spacing
        if nodes.size * self._min_window > _MAX_WINDOW_ROWS:
            raise DataError(
                f"{nodes.size:,} windows of {self._min_window:,} rows or more would exhaust "
                "memory. Lower min_window, or raise the bandwidth.",
                key="tuning.min_window",
            )
        placement = _place(values, nodes)
        mixture = self._mixture(nodes, placement, covariates)
        if recentre:
            centres = np.array([window.mean(self._values) for window in mixture.windows])
            order = np.argsort(centres, kind="stable")
            ranked = _place(values, centres[order])
            placement = Placement(order[ranked.below], order[ranked.above], ranked.share_above)
        mass = placement.totals(1 / values.size, nodes.size)
        return replace(mixture, mass=mass, placement=placement)

    def at_profile(self, covariates: Floats) -> Mixture:
        """One window at the profile, and one of no mass on each side to give the slope there."""
        nodes = self.index_values(covariates) + self.bandwidth * np.array([-1.0, 0.0, 1.0])
        middle = Placement(np.ones(1, np.int64), np.ones(1, np.int64), np.zeros(1))
        return self._mixture(nodes, middle, covariates[None, :])

    def _mixture(self, nodes: Floats, placement: Placement, covariates: Floats) -> Mixture:
        windows = tuple(self._window(node) for node in nodes.tolist())
        mass = placement.totals(1 / len(covariates), nodes.size)
        widened = float(mass @ [window.widened for window in windows])
        if not self.index.turns.size:
            return Mixture(windows, mass, widened_mass=widened)
        sideways = (covariates - self.index.centre) @ self.index.turns / len(covariates)
        wanted = np.array([placement.totals(each, nodes.size) for each in sideways.T])
        found = np.array([window.mean(self._sideways) for window in windows])
        turning = self._turning_mass(nodes, wanted - mass * found.T)
        return Mixture(windows, mass, None, widened, turning, self.index.influence)

    def _turning_mass(self, nodes: Floats, imbalance: Floats) -> Floats:
        """Write the derivative of the mixed curve in the index as a sum of the windows' curves.

        If one index suffices, turning it changes S(t | v) at covariates x by the slope of S in v
        times x - E[x | v, arm]. ``imbalance`` sums the latter over each node's rows, and the
        slope is a difference of the curves one bandwidth to each side.
        """
        ahead = np.minimum(nodes + self.bandwidth, nodes[-1])
        behind = np.maximum(nodes - self.bandwidth, nodes[0])
        gains, losses = _place(ahead, nodes), _place(behind, nodes)
        rates = imbalance / (ahead - behind)
        return np.array([gains.totals(r, nodes.size) - losses.totals(r, nodes.size) for r in rates])

    def _window(self, node: float) -> Window:
        middle = int(np.searchsorted(self._sorted, node))
        near = self._sorted[max(middle - self._min_window, 0) : middle + self._min_window]
        needed = _REACH * float(np.sort(np.abs(near - node))[self._min_window - 1])
        width = max(self.bandwidth, needed)
        first, last = np.searchsorted(self._sorted, [node - _EDGE * width, node + _EDGE * width])
        rows = np.sort(self._order[first:last])
        return Window(
            rows, epanechnikov((self._values[rows] - node) / width), needed > self.bandwidth
        )


def _place(points: Floats, nodes: Floats) -> Placement:
    below = np.clip(np.searchsorted(nodes, points, side="right") - 1, 0, nodes.size - 2)
    share_above = (points - nodes[below]) / np.maximum(np.diff(nodes), 1e-12)[below]
    return Placement(below, below + 1, np.clip(share_above, 0, 1))
