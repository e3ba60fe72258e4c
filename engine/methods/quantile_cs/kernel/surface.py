"""T / critical value as a look-up table, so that a search can try millions of points in NumPy.

Each node's time axis is cut into buckets, fine near its quantile and ever wider towards either
infinity. A bucket holds the largest value that the node's term takes in it. The table therefore
never accepts a point that the exact test rejects, and its cost does not grow with the sample.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....core.arrays import Floats, Ints
from .criterion import Criterion
from .curves import Curve
from .inputs import least_squares

BUCKETS = 4096
LOOK_UPS = 64_000  # per call: enough to pay for its overhead, and few enough to stay in cache
ACCEPTED = 1 - 1e-5  # a ratio up to this is below 1 in spite of single-precision sums
_REACH = 3.0  # standard errors of F either side of q that get half of the buckets


@dataclass(frozen=True, slots=True)
class Surface:
    """The criteria of several taus, along the first axis of every array.

    Searches work in coordinates x, with beta = origin + basis x, in which the accepted set is
    roughly the unit ball whatever the units of time and of the covariates.
    """

    origin: Floats  # (taus, terms)
    basis: Floats  # (taus, terms, terms)
    loadings: Floats  # (taus, nodes, terms): x -> a node's fitted time, in its own scale
    offsets: Floats  # (taus, nodes, 1)
    first_buckets: Ints  # (taus, nodes, 1): where each node's buckets start in ``table``
    table: NDArray[np.float32]

    @property
    def n_terms(self) -> int:
        return int(self.origin.shape[1])

    def ratio(self, x: Floats) -> Floats:
        """Bound T / critical value from above at x, shape (taus, terms, ...) -> (taus, ...)."""
        fitted = self.loadings @ x.reshape(len(x), self.n_terms, -1)
        fitted += self.offsets
        terms = self.table.take(_bucket(fitted, self.first_buckets), mode="wrap")
        ratio: Floats = terms.sum(axis=1).astype(np.float64).reshape(len(x), *x.shape[2:])
        return ratio

    def limits(self) -> tuple[Floats, Floats]:
        """Return each node's term at a fitted time of -inf and of +inf, shapes (taus, nodes)."""
        first = self.first_buckets[..., 0]
        return self.table[first].astype(float), self.table[first + BUCKETS - 2].astype(float)

    def only(self, taus: ArrayLike) -> Surface:
        """Return the surface of the taus at these positions."""
        arrays = (self.origin, self.basis, self.loadings, self.offsets, self.first_buckets)
        origin, basis, loadings, offsets, first_buckets = (a[np.asarray(taus)] for a in arrays)
        return Surface(origin, basis, loadings, offsets, first_buckets.astype(np.int64), self.table)


def tabulate(criteria: Sequence[Criterion]) -> Surface:
    """Build the tables and the search coordinates of criteria that share their nodes."""
    parts = zip(*map(_tabulate, criteria), strict=True)
    origin, basis, loadings, offsets, table = (np.stack(arrays) for arrays in parts)
    first_buckets = np.arange(0, table.size, BUCKETS).reshape(offsets.shape)
    return Surface(origin, basis, loadings, offsets, first_buckets, table.ravel())


def _bucket(scaled: Floats, first_bucket: Ints) -> Ints:
    """Squeeze the real line into buckets by u / (1 + |u|). Overwrites ``scaled``."""
    divisor = np.abs(scaled)
    divisor += 1.0
    scaled /= divisor
    scaled *= BUCKETS / 2 - 0.5
    buckets = scaled.astype(np.int64)
    buckets += first_bucket + (BUCKETS // 2 - 1)
    return buckets


def _tabulate(criterion: Criterion) -> tuple[Floats, Floats, Floats, Floats, NDArray[np.float32]]:
    curves, points = criterion.curves, criterion.points
    middles, scales = _time_scales(curves, criterion.q)
    precision = (
        np.where([curve.reached for curve in curves], 1.0, 1e-4) / (scales / scales.min()) ** 2
    )
    start = least_squares(points, np.array([curve.quantile for curve in curves]), precision)
    scaled_points = points / scales[:, None]
    triangle = np.asarray(np.linalg.qr(scaled_points, mode="r"))
    triangle *= np.sign(np.diag(triangle))[:, None]
    basis = np.linalg.inv(triangle) * (criterion.critical_value**0.5 / _REACH)
    offsets = (points @ start - middles) / scales
    table = _table(criterion, middles, scales)
    return criterion.trend + start, basis, scaled_points @ basis, offsets[:, None], table


def _time_scales(curves: Sequence[Curve], q: float) -> tuple[Floats, Floats]:
    """Return the middle and half-length of the times at which each F is near q, or near its top."""
    spans = np.empty((len(curves), 2))
    for span, curve in zip(spans, curves, strict=True):
        level, margin = min(q, curve.cdf[-2]), _REACH * curve.std_error
        span[0] = curve.first_time(max(level - margin, 1e-6), curve.horizon)
        span[1] = curve.first_time(level + margin, curve.horizon)
    middles, scales = spans.mean(axis=1), (spans[:, 1] - spans[:, 0]) / 2
    usable = scales > 1e-12 * np.abs(middles)  # not so with no events, or with one large tie
    typical = np.median(scales[usable]) if usable.any() else np.abs(middles).max() or 1.0
    return middles, np.where(usable, scales, typical)


def _table(criterion: Criterion, middles: Floats, scales: Floats) -> NDArray[np.float32]:
    curves = criterion.curves
    n_pieces = np.array([curve.starts.size for curve in curves])
    node = np.repeat(np.arange(len(curves)), n_pieces)
    starts = (np.concatenate([curve.starts for curve in curves]) - middles[node]) / scales[node]
    first = _bucket(np.clip(starts, -1e12, 1e12), node * BUCKETS)
    gaps = np.concatenate([(curve.cdf - criterion.q) / curve.std_error for curve in curves])
    values = (gaps * gaps / criterion.critical_value).astype(np.float32)
    table = np.repeat(values, np.diff(first, append=len(curves) * BUCKETS))
    same_node = node[1:] == node[:-1]  # a piece also covers part of the bucket in which it ends
    np.maximum.at(table, first[1:][same_node], values[:-1][same_node])
    return table.reshape(len(curves), BUCKETS)
