"""A cohort with what real studies have: many covariates, clusters, weights, and an end of study.

The covariates are normal with correlation 0.2, and every second one is reduced to its sign. s1, s2
and s3 are three linear indices of them, each of variance 1.

- Treatment has the logit 0.8 s3.
- The event has the cumulative hazard 0.22 t^1.3 exp(0.7 s1 + treated (-0.5 + 0.15 x1)).
- Drop-out has the hazard 0.17 exp(0.5 s2 + 0.3 treated). A copula joins it to the event.
- The study ends uniformly between 1 and 6.

The hazards of the two causes *as observed* are then not proportional, unless tau is 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .....specs.methods.bounds import OVERALL
from ....core.arrays import Floats
from ....core.copulas import from_tau
from ....core.resampling import random_stream
from ....results.result import Result
from ..design import Design, Parameters, Score, covers
from .cohort_truth import SHAPE, Population
from .marking import band_covers, rejections

_CORRELATION = 0.2
_TRUTH_ROWS = 20_000
_WARNINGS = (
    "omitted_interaction",
    "imbalance",
    "poor_overlap",
    "capped_weights",
    "influential_row",
)
_PARAMETERS = {
    "tau": 0.4,
    "effect": 1.0,  # times the treatment's log hazard ratio
    "confounding": 1.0,  # times the treatment's logit
    "strength": 1.0,  # times all three indices
    "bend": 0.0,  # times x1^2 - 1, in treatment and event
    "interaction": 0.0,  # times x1 x2, likewise
}


@dataclass(frozen=True, slots=True)
class _Cohort:
    n_covariates: int = 5
    family: str = "clayton"
    n_arms: int = 2  # a third has half the effect, and minus half the logit

    def design(self, name: str, description: str, **further: float) -> Design:
        data: dict[str, Any] = {
            "time": "years",
            "event": {"column": "status", "observed": 1, "censored": 0, "administrative": 2},
            "treatment": "treated",
            "covariates": self._names(),
        }
        data |= {"cluster": "cluster"} if "clusters" in further else {}
        data |= {"weights": "weight"} if "kept" in further else {}
        return Design(name, description, data, self.draw, self.score, _PARAMETERS | further)

    def draw(self, n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
        size = math.ceil(1.2 * n / parameters["kept"]) + 100 if "kept" in parameters else n
        x = self.covariates(size, rng)
        chance, event_rates, drop_out_rates = self.laws(x, parameters)
        lot, pair = rng.random(size), from_tau(self.family, parameters["tau"]).sample(size, rng)
        columns: dict[str, Any] = {}
        if "clusters" in parameters:
            cluster = columns["cluster"] = np.arange(size) % int(parameters["clusters"])
            lot = lot[_clustered_order(lot, cluster, 0.5, rng)]
            order = _clustered_order(pair[0], cluster, 0.1, rng)
            pair = pair[0][order], pair[1][order]
        arm = (lot > np.cumsum(chance[:-1], axis=0)).sum(axis=0)
        own = arm, np.arange(size)
        event_time = (-np.log(pair[0]) / event_rates[own]) ** (1 / SHAPE)
        times = np.stack(
            [-np.log(pair[1]) / drop_out_rates[own], event_time, rng.uniform(1, 6, size)]
        )
        status = times.argmin(axis=0)
        if "kept" in parameters:
            columns["weight"] = np.where(status == 1, 1.0, 1 / parameters["kept"])
        for number, (name, values) in enumerate(zip(self._names(), x.T, strict=True)):
            columns[name] = (values > 0).astype(int) if number % 2 else values
        frame = pd.DataFrame(
            {"years": times.min(axis=0), "status": status, "treated": arm} | columns
        )
        return frame[rng.random(size) * frame["weight"] < 1].head(n) if size > n else frame

    def covariates(self, n: int, rng: np.random.Generator) -> Floats:
        x = math.sqrt(1 - _CORRELATION) * rng.standard_normal((n, self.n_covariates))
        x += math.sqrt(_CORRELATION) * rng.standard_normal((n, 1))
        x[:, 1::2] = np.sign(x[:, 1::2])
        return x

    def laws(self, x: Floats, parameters: Parameters) -> tuple[Floats, Floats, Floats]:
        """Return the chance of each arm, and its rates of event and drop-out, as (arms, rows)."""
        s1, s2, s3 = parameters["strength"] * (x @ _index_coefficients(self.n_covariates)).T
        x1, x2 = x[:, 0], x[:, 1]
        beyond = parameters["bend"] * (x1 * x1 - 1) + parameters["interaction"] * x1 * x2
        dose, pull = np.array([[0, 1, 0.5], [0, 1, -0.5]])[:, : self.n_arms, None]
        odds = np.exp(pull * (0.8 * parameters["confounding"] * s3 + beyond))
        log_ratio = parameters["effect"] * dose * (-0.5 + 0.15 * x1)
        return (
            odds / odds.sum(axis=0),
            0.22 * np.exp(0.7 * s1 + beyond + log_ratio),
            0.17 * np.exp(0.5 * s2 + 0.3 * dose),
        )

    def score(self, result: Result, parameters: Parameters) -> list[Score]:
        """Mark against the real effects, which are what an analysis at the true tau estimates."""
        tuning, scores = result.spec["tuning"], []
        effects = {name: column.to_numpy() for name, column in result.tables["effects"].items()}
        for row in result.tables["breakdown"].itertuples():
            profile = tuning["profiles"].get(row.profile)
            values = profile and tuple(float(profile[name]) for name in self._names())
            settings = tuple(parameters.items()), int(row.arm), tuning["population"], values
            truth = _population(self, *settings)
            own = (effects["profile"] == row.profile) & (effects["arm"] == row.arm)
            rows = {name: column[own] for name, column in effects.items()}
            found = _effect_scores(rows, truth)
            if row.profile == OVERALL and result.spec["copula"]["family"] == self.family:
                found += _breakdown_scores(row, truth, float(rows["at"][0]))
            prefix = f"arm {row.arm}: " * (self.n_arms > 2) + f"{row.profile}: " * bool(profile)
            scores += [Score(prefix + s.quantity, s.estimate, s.truth, s.covered) for s in found]
        codes = {notice.code for notice in result.warnings}
        scores += [Score(f"warning: {code}", rejected=code in codes) for code in _WARNINGS]
        scores.append(Score("any caution", rejected=any(n.caveat for n in result.warnings)))
        return scores + (rejections(result) if self.n_arms == 2 else [])

    def _names(self) -> list[str]:
        return [f"x{number + 1}" for number in range(self.n_covariates)]


@cache
def _index_coefficients(n_covariates: int) -> Floats:
    """They fall as 1 / sqrt(j). s2 reverses every third covariate, and s3 every fourth."""
    j = np.arange(1, n_covariates + 1)
    signs = np.column_stack([j > 0, j % 3 > 0, j % 4 > 0]) * 2.0 - 1
    coefficients = signs / np.sqrt(j)[:, None]
    by_signs = [1, math.sqrt(2 / math.pi), 2 / math.pi * math.asin(_CORRELATION) / _CORRELATION]
    correlation = _CORRELATION * np.array(by_signs)[np.add.outer(1 - j % 2, 1 - j % 2)]
    np.fill_diagonal(correlation, 1.0)
    scaled: Floats = coefficients / np.sqrt(np.diag(coefficients.T @ correlation @ coefficients))
    return scaled


def _clustered_order(values: Floats, cluster: Any, shared: float, rng: np.random.Generator) -> Any:
    """Deal the values out by the ranks of a normal variable that is correlated within clusters."""
    latent = math.sqrt(1 - shared) * rng.standard_normal(values.size)
    latent += math.sqrt(shared) * rng.standard_normal(cluster.max() + 1)[cluster]
    return np.argsort(values)[np.argsort(np.argsort(latent))]


@cache
def _population(
    cohort: _Cohort,
    settings: tuple[tuple[str, float], ...],
    arm: int,
    population: str,
    profile: tuple[float, ...] | None,
) -> Population:
    if profile:
        x = np.array([profile])
        x[:, 1::2] = 2 * x[:, 1::2] - 1
    else:
        half = cohort.covariates(_TRUTH_ROWS // 2, random_stream(0, "true covariates"))
        x = np.stack([half, -half], axis=1).reshape(_TRUTH_ROWS, -1)
    parameters = dict(settings)
    chance, event_rates, drop_out_rates = cohort.laws(x, parameters)
    densities = {"treated": chance[arm], "overlap": 1 / (1 / chance).sum(axis=0)}
    weights = densities.get(population, np.ones(len(x)))
    copula = from_tau(cohort.family, parameters["tau"])
    return Population(event_rates[[0, arm]], drop_out_rates[[0, arm]], weights, copula)


def _effect_scores(rows: dict[str, Any], truth: Population) -> list[Score]:
    """Score the interval for the restricted mean, and the other effects' bands."""
    scores = []
    is_assumed = (rows["tau_low"] == rows["tau_low"][0]) & (rows["tau_high"] == rows["tau_high"][0])
    for effect in ("rmst", "dte", "qte", "chte"):
        own = is_assumed & (rows["effect"] == effect)
        true = truth.effect(effect, tuple(rows["at"][own].tolist()))
        if effect == "rmst":
            covered = covers(rows["conf_low"][own][0], rows["conf_high"][own][0], true[0])
        else:
            covered = band_covers(rows["band_low"][own], true, true, rows["band_high"][own])
        scores.append(Score(effect, (rows["lower"][own] + rows["upper"][own]) / 2, true, covered))
    return scores


def _breakdown_scores(row: Any, truth: Population, horizon: float) -> list[Score]:
    """An empty limit claims the sign for every tau that was searched."""
    tau = truth.breakdown(horizon, row.tau_searched)
    if row.tau_low != 0 or math.isnan(tau):
        return []
    return [Score("breakdown tau", row.tau, tau, bool(row.tau_conf_low <= tau))]


DESIGNS = (
    _Cohort().design("cohort", "Five confounders, Clayton drop-out, and an end of study"),
    *(
        _Cohort(p).design(f"cohort_{p}", f"The cohort with {p} covariates")
        for p in (10, 20, 30, 50)
    ),
    _Cohort(family="gumbel").design("cohort_gumbel", "The cohort with a Gumbel copula"),
    _Cohort(family="frank").design("cohort_frank", "The cohort with a Frank copula"),
    _Cohort(n_arms=3).design("cohort_three_arms", "The cohort with a second, weaker treatment"),
    _Cohort().design("cohort_clusters", "Clusters share treatment and prognosis", clusters=60),
    _Cohort().design("cohort_weights", "Every event is sampled, and some other rows", kept=0.4),
)
