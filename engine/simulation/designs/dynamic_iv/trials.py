"""Trials with crossover as they come in practice: covariates, clusters, sampling weights."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.result import Result
from ..design import Design, Parameters, Score
from .models import Model, observed, weibull
from .scoring import scores

_RATE, _SHAPE, _HAZARD_RATIO = 0.02, 1.4, 0.6
_FIVE_SLOPES = {"age": 0.2, "female": -0.2, "prior_lines": 0.1, "high_risk": 0.5, "marker": 0.3}
_ONE_SLOPE = {"marker": 0.3}
_END_OF_STUDY = 48.0
_EARLY_DEATH = 12.0


def _weibull_model(risk: float = 1.0) -> Model:
    """The hazards of a subject whose covariates multiply them by ``risk``."""
    before, after = _RATE * risk, _RATE * _HAZARD_RATIO * risk
    truth = {"rate0": before, "shape0": _SHAPE, "rate1": after, "shape1": _SHAPE}
    hazards = weibull(before, _SHAPE), weibull(after, _SHAPE)
    return Model("weibull", *hazards, truth | {"hazard_ratio": _HAZARD_RATIO})


def _follow(
    level: Floats, offered: Floats, log_risk: Floats, rng: np.random.Generator, given: Parameters
) -> pd.DataFrame:
    """Those who are offered the treatment start soon; of the others, the sickest start first."""
    start = np.where(offered, 1.5, 30) * rng.exponential(size=level.size) * level**1.5
    duration = _weibull_model().duration(start, level * np.exp(-log_risk))
    censoring = np.minimum(rng.exponential(given["dropout"], level.size), _END_OF_STUDY)
    return pd.DataFrame(observed(duration, censoring, start) | {"instrument": offered})


def _draw_adjusted(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    covariates = {
        "age": rng.normal(size=n),
        "female": rng.integers(0, 2, n),
        "prior_lines": rng.poisson(3, n) - 3,
        "high_risk": rng.integers(0, 2, n),
        "marker": rng.normal(size=n),
    }
    log_risk = np.column_stack(list(covariates.values())) @ list(_FIVE_SLOPES.values())
    log_risk += given["curvature"] * (covariates["marker"] ** 2 - 1)
    offered = rng.integers(0, 2, n).astype(np.float64)
    return _follow(rng.exponential(size=n), offered, log_risk, rng, given).assign(**covariates)


def _draw_clustered(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    """Whole sites, of unequal sizes, are offered the treatment; prognosis is alike within them."""
    n_sites, share = int(given["sites"]), given["correlation"]
    if n_sites < 2 or not 0 <= share < 1:
        raise ValueError("sites must be 2 or more, and correlation from 0 to below 1")
    sizes = np.linspace(0.5, 1.5, n_sites)
    site = rng.choice(n_sites, n, p=sizes / sizes.sum())
    score = share**0.5 * rng.normal(size=n_sites)[site] + (1 - share) ** 0.5 * rng.normal(size=n)
    level = -np.log([math.erfc(each / math.sqrt(2)) / 2 for each in score])
    offered, marker = (rng.permutation(n_sites) % 2)[site], rng.normal(size=n)
    frame = _follow(level, offered.astype(np.float64), _ONE_SLOPE["marker"] * marker, rng, given)
    return frame.assign(marker=marker, site=site)


def _draw_oversampled(n: int, rng: np.random.Generator, given: Parameters) -> pd.DataFrame:
    """All who die early under treatment are sampled, and one in ``ratio`` of the others."""
    if given["ratio"] < 1:
        raise ValueError("ratio is below 1")
    size = math.ceil(2 * n * given["ratio"]) + 100
    offered, marker = rng.integers(0, 2, size).astype(np.float64), rng.normal(size=size)
    frame = _follow(rng.exponential(size=size), offered, _ONE_SLOPE["marker"] * marker, rng, given)
    certain = (frame.event == 1) & (frame.time < _EARLY_DEATH) & frame.start.notna()
    frame = frame.assign(marker=marker, weight=np.where(certain, 1.0, given["ratio"]))
    return frame[rng.random(size) * frame.weight < 1].head(n).reset_index(drop=True)


def _score(slopes: Mapping[str, float], result: Result, _: Parameters) -> list[Score]:
    """Rates and gains refer to the sample's covariate means, so the truth is taken there."""
    settings = result.tables["settings"].set_index("name").value
    log_risk = sum(settings.get(f"mean[{term}]", 0.0) * slope for term, slope in slopes.items())
    model = _weibull_model(math.exp(log_risk))
    return scores(replace(model, truth={**model.truth, **slopes}), result)


def _trial(
    name: str,
    description: str,
    draw: Callable[[int, np.random.Generator, Parameters], pd.DataFrame],
    slopes: Mapping[str, float],
    keys: Mapping[str, str],
    **parameters: float,
) -> Design:
    data = {"time": "time", "event": "event", "treatment_time": "start", "instrument": "instrument"}
    roles = {**data, "covariates": list(slopes), **keys}
    return Design(name, description, roles, draw, partial(_score, slopes), parameters)


TRIALS = (
    _trial(
        "adjusted",
        "A trial with crossover and five covariates",
        _draw_adjusted,
        _FIVE_SLOPES,
        {},
        dropout=50.0,
        curvature=0.0,
    ),
    _trial(
        "clustered",
        "A trial with crossover that randomises whole sites",
        _draw_clustered,
        _ONE_SLOPE,
        {"cluster": "site"},
        dropout=100.0,
        sites=50.0,
        correlation=0.2,
    ),
    _trial(
        "oversampled",
        "A trial with crossover, sampled by its outcome",
        _draw_oversampled,
        _ONE_SLOPE,
        {"weights": "weight"},
        dropout=100.0,
        ratio=4.0,
    ),
)
