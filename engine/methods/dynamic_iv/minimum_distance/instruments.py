"""The functions psi of the instrument and the covariates that the moments are taken against."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.grouping import midranks


def rank_scores(values: Floats, weights: Floats) -> Floats:
    """Return the midranks in the weighted distribution, with mean 0 and variance 1."""
    position = np.unique(values, return_inverse=True)[1]
    shares = np.bincount(position, weights) / weights.sum()
    ranks = np.cumsum(shares) - shares / 2 - 0.5
    return np.asarray(ranks / np.sqrt(shares @ ranks**2))[position]


def orthonormal_instruments(
    values: Floats, covariates: Floats, weights: Floats, *, unordered: bool, degree: int
) -> Floats:
    """Span (1, r, ..., r^degree, X) for the rank r, or (levels, X), with mean(psi psi') = I."""
    distinct, level = np.unique(values, return_inverse=True)
    if unordered or distinct.size <= degree + 1:  # then the powers span the indicators
        own = np.eye(distinct.size)[level]
    else:
        own = np.vander(rank_scores(values, weights), degree + 1)
    raw = np.hstack([own, covariates])
    eigenvalues, eigenvectors = np.linalg.eigh((raw.T * weights) @ raw / weights.sum())
    real = eigenvalues > 1e-12 * eigenvalues[-1]
    return np.asarray(raw @ (eigenvectors[:, real] / np.sqrt(eigenvalues[real])))


def cumulative_instruments(values: Floats, n_cells: int) -> Floats:
    """Return the paper's 1(W <= w) at the top of each quantile cell, weighted by its share."""
    _, cell = np.unique(midranks(values) * n_cells // (values.size + 1), return_inverse=True)
    shares = np.bincount(cell) / values.size
    return np.asarray(np.sqrt(shares) * np.tri(shares.size).T)[cell]
