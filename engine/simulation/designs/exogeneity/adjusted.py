"""Designs for the adjusted test: one model, and what real studies do to it.

log T = 4 + f(X) - Z + an error whose rank is U. Treatment Z follows a logit in X, 2.4 W and
alpha (U - 0.5). The instrument W follows a logit in X. Censoring is exponential, given X and Z.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from ....core.arrays import Floats, Ints
from ....results.result import Result
from ..design import Design, Parameters, Score
from .shared import COLUMNS, coin, frame, score

_N_PERIODS, _PERIOD_DAYS = 6, 14
_KEPT_SHARE = 0.3  # in the design with weights, of the rows that are not sure to be sampled
_OFFERED_ONE_IN = {"clusters": 2, "lopsided": 10}  # the designs with clusters
_WARNINGS = ("omitted_interaction", "censoring_differs", "few_events", "no_power")
_PARAMETERS: dict[str, float] = {
    "alpha": 0,
    "eta": 2.4,  # effect of the instrument on taking treatment
    "censor_w": 0,  # and on censoring
    "one_sided": 0,  # 1 if nobody is treated without the offer
    "end": 0,  # fixed end of follow-up; 0 for none
}

# name -> description, and the number of covariates
_KINDS = {
    "paper": ("One binary covariate", 1),
    "one": ("One normal covariate", 1),
    "bent": ("A normal covariate whose square moves instrument and duration", 1),
    "ten": ("Five normal and five binary covariates, correlated", 10),
    "twenty": ("Ten normal and ten binary covariates, correlated", 20),
    "cox": ("Ten covariates and extreme-value errors, so hazards are proportional", 10),
    "outcome": ("The duration has an interaction and a changing scale, both left out", 2),
    "both": ("Duration and instrument have an interaction that is left out", 2),
    "continuous": ("A continuous instrument", 2),
    "weekly": ("Durations in six periods", 2),
    "clusters": ("The instrument is assigned to clusters that share 20% of the error", 2),
    "lopsided": ("The same, but only one cluster in ten has the offer", 2),
    "weights": ("Sampling depends on outcome and instrument together", 2),
}


def _covariates(kind: str, n: int, rng: np.random.Generator) -> Floats:
    width = _KINDS[kind][1]
    if kind == "paper":
        return coin(np.full(n, 0.45), rng)[:, None]
    if width <= 2:
        return rng.standard_normal((n, width))
    shared = 0.3**0.5 * rng.standard_normal((n, 1))
    x: Floats = shared + 0.7**0.5 * rng.standard_normal((n, width))
    x[:, width // 2 :] = x[:, width // 2 :] > 0
    return x


def _draw(kind: str, n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    if kind != "weights":
        return _population(kind, n, rng, given)
    rows = _population(kind, 4 * n + 100, rng, given)
    chance = np.where((rows["days"] < 25) & (rows["assigned"] == 1), 1.0, _KEPT_SHARE)
    kept = rows.assign(weight=1 / chance)[rng.random(len(rows)) < chance]
    return kept.head(n).reset_index(drop=True)


def _population(kind: str, n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    x = _covariates(kind, n, rng)
    width = x.shape[1]
    common = x.sum(axis=1) / width**0.75
    contrast = x @ np.resize([1.0, -0.5], width) / width**0.5
    product = x[:, 0] * x[:, -1]  # a square, if there is one covariate
    in_duration = 0.5 * product * (kind in ("bent", "outcome", "both"))
    in_instrument = 0.5 * product * (kind in ("bent", "both"))

    sites: dict[str, Ints] = {}
    error, pull = rng.standard_normal(n), 0.5 - 0.5 * common + in_instrument
    assigned = coin(expit(pull), rng)
    if kind == "continuous":
        assigned = 0.5 + 0.25 * (pull + rng.logistic(size=n))
    if kind in _OFFERED_ONE_IN:
        n_clusters = int(given["clusters"])
        site = rng.permutation(n) % n_clusters
        error = 0.2**0.5 * rng.standard_normal(n_clusters)[site] + 0.8**0.5 * error
        assigned, sites["site"] = (site % _OFFERED_ONE_IN[kind] == 1).astype(np.float64), site
    rank = ndtr(error)
    if kind == "cox":
        error = np.log(-np.log(ndtr(-error)))
    if kind == "outcome":
        error = error * np.exp(0.3 * x[:, 0])

    take_up = -2 + 0.4 * common + given["eta"] * assigned + given["alpha"] * (rank - 0.5)
    trained = coin(expit(take_up), rng) * (assigned > 0.5 if given["one_sided"] else 1)
    duration = np.exp(4 - 0.3 * common - 0.4 * contrast + in_duration - trained + error)
    log_rate = -5.4 + 0.4 * common + 0.8 * trained + given["censor_w"] * assigned
    censoring = rng.exponential(size=n) / np.exp(log_rate)
    if given["end"]:
        censoring = np.minimum(censoring, given["end"])
    if kind == "weekly":
        duration = np.ceil(duration / _PERIOD_DAYS)
        censoring = np.minimum(np.ceil(censoring / _PERIOD_DAYS), _N_PERIODS)
    covariates = {f"x{column + 1}": values for column, values in enumerate(x.T)}
    rows = frame(duration, censoring, trained, assigned, **covariates).assign(**sites)
    return rows.assign(assigned=assigned) if kind == "continuous" else rows


def _score(kind: str, result: Result, given: Parameters) -> list[Score]:
    codes = {warning.code for warning in result.warnings}
    watched = _WARNINGS + ("lopsided_clusters",) * (kind == "lopsided")
    factor = result.tables["power"]["detectable_bias"].item()
    scores = [each for each in score(result, given) if each.quantity != "censoring check"]
    if result.estimator == "adjusted" and not given["alpha"]:
        ratio = result.tables["instrument_effects"].iloc[0]
        covered = bool(ratio["conf_low"] <= 0 <= ratio["conf_high"])
        scores.append(Score("log hazard ratio", ratio["estimate"], 0.0, covered))
    return [
        *scores,
        Score("detectable bias", estimate=factor),
        *(Score(f"warning: {code}", rejected=code in codes) for code in watched),
    ]


def _design(kind: str) -> Design:
    description, width = _KINDS[kind]
    is_clustered = kind in _OFFERED_ONE_IN
    keys = (
        {"cluster": "site"} if is_clustered else {"weights": "weight"} if kind == "weights" else {}
    )
    return Design(
        f"adjusted_{kind}",
        description,
        COLUMNS | {"covariates": [f"x{column + 1}" for column in range(width)]} | keys,
        partial(_draw, kind),
        partial(_score, kind),
        _PARAMETERS | ({"clusters": 50} if is_clustered else {}),
    )


DESIGNS = tuple(map(_design, _KINDS))
