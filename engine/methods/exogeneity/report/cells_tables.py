"""The tidy tables of the test in cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....core.arrays import Ints
from ....results.result import settings_table
from ..cells.diagnostics import Diagnostics
from ..cells.inference import Fit
from ..cells.statistic import group_curves
from ..cells.thinness import thinness
from ..shared.outcome import TESTS
from ..shared.power import Detectable, weakest
from . import tables
from .labels import CellLabels


def all_tables(
    fit: Fit,
    labels: CellLabels,
    diagnostics: Diagnostics,
    detectable: Sequence[Detectable],
    spec: ExogeneitySpec,
) -> dict[str, pd.DataFrame]:
    found = {"tests": tables.tests_table(fit.test, spec.tuning.statistic)}
    if fit.sensitivity:
        found["sensitivity"] = pd.DataFrame(
            {"tau": tau, "test": name, "statistic": statistic, "p_value": p_value}
            for tau, test in fit.sensitivity.items()
            for name, statistic, p_value in zip(TESTS, test.observed, test.p_values, strict=True)
        )
    cells = thinness(fit.strata)
    settings = {
        "profiles": cells.n_profiles,
        "median_stratum": cells.median_stratum,
        "compared_share": cells.compared_share,
        "cell_information": cells.information,
    }
    return found | {
        "diagnostics": _diagnostics(labels, diagnostics),
        "cells": _cells(fit, labels),
        "discrepancy": _discrepancy(fit, labels, spec.tuning.curve_points),
        "kaplan_meier": _kaplan_meier(fit, labels, spec.tuning.curve_points),
        "null_draws": tables.null_draws_table(fit.test),
        "power": tables.power_table(detectable, labels.treatment),
        "settings": settings_table(settings),
    }


def _diagnostics(labels: CellLabels, diagnostics: Diagnostics) -> pd.DataFrame:
    rows = [
        tables.check_row("censoring_by_instrument", diagnostics.censoring),
        tables.check_row("instrument_strength", diagnostics.strength),
        tables.check_row("log_rank_instrument", diagnostics.intention_to_treat),
        tables.check_row("log_rank_treatment", diagnostics.treatment),
    ]
    if len(labels.profiles) > 1:
        by_profile = zip(labels.profiles, diagnostics.treatment_by_profile, strict=True)
        rows += [tables.check_row("log_rank_treatment", test, label) for label, test in by_profile]
    rows += [
        ("kendall_tau_b", "all", diagnostics.kendall_tau, 0, np.nan, "not a test"),
        tables.strength_row("first_stage", weakest(diagnostics.first_stages), labels.treatment),
        tables.check_row("log_rank_instrument_unstratified", diagnostics.instrument),
    ]
    return tables.diagnostics_table(rows)


def _cells(fit: Fit, labels: CellLabels) -> pd.DataFrame:
    strata = fit.strata
    stratum, arm = np.nonzero(strata.cell_size)
    order = np.lexsort((strata.level[stratum], arm, strata.profile[stratum]))
    stratum, arm = stratum[order], arm[order]
    n_rows = strata.cell_size[stratum, arm]
    n_events = np.add.reduceat(fit.counts.n_events, strata.slot_start[:-1], axis=1)[arm, stratum]
    last_slot = np.zeros(strata.cell_size.shape, dtype=np.int64)
    np.maximum.at(last_slot, (strata.row_stratum, strata.row_arm), strata.row_slot)
    return pd.DataFrame(
        {
            "covariates": _named(labels.profiles, strata.profile[stratum]),
            "instrument": _named(labels.instrument.levels, arm),
            "treatment": _named(labels.treatment.levels, strata.level[stratum]),
            "rows": n_rows.astype(np.int64),
            "events": n_events.astype(np.int64),
            "censored_share": 1 - n_events / n_rows,
            "last_time": strata.slot_time[last_slot[stratum, arm]],
            "top_rank": fit.top_ranks[stratum],
        }
    )


def _discrepancy(fit: Fit, labels: CellLabels, max_points: int) -> pd.DataFrame:
    strata, ranks = fit.strata, fit.ranks
    rank_of = np.repeat(np.arange(ranks.values.size), np.diff(ranks.start))
    profile_of = strata.profile[strata.slot_stratum[ranks.order[: rank_of.size]]]
    parts: list[tuple[Any, ...]] = []
    for profile in range(len(labels.profiles)):
        # The pooled reference moves at every rank; the stratum reference at the profile's own.
        moves = np.unique(rank_of if ranks.pooled.size else rank_of[profile_of == profile])
        chosen = _thinned(moves, max_points)
        distribution, reference = group_curves(strata, fit.survival, ranks, profile, chosen)
        parts += [
            (np.full(chosen.size, profile), np.full(chosen.size, arm), ranks.values[chosen], *pair)
            for arm, pair in enumerate(zip(distribution, reference, strict=True))
            if strata.group_size[profile, arm]
        ]
    profiles, arms, rank, group_cdf, reference_cdf = map(np.concatenate, zip(*parts, strict=True))
    return pd.DataFrame(
        {
            "covariates": _named(labels.profiles, profiles),
            "instrument": _named(labels.instrument.levels, arms),
            "rank": rank,
            "group_cdf": group_cdf,
            "reference_cdf": reference_cdf,
            "discrepancy": group_cdf - reference_cdf,
        }
    )


def _kaplan_meier(fit: Fit, labels: CellLabels, max_points: int) -> pd.DataFrame:
    strata = fit.strata
    by_stratum = np.split(np.arange(strata.slot_time.size), strata.slot_start[1:-1])
    slots = np.concatenate([_thinned(each, max_points) for each in by_stratum])
    stratum = strata.slot_stratum[slots]
    return pd.DataFrame(
        {
            "covariates": _named(labels.profiles, strata.profile[stratum]),
            "treatment": _named(labels.treatment.levels, strata.level[stratum]),
            "time": strata.slot_time[slots],
            "at_risk": strata.row_start[stratum + 1] - np.searchsorted(strata.row_slot, slots),
            "survival": fit.survival[-1][slots],
        }
    )


def _thinned(points: Ints, max_points: int) -> Ints:
    """Keep evenly spaced points, the first and the last among them."""
    if points.size <= max_points:
        return points
    return points[np.arange(max_points) * (points.size - 1) // (max_points - 1)]


def _named(labels: Sequence[str], codes: Ints) -> Any:
    return np.array(labels, dtype=object)[codes]
