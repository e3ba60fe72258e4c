"""From the arms' curves to bounds on effects: Proposition 1.

A larger tau gives a lower survival curve, so each end of an effect's identified set puts one arm
at the top of the range of tau and the other at the bottom.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .estimates import Bounds, Estimate, joined
from .plan import Plan, TauRange

_RISES_WITH_TAU = ("dte", "chte")
_DRAWN_POINTS = 400


@dataclass(frozen=True, slots=True)
class Responses:
    """What one arm shows on one curve."""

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
class Ends:
    """An arm's lowest and highest curve over a range of tau."""

    lowest: Responses
    highest: Responses

    @property
    def survival(self) -> Bounds:
        return Bounds(self.lowest.survival, self.highest.survival)

    @property
    def restricted_mean(self) -> Bounds:
        return Bounds(self.lowest.restricted_mean, self.highest.restricted_mean)


@dataclass(frozen=True, slots=True)
class ArmResponses:
    """One arm over every range of tau, under independence, and at the extremes."""

    by_range: Mapping[TauRange, Ends]
    independent: Responses
    worst: Extreme
    best: Extreme


def quantile_slopes(
    first_time: Callable[[Floats], Floats], levels: Floats, highest: float, n_rows: float
) -> tuple[Floats, Floats]:
    """Return a curve's quantiles, NaN above its ``highest`` level, and their slopes in survival.

    The density in (5.8) is replaced by a difference of two neighbouring quantiles.
    """
    reached = levels <= highest + 1e-12
    reach = np.minimum(0.5 * n_rows**-0.25, 0.75 * np.minimum(levels, 1 - levels))
    below, above = levels - reach, np.minimum(levels + reach, highest)
    gap = first_time(above) - first_time(below)
    slopes = np.divide(gap, above - below, out=np.zeros_like(gap), where=reached)
    return np.where(reached, first_time(levels), np.nan), slopes


def drawn_times(plan: Plan) -> Floats:
    """Times close enough together that a figure shows the curves' steps."""
    return np.linspace(0, max(plan.horizon, plan.times[-1]), _DRAWN_POINTS + 1)


def effect_bounds(effect: str, arms: Sequence[ArmResponses], plan: Plan) -> Bounds:
    """Bound treated minus control on the effect's grid, for one range of tau after another."""

    def difference(treated: Responses, control: Responses) -> Estimate:
        return treated.response(effect, plan.horizon) - control.response(effect, plan.horizon)

    pairs = [(arms[1].by_range[taus], arms[0].by_range[taus]) for taus in plan.ranges]
    treated_high = joined([difference(one.lowest, other.highest) for one, other in pairs])
    treated_low = joined([difference(one.highest, other.lowest) for one, other in pairs])
    if effect in _RISES_WITH_TAU:
        return Bounds(treated_low, treated_high)
    return Bounds(treated_high, treated_low)
