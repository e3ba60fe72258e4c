"""Data and shortcuts that the tests of this method share."""

import numpy as np

from censor_iv.engine import analyze
from censor_iv.engine.analysis import prepare
from censor_iv.engine.methods.dynamic_iv.inputs import options_of, subjects_of
from censor_iv.engine.methods.dynamic_iv.minimum_distance.problem import build_problem
from censor_iv.specs.loader import load_spec
from support import simulated

DATA = {"time": "time", "event": "event", "treatment_time": "start", "instrument": "instrument"}
FAMILIES = {
    "weibull": {},
    "lognormal": {},
    "loglogistic": {},
    "exponential": {},
    "piecewise": {"cuts": [0.6]},
}


def draw(design="weibull", n=600, seed=1, **parameters):
    return simulated(f"dynamic_iv.{design}", n, seed, **parameters)[0]


def awkward(n=400, seed=1):
    """Tied times, starts at 0 and at the very end, a tied instrument, and two covariates."""
    frame, rng = draw(n=n, seed=seed), np.random.default_rng(seed)
    frame[["time", "start"]] = np.ceil(frame[["time", "start"]] * 50) / 50
    frame.loc[:19, "start"] = 0.0
    frame.loc[20:29, "start"] = frame.time[20:30]
    frame["instrument"] = frame.instrument.round(1)
    return frame.assign(age=rng.normal(50, 10, n), male=rng.integers(0, 2, n))


def spec(data=None, resamples=0, **tuning):
    return {
        "method": "dynamic_iv",
        "data": DATA | (data or {}),
        "tuning": tuning,
        "inference": {"resamples": resamples},
    }


def run(frame, data=None, resamples=0, **tuning):
    return analyze(spec(data, resamples, **tuning), frame)


def problem_of(frame, data=None, **tuning):
    loaded = load_spec(spec(data, **tuning))
    return build_problem(subjects_of(prepare(loaded, frame).groups[0].sample), options_of(loaded))


def columns(frame):
    """Return time, event, start (infinite if never) and instrument."""
    start = frame.start.fillna(np.inf).to_numpy()
    return frame.time.to_numpy(), frame.event.to_numpy() == 1, start, frame.instrument.to_numpy()


def estimates(result, estimator="iv"):
    """Return the free-standing coefficients by term, without the ratios derived from them."""
    table = result.tables["coefficients"]
    chosen = (table.estimator == estimator) & ~table.term.str.startswith("hazard_ratio")
    return table[chosen].set_index("term").estimate


def setting(result, name):
    return result.tables["settings"].set_index("name").value[name]


def diagnostic(result, test):
    return result.tables["diagnostics"].set_index("test").loc[test]
