"""The moments that identify an arm's index: equation (4.1), without any rows-by-rows array.

If time and event depend on the covariates x only through v = x'beta, a row's outcome less that
of its neighbours in v is unrelated to x. With Z Z' the likeness of rows in x, and U those
differences, the criterion of (4.1) is the squared length of M = Z'U / m.

Arrays here have one column per row of the arm, which keeps the running sums contiguous.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ..shared.arms import Arm

_RESIDUAL_LIKENESS = 1e-3  # mean diagonal that the low-rank factor may leave unexplained
_BLOCK_VALUES = 20_000  # running sums are taken a few series at a time, to stay in the cache


@dataclass(frozen=True, slots=True)
class Scores:
    """Row i adds outer(features[:, i], residuals[:, i]) to the moments, to first order."""

    features: Floats  # (rank, m): Z less its kernel mean at the row's index value
    residuals: Floats  # (outcomes, m): U / m

    def along(self, loadings: Floats) -> Floats:
        """Return each row's score times each flattened loading; shape (m, loadings)."""
        shaped = loadings.reshape(-1, len(self.features), len(self.residuals))
        products = [((each.T @ self.features) * self.residuals).sum(axis=0) for each in shaped]
        return np.column_stack(products)

    def group_sums(self, order: Ints, n_groups: int) -> Floats:
        """Deal the rows into groups in this order, and sum the flattened scores of each."""
        dealt = np.resize(order, (-(-order.size // n_groups), n_groups)).T
        residuals = self.residuals.T[dealt]
        residuals[order.size % n_groups or n_groups :, -1] = 0.0  # the last round runs short
        sums: Floats = self.features.T[dealt].transpose(0, 2, 1) @ residuals
        return sums.reshape(n_groups, -1)


@dataclass(frozen=True, slots=True)
class Moments:
    covariates: Floats  # (m, k), with mean 0 and identity covariance
    outcomes: Floats  # (outcomes, m)
    features: Floats  # (rank, m)
    bandwidth: float

    def at(self, direction: Floats) -> Floats:
        """Return M, flattened, for an index direction of length 1."""
        moments: Floats = self.features @ self._residuals(self.covariates @ direction).T
        return moments.ravel()

    def scores(self, direction: Floats) -> Scores:
        index = self.covariates @ direction
        density, sums = kernel_sums(index, self.features, self.bandwidth)
        return Scores(self.features - sums / density, self._residuals(index))

    def _residuals(self, index: Floats) -> Floats:
        density, sums = kernel_sums(index, self.outcomes, self.bandwidth)
        sums -= self.outcomes * density
        sums *= -1 / (index.size**2 * self.bandwidth)
        return sums


def outcome_indicators(arm: Arm, cuts: int) -> Floats:
    """Return 1{time <= c, event = r} for both r and the quantiles c at 1/cuts, ..., 1."""
    limits = arm.time[-(-arm.size * np.arange(1, cuts + 1) // cuts) - 1]
    ended = arm.time <= limits[:, None]
    return np.vstack([ended & arm.event, ended & ~arm.event]).astype(np.float64)


def likeness_features(covariates: Floats, scale: float, max_rank: int) -> Floats:
    """Factor exp(-|x_i - x_j|^2 / (scale k)) as Z Z' by pivoted Cholesky, and return Z'."""
    n_rows, n_terms = covariates.shape
    scaled = covariates / np.sqrt(scale * n_terms)
    lengths = np.square(scaled).sum(axis=1)
    features = np.empty((min(max_rank, n_rows), n_rows))
    unexplained = np.ones(n_rows)
    pivot = int(lengths.argmin())
    for rank, feature in enumerate(features):
        likeness = np.exp(scaled @ (2 * scaled[pivot]) - lengths - lengths[pivot])
        feature[:] = likeness - features[:rank, pivot] @ features[:rank]
        feature /= np.sqrt(unexplained[pivot])
        unexplained -= feature * feature
        if unexplained.mean() < _RESIDUAL_LIKENESS:
            return features[: rank + 1]
        # Far-flung rows tie at 1 up to rounding; the small second term settles that for good.
        pivot = int((unexplained - 1e-9 * lengths / lengths.max()).argmax())
    return features


def kernel_sums(index: Floats, values: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Sum Epanechnikov weights, and the weighted values, around every row's own index value.

    The kernel is a quadratic in the neighbour's position, so differences of three running sums
    over the sorted rows give it exactly.
    """
    order = np.argsort(index)
    position = index / bandwidth
    ordered = position[order]
    first, last = np.empty_like(order), np.empty_like(order)
    first[order] = np.searchsorted(ordered, ordered - 1)
    last[order] = np.searchsorted(ordered, ordered + 1)
    factors = (0.75 * (1 - position * position), 1.5 * position, -0.75)

    def smooth(terms: Floats) -> Floats:
        running = np.zeros((len(terms), index.size + 1))
        total = np.zeros_like(terms)
        for factor in factors:
            np.cumsum(terms, axis=1, out=running[:, 1:])
            within = running.take(last, axis=1)
            within -= running.take(first, axis=1)
            within *= factor
            total += within
            terms *= ordered
        return total

    sums = np.empty_like(values)
    block = max(1, _BLOCK_VALUES // index.size)
    for start in range(0, len(values), block):
        sums[start : start + block] = smooth(values[start : start + block].take(order, axis=1))
    return smooth(np.ones((1, index.size)))[0], sums
