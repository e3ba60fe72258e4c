"""Kernel windows over the covariates: where the conditional curves are estimated.

The paper fits at every row. Here nearby rows share the fit at one anchor, so that the work grows
with the rows and not with their square.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Floats, Ints
from ....core.bandwidth import plug_in_bandwidth
from ....core.errors import DataError
from ....core.grouping import rows_by_code
from ....core.smoothing import epanechnikov
from ..shared.columns import is_category
from .problem import KernelOptions, Trial

_MAX_WINDOW_ROWS = 150_000_000  # summed over windows; 12 bytes each, held twice while stacking
_ROUNDING = 1e-9  # distances this close are tied
_WIDENING_MARGIN = 1.1  # so that the rows which a window was widened for have some weight
_CATEGORY_GAP = 1e3  # radii between the categories, which the paper's windows never mix


@dataclass(frozen=True, slots=True)
class Windows:
    """Window a holds the entries ``starts[a]:starts[a + 1]`` of ``rows`` and ``weights``."""

    home: Ints  # the window whose fit stands for each row
    starts: Ints
    rows: NDArray[np.uint32]
    weights: Floats
    settings: Mapping[str, float]  # the bandwidths used

    @property
    def count(self) -> int:
        return self.starts.size - 1


def build_windows(trial: Trial, naive_slopes: Floats, options: KernelOptions) -> Windows:
    """Place the variant's windows. ``naive_slopes`` are the covariates' naive Cox coefficients."""
    if not trial.covariates:
        n = trial.time.size
        everyone = np.arange(n, dtype=np.uint32)
        home = np.zeros(n, dtype=np.int64)
        return Windows(home, np.array([0, n]), everyone, np.ones(n), {})
    centred = np.ascontiguousarray(trial.covariate_matrix().T)
    centred -= centred.mean(axis=1, keepdims=True)
    risk = naive_slopes @ centred
    if options.variant == "paper":
        points, settings = _paper_points(trial, options)
    else:
        points, settings = _risk_points(centred, risk, options)
    home, radius = _group_rows(points, risk, 2 * (len(centred) + 1), options)
    if options.variant == "paper" and radius >= 1:
        raise DataError(
            f"{options.max_anchors:,} of the paper's windows cannot cover these covariates. Use "
            "fewer covariates or variant: recommended, or raise max_anchors or bandwidth.",
            key="tuning.max_anchors",
        )
    return _weigh_rows(points, home, trial.arm, options.min_arm_rows, settings)


def arm_quota(arm_rows: int, min_arm_rows: int) -> int:
    """Return how many of an instrument arm's rows every window must hold."""
    return min(min_arm_rows, -(-arm_rows // 3))


def _risk_points(
    centred: Floats, risk: Floats, options: KernelOptions
) -> tuple[Floats, dict[str, float]]:
    """Return coordinates in which a window is the unit ball, shape (axes, n).

    The window is narrow only in the direction that moves the hazard: small windows bias the
    treatment's coefficient towards the naive one.
    """
    n_columns, n = centred.shape
    risk_bandwidth = options.risk_bandwidth or 2 * n ** (-1 / 5)
    bandwidth = options.bandwidth or 8 * n ** (-1 / (4 + n_columns))
    standardised = centred / centred.std(axis=1, keepdims=True)
    points = np.vstack([risk / risk_bandwidth, standardised / bandwidth])
    return points, {"bandwidth": bandwidth, "risk_bandwidth": risk_bandwidth}


def _paper_points(trial: Trial, options: KernelOptions) -> tuple[Floats, dict[str, float]]:
    """Return coordinates for the weights of (4.3): smooth in numbers, exact in categories."""
    n_numeric = sum(not is_category(each) for each in trial.covariates.values())
    slower_rate = trial.time.size ** (
        1 / 5 - 1 / (4 + n_numeric)
    )  # 1 for the paper's one covariate
    axes, settings = [], {}
    for name, values in trial.covariates.items():
        if is_category(values):
            axes.append(_CATEGORY_GAP * values)
            continue
        standardised = (values - values.mean()) / values.std()
        bandwidth = options.bandwidth or slower_rate * plug_in_bandwidth(standardised)
        axes.append(standardised / bandwidth)
        settings[f"bandwidth[{name}]"] = bandwidth
    return np.array(axes), settings


def _group_rows(
    points: Floats, risk: Floats, min_anchors: int, options: KernelOptions
) -> tuple[Ints, float]:
    """Keep picking the row farthest from those picked; return each row's nearest pick.

    The second value is the largest distance left. Ties go to the higher naive risk, so that
    neither the order of the rows nor a covariate's sign matters.
    """
    home = np.zeros(risk.size, dtype=np.int64)
    nearest = _squared_distances(points, points.mean(axis=1))
    for anchor in range(options.max_anchors):
        farthest = np.flatnonzero(nearest >= nearest.max() * (1 - _ROUNDING))
        squared = _squared_distances(points, points[:, farthest[np.argmax(risk[farthest])]])
        moves = (squared < nearest * (1 - _ROUNDING)) | (anchor == 0)
        home[moves], nearest[moves] = anchor, squared[moves]
        radius = math.sqrt(nearest.max())
        if radius < _ROUNDING or (radius <= options.anchor_radius and anchor + 1 >= min_anchors):
            break
    return home, radius


def _weigh_rows(
    points: Floats, home: Ints, arm: Ints, min_arm_rows: int, settings: Mapping[str, float]
) -> Windows:
    """Centre a window on the mean of each group, and widen it until every arm is represented."""
    anchors = np.array([np.bincount(home, axis) for axis in points]) / np.bincount(home)
    arms = [(rows, arm_quota(rows.size, min_arm_rows)) for rows in rows_by_code(arm)]
    starts, rows, weights = [0], [], []
    for anchor in anchors.T:
        distance = np.sqrt(_squared_distances(points, anchor))
        needed = [np.partition(distance[each], k - 1)[k - 1] for each, k in arms if k]
        distance /= max(1.0, _WIDENING_MARGIN * max(needed, default=0.0))
        inside = np.flatnonzero(distance < 1 - _ROUNDING)
        starts.append(starts[-1] + inside.size)
        if starts[-1] > _MAX_WINDOW_ROWS:
            raise DataError(
                f"the windows would hold more than {_MAX_WINDOW_ROWS:,} rows in all, too many "
                "for memory. Lower max_anchors or bandwidth, or raise anchor_radius.",
                key="tuning.max_anchors",
            )
        rows.append(inside.astype(np.uint32))
        weights.append(epanechnikov(distance[inside]))
    return Windows(home, np.array(starts), np.concatenate(rows), np.concatenate(weights), settings)


def _squared_distances(points: Floats, centre: Floats) -> Floats:
    gaps = points - centre[:, None]
    squared: Floats = np.einsum("ij,ij->j", gaps, gaps)
    return squared
