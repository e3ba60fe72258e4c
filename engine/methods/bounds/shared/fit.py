"""What either estimator finds in one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.copula_graphic import copula_graphic
from ....core.copulas import INDEPENDENCE
from ....core.influence import Sampling
from .arms import Arm
from .estimates import Bounds, Estimate
from .inference import Pointwise, pointwise
from .plan import Plan
from .profiles import ProfileFit

EXTREME_PROPENSITY = 0.05


@dataclass(frozen=True, slots=True)
class Comparison:
    """One arm against the reference."""

    arms: tuple[Arm, ...]  # control, treated
    profiles: tuple[ProfileFit, ...]  # the overall one first
    unadjusted: Pointwise  # Kaplan-Meier's effect on the restricted mean

    @property
    def overall(self) -> ProfileFit:
        return self.profiles[0]

    @property
    def treated(self) -> Arm:
        return self.arms[1]

    def unfollowed(self, time: float) -> list[Arm]:
        """Return the arms whose follow-up stops short of a time."""
        return [arm for arm in self.arms if arm.ends_before(time)]


@dataclass(frozen=True, slots=True)
class BoundsFit:
    plan: Plan
    comparisons: tuple[Comparison, ...]
    extreme_propensity_share: float  # of rows whose chance of some arm is below 5%

    @property
    def arms(self) -> tuple[Arm, ...]:
        return (self.comparisons[0].arms[0], *(each.treated for each in self.comparisons))


def unadjusted_effect(arms: Sequence[Arm], plan: Plan, sampling: Sampling) -> Pointwise:
    """The usual answer: the difference between the areas under two Kaplan-Meier curves."""
    means = []
    for arm in arms:
        stop = int(np.searchsorted(arm.time, plan.horizon))
        curve = copula_graphic(sampling.weights[arm.rows], arm.event, INDEPENDENCE, stop=stop)
        widths = np.diff(np.concatenate([[0.0], arm.time[:stop], [plan.horizon]]))
        influence = np.zeros((sampling.weights.size, 1))
        influence[arm.rows, 0] = curve.influence().of_sum(widths) * np.sqrt(1 + 1 / sampling.df)
        means.append(Estimate(np.array([curve.survival @ widths]), sampling.totals(influence)))
    effect = means[1] - means[0]
    return pointwise(Bounds(effect, effect), plan.level, plan.df)
