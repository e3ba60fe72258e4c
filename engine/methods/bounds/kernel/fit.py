"""The whole estimation for one sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import INDEPENDENCE, PETERSON, Archimedean
from ....execution.runtime import Runtime
from ..shared.arms import Arm, for_each_arm, split_arms
from ..shared.effects import ArmResponses, Extreme, Responses, drawn_times
from ..shared.estimates import Bounds
from ..shared.inference import Pointwise, pointwise
from ..shared.plan import Plan
from ..shared.profiles import ProfileFit, fit_profile
from ..shared.sensitivity import sensitivity
from .adjustment import Adjustment, adjust
from .curves import ArmCurve, ArmEstimator
from .options import KernelOptions
from .overlap import extreme_propensity_share
from .windows import single_window

_STAGES = "index and curves"


@dataclass(frozen=True, slots=True)
class BoundsFit:
    plan: Plan
    adjustments: tuple[Adjustment, ...]  # control, treated
    profiles: tuple[ProfileFit, ...]  # the overall one first
    unadjusted: Pointwise  # Kaplan-Meier's effect on the restricted mean
    extreme_propensity_share: float

    @property
    def overall(self) -> ProfileFit:
        return self.profiles[0]

    @property
    def arms(self) -> tuple[Arm, ...]:
        return tuple(each.arm for each in self.adjustments)


def fit_kernel(
    time: Floats,
    event: Flags,
    treated: Ints,
    covariates: Floats,
    plan: Plan,
    options: KernelOptions | None = None,
    profiles: Mapping[str, Floats] | None = None,
    runtime: Runtime | None = None,
) -> BoundsFit:
    """Bound the effects of a 0/1 treatment. Each profile is a row of ``covariates``' columns."""
    options, profiles, runtime = options or KernelOptions(), profiles or {}, runtime or Runtime()
    arms, n_stages = split_arms(time, event, treated), 2 + len(profiles)
    runtime.progress(_STAGES, 0, n_stages)
    adjustments = for_each_arm(
        lambda arm: adjust(arm, covariates, profiles, options, plan), arms, time.size, runtime
    )
    fits = []
    for done, name in enumerate(adjustments[0].mixtures, start=1):
        runtime.progress(_STAGES, done, n_stages)
        fits.append(_fit_profile(name, adjustments, plan, runtime))
    runtime.progress(_STAGES, n_stages, n_stages)
    extreme = extreme_propensity_share(covariates, arms[1].rows)
    return BoundsFit(plan, tuple(adjustments), tuple(fits), _unadjusted_effect(arms, plan), extreme)


def _fit_profile(
    name: str, adjustments: Sequence[Adjustment], plan: Plan, runtime: Runtime
) -> ProfileFit:
    arms = [each.arm for each in adjustments]
    n_rows = sum(arm.size for arm in arms)
    estimators = [ArmEstimator(a.arm, a.mixtures[name], n_rows, plan.horizon) for a in adjustments]
    responses = for_each_arm(lambda each: _arm_responses(each, plan), estimators, n_rows, runtime)
    for estimator, arm in zip(estimators, responses, strict=True):
        estimator.remember((plan.copula(tau), at.restricted_mean) for tau, at in arm.by_tau.items())
    return fit_profile(name, arms, responses, sensitivity(estimators, plan, runtime), plan, runtime)


def _unadjusted_effect(arms: Sequence[Arm], plan: Plan) -> Pointwise:
    """The usual answer: the difference between the areas under two Kaplan-Meier curves."""
    n_rows = sum(arm.size for arm in arms)
    control, treated = (
        ArmEstimator(arm, single_window(np.arange(arm.size)), n_rows, plan.horizon) for arm in arms
    )
    effect = treated.restricted_mean(INDEPENDENCE) - control.restricted_mean(INDEPENDENCE)
    return pointwise(Bounds(effect, effect), plan.level)


def _arm_responses(estimator: ArmEstimator, plan: Plan) -> ArmResponses:
    copulas = {tau: plan.copula(tau) for each in plan.ranges for tau in (each.low, each.high)}
    distinct = dict.fromkeys([*copulas.values(), INDEPENDENCE])
    fitted = {copula: _responses(estimator, copula, plan) for copula in distinct}
    return ArmResponses(
        by_tau={tau: fitted[copula] for tau, copula in copulas.items()},
        independent=fitted[INDEPENDENCE],
        worst=_extreme(estimator.worst_curve(), plan),
        best=_extreme(estimator.curve(PETERSON), plan),
    )


def _responses(estimator: ArmEstimator, copula: Archimedean, plan: Plan) -> Responses:
    curve = estimator.curve(copula)
    horizon = np.array([plan.horizon])
    return Responses(
        restricted_mean=curve.restricted_mean,
        survival=curve.at(plan.times),
        at_horizon=curve.at(horizon) if "truncated_mean" in plan.effects else None,
        quantiles=curve.quantiles(plan.grid("qte")),
        stranded_mass=curve.stranded_mass(np.concatenate([plan.times, horizon])),
        drawn=curve.values(drawn_times(plan)),
    )


def _extreme(curve: ArmCurve, plan: Plan) -> Extreme:
    return Extreme(curve.restricted_mean, curve.values(plan.times), curve.values(drawn_times(plan)))
