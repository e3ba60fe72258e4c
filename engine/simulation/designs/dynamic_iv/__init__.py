"""Designs for the effect of when treatment starts.

A subject's prognosis U is unit exponential, and the duration T solves Lambda(Z, T) = U. Those
with a poor prognosis start sooner, which is what misleads the naive fit.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.result import Result
from ..design import Design, Parameters, Score
from .models import Model, loglogistic, lognormal, observed, two_rates, weibull
from .scoring import scores
from .trials import TRIALS

_WEIBULL = Model(
    "weibull",
    weibull(1, 1.5),
    weibull(2, 2),
    {"rate0": 1, "shape0": 1.5, "rate1": 2, "shape1": 2},
)
# The paper's text has mu1 = 1, but its tables' treated and uncensored shares need -0.5.
_LOCATIONS = {"mu0": 0, "sigma0": 1, "mu1": -0.5, "sigma1": 1}
_LOGNORMAL = Model("lognormal", lognormal(0, 1), lognormal(-0.5, 1), _LOCATIONS)
_LOGLOGISTIC = Model(
    "loglogistic",
    loglogistic(0, 0.6),
    loglogistic(-0.5, 0.5),
    _LOCATIONS | {"sigma0": 0.6, "sigma1": 0.5},
)
_EXPONENTIAL = Model(
    "exponential", weibull(1, 1), weibull(2, 1), {"rate0": 1, "rate1": 2, "hazard_ratio": 2}
)
_PIECEWISE = Model(
    "piecewise",
    two_rates(0.6, 1.2, 0.6),
    two_rates(1.2, 1.8, 0.6),
    {
        "rate0[0 to 0.6]": 0.6,
        "rate0[0.6 to inf]": 1.2,
        "rate1[0 to 0.6]": 1.2,
        "rate1[0.6 to inf]": 1.8,
    },
)
_RISK_SLOPE = 0.4
_SWITCHING = Model(
    "weibull",
    weibull(0.02, 1.4),
    weibull(0.012, 1.4),
    {"rate0": 0.02, "shape0": 1.4, "rate1": 0.012, "shape1": 1.4}
    | {"hazard_ratio": 0.6, "risk_score": _RISK_SLOPE},
)


def _censoring(model: Model, n: int, rng: np.random.Generator, given: Parameters) -> Floats:
    """The paper's "Exp(2)" has mean 2: only that leaves 80% uncensored, as its tables show."""
    if model.family in ("lognormal", "loglogistic"):
        censoring = rng.lognormal(1, 1, n)
    else:
        censoring = 0.3 + rng.exponential(2, n)
    if given["follow_up"] < 0:
        raise ValueError("follow_up is negative")
    return np.minimum(censoring if given["censored"] else np.inf, given["follow_up"] or np.inf)


def _draw_paper(model: Model, n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    """Section 5.1: Z = sqrt(2 R U^alpha W^beta), with R, U and W unit exponential."""
    instrument, level, noise = rng.exponential(size=(3, n))
    start = np.sqrt(2 * noise * level ** given["alpha"] * instrument ** given["beta"])
    seen = observed(model.duration(start, level), _censoring(model, n, rng, given), start)
    return pd.DataFrame(seen | {"instrument": instrument})


def _draw_clinics(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    clinic, (level, noise) = rng.integers(0, 3, n), rng.exponential(size=(2, n))
    start = np.array([0.8, 0.15, 2.5])[clinic] * noise * level ** given["alpha"]
    censoring = _censoring(_PIECEWISE, n, rng, given)
    seen = observed(_PIECEWISE.duration(start, level), censoring, start)
    return pd.DataFrame(seen | {"instrument": np.array(["east", "north", "west"])[clinic]})


def _draw_switching(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    offered, (level, noise) = rng.integers(0, 2, n), rng.exponential(size=(2, n))
    risk_score = rng.normal(size=n)
    risk_score -= risk_score.mean()  # the estimator's rates refer to the sample mean
    start = np.where(offered, 1.5, 30) * noise * level ** given["alpha"]
    duration = _SWITCHING.duration(start, level * np.exp(-_RISK_SLOPE * risk_score))
    dropout = rng.exponential(100 / np.where(offered, 1, given["dropout_ratio"]))
    seen = observed(duration, np.minimum(dropout, 48), start)
    names = ("months", "died", "start_month")
    columns = dict(zip(names, seen.values(), strict=True))
    return pd.DataFrame(columns | {"offered": offered, "risk_score": risk_score})


def _score(model: Model, result: Result, _: Parameters) -> list[Score]:
    return scores(model, result)


_DATA = {"time": "time", "event": "event", "treatment_time": "start", "instrument": "instrument"}
# alpha: endogeneity. censored: 0 turns random censoring off. follow_up: its end; 0 for none.
_COMMON = {"alpha": 0.25, "censored": 1.0, "follow_up": 0.0}


def _paper_design(model: Model, description: str) -> Design:
    draw, score = partial(_draw_paper, model), partial(_score, model)
    return Design(model.family, description, _DATA, draw, score, _COMMON | {"beta": 1.0})


DESIGNS = (
    _paper_design(_WEIBULL, "The paper's Weibull design; beta is the instrument's strength"),
    _paper_design(_LOGNORMAL, "The paper's log-normal design, with mu1 = -0.5"),
    _paper_design(_LOGLOGISTIC, "The paper's treatment times with log-logistic hazards"),
    _paper_design(_EXPONENTIAL, "The paper's treatment times with constant hazards"),
    Design(
        "piecewise",
        "Rates that change at 0.6; the instrument is one of three clinics",
        _DATA,
        _draw_clinics,
        partial(_score, _PIECEWISE),
        _COMMON,
    ),
    Design(
        "switching",
        "A trial whose sickest controls cross over first; hazard ratio 0.6",
        {
            "time": "months",
            "event": "died",
            "treatment_time": "start_month",
            "instrument": "offered",
            "covariates": ["risk_score"],
        },
        _draw_switching,
        partial(_score, _SWITCHING),
        {"alpha": 1.5, "dropout_ratio": 1.0},
    ),
    *TRIALS,
)
