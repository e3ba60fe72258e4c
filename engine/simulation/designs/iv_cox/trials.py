"""Trials with noncompliance. ``beta``, ``uniform`` and ``bernoulli`` are the paper's section 6."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints
from ....core.resampling import random_stream
from ....results.result import Result
from ..design import Design, Parameters, Score
from .shared import (
    POPULATION,
    ROLES,
    SECOND_EFFECT,
    Truth,
    all_scores,
    effect_scores,
    recorded,
    slice_means,
)


@dataclass(frozen=True, slots=True)
class _People:
    instrument: Ints
    treatment: Ints
    covariates: Mapping[str, Floats | Ints] = field(default_factory=dict)


_Choose = Callable[[Floats, np.random.Generator, float], _People]  # (ranks, generator, strength)


def _one_sided(
    rank: Floats, rng: np.random.Generator, strength: float, offered: Ints, keenness: Floats | float
) -> Ints:
    """Only those offered the treatment can take it, and those with long durations do more often."""
    willing = 0.5 * rank - 1 + keenness + 0.5 * rng.standard_normal(rank.size) >= 0
    return offered * (willing & (rng.random(rank.size) < strength))


def _offer(
    covariate: Callable[[np.random.Generator, int], Floats | Ints], base: float, slope: float
) -> _Choose:
    def choose(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
        x, offered = covariate(rng, rank.size), rng.integers(0, 2, rank.size)
        return _People(
            offered, _one_sided(rank, rng, strength, offered, base + slope * x), {"x": x}
        )

    return choose


def _centred_uniform(rng: np.random.Generator, n: int) -> Floats:
    return rng.uniform(-0.5, 0.5, n)


def _no_x(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
    offered = rng.integers(0, 2, rank.size)
    return _People(offered, _one_sided(rank, rng, strength, offered, 0.8))


def _strong_x(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
    x = rng.standard_normal(rank.size)
    offered = (rng.logistic(size=rank.size) < 0.7 * x).astype(np.int64)
    return _People(offered, _one_sided(rank, rng, strength, offered, 0.8 + 0.2 * x), {"x": x})


def _mixed(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
    x1, x2 = rng.standard_normal((2, rank.size))
    x3, x4, offered = (rng.binomial(1, share, rank.size) for share in (0.5, 0.3, 0.5))
    taken = _one_sided(rank, rng, strength, offered, 0.8 + 0.2 * x1)
    return _People(offered, taken, {"x1": x1, "x2": x2, "x3": x3, "x4": x4})


def _encouragement(n_arms: int) -> _Choose:
    def choose(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
        x, arm = _centred_uniform(rng, rank.size), rng.integers(0, n_arms, rank.size)
        push = (2 * arm / (n_arms - 1) - 1) * (rng.random(rank.size) < strength)
        taken = push + 2 * (rank - 0.5) + 0.5 * x + rng.standard_normal(rank.size) >= 0
        return _People(arm, taken.astype(np.int64), {"x": x})

    return choose


def _three_level(rank: Floats, rng: np.random.Generator, strength: float) -> _People:
    x, arm = _centred_uniform(rng, rank.size), rng.integers(0, 3, rank.size)
    push = 2 * np.eye(3)[arm] * (rng.random((rank.size, 1)) < strength)
    utility = rng.standard_normal((rank.size, 3)) + push + np.outer(rank - 0.5, [0, 2, -2])
    return _People(arm, utility.argmax(axis=1), {"x": x})


def _design(
    name: str, description: str, choose: _Choose, slopes: Mapping[str, float], censoring_rate: float
) -> Design:
    def draw(n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
        if not 0 <= parameters["strength"] <= 1:
            raise ValueError("strength must be from 0 to 1")
        rank = rng.random(n)
        people = choose(rank, rng, parameters["strength"])
        log_hazard = np.array([0, parameters["effect"], SECOND_EFFECT])[people.treatment]
        log_hazard += sum(slope * people.covariates[column] for column, slope in slopes.items())
        with np.errstate(over="raise"):
            duration = -np.log1p(-rank) * np.exp(-log_hazard)
        rate = parameters["censoring_rate"]
        censoring = rng.exponential(1 / rate, n) if rate else np.full(n, math.inf)
        return pd.DataFrame(
            {
                **recorded(duration, censoring, parameters),
                "treatment": people.treatment,
                "instrument": people.instrument,
                **people.covariates,
            }
        )

    @cache
    def truth() -> Truth:
        rng = random_stream(0, "population")
        covariates = choose(rng.random(POPULATION), rng, 1.0).covariates
        index = np.zeros(POPULATION)
        for column, slope in slopes.items():
            index += slope * covariates[column]
        return Truth(slopes, slice_means(index))

    def score(result: Result, parameters: Parameters) -> list[Score]:
        if result.estimator == "kernel" and not parameters["period"]:
            return effect_scores(result, slopes, parameters["effect"])
        return all_scores(result, truth(), parameters)

    # strength is the share of rows on which the instrument acts.
    parameters = {"effect": 0.7, "censoring_rate": censoring_rate, "follow_up": 0, "strength": 1}
    data = {**ROLES, "covariates": list(slopes)}
    return Design(name, description, data, draw, score, parameters | {"period": 0})


DESIGNS = (
    _design(
        "beta",
        "The paper's: one-sided noncompliance, a Beta(2, 5) covariate",
        _offer(lambda rng, n: rng.beta(2, 5, n), base=0.45, slope=1),
        {"x": 0.3},
        censoring_rate=0.33,
    ),
    _design(
        "uniform",
        "The paper's: one-sided noncompliance, a uniform covariate",
        _offer(_centred_uniform, base=0.8, slope=1),
        {"x": 0.3},
        censoring_rate=0.30,
    ),
    _design(
        "bernoulli",
        "The paper's: one-sided noncompliance, a binary covariate",
        _offer(lambda rng, n: rng.integers(0, 2, n), base=0.65, slope=0.3),
        {"x": 0.7},
        censoring_rate=0.43,
    ),
    _design("no_x", "One-sided noncompliance, no covariate", _no_x, {}, censoring_rate=0.30),
    _design(
        "strong_x",
        "A covariate that drives both the hazard and the instrument",
        _strong_x,
        {"x": 1.0},
        censoring_rate=0.22,
    ),
    _design(
        "mixed",
        "Two normal and two binary covariates",
        _mixed,
        {"x1": 0.5, "x2": -0.3, "x3": 0.4, "x4": -0.4},
        censoring_rate=0.30,
    ),
    _design(
        "two_sided",
        "Noncompliance in both arms",
        _encouragement(2),
        {"x": 0.3},
        censoring_rate=0.35,
    ),
    _design(
        "over_id",
        "Four instrument levels for a binary treatment",
        _encouragement(4),
        {"x": 0.3},
        censoring_rate=0.35,
    ),
    _design(
        "three_level",
        "Three treatments, each taken in all three arms",
        _three_level,
        {"x": 0.3},
        censoring_rate=0.27,
    ),
)
