"""Short ways to run iv_cox in a test."""

from censor_iv.engine import analyze
from censor_iv.engine.analysis import prepare
from censor_iv.specs.loader import load_spec
from support import simulated

ROLES = ("time", "event", "treatment", "instrument")


def draw(design, n=1000, seed=1, **parameters):
    return simulated(f"iv_cox.{design}", n, seed, **parameters)[0]


def spec_for(frame, resamples=0, seed=1, **tuning):
    """Every column without a role is a covariate. There are no refits unless asked for."""
    covariates = [column for column in frame if column not in ROLES]
    return {
        "method": "iv_cox",
        "data": {**{role: role for role in ROLES}, "covariates": covariates},
        "tuning": {"u_max_checks": [], **tuning},
        "inference": {"resamples": resamples, "seed": seed},
    }


def fit(frame, **settings):
    return analyze(spec_for(frame, **settings), frame)


def sample_of(frame):
    return prepare(load_spec(spec_for(frame)), frame).groups[0].sample


def rows_of(result, estimator="iv"):
    table = result.tables["coefficients"]
    return table[table.estimator == estimator].set_index("term")


def estimates(frame, **settings):
    return rows_of(fit(frame, **settings)).estimate.to_numpy()


def setting(result, name):
    return result.tables["settings"].set_index("name").value[name]
