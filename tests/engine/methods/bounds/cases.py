"""Small data sets and a short way to analyse them."""

import numpy as np
import pandas as pd

from censor_iv.engine import analyze
from censor_iv.engine.analysis import prepare
from censor_iv.specs.loader import load_spec

ALL = ("x1", "x2", "x3", "x4")


def spec_of(covariates=(), copula=None, resamples=99, **tuning):
    roles = {"time": "years", "event": "event", "treatment": "treated"}
    return {
        "method": "bounds",
        "data": roles | {"covariates": list(covariates)},
        "copula": copula or {},
        "tuning": {"tau_step": 1} | tuning,
        "inference": {"resamples": resamples},
    }


def run(frame, *arguments, **settings):
    return analyze(spec_of(*arguments, **settings), frame)


def prepared(frame, *arguments, **settings):
    """Return the sample and the spec model, as the method receives them."""
    spec = load_spec(spec_of(*arguments, **settings))
    return prepare(spec, frame).groups[0].sample, spec


def rows(result, table="effects", **values):
    found = result.tables[table]
    for column, value in values.items():
        found = found[found[column] == value]
    return found


def small_frame(n, seed, *, tied=False):
    """Two equal arms with one continuous and two categorical covariates, every cell filled."""
    rng = np.random.default_rng(seed)
    row = np.arange(n)
    frame = pd.DataFrame({"treated": row % 2, "x1": rng.random(n), "x3": row // 2 % 2})
    frame["site"] = np.array(["a", "b", "c"])[row // 4 % 3]
    years = rng.exponential(1 + frame["x1"] + frame["treated"] + frame["x3"])
    frame["years"] = np.ceil(years * 3) if tied else years
    frame["event"] = ((rng.random(n) < 0.6) | (row < 2)).astype(int)
    return frame
