"""How strongly instruments move a treatment."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats
from .influence import Sampling, Wald, wald_test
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

    It is ``strength_test``'s statistic over the number of instruments: 0 if the covariates
    determine them, infinite if they determine the column, and NaN with too few clusters to tell.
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
        test = strength_test(slopes, covariance, np.eye(slopes.size), sampling.df)
        statistics.append(test.statistic / slopes.size)
    return np.array(statistics)


def strength_test(slopes: Floats, covariance: Floats, scatter: Floats, df: float) -> Wald:
    """Test first-stage slopes by Wald's statistic, or by the effective F's if that is smaller.

    A rare level of the instrument whose rows all took one treatment shows no variance, and makes
    Wald's statistic huge however weak the instrument is. The effective F of Montiel Olea and
    Pflueger (2013), b' Q b / trace(V Q) for the instruments' ``scatter`` Q, pools the variances.
    With one instrument column the two agree.
    """
    wald = wald_test(slopes, covariance, df)
    if wald.df < 2:
        return wald
    effective = wald.df * float(slopes @ scatter @ slopes / np.trace(covariance @ scatter))
    if effective >= wald.statistic:
        return wald
    return wald_test(slopes * math.sqrt(effective / wald.statistic), covariance, df)


def _net_basis(columns: Floats, exogenous: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    return _basis(centred - exogenous @ (exogenous.T @ centred))


def _basis(columns: Floats) -> Floats:
    return np.asarray(np.linalg.qr(columns)[0], dtype=np.float64)
