"""Counts of events, censorings and rows at risk at each distinct time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats, Ints


@dataclass(frozen=True, slots=True)
class RiskTable:
    """Counts have the shape (groups, times). A row is at risk up to and including its time."""

    times: Floats
    n_events: Floats
    n_censored: Floats
    n_at_risk: Floats


def risk_table(
    time: Floats, event: Flags, *, group: Ints | None = None, weights: Floats | None = None
) -> RiskTable:
    """Tabulate rows in any order, by group code if one is given."""
    times, slot = np.unique(time, return_inverse=True)
    n_groups = 1 if group is None else int(group.max()) + 1
    cell = slot if group is None else group * times.size + slot
    weights = np.ones(time.size) if weights is None else weights

    def count(chosen: Flags) -> Floats:
        totals = np.bincount(cell, weights * chosen, minlength=n_groups * times.size)
        return totals.astype(np.float64, copy=False).reshape(n_groups, times.size)

    n_events, n_censored = count(event), count(~event)
    n_at_risk = np.cumsum((n_events + n_censored)[:, ::-1], axis=1)[:, ::-1]
    return RiskTable(times, n_events, n_censored, n_at_risk)
