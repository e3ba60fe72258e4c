"""The Kaplan-Meier estimator. At a tied time, events leave the risk set before censorings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats
from .risk_sets import risk_table


@dataclass(frozen=True, slots=True)
class KaplanMeier:
    """Right-continuous step curves at every distinct observed time."""

    times: Floats
    n_at_risk: Floats
    n_events: Floats
    n_censored: Floats
    survival: Floats  # P(T > t)
    uncensored: Floats  # P(C > t)


def kaplan_meier(time: Floats, event: Flags, weights: Floats | None = None) -> KaplanMeier:
    """Estimate the survival curves of the event and of censoring from rows in any order."""
    table = risk_table(time, event, weights=weights)
    n_at_risk, n_events, n_censored = table.n_at_risk[0], table.n_events[0], table.n_censored[0]
    # A sum, not at risk less events, so that a last censoring gives exactly 0 with any weights.
    at_risk_of_censoring = np.append(n_at_risk[1:], 0.0) + n_censored
    survival, uncensored = _product(n_events, n_at_risk), _product(n_censored, at_risk_of_censoring)
    return KaplanMeier(table.times, n_at_risk, n_events, n_censored, survival, uncensored)


def _product(n_exits: Floats, n_at_risk: Floats) -> Floats:
    hazard = np.divide(n_exits, n_at_risk, out=np.zeros_like(n_exits), where=n_exits > 0)
    curve: Floats = np.cumprod(1.0 - hazard, dtype=np.float64)
    return curve
