"""How strongly instruments move a treatment."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats
from .influence import Sampling, wald_test
from .least_squares import orthonormal_basis, residuals

_ROUNDING = 1e-10  # on a squared correlation


def cragg_donald(treatment: Floats, instruments: Floats, covariates: Floats) -> float:
    """Return the Cragg-Donald statistic, which for one treatment column is the usual F.

    Each argument has the shape (rows, columns), without a constant. With r the least canonical
    correlation between the treatment and k instruments, both net of d covariates:
    F = r² / (1 - r²) (n - 1 - k - d) / k. It is 0 if some contrast of the treatment is not moved,
    and infinite if the instruments determine the treatment.
    """
    exogenous = _basis(covariates - covariates.mean(axis=0))
    taken, assigned = (_net_basis(each, exogenous) for each in (treatment, instruments))
    squared = float(np.linalg.svd(assigned.T @ taken, compute_uv=False).min()) ** 2
    if squared < _ROUNDING or squared > 1 - _ROUNDING:
        return 0.0 if squared < _ROUNDING else math.inf
    n, n_instruments, n_covariates = len(treatment), len(instruments.T), len(covariates.T)
    return squared / (1 - squared) * (n - 1 - n_instruments - n_covariates) / n_instruments


def robust_f(
    treatment: Floats, instruments: Floats, covariates: Floats, sampling: Sampling
) -> Floats:
    """Return each treatment column's first-stage F, with a robust or clustered variance.

    It is the Wald statistic of the instruments over their number: 0 if the covariates determine
    them, infinite if they determine the column, and NaN if there are too few clusters to tell.
    """
    weights = sampling.weights
    exogenous = orthonormal_basis(covariates, weights)
    own = residuals(instruments, exogenous, weights)
    varies = weights @ own**2 > _ROUNDING * weights.sum() * instruments.var(axis=0)
    if not varies.any():
        return np.zeros(treatment.shape[1])
    assigned = orthonormal_basis(own[:, varies], weights)
    statistics = []
    for taken in residuals(treatment, exogenous, weights).T:
        slopes = assigned.T @ (weights * taken)
        left = taken - assigned @ slopes
        if weights @ left**2 <= _ROUNDING * (weights @ taken**2):
            statistics.append(math.inf)
            continue
        covariance = sampling.covariance(assigned * (weights * left)[:, None])
        statistics.append(wald_test(slopes, covariance, sampling.df).statistic / slopes.size)
    return np.array(statistics)


def _net_basis(columns: Floats, exogenous: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    return _basis(centred - exogenous @ (exogenous.T @ centred))


def _basis(columns: Floats) -> Floats:
    return np.asarray(np.linalg.qr(columns)[0], dtype=np.float64)
