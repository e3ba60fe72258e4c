"""The effect on the restricted mean as the dependence grows, and where its sign is lost."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean, tau_grid, tau_span
from ....core.errors import EstimationError
from ....execution.runtime import Runtime
from .arms import Arm, for_each_arm
from .estimates import Bounds, Estimate, joined
from .inference import Pointwise, pointwise
from .plan import Plan

_TAU_TOLERANCE = 1e-4


class RestrictedMeans(Protocol):
    """One arm's restricted mean under any copula."""

    arm: Arm

    def restricted_mean(self, copula: Archimedean) -> Estimate: ...

    def area(self, copula: Archimedean) -> float: ...

    def remember(self, means: Iterable[tuple[Archimedean, Estimate]]) -> None: ...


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


def sensitivity(arms: Sequence[RestrictedMeans], plan: Plan, runtime: Runtime) -> Sensitivity:
    """Follow the effect from independence, or from the range's low end if it must, upwards."""
    effect = _EffectByTau(arms[0], arms[1], plan, _first_tau(plan), plan.level)
    wanted = _tau_grid(effect.first_tau, plan, plan.tau_step)
    n_rows = sum(each.arm.size for each in arms)
    fitted = for_each_arm(lambda arm: _fit_grid(arm, wanted, plan), arms, n_rows, runtime)
    for arm, means in zip(arms, fitted, strict=True):
        arm.remember(zip(map(plan.copula, wanted), means, strict=False))
    grid = wanted[: min(map(len, fitted))]
    common = joined([effect.difference(tau, tau) for tau in grid])
    ranged = effect.bounds(grid)
    return Sensitivity(
        np.array(grid),
        pointwise(Bounds(common, common), plan.level),
        ranged,
        _breakdown(grid, ranged, effect),
    )


@dataclass(frozen=True, slots=True)
class _EffectByTau:
    control: RestrictedMeans
    treated: RestrictedMeans
    plan: Plan
    first_tau: float
    level: float

    def difference(self, treated_tau: float, control_tau: float) -> Estimate:
        treated = self.treated.restricted_mean(self.plan.copula(treated_tau))
        return treated - self.control.restricted_mean(self.plan.copula(control_tau))

    def bounds(self, taus: Sequence[float]) -> Pointwise:
        lower = joined([self.difference(tau, self.first_tau) for tau in taus])
        upper = joined([self.difference(self.first_tau, tau) for tau in taus])
        return pointwise(Bounds(lower, upper), self.level)

    def margin(self, tau: float, sign: int) -> float:
        """How far the bound nearer to 0 still is from it."""
        ahead, behind = (self.treated, self.control) if sign > 0 else (self.control, self.treated)
        return ahead.area(self.plan.copula(tau)) - behind.area(self.plan.copula(self.first_tau))


def _first_tau(plan: Plan) -> float:
    return min(plan.assumed.low, 0.0) if 0.0 in tau_span(plan.family) else plan.assumed.low


def _tau_grid(first_tau: float, plan: Plan, step: float) -> list[float]:
    span = tau_span(plan.family)
    last = span.high if span.high in span else math.floor(100 * span.high) / 100
    own = (plan.assumed.low, plan.assumed.high)
    grid = tau_grid(first_tau, max(last, plan.assumed.high), step)
    return sorted({*own, *(tau for tau in grid if min(abs(tau - end) for end in own) > 1e-9)})


def _fit_grid(arm: RestrictedMeans, grid: list[float], plan: Plan) -> list[Estimate]:
    """Fit each tau, up to the first overflow beyond the assumed range."""
    means = []
    for tau in grid:
        try:
            means.append(arm.restricted_mean(plan.copula(tau)))
        except EstimationError:
            if tau <= plan.assumed.high:
                raise
            break
    return means


def _breakdown(grid: list[float], ranged: Pointwise, effect: _EffectByTau) -> Breakdown:
    if abs(ranged.lower[0]) <= 1e-12 * effect.plan.horizon:
        return Breakdown(0, grid[0], grid[0])
    sign = 1 if ranged.lower[0] > 0 else -1

    def confident_margins(points: Pointwise) -> Floats:
        # Where no variance can be estimated there is no confidence either.
        return np.nan_to_num(points.interval.low if sign > 0 else -points.interval.high)

    margins = ranged.lower if sign > 0 else -ranged.upper
    tau = _first_root(grid, margins, lambda tau: effect.margin(tau, sign))
    limit = _first_root(
        grid, confident_margins(ranged), lambda tau: confident_margins(effect.bounds([tau]))[0]
    )
    return Breakdown(sign, tau, float(np.fmin(limit, tau)))


def _first_root(grid: list[float], values: Floats, function: Callable[[float], float]) -> float:
    """Find where a function, known on a grid, first falls to 0; NaN if it never does.

    The secant method within the bracket needs two or three values, each a fit of every window.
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
        if abs(guess - latest) < _TAU_TOLERANCE:
            break
        (earlier, was), (latest, now) = (latest, now), (guess, function(float(guess)))
        low, high = (guess, high) if now > 0 else (low, guess)
    return float(guess)
