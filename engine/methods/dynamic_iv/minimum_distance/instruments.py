"""The functions psi of the instrument and the covariates that the moments are taken against."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.grouping import midranks


class Instruments(NamedTuple):
    """psi = mixing @ (one indicator per cell, dense columns).

    A row lies in one cell, so its cost does not grow with the number of cells: sums are taken
    over the raw functions and mixed afterwards.
    """

    cell: Ints
    dense: Floats  # shape (n, columns)
    mixing: Floats  # shape (functions, cells + columns)


def orthonormal_instruments(
    values: Floats, covariates: Floats, *, unordered: bool, degree: int
) -> Instruments:
    """Span (1, r, ..., r^degree, X) for the rank r, or (levels, X), with psi'psi / n = I."""
    n = values.size
    distinct, cell = np.unique(values, return_inverse=True)
    dense = covariates
    if not unordered and distinct.size > degree + 1:  # else the powers span the indicators
        rank = midranks(values)
        powers = ((rank - rank.mean()) / rank.std())[:, None] ** np.arange(1, degree + 1)
        cell, dense = np.zeros(n, dtype=np.int64), np.hstack([powers, covariates])
    sizes = np.bincount(cell)
    cross = np.array([np.bincount(cell, column) for column in dense.T]).reshape(-1, sizes.size)
    gram = np.block([[np.diag(sizes), cross.T], [cross, dense.T @ dense]]) / n
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    real = eigenvalues > 1e-12 * eigenvalues[-1]
    mixing = (eigenvectors[:, real] / np.sqrt(eigenvalues[real])).T
    return Instruments(cell, np.ascontiguousarray(dense), np.ascontiguousarray(mixing))


def cumulative_instruments(values: Floats, n_cells: int) -> Instruments:
    """Return the paper's 1(W <= w) at the top of each quantile cell, weighted by its share."""
    _, cell = np.unique(midranks(values) * n_cells // (values.size + 1), return_inverse=True)
    shares = np.bincount(cell) / values.size
    mixing = np.sqrt(shares)[:, None] * np.tri(shares.size)
    return Instruments(cell, np.empty((values.size, 0)), mixing)
