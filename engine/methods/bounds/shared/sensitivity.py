"""The effect on the restricted mean as the dependence grows, and where its sign is lost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean, tau_grid, tau_span
from .estimates import Bounds, Estimate, extreme_of
from .inference import Pointwise, pointwise
from .plan import Plan

Copulas = tuple[Archimedean, Archimedean]  # of the control and of the treated arm
Effects = Callable[[Sequence[Copulas]], Estimate]
"""The effect on the restricted mean under each pair. Covariances between pairs are not kept."""


class RestrictedMeans(Protocol):
    """One arm's restricted mean under any copula."""

    def area(self, copula: Archimedean) -> float: ...


@dataclass(frozen=True, slots=True)
class Breakdown:
    """How far up from the first tau the range may reach. NaN means beyond the last tau."""

    sign: int  # of the effect at the first tau
    tau: float  # where the bound nearer to 0 reaches it
    tau_conf_low: float  # where the effect's confidence interval does


@dataclass(frozen=True, slots=True)
class Sensitivity:
    taus: Floats
    common: Pointwise  # both arms at each tau, so that lower equals upper
    ranged: Pointwise  # each arm anywhere from the first tau to each tau
    breakdown: Breakdown


def sensitivity_taus(plan: Plan) -> list[float]:
    """Return the grid: from independence, or from the range's low end if it must, upwards."""
    span, own = tau_span(plan.family), (plan.assumed.low, plan.assumed.high)
    first = min(plan.assumed.low, 0.0) if 0.0 in span else plan.assumed.low
    last = span.high if span.high in span else math.floor(100 * span.high) / 100
    grid = tau_grid(first, max(last, plan.assumed.high), plan.tau_step)
    return sorted({*own, *(tau for tau in grid if min(abs(tau - end) for end in own) > 1e-9)})


def sensitivity(
    arms: Sequence[RestrictedMeans],
    effects: Effects,
    grid: list[float],
    plan: Plan,
    last_step: float = 1e-4,
) -> Sensitivity:
    """Follow the effect of the second arm against the first along a grid of tau.

    The search for the breakdown tau ends with a step shorter than ``last_step``.
    """
    effect = _EffectByTau(arms[0], arms[1], effects, plan, grid)
    ranged, common = effect.at(grid)
    return Sensitivity(np.array(grid), common, ranged, _breakdown(grid, ranged, effect, last_step))


@dataclass(frozen=True, slots=True)
class _EffectByTau:
    control: RestrictedMeans
    treated: RestrictedMeans
    effects: Effects
    plan: Plan
    grid: list[float]

    def at(self, taus: list[float]) -> tuple[Pointwise, Pointwise]:
        """Return the bounds for the range up to each tau, and the effect with both arms at it."""
        pairs = [
            (self._extreme(self.control, tau, -side), self._extreme(self.treated, tau, side))
            for side in (-1, 1)
            for tau in taus
        ]
        found = self.effects([*pairs, *((each, each) for each in map(self.plan.copula, taus))])
        parts = np.split(found.values, 3), np.hsplit(found.influence, 3)
        lower, upper, common = map(Estimate, *parts)
        level, df = self.plan.level, self.plan.df
        return pointwise(Bounds(lower, upper), level, df), pointwise(
            Bounds(common, common), level, df
        )

    def margin(self, tau: float, sign: int) -> float:
        """How far the bound nearer to 0 still is from it."""
        ahead, behind = (self.treated, self.control) if sign > 0 else (self.control, self.treated)
        highest = behind.area(self._extreme(behind, tau, 1))
        return ahead.area(self._extreme(ahead, tau, -1)) - highest

    def _extreme(self, arm: RestrictedMeans, tau: float, side: int) -> Archimedean:
        """Return the copula up to tau that gives an arm its lowest (-1) or highest (1) mean."""
        taus = [*(each for each in self.grid if each < tau), tau][::side]
        copulas = list(map(self.plan.copula, taus))
        return copulas[int(extreme_of(np.array(list(map(arm.area, copulas))), side))]


def _breakdown(
    grid: list[float], ranged: Pointwise, effect: _EffectByTau, last_step: float
) -> Breakdown:
    if abs(ranged.lower[0]) <= 1e-12 * effect.plan.horizon:
        return Breakdown(0, grid[0], grid[0])
    sign = 1 if ranged.lower[0] > 0 else -1

    def confident_margins(points: Pointwise) -> Floats:
        # Where no variance can be estimated there is no confidence either.
        return np.nan_to_num(points.interval.low if sign > 0 else -points.interval.high)

    margins = ranged.lower if sign > 0 else -ranged.upper
    tau = _first_root(grid, margins, lambda tau: effect.margin(tau, sign), last_step)
    limit = _first_root(
        grid,
        confident_margins(ranged),
        lambda tau: confident_margins(effect.at([tau])[0])[0],
        last_step,
    )
    return Breakdown(sign, tau, float(np.fmin(limit, tau)))


def _first_root(
    grid: list[float], values: Floats, function: Callable[[float], float], last_step: float
) -> float:
    """Find where a function, known on a grid, first falls to 0; NaN if it never does.

    The secant method within the bracket needs two or three values; each costs a fit.
    """
    crossings = np.flatnonzero(values <= 0)
    if not crossings.size:
        return math.nan
    after = int(crossings[0])
    if after == 0:
        return grid[0]
    low, high = grid[after - 1], grid[after]
    (earlier, was), (latest, now) = (low, values[after - 1]), (high, values[after])
    for _ in range(40):
        guess = latest - now * (latest - earlier) / (now - was) if now != was else math.nan
        if not low <= guess <= high:
            guess = (low + high) / 2
        if abs(guess - latest) < last_step:
            break
        (earlier, was), (latest, now) = (latest, now), (guess, function(float(guess)))
        low, high = (guess, high) if now > 0 else (low, guess)
    return float(guess)
