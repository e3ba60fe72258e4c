"""Designs with a few coefficients, scored by the kernel estimator's joint sets."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.copulas import from_tau
from ....results.result import Result
from ..design import Design, Parameters, Score

Truth = Callable[[float, Parameters], dict[str, float] | None]


def _observed(duration: Floats, censoring: Floats, covariates: dict[str, Any]) -> pd.DataFrame:
    outcome = {"time": np.minimum(duration, censoring), "event": (duration <= censoring) * 1}
    return pd.DataFrame(outcome | covariates)


def _draw_example29(n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
    x = rng.uniform(0.5, 1.5, n)
    first, second = from_tau("gumbel", parameters["tau"]).sample(n, rng)
    return _observed(-x * np.log(first), -x * np.log(second), {"x": x})


def _example29_truth(q: float, _: Parameters) -> dict[str, float]:
    return {"intercept": 0.0, "x": -math.log1p(-q)}


def example29_identified_set(
    q: float, true_tau: float, taus: tuple[float, float]
) -> tuple[float, float]:
    """Return the slopes that Gumbel copulas in a range of tau allow: (2.21) of the paper."""
    high, low = (-math.log1p(-q) * 2 ** (true_tau - tau) for tau in taus)
    return low, high


def _draw_normal(n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
    """Normal errors joined by a Clayton copula. The times can be read as logarithms."""
    from scipy.special import ndtri

    x1, d1 = rng.random(n), rng.binomial(1, 0.4, n)
    first, second = from_tau("clayton", parameters["tau"]).sample(n, rng)
    bend = parameters.get("curvature", 0.0) * (x1 - 0.5) ** 2
    duration = 1 + parameters["slope"] * x1 - 0.5 * d1 + bend - 0.5 * ndtri(first)
    censoring = parameters["censoring_level"] + parameters["censoring_slope"] * x1 + bend
    censoring -= parameters["censoring_spread"] * ndtri(second)
    covariates = {"x1": x1, "d1": d1}
    if "x2_slope" in parameters:
        covariates |= {"x2": rng.random(n), "d2": rng.binomial(1, 0.5, n)}
        duration += parameters["x2_slope"] * covariates["x2"] + 0.25 * covariates["d2"]
    censoring = np.minimum(censoring, parameters.get("follow_up", np.inf))
    return _observed(duration, censoring, covariates)


def _normal_truth(q: float, parameters: Parameters) -> dict[str, float] | None:
    if parameters.get("curvature"):
        return None
    truth = {"intercept": 1 + 0.5 * NormalDist().inv_cdf(q), "x1": parameters["slope"], "d1": -0.5}
    return truth | ({"x2": parameters["x2_slope"], "d2": 0.25} if "x2_slope" in parameters else {})


def _draw_dropout(n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
    """The treated drop out sooner, which passes for a benefit if censoring is thought harmless."""
    from scipy.special import ndtri

    age, treated = rng.integers(40, 81, n), rng.binomial(1, 0.5, n)
    first, second = from_tau("clayton", parameters["tau"]).sample(n, rng)
    typical = 7 - 0.02 * age
    duration = typical + parameters["effect"] * treated - 0.6 * ndtri(first)
    censoring = typical + 1 - 0.8 * treated - 0.9 * ndtri(second)
    frame = _observed(np.exp(duration), np.exp(censoring), {"age": age, "treated": treated})
    return frame.rename(columns={"time": "days"})


def _dropout_truth(q: float, parameters: Parameters) -> dict[str, float]:
    intercept = 7 + 0.6 * NormalDist().inv_cdf(q)
    return {"intercept": intercept, "age": -0.02, "treated": parameters["effect"]}


def _score(truth_at: Truth, scale: str, result: Result, parameters: Parameters) -> list[Score]:
    """The true coefficients are those of one ``time_transform``, the ``scale``.

    The paper's intervals are only as good as their grid, so exact tests of candidates, where
    there are any, are scored in their place.
    """
    tuning, scores = result.spec["tuning"], []
    for q in tuning["quantiles"]:
        truth = truth_at(q, parameters) if tuning["time_transform"] == scale else None
        if tuning["variant"] == "recommended" or not tuning["candidates"]:
            scores += _set_scores(result, q, truth)
        if truth is not None:
            scores += _candidate_scores(result, q, truth)
            scores += [
                Score(f"naive, q {q:g}: {row.term}", row.estimate, truth[row.term])
                for row in result.tables["independence"].itertuples()
                if row.quantile == q and row.term in truth
            ]
    return scores


def _set_scores(result: Result, q: float, truth: dict[str, float] | None) -> list[Score]:
    """Do a set's intervals all hold the truth at once? Is the set empty?"""
    rows = [row for row in result.tables["intervals"].itertuples() if row.quantile == q]
    scores = []
    for name in dict.fromkeys(row.set for row in rows):
        own = [row for row in rows if row.set == name]
        covered = truth and all(r.conf_low <= truth.get(r.term, 0) <= r.conf_high for r in own)
        scores.append(
            Score(
                f"{name}, q {q:g}: all intervals",
                covered=None if truth is None else bool(covered),
                rejected=own[0].status == "empty",
            )
        )
    return scores


