"""The dependence between event and drop-out that leaving out measured covariates would create.

If two rows' log hazards of the event differ by du and those of drop-out by dv, and the times are
otherwise independent, the pair is concordant more often than not by tanh(du / 2) tanh(dv / 2).
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.resampling import random_stream
from .columns import Columns
from .rows import Rows

_PAIRS = 8192  # of rows; the Monte Carlo error of a tau is then about 2% of it


def benchmark_taus(rows: Rows, columns: Columns, coefficients: Floats, seed: int) -> Floats:
    """Return Kendall's tau for each covariate in turn, and last for all of them together.

    ``coefficients`` has a row for the event and one for drop-out. Only what the arm and the other
    covariates do not predict counts as left out.
    """
    if not columns.terms:
        return np.empty(0)
    shares = rows.weights / rows.weights.sum()
    arm_means = ((rows.arm == np.arange(rows.arm.max() + 1)[:, None]) * shares) @ columns.values
    arm_shares = np.bincount(rows.arm, shares)[:, None]
    covariance = -arm_means.T @ (arm_means / arm_shares)  # to become the one within arms
    for start in range(0, rows.n, _PAIRS):
        values = columns.values[start : start + _PAIRS]
        covariance += (values.T * shares[start : start + _PAIRS]) @ values
    precision = np.linalg.inv(covariance + 1e-9 * np.eye(len(covariance)))

    n_covariates = 1 + max(max(term.covariates) for term in columns.terms)
    directions = []
    for covariate in range(n_covariates):
        omitted = np.flatnonzero([covariate in term.covariates for term in columns.terms])
        own = precision[np.ix_(omitted, omitted)]
        directions.append(precision[:, omitted] @ np.linalg.solve(own, coefficients[:, omitted].T))
    # Sorted draws read the rows in order, and the shuffle then pairs them at random.
    rng = random_stream(seed, "benchmark pairs")
    evenly = (np.arange(_PAIRS) + rng.random()) / _PAIRS
    drawn = np.minimum(np.searchsorted(np.cumsum(shares), evenly), rows.n - 1)
    within = columns.values[drawn] - (arm_means / arm_shares)[rows.arm[drawn]]
    left = within @ np.hstack([*directions, coefficients.T])
    concordance = np.tanh((left - left[rng.permutation(_PAIRS)]) / 2)
    taus: Floats = (concordance[:, ::2] * concordance[:, 1::2]).mean(axis=0)
    return taus
