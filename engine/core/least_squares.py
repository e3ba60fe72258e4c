"""Weighted quantiles, standardised columns, spline terms and orthonormal bases.

In all of them, whole weights give the result of repeated rows.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats

_REDUNDANT = 1e-11  # an eigenvalue of the columns' correlation matrix
_NO_VARIANCE = 1e-9  # of a sum over standardised columns


def weighted_quantiles(values: Floats, shares: ArrayLike, weights: Floats | None = None) -> Floats:
    """Return the smallest values at which the weighted distribution function reaches each share."""
    order = np.argsort(values)
    reached = np.arange(1.0, values.size + 1) if weights is None else np.cumsum(weights[order])
    places = np.searchsorted(reached, np.multiply(shares, reached[-1] * (1 - 1e-11)))
    quantiles: Floats = values[order[places]]
    return quantiles


def standardise(columns: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return columns of weighted mean 0 and variance 1, and their former means and SDs.

    A constant column becomes 0, with an SD of 1.
    """
    shares = weights / weights.sum()
    varies = np.ptp(columns, axis=0) > 0
    centre = np.where(varies, shares @ columns, columns[0])
    centred = columns - centre
    scale = np.where(varies, np.sqrt(np.einsum("i,ij,ij->j", shares, centred, centred)), 1.0)
    centred /= scale
    return centred, centre, scale


def orthonormal_basis(columns: Floats, weights: Floats) -> Floats:
    """Return centred columns B that span the same space, with B' diag(weights) B the identity.

    Redundant directions are dropped. The fit of a centred y on the columns is B B' (weights y).
    """
    scaled, _, _ = standardise(columns, weights)
    eigenvalues, eigenvectors = np.linalg.eigh((scaled.T * weights) @ scaled)
    real = eigenvalues > _REDUNDANT * weights.sum()
    basis: Floats = scaled @ (eigenvectors[:, real] / np.sqrt(eigenvalues[real]))
    return basis


def residuals(values: Floats, basis: Floats, weights: Floats) -> Floats:
    """Return columns less their weighted regression on a constant and an ``orthonormal_basis``."""
    centred = values - weights @ values / weights.sum()
    left: Floats = centred - basis @ (basis.T @ (weights[:, None] * centred))
    return left


def product_ratios(columns: Floats, residual: Floats, variances: Floats) -> Floats:
    """Return a rough |z| of a residual against each product of two columns, without forming any.

    ``variances`` are those of the residual, row by row. This screens for omitted terms.
    """
    squares = np.square(columns)
    spread = np.sqrt((squares.T * variances) @ squares + _NO_VARIANCE)
    ratios: Floats = np.abs((columns.T * residual) @ columns) / spread
    return ratios


def spline_knots(values: Floats, shares: ArrayLike, weights: Floats | None = None) -> Floats:
    """Return knots at quantiles; where ties make some coincide, at those of the distinct values."""
    knots = weighted_quantiles(values, shares, weights)
    if (np.diff(knots) > 0).all():
        return knots
    return np.unique(weighted_quantiles(np.unique(values), shares))


def spline_terms(values: Floats, knots: Floats) -> Floats:
    """Return the k - 2 terms that make a column a natural cubic spline with k knots.

    Each is 0 below its own knot and linear beyond the last, and has the column's unit: the
    restricted cubic basis of Harrell (2015), Regression Modeling Strategies, section 2.4.5.
    """
    span, last_gap = knots[-1] - knots[0], knots[-1] - knots[-2]
    beyond = np.maximum(values[:, None] - knots, 0.0) / span
    cubes, inner = beyond * beyond * beyond, knots[:-2]
    tail = cubes[:, -2:-1] * (knots[-1] - inner) - cubes[:, -1:] * (knots[-2] - inner)
    terms: Floats = span * (cubes[:, :-2] - tail / last_gap)
    return terms
