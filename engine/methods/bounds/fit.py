"""The whole estimation for one sample."""

from __future__ import annotations

from dataclasses import dataclass

from ....specs.methods.bounds import BoundsSpec
from ...data.sample import Sample
from ...runtime import Runtime
from .adjustment import Adjustment, adjust
from .arms import split_arms
from .inference import Pointwise
from .overlap import extreme_propensity_share
from .plan import Plan, make_plan
from .profiles import ProfileFit, fit_profile, unadjusted_effect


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
        """Such as ``drug = 1 minus drug = 0``."""
        control, treated = self.adjustments
        return f"{treated.arm.label} minus {control.arm.label}"


def fit_bounds(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> BoundsFit:
    arms = split_arms(sample)
    plan = make_plan(arms, spec)
    n_stages = len(arms) + 1 + len(spec.tuning.profiles)
    adjustments: list[Adjustment] = []
    for arm in arms:
        runtime.progress("arms and profiles", len(adjustments), n_stages)
        adjustments.append(adjust(sample, arm, spec))
    profiles: list[ProfileFit] = []
    for name in adjustments[0].mixtures:
        runtime.progress("arms and profiles", len(arms) + len(profiles), n_stages)
        profiles.append(fit_profile(name, adjustments, plan, spec, runtime))
    runtime.progress("arms and profiles", n_stages, n_stages)
    return BoundsFit(
        plan,
        tuple(adjustments),
        tuple(profiles),
        unadjusted_effect(arms, plan, spec.inference.level),
        extreme_propensity_share(sample.covariate_matrix(), arms[1].rows),
    )
