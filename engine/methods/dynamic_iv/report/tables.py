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
from .intervals import too_few, why_no_sets

NO_RESAMPLES = "no resamples were asked for (inference.resamples: 0)"
_OVERFLOW = "a value, or one of its resamples, is too large to compute"
_WEAK = "identification is weak, so this interval may be too narrow: see weak_iv"


@dataclass(frozen=True, slots=True)
class _Rows:
    """Rows of a table; ``keys`` are single values or one per row."""

    keys: tuple[ArrayLike, ...]
    values: Interval
    extrapolated: Flags | None = None


def tables(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> dict[str, pd.DataFrame]:
    estimates = _estimate_tables(found, sample.covariate_terms, spec.inference.resamples > 0)
    if found.diagnostics.weakly_identified:
        for table in estimates.values():
            table.loc[(table["estimator"] == "iv") & (table["note"] == ""), "note"] = _WEAK
    return {
        **estimates,
        "weak_iv": _weak_table(spec, found),
        "diagnostics": _diagnostics_table(spec, found.diagnostics),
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


def _weak_table(spec: DynamicIvSpec, found: TimingEffects) -> pd.DataFrame:
    """It has no rows where identification is strong."""
    rows: list[tuple[str, float, float, float, str, str]] = []
    if sets := found.robust:
        keys = [("rmst", start, "") for start in sets.starts]
        keys += [(name, math.nan, "a parameter, so no treatment_time") for name in sets.parameters]
        rows = [
            (
                term,
                start,
                sets.low[k],
                sets.high[k],
                "bounded" if sets.bounded[k] else "unbounded",
                note,
            )
            for k, (term, start, note) in enumerate(keys)
        ]
    elif found.diagnostics.weakly_identified:
        note = f"no robust limits, since {why_no_sets(spec)}"
        rows = [
            ("rmst", start, math.nan, math.nan, "withheld", note) for start in found.targets.starts
        ]
    columns = ["term", "treatment_time", "conf_low", "conf_high", "status", "note"]
    return pd.DataFrame(rows, columns=columns)


def _diagnostics_table(spec: DynamicIvSpec, found: Diagnostics) -> pd.DataFrame:
    fit = found.fit
    if fit.df is None:
        note = NO_RESAMPLES if math.isnan(fit.p_value) else "bootstrap p-value, so no df"
    else:
        note = "test of the standardised moments" if fit.df else f"withheld, since {too_few(spec)}"
    rows = [("fit", fit.statistic, math.nan if fit.df is None else fit.df, fit.p_value, note)]
    for name, test, exits, across in (
        ("instrument_strength", found.strength, "start of treatment", "instrument"),
        ("censoring", found.censoring, "censoring", "instrument"),
        ("censoring_by_covariates", found.censoring_by_covariates, "censoring", "covariates"),
    ):
        if test:
            note = "" if test.df else f"no {exits} can be compared across the {across}"
            rows.append((name, test.statistic, float(test.df), test.p_value, note))
    return pd.DataFrame(rows, columns=["test", "statistic", "df", "p_value", "note"])


def _chosen_settings(sample: Sample, found: TimingEffects) -> pd.DataFrame:
    fit, targets = found.fit, found.targets
    means = zip(sample.covariate_terms, found.covariate_means, strict=True)
    return settings_table(
        {
            "p_max": fit.grid.p_max,
            "supported_p_max": fit.supported_p_max,
            "events_in_grid": fit.events_in_grid,
            "follow_up": targets.support.follow_up,
            "horizon": targets.horizon,
            "time_scale": found.time_scale,
            "criterion": fit.criterion,
            "largest_weight": fit.largest_weight,
            "estimate_on_boundary": found.diagnostics.iv_on_boundary,
            "share_of_draws_on_boundary": found.diagnostics.boundary_share,
            **({} if fit.grid.tops is None else {"p_max_by_row": True}),
            **{f"mean[{term}]": mean for term, mean in means},
        }
    )
