"""The tidy tables of the kernel estimator."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....results.result import settings_table
from ..inputs import factors
from .answers import KernelAnswer
from .tables import coefficients, estimate_columns, first_stage


def tables(answer: KernelAnswer) -> dict[str, pd.DataFrame]:
    """Return the tables by name, the main one first."""
    fits = {"iv": answer.fit.iv, "naive": answer.fit.naive, "itt": answer.itt}
    return {
        "coefficients": coefficients(fits, answer.spec.inference.level),
        "first_stage": first_stage(answer.sample, factors(answer.sample)[1]),
        "proxies": _proxies(answer),
        "u_max_checks": _u_max_checks(answer),
        "quantiles": _quantiles(answer),
        "draws": _draws(answer),
        "settings": _settings(answer),
    }


def _proxies(answer: KernelAnswer) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "treatment": factors(answer.sample)[0].levels,
            "u_reached": answer.fit.shares.u_reached,
            "share_at_zero": answer.fit.shares.at_zero,
            "share_skipped": answer.fit.shares.skipped,
        }
    )


def _u_max_checks(answer: KernelAnswer) -> pd.DataFrame:
    refits, terms = answer.fit.refits, answer.fit.iv.terms
    notes = (dict.fromkeys([each.estimates.note, each.change.note]) for each in refits)
    level = answer.spec.inference.level
    return pd.DataFrame(
        {
            "u_max": np.repeat([each.u_max for each in refits], len(terms)),
            **estimate_columns([each.estimates for each in refits], level),
            "change": np.concatenate([each.change.values for each in refits]),
            "change_std_error": np.concatenate([each.change.std_errors for each in refits]),
            "change_p_value": np.concatenate([each.change.p_values for each in refits]),
            "note": ["; ".join(filter(None, note)) for note in notes for _ in terms],
        }
    )


def _quantiles(answer: KernelAnswer) -> pd.DataFrame:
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


def _draws(answer: KernelAnswer) -> pd.DataFrame:
    numbers = np.array(answer.fit.draws.replicates, dtype=np.int64) + 1
    return pd.DataFrame(
        {
            "resample": numbers.repeat(len(answer.fit.iv.terms)),
            "term": np.tile(answer.fit.iv.terms, numbers.size),
            "estimate": answer.fit.draws.values.ravel(),
        }
    )


def _settings(answer: KernelAnswer) -> pd.DataFrame:
    return settings_table(
        {
            "first_stage_f": answer.first_stage_f,
            **answer.fit.settings,
            "share_unconverged": answer.fit.unconverged_share,
            "failed_resamples": answer.fit.draws.n_failed,
        }
    )
