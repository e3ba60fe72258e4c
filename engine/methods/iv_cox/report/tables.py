"""The tidy tables that both estimators write."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....core.arrays import Floats
from ....data.sample import Factor, Sample
from ..inputs import cell_counts
from ..shared.estimates import Estimates


def hazard_ratio(coefficients: ArrayLike) -> Floats:
    """A covariate in tiny units has a ratio per unit that is rightly infinite."""
    with np.errstate(over="ignore"):
        return np.exp(np.asarray(coefficients, dtype=np.float64))


def estimate_columns(fits: Sequence[Estimates], level: float) -> dict[str, Any]:
    low, high = np.hstack([fit.limits(level) for fit in fits])
    return {
        "term": [term for fit in fits for term in fit.terms],
        "estimate": np.concatenate([fit.values for fit in fits]),
        "std_error": np.concatenate([fit.std_errors for fit in fits]),
        "conf_low": low,
        "conf_high": high,
    }


def ratio_columns(fits: Sequence[Estimates], level: float) -> dict[str, Any]:
    columns = estimate_columns(fits, level)
    return columns | {
        "p_value": np.concatenate([fit.p_values for fit in fits]),
        "hazard_ratio": hazard_ratio(columns["estimate"]),
        "hazard_ratio_low": hazard_ratio(columns["conf_low"]),
        "hazard_ratio_high": hazard_ratio(columns["conf_high"]),
        "note": [fit.note for fit in fits for _ in fit.terms],
    }


def coefficients(fits: Mapping[str, Estimates], level: float) -> pd.DataFrame:
    names = [name for name, fit in fits.items() for _ in fit.terms]
    return pd.DataFrame({"estimator": names, **ratio_columns(list(fits.values()), level)})


def first_stage(sample: Sample, instrument: Factor) -> pd.DataFrame:
    levels, (rows, events) = sample.arms.levels, cell_counts(sample, instrument)
    return pd.DataFrame(
        {
            "instrument": [arm for arm in instrument.levels for _ in levels],
            "treatment": levels * len(instrument.levels),
            "rows": rows.T.ravel(),
            "events": events.T.ravel(),
            "share": (rows / rows.sum(axis=0)).T.ravel(),
        }
    )