def _candidate_scores(result: Result, q: float, truth: dict[str, float]) -> list[Score]:
    """A candidate that is the truth measures the joint set's coverage; any other, its power."""
    if "candidates" not in result.tables:
        return []
    scores = []
    for row in result.tables["candidates"].itertuples():
        if row.quantile == q:
            values = result.spec["tuning"]["candidates"][row.candidate]
            name = f"{row.set}, q {q:g}: vector {row.candidate}"
            if all(abs(value - truth.get(term, 0)) < 1e-5 for term, value in values.items()):
                scores.append(Score(name, covered=bool(row.accepted)))
            else:
                scores.append(Score(name, rejected=not row.accepted))
    return scores


def _normal_design(name: str, description: str, **changes: float) -> Design:
    parameters = {
        "tau": 0.3,
        "slope": 1.0,
        "censoring_level": 1.3,
        "censoring_slope": 0.5,
        "censoring_spread": 0.5,
    }
    covariates = ["x1", "d1", "x2", "d2"] if "x2_slope" in changes else ["x1", "d1"]
    data = {"time": "time", "event": "event", "covariates": covariates}
    score = partial(_score, _normal_truth, "none")
    return Design(name, description, data, _draw_normal, score, parameters | changes)


DESIGNS = (
    Design(
        "example29",
        "Example 2.9 of Fan and Liu: exponential times, Gumbel copula, no intercept",
        {"time": "time", "event": "event", "covariates": ["x"]},
        _draw_example29,
        partial(_score, _example29_truth, "none"),
        {"tau": 0.5},
    ),
    _normal_design("mixed", "A continuous and a binary covariate, Clayton copula"),
    _normal_design("steep", "As mixed, with a slope of 4", slope=4.0, censoring_slope=3.5),
    _normal_design(
        "flat",
        "As steep, with censoring that ignores the covariates",
        tau=0.6,
        slope=4.0,
        censoring_level=4.0,
        censoring_slope=0.0,
        censoring_spread=1.0,
    ),
    _normal_design(
        "short", "Follow-up ends before some nodes reach the median", tau=0.0, follow_up=1.5
    ),
    _normal_design(
        "five", "Two continuous and two binary covariates", x2_slope=0.5, censoring_level=1.7
    ),
    _normal_design("curved", "A quadratic trend, so no linear model holds", curvature=3.0),
    Design(
        "dropout",
        "A trial in days whose treated arm drops out sooner; linear in log time",
        {"time": "days", "event": "event", "covariates": ["age", "treated"]},
        _draw_dropout,
        partial(_score, _dropout_truth, "log"),
        {"tau": 0.4, "effect": 0.1},
    ),
)
