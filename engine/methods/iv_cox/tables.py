"""The tidy tables of an analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...results.result import settings_table
from .answer import Answer
from .first_stage import factors
from .inference import Estimates
from .solvers import TriangularSolver


def tables(answer: Answer) -> dict[str, pd.DataFrame]:
    """Return the tables by name, the main one first."""
    return {
        "coefficients": _coefficients(answer),
        "first_stage": _first_stage(answer),
        "proxies": _proxies(answer),
        "u_max_checks": _u_max_checks(answer),
        "quantiles": _quantiles(answer),
        "draws": _draws(answer),
        "settings": _settings(answer),
    }


def hazard_ratio(coefficients: Floats) -> Floats:
    """A covariate in tiny units has a ratio per unit that is rightly infinite."""
    with np.errstate(over="ignore"):
        return np.exp(coefficients)


def _estimate_columns(fits: Sequence[Estimates], level: float) -> dict[str, Any]:
    low, high = np.hstack([fit.limits(level) for fit in fits])
    return {
        "term": [term for fit in fits for term in fit.terms],
        "estimate": np.concatenate([fit.values for fit in fits]),
        "std_error": np.concatenate([fit.std_errors for fit in fits]),
        "conf_low": low,
        "conf_high": high,
    }


def _coefficients(answer: Answer) -> pd.DataFrame:
    fits = {"iv": answer.iv, "naive": answer.naive, "itt": answer.itt}
    columns = _estimate_columns(list(fits.values()), answer.estimator.spec.inference.level)
    return pd.DataFrame(
        {
            "estimator": [name for name, fit in fits.items() for _ in fit.terms],
            **columns,
            "p_value": np.concatenate([fit.p_values for fit in fits.values()]),
            "hazard_ratio": hazard_ratio(columns["estimate"]),
            "hazard_ratio_low": hazard_ratio(columns["conf_low"]),
            "hazard_ratio_high": hazard_ratio(columns["conf_high"]),
            "note": [fit.note for fit in fits.values() for _ in fit.terms],
        }
    )


def _first_stage(answer: Answer) -> pd.DataFrame:
    treatment, instrument = factors(answer.estimator.sample)
    rows = answer.first_stage.cell_rows.T
    return pd.DataFrame(
        {
            "instrument": [arm for arm in instrument.levels for _ in treatment.levels],
            "treatment": treatment.levels * len(instrument.levels),
            "rows": rows.ravel(),
            "events": answer.first_stage.cell_events.T.ravel(),
            "share": (rows / rows.sum(axis=1, keepdims=True)).ravel(),
        }
    )


def _proxies(answer: Answer) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "treatment": factors(answer.estimator.sample)[0].levels,
            "u_reached": answer.shares.u_reached,
            "share_at_zero": answer.shares.at_zero,
            "share_skipped": answer.shares.skipped,
        }
    )


def _u_max_checks(answer: Answer) -> pd.DataFrame:
    refits, terms = answer.refits, answer.iv.terms
    notes = (dict.fromkeys([each.estimates.note, each.change.note]) for each in refits)
    level = answer.estimator.spec.inference.level
    return pd.DataFrame(
        {
            "u_max": np.repeat([each.u_max for each in refits], len(terms)),
            **_estimate_columns([each.estimates for each in refits], level),
            "change": np.concatenate([each.change.values for each in refits]),
            "change_std_error": np.concatenate([each.change.std_errors for each in refits]),
            "change_p_value": np.concatenate([each.change.p_values for each in refits]),
            "note": ["; ".join(filter(None, note)) for note in notes for _ in terms],
        }
    )


def _quantiles(answer: Answer) -> pd.DataFrame:
    curves, levels = answer.quantiles, factors(answer.estimator.sample)[0].levels
    time = np.concatenate([curves.iv.ravel(), curves.naive.ravel()])
    return pd.DataFrame(
        {
            "estimator": np.repeat(["iv", "naive"], curves.iv.size),
            "treatment": np.tile(np.repeat(levels, curves.ranks.size), 2),
            "quantile": np.tile(curves.ranks, 2 * len(levels)),
            "time": time,
            "note": np.where(np.isnan(time), "beyond what the data identify", ""),
        }
    )


def _draws(answer: Answer) -> pd.DataFrame:
    numbers = np.array(answer.draws.replicates, dtype=np.int64) + 1
    return pd.DataFrame(
        {
            "resample": numbers.repeat(len(answer.iv.terms)),
            "term": np.tile(answer.iv.terms, numbers.size),
            "estimate": answer.draws.values.ravel(),
        }
    )


def _settings(answer: Answer) -> pd.DataFrame:
    estimator = answer.estimator
    return settings_table(
        {
            "first_stage_f": answer.first_stage.f_statistic,
            "triangular": isinstance(estimator.solver, TriangularSolver),
            "time_bins": estimator.bins.count,
            "windows": estimator.smoother.windows.count,
            "grid_points": estimator.grid_points,
            **estimator.smoother.windows.settings,
            "share_unconverged": answer.unconverged_share,
            "failed_resamples": answer.draws.n_failed,
        }
    )
