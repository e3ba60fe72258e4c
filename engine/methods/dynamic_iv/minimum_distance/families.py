"""The parametric hazards: regime 0 holds before treatment starts, and regime 1 from then on.

Both run on time since the origin. Parameters are kept on a scale where the median event time is
1, so that one box and one step length suit every time unit; the methods here take and return the
user's unit. ``theta`` has one row per draw, and results have the shape (draws, points).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....core.arrays import Floats
from .arguments import Options

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, slots=True)
class Shaped:
    """H(t) = B(a + exp(b) log t), with parameters (a0, b0, a1, b1).

    B(x) is exp(x) for Weibull, -log Phi(-x) for log-normal and log(1 + exp(x)) for log-logistic:
    equations (7) and (8) of the paper, and one more of their kind.
    """

    name: str  # weibull, lognormal or loglogistic
    time_scale: float
    common_shape: bool

    @property
    def cuts(self) -> tuple[float, ...]:
        return ()

    @property
    def per_regime(self) -> int:
        return 2

    def expansion(self) -> Floats:
        """Return the matrix that turns the free parameters into all of them."""
        return np.eye(3)[[0, 1, 2, 1]] if self.common_shape else np.eye(4)

    def limits(self, options: Options) -> Floats:
        """Return the largest size of each free parameter."""
        pair = [options.location_limit, math.log(options.shape_limit)]
        return np.array(pair * 2)[: 3 if self.common_shape else 4]

    def link(self, index: Floats) -> tuple[Floats, Floats]:
        """Return B and its slope B'."""
        level = self._level(index)
        if self.name == "weibull":
            return level, level
        return level, np.exp(self._log_slope(index, level))

    def log_slope(
        self, index: Floats, level: Floats, slope: Floats
    ) -> tuple[Floats, Floats | float, Floats | float]:
        """Return log B' with its first two derivatives, given what ``link`` returns."""
        log_slope = self._log_slope(index, level)
        if self.name == "weibull":
            return log_slope, 1.0, 0.0
        if self.name == "loglogistic":
            return log_slope, 1.0 - slope, slope * (slope - 1.0)
        return log_slope, slope - index, slope * (slope - index) - 1.0

    def cumulative(self, theta: Floats, regime: int, times: Floats) -> Floats:
        return self._level(self._index(theta, regime, times))

    def hazard(self, theta: Floats, regime: int, times: Floats) -> Floats:
        slope = self.link(self._index(theta, regime, times))[1]
        return np.asarray(slope * np.exp(theta[:, 2 * regime + 1, None]) / times)

    def inverse(self, theta: Floats, regime: int, levels: Floats) -> Floats:
        """Return the times at which the cumulative hazard reaches ``levels``."""
        if self.name == "lognormal":
            from scipy.special import ndtri_exp

            index = -ndtri_exp(-levels)
        elif self.name == "loglogistic":
            index = levels + np.log(-np.expm1(-levels))
        else:
            index = np.log(levels)
        location, shape = theta[:, 2 * regime, None], np.exp(theta[:, 2 * regime + 1, None])
        return np.asarray(self.time_scale * np.exp((index - location) / shape))

    def named(self, theta: Floats) -> dict[str, Floats]:
        """Return the parameters as users know them, and the hazard ratio if it is constant."""
        named, log_scale = {}, math.log(self.time_scale)
        for regime in (0, 1):
            location, shape = theta[:, 2 * regime], np.exp(theta[:, 2 * regime + 1])
            if self.name == "weibull":
                named[f"rate{regime}"] = np.exp(location - shape * log_scale)
                named[f"shape{regime}"] = shape
            else:
                named[f"mu{regime}"] = log_scale - location / shape
                named[f"sigma{regime}"] = 1 / shape
        if self.name == "weibull" and self.common_shape:
            named["hazard_ratio"] = np.exp(theta[:, 2] - theta[:, 0])
        return named

    def _level(self, index: Floats) -> Floats:
        if self.name == "lognormal":
            from scipy.special import log_ndtr

            return np.asarray(-log_ndtr(-index))
        return np.exp(index) if self.name == "weibull" else np.logaddexp(0.0, index)

    def _log_slope(self, index: Floats, level: Floats) -> Floats:
        if self.name == "lognormal":
            return level - index * index / 2 - _LOG_ROOT_TWO_PI
        return index if self.name == "weibull" else index - level

    def _index(self, theta: Floats, regime: int, times: Floats) -> Floats:
        location, shape = theta[:, 2 * regime, None], np.exp(theta[:, 2 * regime + 1, None])
        with np.errstate(divide="ignore"):  # time 0 has the index -inf, and so H = 0
            return np.asarray(location + shape * np.log(times / self.time_scale))


