"""How strongly instruments move a treatment."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats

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


def _net_basis(columns: Floats, exogenous: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    return _basis(centred - exogenous @ (exogenous.T @ centred))


def _basis(columns: Floats) -> Floats:
    return np.asarray(np.linalg.qr(columns)[0], dtype=np.float64)
