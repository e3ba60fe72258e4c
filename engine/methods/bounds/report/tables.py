"""The result tables, long and tidy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .....specs.methods.bounds import OVERALL
from ....core.arrays import Flags, Floats
from ....data.sample import Sample
from ....results.result import settings_table
from ..kernel.fit import BoundsFit
from ..shared.inference import Bands, Pointwise
from ..shared.profiles import WELL_OBSERVED, EffectFit, ProfileFit
from .names import arm_level

Block = dict[str, Any]  # column -> an array, or one value for all of the block's rows

_NO_VARIANCE = "no interval, since no sampling variation can be estimated"
_LATE = f"past an arm's {WELL_OBSERVED}th percentile of time"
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


def tables(fit: BoundsFit, sample: Sample) -> dict[str, pd.DataFrame]:
    plan = fit.plan
    settings = {
        "tau_low": plan.assumed.low,
        "tau_high": plan.assumed.high,
        "horizon": plan.horizon,
        "first_time": plan.times[0],
        "last_time": plan.times[-1],
        "extreme_propensity_share": fit.extreme_propensity_share,
    }
    return {
        "effects": _table(_effects(fit)),
        "breakdown": _table(map(_breakdown, fit.profiles)),
        "sensitivity": _table(_sensitivity(each, plan.horizon) for each in fit.profiles),
        "comparisons": _table(_comparisons(fit)),
        "tests": _table(_tests(fit, sample)),
        "survival": _table(_survival(fit, sample)),
        "restricted_means": _table(_restricted_means(fit, sample)),
        "index": _table(_index(fit, sample)),
        "arms": _table(_arms(fit, sample)),
        "settings": settings_table(settings),
    }


def _table(blocks: Iterable[Block]) -> pd.DataFrame:
    """Stack blocks that have the same columns."""
    columns: dict[str, list[Any]] = {}
    for block in blocks:
        size = next((v.size for v in block.values() if isinstance(v, np.ndarray)), 1)
        for name, values in block.items():
            part = values if isinstance(values, np.ndarray) else np.full(size, values)
            columns.setdefault(name, []).append(part)
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})


def _notes(*reasons: tuple[Flags, str]) -> Any:
    """Join, row by row, the reasons that apply."""
    texts = [text for _, text in reasons]
    rows = zip(*(applies.tolist() for applies, _ in reasons), strict=True)
    return np.array(["; ".join(t for t, on in zip(texts, row, strict=True) if on) for row in rows])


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
    return _bounds(points) | {"note": _notes((_lacks_variance(points), _NO_VARIANCE))}


def _bands(bands: Bands) -> Block:
    return {
        "band_low": bands.whole.low,
        "band_high": bands.whole.high,
        "lower_band_low": bands.lower.low,
        "lower_band_high": bands.lower.high,
        "upper_band_low": bands.upper.low,
        "upper_band_high": bands.upper.high,
    }


def _effects(fit: BoundsFit) -> Iterator[Block]:
    ranges = fit.plan.ranges
    for profile in fit.profiles:
        for name, effect in profile.effects.items():
            grid = fit.plan.grid(name)
            yield {
                "effect": name,
                "profile": profile.name,
                "at": np.tile(grid, len(ranges)),
                **_effect_columns(name, effect),
                "tau_low": np.repeat([each.low for each in ranges], grid.size),
                "tau_high": np.repeat([each.high for each in ranges], grid.size),
                "note": _effect_notes(name, effect),
            }


def _effect_columns(name: str, effect: EffectFit) -> Block:
    columns = _bounds(effect.points) | _bands(effect.bands)
    if name == "truncated_mean":
        return columns | dict.fromkeys(("conf_low", "conf_high", "band_low", "band_high"), math.nan)
    return columns


def _effect_notes(name: str, effect: EffectFit) -> Any:
    points = effect.points
    return _notes(
        (np.isnan(points.lower) | np.isnan(points.upper), _UNDEFINED.get(name, "")),
        (_lacks_variance(points), _NO_VARIANCE),
        (effect.late, _LATE),
        (np.full(effect.late.size, name == "truncated_mean"), _UNORDERED),
    )


def _breakdown(profile: ProfileFit) -> Block:
    breakdown, taus = profile.sensitivity.breakdown, profile.sensitivity.taus
    notes = []
    if math.isnan(breakdown.tau):
        both = math.isnan(breakdown.tau_conf_low)
        subject = "tau and its confidence limit are" if both else "tau is"
        notes.append(f"{subject} above {taus[-1]:g}, the largest that was searched")
    if breakdown.tau_conf_low == taus[0]:
        notes.append(f"the sign is uncertain even at tau = {taus[0]:g}")
    return {
        "effect": "rmst",
        "profile": profile.name,
        "tau": breakdown.tau,
        "tau_conf_low": breakdown.tau_conf_low,
        "sign": breakdown.sign,
        "tau_low": taus[0],
        "tau_searched": taus[-1],
        "note": "; ".join(notes),
    }


def _sensitivity(profile: ProfileFit, horizon: float) -> Block:
    taus, common, ranged = (getattr(profile.sensitivity, n) for n in ("taus", "common", "ranged"))
    return {
        "effect": "rmst",
        "profile": profile.name,
        "at": horizon,
        "tau_low": taus[0],
        "tau": taus,
        **_bounds(ranged),
        "common_estimate": common.lower,
        "common_std_error": common.lower_std_error,
        "common_conf_low": common.interval.low,
        "common_conf_high": common.interval.high,
        "note": _notes((_lacks_variance(ranged) | _lacks_variance(common), _NO_VARIANCE)),
    }


def _comparisons(fit: BoundsFit) -> Iterator[Block]:
    for profile in fit.profiles:
        analyses = {"independent": profile.independent, "worst_case": profile.worst_case}
        if profile.name == OVERALL:
            analyses = {"unadjusted": fit.unadjusted} | analyses
        for analysis, points in analyses.items():
            head = {"effect": "rmst", "profile": profile.name, "at": fit.plan.horizon}
            yield head | {"analysis": analysis} | _noted_bounds(points)


def _tests(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    def row(test: str, names: Sequence[str], statistic: float, p_value: float, note: str) -> Block:
        head = dict(zip(("effect", "profile", "arm"), names, strict=True))
        numbers = {"statistic": statistic, "p_value": p_value}
        return {"test": test, **head, "null": _NULLS[test], **numbers, "note": note}

    for profile in fit.profiles:
        for name, effect in profile.effects.items():
            for test in effect.tests:
                note = "too few points have a standard error" if math.isnan(test.p_value) else ""
                yield row(test.name, (name, profile.name, ""), test.statistic, test.p_value, note)
    for each in fit.adjustments:
        if each.index and (found := each.index.sufficiency):
            names, note = (
                ("", OVERALL, arm_level(sample, each.arm)),
                "low power: passing is weak evidence",
            )
            yield row("index_sufficiency", names, found.statistic, found.p_value, note)


def _survival(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    times = fit.plan.times
    for profile in fit.profiles:
        for each in profile.arms:
            columns = _bounds(each.survival) | _bands(each.bands)
            limits = {n: _as_probability(v) for n, v in columns.items() if "std_error" not in n}
            yield {
                "profile": profile.name,
                "arm": arm_level(sample, each.arm),
                "time": times,
                **(columns | limits),
                "independent": each.independent.lower,
                "independent_std_error": each.independent.lower_std_error,
                "peterson_lower": each.worst,
                "peterson_upper": each.best,
                "stranded_mass": each.stranded_mass[:-1],
                "note": _notes(
                    (_lacks_variance(each.survival), _NO_VARIANCE),
                    (times > each.arm.percentile(WELL_OBSERVED), _LATE),
                ),
            }


def _as_probability(values: Floats) -> Floats:
    return np.clip(values, 0.0, 1.0)


def _restricted_means(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    for profile in fit.profiles:
        for each in profile.arms:
            head = {
                "profile": profile.name,
                "arm": arm_level(sample, each.arm),
                "at": fit.plan.horizon,
            }
            yield head | _noted_bounds(each.restricted_mean)


def _index(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    for each in fit.adjustments:
        index, nothing = each.index, np.empty(0)
        is_fitted = index is not None and index.turns.size > 0
        yield {
            "arm": arm_level(sample, each.arm),
            "term": np.array(sample.covariate_terms if index else (), dtype=str),
            "coefficient": index.coefficients if index else nothing,
            "std_error": index.std_errors if index and is_fitted else math.nan,
            "standardised": index.coefficients * index.spread if index else nothing,
            "note": "" if is_fitted else "not fitted, so it has no standard error",
        }


def _arms(fit: BoundsFit, sample: Sample) -> Iterator[Block]:
    for role, each, arm_fit in zip(
        ("control", "treated"), fit.adjustments, fit.overall.arms, strict=True
    ):
        index_bandwidth = each.index.bandwidth if each.index else math.nan
        unused = (
            "no index, so no bandwidths" if each.index is None else "the covariate is the index"
        )
        yield {
            "arm": arm_level(sample, each.arm),
            "role": role,
            "rows": each.arm.size,
            "events": int(each.arm.event.sum()),
            "time_p95": each.arm.percentile(WELL_OBSERVED),
            "windows": int(np.count_nonzero(each.mixtures[OVERALL].mass > 1e-12)),
            "bandwidth": each.bandwidth,
            "index_bandwidth": index_bandwidth,
            "widened_mass": each.mixtures[OVERALL].widened_mass,
            "stranded_mass": float(arm_fit.stranded_mass.max()),
            "note": unused if math.isnan(index_bandwidth) else "",
        }
