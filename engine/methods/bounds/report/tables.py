"""The tables of effects and curves, long and tidy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Flags, Floats
from ....data.sample import Sample
from ....results.result import settings_table
from ..kernel.fit import KernelFit
from ..orthogonal.fit import OrthogonalFit
from ..shared.fit import BoundsFit, Comparison
from ..shared.inference import Bands, Pointwise
from ..shared.plan import OVERALL, Plan
from ..shared.profiles import WELL_OBSERVED, ArmFit, EffectFit, ProfileFit
from .adjustment_tables import adjustment_tables, population_name
from .blocks import Block, notes, stacked
from .names import arm_level

_NO_VARIANCE = "no interval, since no sampling variation can be estimated"
_LATE = f"past an arm's {WELL_OBSERVED}th percentile of time"
_BEYOND = "the horizon is beyond an arm's follow-up"
_UNDEFINED = {
    "qte": "an arm's curve never reaches this quantile",
    "chte": "an arm's survival is 0, so its cumulative hazard is infinite",
}
_UNORDERED = "these bounds need not be ordered or hold the effect, so only each bound has a band"
_NULLS = {
    "no_effect": "the effect is 0 at every point",
    "never_positive": "the effect is at most 0 at every point",
    "never_negative": "the effect is at least 0 at every point",
    "constant_effect": "the effect is the same at every point",
    "index_sufficiency": "the covariates matter only through the index",
}


def tables(fit: KernelFit | OrthogonalFit, sample: Sample) -> dict[str, pd.DataFrame]:
    plan = fit.plan

    def by_arm(blocks: Callable[[Comparison, ProfileFit, Plan], Iterable[Block]]) -> list[Block]:
        return [
            _of_comparison(block, comparison, plan, sample)
            for comparison in fit.comparisons
            for profile in comparison.profiles
            for block in blocks(comparison, profile, plan)
        ]

    curves = _distinct_curves(fit, sample)
    return {
        "effects": stacked(by_arm(_effects)),
        "breakdown": stacked(by_arm(_breakdown)),
        "sensitivity": stacked(by_arm(_sensitivity)),
        "comparisons": stacked(by_arm(_comparisons)),
        "tests": stacked([*by_arm(_tests), *_index_tests(fit, sample)]),
        "survival": stacked(_survival(*each, plan) for each in curves.items()),
        "restricted_means": stacked(_restricted_mean(*each, plan) for each in curves.items()),
        **adjustment_tables(fit, sample),
        "settings": settings_table(_settings(fit)),
    }


def _of_comparison(block: Block, comparison: Comparison, plan: Plan, sample: Sample) -> Block:
    """Name the arm, and leave no restricted mean beyond its follow-up without a note."""
    if block["effect"] == "rmst" and comparison.unfollowed(plan.horizon):
        marked = np.where(block["note"] == "", _BEYOND, block["note"])
        block = block | {"note": marked if marked.ndim else str(marked)}
    return block | {"arm": arm_level(sample, comparison.treated)}


def _settings(fit: BoundsFit) -> dict[str, float]:
    plan = fit.plan
    settings = {
        "tau_low": plan.assumed.low,
        "tau_high": plan.assumed.high,
        "horizon": plan.horizon,
        "first_time": plan.times[0],
        "last_time": plan.times[-1],
        "extreme_propensity_share": fit.extreme_propensity_share,
    }
    if isinstance(fit, OrthogonalFit):
        settings |= {"units": fit.n_units, "regressors": fit.n_columns, "time_steps": fit.n_steps}
        settings["effective_coefficients"] = fit.freedom
    return settings


def _lacks_variance(points: Pointwise) -> Flags:
    lacking: Flags = (points.lower_std_error == 0) | (points.upper_std_error == 0)
    return lacking


def _bounds(points: Pointwise) -> Block:
    return {
        "lower": points.lower,
        "upper": points.upper,
        "lower_std_error": points.lower_std_error,
        "upper_std_error": points.upper_std_error,
        "conf_low": points.interval.low,
        "conf_high": points.interval.high,
    }


def _noted_bounds(points: Pointwise) -> Block:
    return _bounds(points) | {"note": notes((_lacks_variance(points), _NO_VARIANCE))}


def _bands(bands: Bands) -> Block:
    return {
        "band_low": bands.whole.low,
        "band_high": bands.whole.high,
        "lower_band_low": bands.lower.low,
        "lower_band_high": bands.lower.high,
        "upper_band_low": bands.upper.low,
        "upper_band_high": bands.upper.high,
    }


def _effects(_: Comparison, profile: ProfileFit, plan: Plan) -> Iterator[Block]:
    for name, effect in profile.effects.items():
        grid = plan.grid(name)
        yield {
            "effect": name,
            "profile": profile.name,
            "at": np.tile(grid, len(plan.ranges)),
            **_effect_columns(name, effect),
            "tau_low": np.repeat([each.low for each in plan.ranges], grid.size),
            "tau_high": np.repeat([each.high for each in plan.ranges], grid.size),
            "note": _effect_notes(name, effect),
        }


def _effect_columns(name: str, effect: EffectFit) -> Block:
    columns = _bounds(effect.points) | _bands(effect.bands)
    if name == "truncated_mean":
        return columns | dict.fromkeys(("conf_low", "conf_high", "band_low", "band_high"), math.nan)
    return columns


def _effect_notes(name: str, effect: EffectFit) -> Any:
    points = effect.points
    return notes(
        (np.isnan(points.lower) | np.isnan(points.upper), _UNDEFINED.get(name, "")),
        (_lacks_variance(points), _NO_VARIANCE),
        (effect.late, _LATE),
        (np.full(effect.late.size, name == "truncated_mean"), _UNORDERED),
    )


def _breakdown(_: Comparison, profile: ProfileFit, __: Plan) -> Iterator[Block]:
    breakdown, taus = profile.sensitivity.breakdown, profile.sensitivity.taus
    remarks = []
    if math.isnan(breakdown.tau):
        both = math.isnan(breakdown.tau_conf_low)
        subject = "tau and its confidence limit are" if both else "tau is"
        remarks.append(f"{subject} above {taus[-1]:g}, the largest that was searched")
    if breakdown.tau_conf_low == taus[0]:
        remarks.append(f"the sign is uncertain even at tau = {taus[0]:g}")
    yield {
        "effect": "rmst",
        "profile": profile.name,
        "tau": breakdown.tau,
        "tau_conf_low": breakdown.tau_conf_low,
        "sign": breakdown.sign,
        "tau_low": taus[0],
        "tau_searched": taus[-1],
        "note": "; ".join(remarks),
    }


def _sensitivity(_: Comparison, profile: ProfileFit, plan: Plan) -> Iterator[Block]:
    taus, common, ranged = (getattr(profile.sensitivity, n) for n in ("taus", "common", "ranged"))
    yield {
        "effect": "rmst",
        "profile": profile.name,
        "at": plan.horizon,
        "tau_low": taus[0],
        "tau": taus,
        **_bounds(ranged),
        "common_estimate": common.lower,
        "common_std_error": common.lower_std_error,
        "common_conf_low": common.interval.low,
        "common_conf_high": common.interval.high,
        "note": notes((_lacks_variance(ranged) | _lacks_variance(common), _NO_VARIANCE)),
    }


def _comparisons(comparison: Comparison, profile: ProfileFit, plan: Plan) -> Iterator[Block]:
    analyses = {"independent": profile.independent, "worst_case": profile.worst_case}
    if profile.name == OVERALL:
        analyses = {"unadjusted": comparison.unadjusted} | analyses
    for analysis, points in analyses.items():
        head = {"effect": "rmst", "profile": profile.name, "at": plan.horizon}
        yield head | {"analysis": analysis} | _noted_bounds(points)


def _test(test: str, effect: str, profile: str, statistic: float, p_value: float) -> Block:
    head = {"test": test, "effect": effect, "profile": profile, "arm": "", "null": _NULLS[test]}
    note = "too few points have a standard error" if math.isnan(p_value) else ""
    return head | {"statistic": statistic, "p_value": p_value, "note": note}


def _tests(_: Comparison, profile: ProfileFit, __: Plan) -> Iterator[Block]:
    for name, effect in profile.effects.items():
        for test in effect.tests:
            yield _test(test.name, name, profile.name, test.statistic, test.p_value)


def _index_tests(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    for each in fit.adjustments if isinstance(fit, KernelFit) else ():
        if each.index and (found := each.index.sufficiency):
            yield _test("index_sufficiency", "", OVERALL, found.statistic, found.p_value) | {
                "arm": arm_level(sample, each.arm),
                "note": "low power: passing is weak evidence",
            }


def _distinct_curves(fit: BoundsFit, sample: Sample) -> dict[tuple[str, str, str], ArmFit]:
    """By profile, arm and population. Comparisons share the reference's curve if they can."""
    curves: dict[tuple[str, str, str], ArmFit] = {}
    for profiles in zip(*(each.profiles for each in fit.comparisons), strict=True):
        for comparison, profile in zip(fit.comparisons, profiles, strict=True):
            whom = population_name(fit, comparison, sample) if profile.name == OVERALL else ""
            for each in profile.arms:
                curves.setdefault((profile.name, arm_level(sample, each.arm), whom), each)
    return curves


def _survival(key: tuple[str, str, str], curve: ArmFit, plan: Plan) -> Block:
    columns = _bounds(curve.survival) | _bands(curve.bands)
    limits = {n: _as_probability(v) for n, v in columns.items() if "std_error" not in n}
    return {
        "profile": key[0],
        "arm": key[1],
        "time": plan.times,
        **(columns | limits),
        "independent": _as_probability(curve.independent.lower),
        "independent_std_error": curve.independent.lower_std_error,
        "peterson_lower": curve.worst,
        "peterson_upper": curve.best,
        "stranded_mass": curve.stranded_mass[:-1],
        "note": notes(
            (_lacks_variance(curve.survival), _NO_VARIANCE),
            (plan.times > curve.arm.percentile(WELL_OBSERVED), _LATE),
        ),
        "population": key[2],
    }


def _as_probability(values: Floats) -> Floats:
    return np.clip(values, 0.0, 1.0)


def _restricted_mean(key: tuple[str, str, str], curve: ArmFit, plan: Plan) -> Block:
    head = {"profile": key[0], "arm": key[1], "at": plan.horizon}
    return head | _noted_bounds(curve.restricted_mean) | {"population": key[2]}