@dataclass(frozen=True, slots=True)
class Piecewise:
    """One log rate per interval (from, to] and regime. Without cuts this is the exponential."""

    cuts: tuple[float, ...]
    time_scale: float
    common_shape: bool

    @property
    def per_regime(self) -> int:
        return len(self.cuts) + 1

    @property
    def interval_names(self) -> list[str]:
        return [f"{low:.12g} to {high:.12g}" for low, high in pairwise((0, *self.cuts, math.inf))]

    def expansion(self) -> Floats:
        """Return the matrix that turns the free parameters into all of them."""
        if not self.common_shape:
            return np.eye(2 * self.per_regime)
        treated = np.repeat([0.0, 1.0], self.per_regime)
        return np.column_stack([np.tile(np.eye(self.per_regime), (2, 1)), treated])

    def limits(self, options: Options) -> Floats:
        """Return the largest size of each free parameter."""
        return np.full(self.expansion().shape[1], options.location_limit)

    def exposure(self, times: Floats) -> Floats:
        """Return the scaled time spent in each interval up to ``times``, one row per time."""
        edges = np.array([0.0, *self.cuts, np.inf])
        spent = np.clip(times[:, None] - edges[:-1], 0.0, np.diff(edges))
        return np.asarray(spent / self.time_scale)

    def cumulative(self, theta: Floats, regime: int, times: Floats) -> Floats:
        return self._rates(theta, regime) @ self.exposure(times).T

    def hazard(self, theta: Floats, regime: int, times: Floats) -> Floats:
        pieces = np.searchsorted(self.cuts, times)
        return np.asarray(self._rates(theta, regime)[:, pieces] / self.time_scale)

    def inverse(self, theta: Floats, regime: int, levels: Floats) -> Floats:
        """Return the times at which the cumulative hazard reaches ``levels``."""
        edges = np.array([0.0, *self.cuts, np.inf])
        reached = self.cumulative(theta, regime, edges[:-1])
        rates = self._rates(theta, regime) / self.time_scale
        times = np.zeros(np.broadcast_shapes(levels.shape, (len(theta), 1)))
        for piece, width in enumerate(np.diff(edges)):
            times += np.clip((levels - reached[:, [piece]]) / rates[:, [piece]], 0.0, width)
        return times

    def named(self, theta: Floats) -> dict[str, Floats]:
        """Return the rates per unit of the user's time, and their ratios."""
        tags = [f"[{name}]" for name in self.interval_names] if self.cuts else [""]
        rates = [self._rates(theta, regime).T / self.time_scale for regime in (0, 1)]
        named = {
            f"rate{regime}{tag}": rate
            for regime in (0, 1)
            for tag, rate in zip(tags, rates[regime], strict=True)
        }
        for piece, tag in enumerate([""] if self.common_shape else tags):
            named[f"hazard_ratio{tag}"] = rates[1][piece] / rates[0][piece]
        return named

    def _rates(self, theta: Floats, regime: int) -> Floats:
        return np.exp(theta[:, regime * self.per_regime : (regime + 1) * self.per_regime])


Family = Shaped | Piecewise


def choose_family(options: Options, time_scale: float) -> Family:
    """Return the family that a spec names."""
    if options.family in ("exponential", "piecewise"):
        return Piecewise(options.cuts or (), time_scale, options.common_shape)
    return Shaped(options.family, time_scale, options.common_shape)
