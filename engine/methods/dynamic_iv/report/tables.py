"""The tidy result tables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ....core.arrays import Flags
from ....data.sample import Sample
from ....results.result import settings_table
from ..minimum_distance.diagnostics import Diagnostics
from ..minimum_distance.estimates import NEVER, Interval, Profile
from ..minimum_distance.estimator import TimingEffects

NO_RESAMPLES = "no resamples were asked for (inference.resamples: 0)"
_OVERFLOW = "a value, or one of its resamples, is too large to compute"


@dataclass(frozen=True, slots=True)
class _Rows:
    """Rows of a table; ``keys`` are single values or one per row."""

    keys: tuple[ArrayLike, ...]
    values: Interval
    extrapolated: Flags | None = None


def tables(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> dict[str, pd.DataFrame]:
    return {
        **_estimate_tables(found, sample.covariate_terms, spec.inference.resamples > 0),
        "diagnostics": _diagnostics_table(found.diagnostics),
        "settings": _chosen_settings(sample, found),
    }


def _estimate_tables(
    answer: TimingEffects, covariate_terms: tuple[str, ...], resampled: bool
) -> dict[str, pd.DataFrame]:
    """Tabulate each estimator's effects, coefficients, outcomes, curves and timing."""
    estimates, targets = {"iv": answer.iv, "naive": answer.naive}, answer.targets
    effects: list[_Rows] = []
    outcomes: list[_Rows] = []
    curves: list[_Rows] = []
    timing: list[_Rows] = []
    for name, found in estimates.items():
        effects += _differences((name, "rmst"), found.rmst, targets.horizon)
        effects += _differences((name, "qte"), found.quantile, targets.quantiles)
        outcomes += _levels((name, "rmst"), found.rmst, targets.horizon)
        outcomes += _levels((name, "quantile"), found.quantile, targets.quantiles)
        for curve, profiles in (("survival", found.survival), ("hazard", found.hazard)):
            curves += _levels((name, curve), profiles, targets.times)
            curves += _differences((name, f"{curve}_difference"), profiles, targets.times)
        by_start = found.timing
        for curve, values in (("rmst", by_start.level), ("rmst_difference", by_start.difference)):
            keys = (name, curve, targets.start_grid, targets.horizon)
            timing.append(_Rows(keys, values, by_start.extrapolated))
    terms = [
        _Rows((name, each.parameters + covariate_terms), each.coefficients)
        for name, each in estimates.items()
    ]
    return {
        "effects": _table(("effect", "treatment_time", "at"), effects, resampled),
        "coefficients": _table(("term",), terms, resampled),
        "outcomes": _table(("outcome", "treatment_time", "at"), outcomes, resampled),
        "curves": _table(("curve", "treatment_time", "at"), curves, resampled),
        "timing": _table(("curve", "treatment_time", "at"), timing, resampled),
    }


def _levels(
    keys: tuple[str, str], profiles: Mapping[float, Profile], at: ArrayLike
) -> Iterator[_Rows]:
    for start, profile in profiles.items():
        yield _Rows((*keys, start, at), profile.level, profile.extrapolated)


def _differences(
    keys: tuple[str, str], profiles: Mapping[float, Profile], at: ArrayLike
) -> Iterator[_Rows]:
    for start, profile in profiles.items():
        if start != NEVER:
            yield _Rows((*keys, start, at), profile.difference, profile.difference_extrapolated)


def _table(key_names: Iterable[str], parts: list[_Rows], resampled: bool) -> pd.DataFrame:
    columns = {
        name: np.concatenate([np.full(p.values.estimate.size, p.keys[position]) for p in parts])
        for position, name in enumerate(("estimator", *key_names))
    }
    numbers = np.hstack(
        [(p.values.estimate, p.values.std_error, p.values.low, p.values.high) for p in parts]
    )
    columns |= zip(("estimate", "std_error", "conf_low", "conf_high"), numbers, strict=True)
    if flags := [part.extrapolated for part in parts if part.extrapolated is not None]:
        columns["extrapolated"] = np.concatenate(flags)
    note = np.full(numbers.shape[1], "" if resampled else NO_RESAMPLES, dtype=object)
    note[~np.isfinite(numbers if resampled else numbers[:1]).all(axis=0)] = _OVERFLOW
    return pd.DataFrame(columns | {"note": note})


def _diagnostics_table(found: Diagnostics) -> pd.DataFrame:
    strength, censoring = found.strength, found.censoring
    return pd.DataFrame(
        {
            "test": ["fit", "instrument_strength", "censoring"],
            "statistic": [found.fit_statistic, strength.statistic, censoring.statistic],
            "df": [math.nan, strength.df, censoring.df],
            "p_value": [found.fit_p_value, strength.p_value, censoring.p_value],
            "note": [
                NO_RESAMPLES if math.isnan(found.fit_p_value) else "bootstrap p-value, so no df",
                ""
                if strength.df
                else "no start of treatment can be compared across the instrument",
                "" if censoring.df else "no censoring can be compared across the instrument",
            ],
        }
    )


def _chosen_settings(sample: Sample, found: TimingEffects) -> pd.DataFrame:
    fit, targets = found.fit, found.targets
    means = zip(sample.covariate_terms, found.covariate_means, strict=True)
    return settings_table(
        {
            "p_max": fit.conditions.p_max,
            "supported_p_max": fit.supported_p_max,
            "events_in_grid": fit.events_in_grid,
            "follow_up": targets.support.follow_up,
            "horizon": targets.horizon,
            "time_scale": found.time_scale,
            "criterion": fit.criterion,
            "largest_weight": fit.largest_weight,
            "estimate_on_boundary": found.diagnostics.iv_on_boundary,
            "share_of_draws_on_boundary": found.diagnostics.boundary_share,
            **{f"mean[{term}]": mean for term, mean in means},
        }
    )
