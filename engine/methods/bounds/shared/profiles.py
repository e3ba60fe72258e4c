"""Everything that is estimated at one profile, reduced to what the tables and figures need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....execution.runtime import Runtime
from .arms import Arm
from .effects import ArmResponses, effect_bounds
from .estimates import Bounds
from .inference import (
    Bands,
    BoundDraws,
    EffectTest,
    Pointwise,
    effect_tests,
    multiplier_draws,
    pointwise,
    uniform_bands,
)
from .plan import Plan
from .sensitivity import Sensitivity

WELL_OBSERVED = 95  # the percentile of an arm's times beyond which estimates are unreliable


@dataclass(frozen=True, slots=True)
class EffectFit:
    """One effect on its grid, for one range of tau after another."""

    points: Pointwise
    bands: Bands
    tests: tuple[EffectTest, ...]  # for the first range
    late: Flags  # rests on times that few rows reach


@dataclass(frozen=True, slots=True)
class DrawnCurves:
    """Survival at ``drawn_times``."""

    lower: Floats
    upper: Floats
    independent: Floats
    worst: Floats
    best: Floats


@dataclass(frozen=True, slots=True)
class ArmFit:
    """One arm's survival at the plan's times, and its restricted mean, for the assumed range."""

    arm: Arm
    survival: Pointwise
    bands: Bands
    independent: Pointwise
    worst: Floats
    best: Floats
    restricted_mean: Pointwise
    stranded_mass: Floats  # at the plan's times, and last at the horizon
    drawn: DrawnCurves


@dataclass(frozen=True, slots=True)
class ProfileFit:
    name: str
    effects: Mapping[str, EffectFit]
    arms: tuple[ArmFit, ...]  # control, treated
    independent: Pointwise  # the effect on the restricted mean under independent censoring
    worst_case: Pointwise  # and under any dependence
    sensitivity: Sensitivity


def fit_profile(
    name: str,
    arms: Sequence[Arm],
    responses: Sequence[ArmResponses],
    by_tau: Sensitivity,
    plan: Plan,
    runtime: Runtime,
) -> ProfileFit:
    """Compare the second arm with the first."""
    control, treated = responses
    effects = {effect: effect_bounds(effect, responses, plan) for effect in plan.effects}
    survival = [each.by_range[plan.assumed].survival for each in responses]
    *effect_draws, control_draws, treated_draws = multiplier_draws(
        [*effects.values(), *survival], plan, runtime
    )
    independent = treated.independent.restricted_mean - control.independent.restricted_mean
    worst_case = Bounds(
        treated.worst.restricted_mean - control.best.restricted_mean,
        treated.best.restricted_mean - control.worst.restricted_mean,
    )
    return ProfileFit(
        name,
        effects={
            effect: _effect_fit(effect, bounds, draws, _late(effect, arms, responses, plan), plan)
            for (effect, bounds), draws in zip(effects.items(), effect_draws, strict=True)
        },
        arms=(
            _arm_fit(arms[0], control, control_draws, plan),
            _arm_fit(arms[1], treated, treated_draws, plan),
        ),
        independent=pointwise(Bounds(independent, independent), plan.level, plan.df),
        worst_case=pointwise(worst_case, plan.level, plan.df),
        sensitivity=by_tau,
    )


def _effect_fit(
    effect: str, bounds: Bounds, draws: BoundDraws, late: Flags, plan: Plan
) -> EffectFit:
    points = pointwise(bounds, plan.level, plan.df)
    is_ordered = effect != "truncated_mean"
    tests = effect_tests(points, draws, plan.grid(effect).size, plan.df) if is_ordered else []
    return EffectFit(points, uniform_bands(points, draws, plan), tuple(tests), late)


def _late(effect: str, arms: Sequence[Arm], responses: Sequence[ArmResponses], plan: Plan) -> Flags:
    limits = [arm.percentile(WELL_OBSERVED) for arm in arms]
    if effect != "qte":
        return np.tile(plan.grid(effect) > min(limits), len(plan.ranges))
    by_range = [
        [
            end.quantiles.values > limit
            for arm, limit in zip(responses, limits, strict=True)
            for end in (arm.by_range[taus].lowest, arm.by_range[taus].highest)
        ]
        for taus in plan.ranges
    ]
    late: Flags = np.array(by_range).any(axis=1).ravel()
    return late


def _arm_fit(arm: Arm, responses: ArmResponses, draws: BoundDraws, plan: Plan) -> ArmFit:
    ends = responses.by_range[plan.assumed]
    lowest, highest = ends.lowest, ends.highest
    survival = pointwise(ends.survival, plan.level, plan.df)
    independent, worst, best = responses.independent, responses.worst, responses.best
    return ArmFit(
        arm,
        survival,
        uniform_bands(survival, draws, plan),
        pointwise(Bounds(independent.survival, independent.survival), plan.level, plan.df),
        worst.survival,
        best.survival,
        pointwise(ends.restricted_mean, plan.level, plan.df),
        highest.stranded_mass,
        DrawnCurves(lowest.drawn, highest.drawn, independent.drawn, worst.drawn, best.drawn),
    )
