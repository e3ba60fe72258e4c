"""Hazards with known values, written afresh so that the truth owes nothing to the estimator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats


@dataclass(frozen=True, slots=True)
class Hazard:
    cumulative: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


@dataclass(frozen=True, slots=True)
class Model:
    family: str
    before: Hazard
    after: Hazard
    truth: Mapping[str, float]

    def duration(self, start: Floats, level: Floats) -> Floats:
        """Solve Lambda(start, t) = level for t."""
        time = self.before.inverse(level)
        treated = start < time
        left = level[treated] - self.before.cumulative(start[treated])
        time[treated] = self.after.inverse(left + self.after.cumulative(start[treated]))
        return time

    def mean_gain(self, start: float, horizon: float) -> float:
        """Return the gain in restricted mean over never treating, by the midpoint rule."""
        edges = np.linspace(min(start, horizon), horizon, 4001)
        times, switch = (edges[1:] + edges[:-1]) / 2, edges[:1]
        before, after = self.before.cumulative, self.after.cumulative
        gain = np.exp(after(switch) - before(switch) - after(times)) - np.exp(-before(times))
        return float(gain @ np.diff(edges))


def weibull(rate: float, shape: float) -> Hazard:
    return Hazard(lambda t: rate * t**shape, lambda u: (u / rate) ** (1 / shape))


def loglogistic(mu: float, sigma: float) -> Hazard:
    return Hazard(
        lambda t: np.log1p((t / np.exp(mu)) ** (1 / sigma)),
        lambda u: np.exp(mu) * np.expm1(u) ** sigma,
    )


def lognormal(mu: float, sigma: float) -> Hazard:
    def cumulative(time: Floats) -> Floats:
        from scipy.special import log_ndtr

        with np.errstate(divide="ignore"):
            return np.asarray(-log_ndtr((mu - np.log(time)) / sigma))

    def inverse(level: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return np.asarray(np.exp(mu - sigma * ndtri_exp(-level)))

    return Hazard(cumulative, inverse)


def two_rates(early: float, late: float, cut: float) -> Hazard:
    return Hazard(
        lambda t: early * np.minimum(t, cut) + late * np.maximum(t - cut, 0),
        lambda u: np.minimum(u / early, cut) + np.maximum(u - early * cut, 0) / late,
    )


def observed(duration: Floats, censoring: Floats, start: Floats) -> dict[str, Floats]:
    time = np.minimum(duration, censoring)
    return {
        "time": time,
        "event": (duration <= censoring).astype(int),
        "start": np.where(start <= time, start, np.nan),
    }
