"""Designs for the bounds: section 6 of Xu (2022), and harder variations of it.

x1 and x2 are uniform on (0, 1), x3 and x4 are fair coins, and v = x1 + x2/2 + x3/4 + x4/4. Given
them, event and censoring times are exponential with one rate and a Gumbel copula, so half of the
rows are censored. A Gumbel analysis at tau then finds the rate times 2^(tau - true tau).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .....specs.methods.bounds import OVERALL
from ....core.arrays import Floats
from ....core.copulas import from_tau
from ....results.result import Result
from ..design import Design, Parameters, Score
from .marking import band_covers, rejections

_INDEX = np.array([1, 0.5, 0.25, 0.25])


@dataclass(frozen=True, slots=True)
class _Column:
    """A covariate as the data show it: origin + unit * x."""

    name: str
    origin: float = 0.0
    unit: float = 1.0


@dataclass(frozen=True, slots=True)
class _Model:
    rates: Callable[[Floats, Parameters], tuple[Floats, Floats]]  # of control and treated
    logit: Callable[[Floats, Parameters], Floats]  # of being treated
    treatment: str = "treated"
    columns: tuple[_Column, ...] = tuple(_Column(f"x{number}") for number in (1, 2, 3, 4))

    def design(self, name: str, description: str, **parameters: float) -> Design:
        roles = {"time": "years", "event": "event", "treatment": self.treatment}
        data = roles | {"covariates": [column.name for column in self.columns]}
        return Design(name, description, data, self.draw, self.score, {"tau": 1 / 3} | parameters)

    def draw(self, n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
        x = np.column_stack([rng.random((n, 2)), rng.integers(0, 2, (n, 2))])
        treated = rng.logistic(size=n) < self.logit(x, parameters)
        control_rate, treated_rate = self.rates(x, parameters)
        rate = np.where(treated, treated_rate, control_rate)
        if not (rate > 0).all():
            raise ValueError("a hazard is not positive")
        pair = from_tau("gumbel", parameters["tau"]).sample(n, rng)
        event_time, censoring_time = (-np.log(each) / rate for each in pair)
        columns = {
            "years": np.minimum(event_time, censoring_time),
            "event": (event_time <= censoring_time).astype(int),
            self.treatment: treated.astype(int),
        }
        for position, column in enumerate(self.columns):
            values = column.origin + column.unit * x[:, position]
            columns[column.name] = values if position < 2 else values.astype(int)
        return pd.DataFrame(columns)

    def score(self, result: Result, parameters: Parameters) -> list[Score]:
        if result.spec["copula"]["family"] != "gumbel":  # the true bounds are known for no other
            return rejections(result)
        effects, scores = result.tables["effects"], []
        for profile in effects["profile"].unique():
            truth = self.truth(parameters, result.spec["tuning"]["profiles"].get(profile))
            prefix = "" if profile == OVERALL else f"{profile}: "
            scores += _effect_scores(effects[effects["profile"] == profile], truth, prefix)
            if profile == OVERALL:
                scores += _restricted_mean_scores(result, truth)
        return scores + rejections(result)

    def truth(self, parameters: Parameters, profile: dict[str, Any] | None = None) -> Truth:
        if profile is None:
            x, weights = _quadrature()
        else:
            x = np.array([[(float(profile[c.name]) - c.origin) / c.unit for c in self.columns]])
            weights = np.ones(1)
        return Truth(self.rates(x, parameters), weights, parameters["tau"])


@dataclass(frozen=True, slots=True)
class Truth:
    """Each arm's time is a mixture of exponentials."""

    rates: tuple[Floats, Floats]  # of control and treated
    weights: Floats
    tau: float

    def effect(self, effect: str, at: Floats, treated_tau: float, control_tau: float) -> Floats:
        """Return the effect that an analysis at these taus tends to."""
        treated = self._response(effect, at, self.rates[1] * 2 ** (treated_tau - self.tau))
        return treated - self._response(effect, at, self.rates[0] * 2 ** (control_tau - self.tau))

    def bounds(self, effect: str, at: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        first, second = self.effect(effect, at, high, low), self.effect(effect, at, low, high)
        return (second, first) if effect in ("dte", "chte") else (first, second)

    def _response(self, effect: str, at: Floats, rates: Floats) -> Floats:
        if effect == "qte":
            return self._quantile(at, rates)
        decay = np.exp(-np.outer(at, rates))
        survival, area = decay @ self.weights, (1 - decay) / rates @ self.weights
        responses: dict[str, Floats] = {
            "rmst": area,
            "truncated_mean": area - at * survival,
            "dte": 1 - survival,
            "chte": -np.log(survival),
        }
        return responses[effect]

    def _quantile(self, levels: Floats, rates: Floats) -> Floats:
        """Newton's method on log survival, which is convex and nearly linear."""
        time = np.zeros_like(levels)
        for _ in range(8):
            decay = np.exp(-np.outer(time, rates))
            survival, density = decay @ self.weights, decay @ (self.weights * rates)
            time += np.log(survival / (1 - levels)) * survival / density
        return time


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights for the covariates."""
    points, weights = np.polynomial.legendre.leggauss(16)
    uniform = (points + 1) / 2
    grid = np.meshgrid(uniform, uniform, [0.0, 1.0], [0.0, 1.0], indexing="ij")
    return np.column_stack([axis.ravel() for axis in grid]), np.outer(weights, weights).repeat(
        4
    ) / 16


def _effect_scores(effects: pd.DataFrame, truth: Truth, prefix: str) -> list[Score]:
    """Score both bound curves, and the band for the whole set, wherever they were estimated."""
    scores = []
    columns = {name: effects[name].to_numpy() for name in effects}
    keys = list(zip(columns["effect"], columns["tau_low"], columns["tau_high"], strict=True))
    for effect, low, high in dict.fromkeys(keys):
        chosen = np.array([key == (effect, low, high) for key in keys])
        rows = {name: values[chosen] for name, values in columns.items()}
        name = prefix + effect + ("" if (low, high) == keys[0][1:] else f" [{low:g}, {high:g}]")
        lower, upper = truth.bounds(effect, rows["at"], low, high)
        for side, true in (("lower", lower), ("upper", upper)):
            known = ~np.isnan(rows[side])
            covered = band_covers(rows[f"{side}_band_low"], true, true, rows[f"{side}_band_high"])
            if known.any():
                scores.append(Score(f"{name} {side}", rows[side][known], true[known], covered))
        if effect != "truncated_mean":
            covered = band_covers(rows["band_low"], lower, upper, rows["band_high"])
            scores.append(Score(f"{name} whole set", covered=covered))
    return scores


def _restricted_mean_scores(result: Result, truth: Truth) -> list[Score]:
    """Score the interval at each end of the set, the naive answers and the breakdown point."""
    main = result.tables["effects"].iloc[0]
    horizon = np.array([main["at"]])
    scores = [
        Score(f"rmst interval {side}", covered=bool(main.conf_low <= end[0] <= main.conf_high))
        for side, end in zip(
            ("lower", "upper"),
            truth.bounds("rmst", horizon, main.tau_low, main.tau_high),
            strict=True,
        )
    ]
    real = float(truth.effect("rmst", horizon, truth.tau, truth.tau)[0])
    for row in result.tables["comparisons"].itertuples():
        if row.profile == OVERALL and row.analysis in ("unadjusted", "independent"):
            covered = bool(row.conf_low <= real <= row.conf_high)
            scores.append(Score(f"rmst {row.analysis}", row.lower, real, covered))
    breakdown = result.tables["breakdown"].iloc[0]
    ratio = truth.rates[1] / truth.rates[0]
    if np.ptp(ratio) < 1e-12 and (tau := abs(float(np.log2(ratio[0])))) < breakdown.tau_searched:
        covered = bool(breakdown.tau_conf_low <= tau)
        scores.append(Score("breakdown tau", breakdown.tau, tau, covered))
    return scores


def _paper_rates(x: Floats, parameters: Parameters) -> tuple[Floats, Floats]:
    index = x @ _INDEX
    return 1 / np.sqrt(index), 1 / (index + np.sqrt(index))


def _paper_logit(x: Floats, parameters: Parameters) -> Floats:
    logit: Floats = x @ np.array([-0.25, 0.25, 0.1, -0.1])
    return logit


def _confounded_rates(x: Floats, parameters: Parameters) -> tuple[Floats, Floats]:
    beyond_index = parameters["interaction"] * (x[:, 1] - 0.5) * (x[:, 2] - 0.5)
    control = np.exp(-2 * (x @ _INDEX - 1) + beyond_index)
    return control, parameters["hazard_ratio"] * control


def _confounded_logit(x: Floats, parameters: Parameters) -> Floats:
    logit: Floats = parameters["confounding"] * (x - 0.5) @ np.array([2, 2, 2, -1.5])
    return logit


PAPER = _Model(_paper_rates, _paper_logit)
CONFOUNDED = _Model(_confounded_rates, _confounded_logit)
_REGISTRY = _Model(
    _confounded_rates,
    _confounded_logit,
    "surgery",
    (_Column("age", 80, -40), _Column("fitness", 0, 100), _Column("female"), _Column("employed")),
)

DESIGNS = (
    PAPER.design("paper", "Xu (2022), section 6: dependent censoring, almost no confounding"),
    CONFOUNDED.design(
        "confounded",
        "Dependent censoring; rows with a good prognosis are treated more often",
        hazard_ratio=0.5,
        confounding=1.0,
        interaction=0.0,
    ),
    _REGISTRY.design(
        "registry",
        "The confounded design as a patient registry, with a smaller effect",
        hazard_ratio=0.6,
        confounding=1.0,
        interaction=0.0,
    ),
)
