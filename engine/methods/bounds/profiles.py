"""Everything that is estimated at one profile, reduced to what the tables and figures need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....specs.methods.bounds import BoundsSpec
from ...core.arrays import Flags, Floats
from ...core.copulas import INDEPENDENCE
from ...execution.runtime import Runtime
from .adjustment import Adjustment
from .arms import Arm, for_each_arm
from .curves import ArmEstimator
from .effects import ArmResponses, arm_responses, effect_bounds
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
from .sensitivity import Sensitivity, sensitivity
from .windows import single_window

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
    name: str, adjustments: Sequence[Adjustment], plan: Plan, spec: BoundsSpec, runtime: Runtime
) -> ProfileFit:
    arms = [each.arm for each in adjustments]
    n_rows, level = sum(arm.size for arm in arms), spec.inference.level
    estimators = [ArmEstimator(a.arm, a.mixtures[name], n_rows, plan.horizon) for a in adjustments]
    responses = for_each_arm(lambda each: arm_responses(each, plan), estimators, n_rows, runtime)
    for estimator, arm in zip(estimators, responses, strict=True):
        estimator.remember((plan.copula(tau), at.restricted_mean) for tau, at in arm.by_tau.items())
    control, treated = responses
    effects = {effect: effect_bounds(effect, responses, plan) for effect in plan.effects}
    survival = [each.survival_bounds(plan.assumed) for each in responses]
    *effect_draws, control_draws, treated_draws = multiplier_draws(
        [*effects.values(), *survival], spec, runtime
    )
    independent = treated.independent.restricted_mean - control.independent.restricted_mean
    worst_case = Bounds(
        treated.worst.restricted_mean - control.best.restricted_mean,
        treated.best.restricted_mean - control.worst.restricted_mean,
    )
    return ProfileFit(
        name,
        effects={
            effect: _effect_fit(
                effect, bounds, draws, _late(effect, arms, responses, plan), plan, spec
            )
            for (effect, bounds), draws in zip(effects.items(), effect_draws, strict=True)
        },
        arms=(
            _arm_fit(arms[0], control, control_draws, plan, spec),
            _arm_fit(arms[1], treated, treated_draws, plan, spec),
        ),
        independent=pointwise(Bounds(independent, independent), level),
        worst_case=pointwise(worst_case, level),
        sensitivity=sensitivity(estimators, plan, spec, runtime),
    )


def unadjusted_effect(arms: Sequence[Arm], plan: Plan, level: float) -> Pointwise:
    """The usual answer: the difference between the areas under two Kaplan-Meier curves."""
    n_rows = sum(arm.size for arm in arms)
    control, treated = (
        ArmEstimator(arm, single_window(np.arange(arm.size)), n_rows, plan.horizon) for arm in arms
    )
    effect = treated.restricted_mean(INDEPENDENCE) - control.restricted_mean(INDEPENDENCE)
    return pointwise(Bounds(effect, effect), level)


def _effect_fit(
    effect: str, bounds: Bounds, draws: BoundDraws, late: Flags, plan: Plan, spec: BoundsSpec
) -> EffectFit:
    points = pointwise(bounds, spec.inference.level)
    is_ordered = effect != "truncated_mean"
    tests = effect_tests(points, draws, plan.grid(effect).size) if is_ordered else []
    return EffectFit(points, uniform_bands(points, draws, spec), tuple(tests), late)


def _late(effect: str, arms: Sequence[Arm], responses: Sequence[ArmResponses], plan: Plan) -> Flags:
    limits = [arm.percentile(WELL_OBSERVED) for arm in arms]
    if effect != "qte":
        return np.tile(plan.grid(effect) > min(limits), len(plan.ranges))
    by_range = [
        [
            arm.by_tau[tau].quantiles.values > limit
            for arm, limit in zip(responses, limits, strict=True)
            for tau in (taus.low, taus.high)
        ]
        for taus in plan.ranges
    ]
    late: Flags = np.array(by_range).any(axis=1).ravel()
    return late


def _arm_fit(
    arm: Arm, responses: ArmResponses, draws: BoundDraws, plan: Plan, spec: BoundsSpec
) -> ArmFit:
    level = spec.inference.level
    lowest, highest = responses.by_tau[plan.assumed.high], responses.by_tau[plan.assumed.low]
    survival = pointwise(responses.survival_bounds(plan.assumed), level)
    independent, worst, best = responses.independent, responses.worst, responses.best
    return ArmFit(
        arm,
        survival,
        uniform_bands(survival, draws, spec),
        pointwise(Bounds(independent.survival, independent.survival), level),
        worst.survival,
        best.survival,
        pointwise(responses.mean_bounds(plan.assumed), level),
        highest.stranded_mass,
        DrawnCurves(lowest.drawn, highest.drawn, independent.drawn, worst.drawn, best.drawn),
    )
