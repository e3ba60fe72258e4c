"""The working models: a piecewise constant hazard for each cause, fitted once for every tau."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.least_squares import standardise
from ....core.newton import maximise
from .bins import Bins
from .inputs import ADMINISTRATIVE, DROP_OUT, EVENT, Rows

_PENALTIES = {EVENT: (1.0, 10.0), DROP_OUT: (1.0, 10.0), ADMINISTRATIVE: (10.0,)}
_BLOCK_ROWS = 256  # so that a block's arrays stay in the cache
_LAST_STEP = 0.02  # what error is left is of second order in the pseudo-values


@dataclass(frozen=True, slots=True)
class Hazard:
    """Row i's hazard over bin g is baseline[g] exp(z_i'(c0 + c1 s_g)).

    The stage s_g runs with the share of the cause's failures that are past. It lets effects fade
    or grow, as they do when quantiles are linear.
    """

    baseline: Floats  # (bins,)
    predictors: Floats  # (1 or 2, n): z'c0 and z'c1
    stages: Floats  # (bins, 1 or 2): ones and s
    is_instant: Flags  # (bins,)
    expected: Floats  # (n,): each row's modelled number of failures over its follow-up

    def over_bins(self, block: slice) -> Floats:
        """Return shape (bins, rows). At an instant the model is of the odds of leaving."""
        hazard = self.baseline[:, None] * _relative_risk(self.stages, self.predictors[:, block])
        hazard[self.is_instant] = np.log1p(hazard[self.is_instant])
        return hazard


def row_blocks(n: int, size: int = _BLOCK_ROWS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, n, size)]


def fit_hazards(rows: Rows, bins: Bins) -> dict[int, Hazard]:
    """Fit each cause on the standardised regressors that vary."""
    varying = rows.regressors[:, np.ptp(rows.regressors, axis=0) > 0]
    covariates = standardise(varying, rows.weights)[0]
    return {cause: _fit(covariates, rows.weights, bins, cause) for cause in _PENALTIES}


def _relative_risk(stages: Floats, predictors: Floats, needed: Flags | bool = True) -> Floats:
    """Exponentials are most of the cost, so take only those that differ and are needed."""
    if len(predictors) == 1 or not predictors.any():
        return np.exp(np.clip(predictors[:1], -100, 100))
    log_risk = stages @ predictors
    return np.exp(np.clip(log_risk, -100, 100, out=log_risk), out=log_risk, where=needed)


def _fit(covariates: Floats, weights: Floats, bins: Bins, cause: int) -> Hazard:
    """Maximise the ridge Poisson likelihood, with the baseline profiled out."""
    (n, n_covariates), n_stages = covariates.shape, len(_PENALTIES[cause])
    failing = weights * (bins.cause == cause)
    n_failures = np.bincount(bins.last_bin, failing, bins.count).astype(np.float64)
    if not n_failures.any():
        none = np.zeros((1, n))
        return Hazard(n_failures, none, np.ones((bins.count, 1)), bins.is_instant, none[0])
    passed = (np.cumsum(n_failures) - n_failures / 2) / n_failures.sum()
    stages = np.column_stack([np.ones(bins.count), np.sqrt(12) * (passed - 0.5)])[:, :n_stages]
    observed = ((stages[bins.last_bin].T * failing) @ covariates).ravel()
    weighted = covariates * weights[:, None]
    expected = np.empty((bins.count, n))  # failures, up to the baseline

    def fill(coefficients: Floats) -> tuple[Floats, Floats]:
        predictors = coefficients.reshape(n_stages, n_covariates) @ covariates.T
        for block in row_blocks(n):
            exposure = bins.exposure(block)
            risk = _relative_risk(stages, predictors[:, block], exposure > 0)
            np.multiply(risk, exposure, out=expected[:, block])
        return predictors, np.maximum(expected @ weights, 1e-300)

    def derivatives(coefficients: Floats) -> tuple[float, Floats, Floats]:
        _, at_risk = fill(coefficients)
        means = expected @ weighted / at_risk[:, None]
        by_bin = (stages[:, :, None] * means[:, None]).reshape(bins.count, -1)
        powers = stages[:, -1] ** np.arange(2 * n_stages - 1)[:, None]
        moments = [
            (weighted.T * row) @ covariates for row in powers * (n_failures / at_risk) @ expected
        ]
        information = np.block([moments[k : k + n_stages] for k in range(n_stages)])
        return (
            float(observed @ coefficients - n_failures @ np.log(at_risk)),
            observed - n_failures @ by_bin,
            information - (by_bin.T * n_failures) @ by_bin,
        )

    penalty = np.repeat(_PENALTIES[cause], n_covariates)
    predictors, at_risk = fill(maximise(derivatives, penalty, tolerance=_LAST_STEP).coefficients)
    baseline = n_failures / at_risk
    return Hazard(baseline, predictors, stages, bins.is_instant, baseline @ expected)
