"""How well the arms overlap in their covariates."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Ints
from ..shared.fit import EXTREME_PROPENSITY

_RIDGE = 1e-6  # keeps the fit finite when the covariates separate the arms


def propensities(covariates: Floats, treated_rows: Ints) -> Floats:
    """Return each row's chance of treatment under a logistic model, by Newton's method."""
    n_rows = len(covariates)
    standardised = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
    design = np.column_stack([np.ones(n_rows), standardised])
    treated = np.bincount(treated_rows, minlength=n_rows)
    coefficients, penalty = np.zeros(design.shape[1]), _RIDGE * np.eye(design.shape[1])
    for _ in range(30):
        chance: Floats = (1 + np.tanh(design @ coefficients / 2)) / 2
        information = design.T @ (design * (chance * (1 - chance))[:, None]) + penalty
        step = np.linalg.solve(information, design.T @ (treated - chance) - penalty @ coefficients)
        longest = np.abs(step).max()
        if longest < 1e-8:
            break
        coefficients += step / max(1.0, longest / 2)
    return chance


def extreme_propensity_share(covariates: Floats, treated_rows: Ints) -> float:
    """Return the share of rows whose chance of either arm is below 5%; 0 without covariates."""
    if not covariates.size:
        return 0.0
    return float(
        np.mean(np.abs(propensities(covariates, treated_rows) - 0.5) > 0.5 - EXTREME_PROPENSITY)
    )
