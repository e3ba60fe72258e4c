"""Warnings that hold for either estimator: on the copula, and on how far the data reach."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core.copulas import family_warnings
from ....core.notices import Notice
from ....data.sample import Sample
from ....results.wording import listing, number, percent
from ..report.names import arm_label, follow_up_ends, plain
from ..shared.fit import BoundsFit
from ..shared.plan import OVERALL
from ..shared.profiles import WELL_OBSERVED, ArmFit

POOR_OVERLAP = "the arms overlap poorly"
TOO_SMALL = "an arm is small, so the interval may be too narrow"

_MAX_STRANDED, _MAX_TIED = 0.02, 0.05


def shared_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    yield from family_warnings(fit.plan.family)
    yield from _late_warnings(fit, sample)
    yield from _stranded_warnings(fit, sample)
    yield from _tie_warnings(fit, sample)


def sparse_profile_warning(names: list[str], consequence: str) -> Notice:
    return Notice(
        "sparse_profile",
        f"Few rows of one arm resemble the profile {listing(names)}, so its estimates "
        f"{consequence}. Choose more typical values.",
        f"few rows resemble the profile {listing(names)}",
    )


def _late_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    plan, profiles = fit.plan, [each for c in fit.comparisons for each in c.profiles]
    if short := [arm for arm in fit.arms if arm.ends_before(plan.horizon)]:
        yield Notice(
            "beyond_follow_up",
            f"The horizon is {plain(plan.horizon)}, but {follow_up_ends(sample, short)}. The "
            "tables hold the curve flat from there on, which the data cannot support. Lower "
            "tuning.horizon, or remove it to get the default.",
        )
    if late := [e for e in plan.effects if any(p.effects[e].late.any() for p in profiles)]:
        limits = " and ".join(
            f"{number(arm.percentile(WELL_OBSERVED))} where {arm_label(sample, arm)}"
            for arm in fit.arms
        )
        yield Notice(
            "extrapolation",
            f"Some estimates ({', '.join(late)}) use times past an arm's {WELL_OBSERVED}th "
            f"percentile ({limits}), where intervals fail; the note column marks them. Lower "
            "tuning.horizon, times or quantiles.",
            "few rows are followed to the horizon" if "rmst" in late and not short else "",
        )


def _stranded_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    by_name: dict[str, list[ArmFit]] = {}
    for profile in (each for comparison in fit.comparisons for each in comparison.profiles):
        by_name.setdefault(profile.name, []).extend(profile.arms)
    last_time = max(fit.plan.horizon, float(fit.plan.times[-1]))
    for name, arms in by_name.items():
        worst = max(arms, key=lambda each: each.stranded_mass.max())
        if (stranded := float(worst.stranded_mass.max())) <= _MAX_STRANDED:
            continue
        cause = (
            f"is carried forward from {plain(worst.arm.time[-1])}, when the arm's follow-up ends"
            if worst.arm.ends_before(last_time) or not sample.covariates
            else "comes from covariate values that are hardly ever followed that far"
        )
        place = "" if name == OVERALL else f" at the profile {name}"
        mars_finding = name == OVERALL and any(
            each.stranded_mass[-1] > _MAX_STRANDED and not each.arm.ends_before(fit.plan.horizon)
            for each in arms
        )
        yield Notice(
            "stranded_mass",
            f"Where {arm_label(sample, worst.arm)}{place}, {number(stranded, 2)} of survival at "
            f"the last time {cause}, so the data do not support it. Lower tuning.horizon and "
            "times.",
            "part of the sample is not followed to the horizon" if mars_finding else "",
        )


def _tie_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    for arm in fit.arms:
        events = sample.time[sample.event & (sample.arms.codes == arm.code)]
        times, counts = np.unique(events, return_counts=True)
        if counts.max() >= 5 and (share := counts.max() / counts.sum()) > _MAX_TIED:
            yield Notice(
                "tied_times",
                f"{percent(share)} of the events where {arm_label(sample, arm)} fall at the one "
                f"time {times[counts.argmax()]:g}. The theory assumes continuous times: events "
                "are taken to precede censorings at a tie, and quantile intervals are rough.",
            )
            return
