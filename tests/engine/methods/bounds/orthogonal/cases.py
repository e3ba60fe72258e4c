"""The simulated cohort, and a short way to analyse it."""

import numpy as np

from censor_iv.engine import analyze
from censor_iv.engine.methods.bounds.orthogonal.rows import Rows
from support import simulated

COHORT, DATA = simulated("bounds.cohort", 400)
ESTIMATES = ["lower", "upper"]
ERRORS = ["lower_std_error", "upper_std_error", "conf_low", "conf_high"]


def run(frame=COHORT, data=None, copula=None, **tuning):
    usual = {"estimator": "orthogonal", "horizon": 3, "times": [1, 3], "quantiles": [0.2]}
    spec = {
        "method": "bounds",
        "data": DATA | (data or {}),
        "copula": copula or {"family": "clayton", "tau": [0, 0.4]},
        "tuning": usual | {"tau_step": 1} | tuning,
        "inference": {"resamples": 99},
    }
    return analyze(spec, frame)


def rows_of(frame, weights=None):
    cause = np.array([2, 1, 3])[frame["status"]]
    covariates = frame.filter(like="x").to_numpy(float)
    return Rows(frame["years"].to_numpy(), cause, frame["treated"].to_numpy(), covariates, weights)
