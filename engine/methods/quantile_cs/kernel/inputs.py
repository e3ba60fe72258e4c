"""What the estimator is given, and least squares on its covariate points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Flags, Floats, Ints


@dataclass(frozen=True, slots=True)
class Regression:
    """Rows are sorted by time, with events first at a tie."""

    time: Floats  # on the modelled scale
    event: Flags
    regressors: Floats  # (n, terms)
    continuous: tuple[int, ...] = ()  # the columns of ``regressors`` that are smoothed over
    discrete: tuple[Ints, ...] = ()  # each categorical covariate's codes, from 0

    @property
    def n(self) -> int:
        return int(self.time.size)

    @property
    def n_terms(self) -> int:
        return int(self.regressors.shape[1])


@dataclass(frozen=True, slots=True)
class Options:
    """The spec's keys of the same names, with positions for names. ``None`` means automatic."""

    quantiles: tuple[float, ...] = (0.5,)
    level: float = 0.95
    resamples: int = 9999
    seed: int = 1
    candidates: Mapping[str, Floats] = field(default_factory=dict)
    region: tuple[int, ...] = ()
    region_points: int = 41
    bandwidth: float | None = None
    nodes: int | None = None
    min_node_size: float = 20
    min_at_risk: float = 3
    detrend_passes: int = 2
    search_effort: int = 1
    grid: tuple[Floats, ...] = ()  # each term's values
    cell: Mapping[int, int] = field(default_factory=dict)  # position in ``discrete`` -> code
    trim: float = 0.1
    discrete_bandwidth: float | None = None


def has_full_rank(points: Floats) -> bool:
    """Say whether these covariate points can tell every coefficient apart, in any units."""
    if len(points) < points.shape[1] or not points.any(axis=0).all():
        return False
    singular = np.linalg.svd(points / np.abs(points).max(axis=0), compute_uv=False)
    return bool(singular[-1] > 1e-10 * singular[0])


def least_squares(points: Floats, values: Floats, weights: Floats) -> Floats:
    """Return the weighted least-squares coefficients of points that have full rank."""
    root, units = np.sqrt(weights), np.abs(points).max(axis=0)
    scaled = np.linalg.lstsq(points / units * root[:, None], values * root, rcond=1e-15)[0]
    scaled[np.abs(scaled) < 1e-13 * np.abs(values).max()] = 0.0  # rounding must not break ties
    coefficients: Floats = scaled / units
    return coefficients
