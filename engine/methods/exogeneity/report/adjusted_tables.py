"""The tidy tables of the adjusted test."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....core.resampling import simulated_critical_value
from ....data.sample import Sample
from ....results.result import settings_table
from ..adjusted.diagnostics import Diagnostics
from ..adjusted.inference import Fit
from ..shared.outcome import TESTS
from ..shared.power import Detectable, weakest
from . import tables
from .labels import AdjustedLabels

# Only the test in cells fills these. They are written empty, so that a script finds them.
_CELL_TABLES = {
    "cells": "covariates instrument treatment rows events censored_share last_time top_rank",
    "discrepancy": "covariates instrument rank group_cdf reference_cdf discrepancy",
    "kaplan_meier": "covariates treatment time at_risk survival",
}


def all_tables(
    sample: Sample,
    fit: Fit,
    labels: AdjustedLabels,
    diagnostics: Diagnostics,
    detectable: Sequence[Detectable],
    spec: ExogeneitySpec,
) -> dict[str, pd.DataFrame]:
    stage = weakest(diagnostics.first_stages)
    checks = [
        tables.check_row("censoring_by_instrument", diagnostics.censoring),
        tables.strength_row("instrument_strength", stage, labels.treatment),
        tables.check_row("log_rank_instrument", diagnostics.instrument),
        tables.check_row("log_rank_treatment", diagnostics.treatment),
    ]
    settings = {
        "basis_columns": max(level.basis.shape[1] for level in fit.levels),
        "splined_covariates": len(labels.splined),
        "instrument_columns": len(labels.terms),
        "last_cut": fit.cuts[-1],
        "variance_left": fit.variance_left,
        "effective_events": fit.support.events,
    }
    if fit.support.clusters is not None:
        settings["effective_clusters"] = fit.support.clusters
    return {
        "tests": tables.tests_table(fit.test, spec.tuning.statistic),
        "power": tables.power_table(detectable, labels.treatment),
        "instrument_effects": _instrument_effects(fit, labels),
        "diagnostics": tables.diagnostics_table(checks),
        "levels": _levels(sample, fit),
        "process": _process(fit, labels, spec.inference.level),
        "null_draws": tables.null_draws_table(fit.test),
        "settings": settings_table(settings),
    } | {name: _empty(columns) for name, columns in _CELL_TABLES.items()}


def _empty(columns: str) -> pd.DataFrame:
    names = columns.split()
    return pd.DataFrame(np.empty((0, len(names))), columns=names)


def _instrument_effects(fit: Fit, labels: AdjustedLabels) -> pd.DataFrame:
    ratios = fit.hazard_ratios
    unknown = "given treatment, covariates and the other terms, it does not vary"
    return pd.DataFrame(
        {
            "term": labels.terms,
            "estimate": ratios.estimate,
            "std_error": ratios.std_error,
            "conf_low": ratios.conf_low,
            "conf_high": ratios.conf_high,
            "note": [unknown if np.isnan(each) else "" for each in ratios.estimate],
        }
    )


def _levels(sample: Sample, fit: Fit) -> pd.DataFrame:
    codes = sample.arms.codes
    n_events = np.bincount(codes, sample.event).astype(np.int64)
    notes = [
        "" if used else "left out: the instrument does not vary" if events else "left out: no event"
        for used, events in zip(fit.is_used, n_events, strict=True)
    ]
    return pd.DataFrame(
        {
            "treatment": sample.arms.levels,
            "rows": np.bincount(codes),
            "events": n_events,
            "basis_columns": [level.basis.shape[1] for level in fit.levels],
            "used": fit.is_used,
            "note": notes,
        }
    )


def _process(fit: Fit, labels: AdjustedLabels, level: float) -> pd.DataFrame:
    n_cuts, n_columns = fit.path.shape
    return pd.DataFrame(
        {
            "term": np.repeat(np.array(labels.terms, dtype=object), n_cuts),
            "rank": np.tile(fit.cuts, n_columns),
            "process": fit.path.T.ravel(),
            "ks_critical": simulated_critical_value(
                fit.test.null_draws[:, TESTS.index("ks")], level
            ),
        }
    )
