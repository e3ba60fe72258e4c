"""The whole estimation for one sample."""

from __future__ import annotations

from dataclasses import dataclass

from ....specs.methods.bounds import BoundsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from .adjustment import Adjustment, adjust
from .arms import for_each_arm, split_arms
from .inference import Pointwise
from .overlap import extreme_propensity_share
from .plan import Plan, make_plan
from .profiles import ProfileFit, fit_profile, unadjusted_effect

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
    def contrast(self) -> str:
        """Such as ``drug = 1 against drug = 0``."""
        control, treated = self.adjustments
        return f"{treated.arm.label} against {control.arm.label}"


def fit_bounds(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> BoundsFit:
    arms = split_arms(sample)
    plan = make_plan(arms, spec)
    n_stages = 2 + len(spec.tuning.profiles)
    runtime.progress(_STAGES, 0, n_stages)
    adjustments = for_each_arm(lambda arm: adjust(sample, arm, spec), arms, sample.n, runtime)
    profiles: list[ProfileFit] = []
    for done, name in enumerate(adjustments[0].mixtures, start=1):
        runtime.progress(_STAGES, done, n_stages)
        profiles.append(fit_profile(name, adjustments, plan, spec, runtime))
    runtime.progress(_STAGES, n_stages, n_stages)
    return BoundsFit(
        plan,
        tuple(adjustments),
        tuple(profiles),
        unadjusted_effect(arms, plan, spec.inference.level),
        extreme_propensity_share(sample.covariate_matrix(), arms[1].rows),
    )
