"""From the arms' curves to bounds on effects: Proposition 1.

A larger tau gives a lower survival curve, so each end of an effect's identified set puts one arm
at the top of the range of tau and the other at the bottom.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .estimates import Bounds, Estimate, joined
from .plan import Plan, TauRange

_RISES_WITH_TAU = ("dte", "chte")
_DRAWN_POINTS = 400


@dataclass(frozen=True, slots=True)
class Responses:
    """What one arm shows under one copula."""

    restricted_mean: Estimate
    survival: Estimate  # at the plan's times
    at_horizon: Estimate | None  # survival there, if the truncated mean is wanted
    quantiles: Estimate
    stranded_mass: Floats  # at the plan's times, and last at the horizon
    drawn: Floats  # survival at ``drawn_times``

    def response(self, effect: str, horizon: float) -> Estimate:
        if effect == "dte":
            return self.survival.mapped(1 - self.survival.values, -1.0)
        if effect == "chte":
            positive = np.where(self.survival.values > 0, self.survival.values, np.nan)
            return self.survival.mapped(-np.log(positive), -1 / positive)
        if effect == "truncated_mean" and self.at_horizon is not None:  # equation (4.9)
            beyond = self.at_horizon.mapped(horizon * self.at_horizon.values, horizon)
            return self.restricted_mean - beyond
        return self.quantiles if effect == "qte" else self.restricted_mean


@dataclass(frozen=True, slots=True)
class Extreme:
    """One of Peterson's bounds, which hold under any dependence."""

    restricted_mean: Estimate
    survival: Floats  # at the plan's times
    drawn: Floats


@dataclass(frozen=True, slots=True)
class ArmResponses:
    """One arm at the ends of every range of tau, under independence, and at the extremes."""

    by_tau: Mapping[float, Responses]
    independent: Responses
    worst: Extreme
    best: Extreme

    def survival_bounds(self, taus: TauRange) -> Bounds:
        return Bounds(self.by_tau[taus.high].survival, self.by_tau[taus.low].survival)

    def mean_bounds(self, taus: TauRange) -> Bounds:
        lowest, highest = self.by_tau[taus.high], self.by_tau[taus.low]
        return Bounds(lowest.restricted_mean, highest.restricted_mean)


def drawn_times(plan: Plan) -> Floats:
    """Times close enough together that a figure shows the curves' steps."""
    return np.linspace(0, max(plan.horizon, plan.times[-1]), _DRAWN_POINTS + 1)


def effect_bounds(effect: str, arms: Sequence[ArmResponses], plan: Plan) -> Bounds:
    """Bound treated minus control on the effect's grid, for one range of tau after another."""

    def difference(treated_tau: float, control_tau: float) -> Estimate:
        control, treated = arms[0].by_tau[control_tau], arms[1].by_tau[treated_tau]
        return treated.response(effect, plan.horizon) - control.response(effect, plan.horizon)

    treated_high = joined([difference(each.high, each.low) for each in plan.ranges])
    treated_low = joined([difference(each.low, each.high) for each in plan.ranges])
    if effect in _RISES_WITH_TAU:
        return Bounds(treated_low, treated_high)
    return Bounds(treated_high, treated_low)
