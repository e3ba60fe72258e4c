"""The whole estimation for one sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import INDEPENDENCE, PETERSON, Archimedean
from ....core.errors import EstimationError
from ....core.influence import Sampling
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from ..shared.arms import split_arms, worth_sharing
from ..shared.effects import ArmResponses, Ends, Extreme, Responses, drawn_times
from ..shared.estimates import Estimate, joined
from ..shared.fit import BoundsFit, Comparison, unadjusted_effect
from ..shared.plan import Plan
from ..shared.profiles import ProfileFit, fit_profile
from ..shared.sensitivity import Copulas, sensitivity, sensitivity_taus
from .adjustment import Adjustment, adjust
from .curves import ArmCurve, ArmEstimator
from .options import KernelOptions
from .overlap import extreme_propensity_share

_STAGES = "index and curves"


@dataclass(frozen=True, slots=True)
class KernelFit(BoundsFit):
    adjustments: tuple[Adjustment, ...]  # control, treated


def fit_kernel(
    time: Floats,
    event: Flags,
    treated: Ints,
    covariates: Floats,
    plan: Plan,
    options: KernelOptions | None = None,
    profiles: Mapping[str, Floats] | None = None,
    runtime: Runtime | None = None,
) -> KernelFit:
    """Bound the effects of a 0/1 treatment. Each profile is a row of ``covariates``' columns."""
    options, profiles, runtime = options or KernelOptions(), profiles or {}, runtime or Runtime()
    arms, n_stages = split_arms(time, event, treated), 2 + len(profiles)
    runtime.progress(_STAGES, 0, n_stages)
    shared = worth_sharing(runtime, time.size)
    adjustments = tuple(
        side_by_side(lambda arm: adjust(arm, covariates, profiles, options, plan), arms, shared)
    )
    fits = []
    for done, name in enumerate(adjustments[0].mixtures, start=1):
        runtime.progress(_STAGES, done, n_stages)
        fits.append(_fit_profile(name, adjustments, plan, runtime))
    runtime.progress(_STAGES, n_stages, n_stages)
    extreme = extreme_propensity_share(covariates, arms[1].rows)
    unadjusted = unadjusted_effect(arms, plan, Sampling.of(time.size))
    return KernelFit(plan, (Comparison(arms, tuple(fits), unadjusted),), extreme, adjustments)


def _fit_profile(
    name: str, adjustments: Sequence[Adjustment], plan: Plan, runtime: Runtime
) -> ProfileFit:
    arms = [each.arm for each in adjustments]
    n_rows = sum(arm.size for arm in arms)
    estimators = [ArmEstimator(a.arm, a.mixtures[name], n_rows, plan.horizon) for a in adjustments]
    shared, taus = worth_sharing(runtime, n_rows), sensitivity_taus(plan)
    responses = list(side_by_side(lambda each: _arm_responses(each, plan), estimators, shared))
    for estimator, arm in zip(estimators, responses, strict=True):
        ends = arm.by_range[plan.assumed]
        copulas = map(plan.copula, (plan.assumed.high, plan.assumed.low))
        means = ends.lowest.restricted_mean, ends.highest.restricted_mean
        estimator.remember(zip(copulas, means, strict=True))
    fitted = list(side_by_side(lambda each: _fit_grid(each, taus, plan), estimators, shared))
    for estimator, on_grid in zip(estimators, fitted, strict=True):
        estimator.remember(zip(map(plan.copula, taus), on_grid, strict=False))
    by_tau = sensitivity(
        estimators, partial(_effects, estimators), taus[: min(map(len, fitted))], plan
    )
    return fit_profile(name, arms, responses, by_tau, plan, runtime)


def _effects(arms: Sequence[ArmEstimator], pairs: Sequence[Copulas]) -> Estimate:
    control, treated = arms
    effects = (
        treated.restricted_mean(own) - control.restricted_mean(other) for other, own in pairs
    )
    return joined([Estimate(each.values, each.std_errors[None]) for each in effects])


def _fit_grid(arm: ArmEstimator, grid: list[float], plan: Plan) -> list[Estimate]:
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


def _arm_responses(estimator: ArmEstimator, plan: Plan) -> ArmResponses:
    ends = {taus: (plan.copula(taus.high), plan.copula(taus.low)) for taus in plan.ranges}
    distinct = dict.fromkeys([*(copula for pair in ends.values() for copula in pair), INDEPENDENCE])
    fitted = {copula: _responses(estimator, copula, plan) for copula in distinct}
    return ArmResponses(
        by_range={taus: Ends(fitted[high], fitted[low]) for taus, (high, low) in ends.items()},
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
