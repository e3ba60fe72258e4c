"""The tidy tables of an analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.result import settings_table
from ..inputs import factors
from ..shared.estimates import Estimates
from .answer import Answer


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
    fits = {"iv": answer.fit.iv, "naive": answer.fit.naive, "itt": answer.itt}
    columns = _estimate_columns(list(fits.values()), answer.spec.inference.level)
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
    treatment, instrument = factors(answer.sample)
    rows = answer.cell_rows.T
    return pd.DataFrame(
        {
            "instrument": [arm for arm in instrument.levels for _ in treatment.levels],
            "treatment": treatment.levels * len(instrument.levels),
            "rows": rows.ravel(),
            "events": answer.cell_events.T.ravel(),
            "share": (rows / rows.sum(axis=1, keepdims=True)).ravel(),
        }
    )


def _proxies(answer: Answer) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "treatment": factors(answer.sample)[0].levels,
            "u_reached": answer.fit.shares.u_reached,
            "share_at_zero": answer.fit.shares.at_zero,
            "share_skipped": answer.fit.shares.skipped,
        }
    )


def _u_max_checks(answer: Answer) -> pd.DataFrame:
    refits, terms = answer.fit.refits, answer.fit.iv.terms
    notes = (dict.fromkeys([each.estimates.note, each.change.note]) for each in refits)
    level = answer.spec.inference.level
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
    curves, levels = answer.fit.quantiles, factors(answer.sample)[0].levels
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
    numbers = np.array(answer.fit.draws.replicates, dtype=np.int64) + 1
    return pd.DataFrame(
        {
            "resample": numbers.repeat(len(answer.fit.iv.terms)),
            "term": np.tile(answer.fit.iv.terms, numbers.size),
            "estimate": answer.fit.draws.values.ravel(),
        }
    )


def _settings(answer: Answer) -> pd.DataFrame:
    return settings_table(
        {
            "first_stage_f": answer.first_stage_f,
            **answer.fit.settings,
            "share_unconverged": answer.fit.unconverged_share,
            "failed_resamples": answer.fit.draws.n_failed,
        }
    )
