"""Designs with the features of real studies, scored coefficient by coefficient.

Odd covariates are uniform and even ones binary. The duration is 1 + x1 - 0.5 x2 + ... + 0.5 e1 and
drop-out 1.3 + 0.5 x1 + 0.5 e2, for normal errors joined by a copula.
"""

from __future__ import annotations

import math
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.copulas import from_tau
from ....results.result import Result
from ..design import Design, Parameters, Score, covers

_CLUSTER_SIZE = 10
_WARNINGS = (
    *("not_identified", "weakly_identified", "quantile_not_reached"),
    *("small_sample", "unstable_fit", "poor_fit", "omitted_term"),
)


def _location_and_scale(n_covariates: int, parameters: Parameters) -> tuple[Floats, Floats]:
    """Return the coefficients of the duration's median and of its scale, the intercept first."""
    further = [0.3 * (-1) ** j / (1 + j // 4) for j in range(n_covariates - 2)]
    location = np.array([1, 1 + parameters.get("steepness", 0), -0.5, *further])
    scale = np.zeros(location.size)
    scale[:3] = np.array([0.5, 0, 0]) + parameters.get("fanning", 0) * np.array([-0.25, 0.5, 0.2])
    return location, scale


def _errors(
    family: str, n: int, rng: np.random.Generator, parameters: Parameters
) -> tuple[Floats, Floats]:
    """Draw the two errors. In the Clayton family drop-out's is drawn given the duration's."""
    from scipy.special import ndtr, ndtri

    copula = from_tau(family, parameters["tau"])
    if family != "clayton":
        first, second = copula.sample(n, rng)
        return -ndtri(first), -ndtri(second)
    shared = parameters.get("shared_variance", 0.0)
    error = math.sqrt(1 - shared) * rng.standard_normal(n)
    error += math.sqrt(shared) * rng.standard_normal(n)[np.arange(n) // _CLUSTER_SIZE]
    second, a = rng.random(n), copula.theta
    if a > 0:
        second = (1 + ndtr(-error) ** -a * (second ** (-a / (1 + a)) - 1)) ** (-1 / a)
    return error, -ndtri(second)


def _draw(
    family: str, n_covariates: int, n: int, rng: np.random.Generator, parameters: Parameters
) -> pd.DataFrame:
    size = 8 * n + 100 if "late_chance" in parameters else n
    columns: dict[str, Any] = {
        f"x{j}": rng.random(size) if j % 2 else rng.binomial(1, 0.4, size)
        for j in range(1, n_covariates + 1)
    }
    if parameters.get("normal_x1"):
        columns["x1"] = rng.normal(0.5, 0.3, size)
    if parameters.get("skew"):
        columns |= {name: -np.log1p(-columns[name]) for name in list(columns)[2::2]}
    cluster = np.arange(size) // _CLUSTER_SIZE
    if "shared_variance" in parameters:
        columns["x2"] = columns["x2"][cluster]
    x, x1, x2 = np.column_stack([np.ones(size), *columns.values()]), columns["x1"], columns["x2"]
    location, scale = _location_and_scale(n_covariates, parameters)
    first, second = _errors(family, size, rng, parameters)
    bend = 3 * (x1 - 0.5) ** 2 - 0.25
    spread = x @ scale + parameters.get("scale_bend", 0) * (bend + 0.3 * x1 * x2)
    duration = x @ location + parameters.get("curvature", 0) * bend + spread * first
    drop_out = 1.3 + (0.5 + parameters.get("steepness", 0)) * x1 + 0.5 * second
    drop_out += parameters.get("drop_out_bend", 0) * (bend + (x1 - 0.5) * (x2 - 0.4))
    end = np.full(size, np.inf)
    if "last_end" in parameters:
        end = np.minimum(rng.uniform(1, 3.5, size), parameters["last_end"])
        end = np.where(x2 == 1, np.minimum(end, parameters.get("cell_end", np.inf)), end)
    times = np.stack([duration, drop_out, end])
    time, status = times.min(axis=0), np.array([1, 0, 2])[times.argmin(axis=0)]
    frame = pd.DataFrame({"time": time, "status": status} | columns)
    if "shared_variance" in parameters:
        frame["cluster"] = cluster
    if "late_chance" in parameters:
        chance = np.where(time < 1, 0.8, parameters["late_chance"])
        frame = frame.assign(weight=1 / chance)[rng.random(size) < chance].head(n)
    return frame


def _truth(n_covariates: int, q: float, parameters: Parameters) -> dict[str, float]:
    """Return nothing where the quantile is not linear."""
    if parameters.get("curvature") or (parameters.get("scale_bend") and q != 0.5):
        return {}
    location, scale = _location_and_scale(n_covariates, parameters)
    terms = ["intercept", *(f"x{j}" for j in range(1, n_covariates + 1))]
    return dict(zip(terms, (location + scale * NormalDist().inv_cdf(q)).tolist(), strict=True))


def _score(n_covariates: int, result: Result, parameters: Parameters) -> list[Score]:
    """A quantile that is not identified has no interval to score; its warning's rate counts it."""
    tuning, scores = result.spec["tuning"], []
    truths = {q: _truth(n_covariates, q, parameters) for q in tuning["quantiles"]}
    table = result.tables["intervals"]
    names = ("set", "quantile", "term", "conf_low", "conf_high", "status")
    middles = (table["lower"] + table["upper"]) / 2 if "lower" in table else [np.nan] * len(table)
    for middle, name, q, term, low, high, status in zip(
        middles, *(table[n] for n in names), strict=True
    ):
        if name == "union" and term in truths[q] and tuning["time_transform"] == "none":
            covered = status != "empty" and covers(low, high, truths[q][term])
            scores.append(Score(f"q {q:g}: {term}", middle, truths[q][term], covered))
            if term == "x1":
                scores.append(Score(f"width of x1 at {q:g}", high - low))
    codes = {notice.code for notice in result.warnings}
    return scores + [Score(f"warning: {code}", rejected=code in codes) for code in _WARNINGS]


def _design(
    name: str,
    description: str,
    covariates: int = 4,
    family: str = "clayton",
    ends: bool = True,
    **changes: float,
) -> Design:
    event = {"column": "status", "observed": 1, "censored": 0} | (
        {"administrative": 2} if ends else {}
    )
    data = {"time": "time", "event": event, "covariates": [f"x{j + 1}" for j in range(covariates)]}
    data |= {"cluster": "cluster"} if "shared_variance" in changes else {}
    data |= {"weights": "weight"} if "late_chance" in changes else {}
    parameters = {"tau": 0.4} | ({"last_end": 3.5} if ends else {}) | changes
    draw, score = partial(_draw, family, covariates), partial(_score, covariates)
    return Design(f"orthogonal_{name}", description, data, draw, score, parameters)


DESIGNS = (
    _design("mixed", "Two continuous and two binary covariates, Clayton copula", ends=False),
    _design("steep", "As orthogonal_mixed, with a slope of 4", ends=False, steepness=3),
    _design("hetero", "The spread grows with the covariates; the study ends", fanning=1),
    _design("local", "Only the median is linear", scale_bend=1),
    _design("bent", "Drop-out is quadratic, with an interaction", drop_out_bend=1),
    _design("clusters", "Tens that share x2 and part of the error", shared_variance=0.3),
    _design("weights", "Rows that end early are sampled more often", late_chance=0.3),
    _design("short", "Follow-up ends before many rows reach the median", last_end=1.5),
    _design("cell", "Follow-up ends early in one category", cell_end=0.8),
    _design("skewed", "Ten covariates, four skewed; short follow-up", 10, skew=1, last_end=1.8),
    _design("tails", "As orthogonal_steep, x1 normal", ends=False, steepness=3, normal_x1=1),
    _design("gumbel", "Gumbel copula", family="gumbel"),
    _design("frank", "Frank copula with negative dependence", family="frank", tau=-0.3),
    _design("curved", "A quadratic trend, so no linear model holds", curvature=0.7),
    _design("20", "20 covariates", covariates=20),
    _design("50", "50 covariates", covariates=50),
)
