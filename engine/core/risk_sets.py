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


def time_ranks(time: Floats | Ints) -> Ints:
    """Number the distinct times from 0, and return each row's."""
    return np.unique(time, return_inverse=True)[1]


def censoring_as_event(time: Floats, event: Flags) -> tuple[Ints, Flags]:
    """Swap the roles of event and censoring, on a scale of ranks where tied events leave first."""
    return 2 * time_ranks(time) + ~event, ~event


def sums_by_code(codes: Ints, values: Floats, n_codes: int = 0) -> Floats:
    """Add up the rows of ``values`` that share a code; shape (codes, columns)."""
    sums = np.empty((max(n_codes, int(codes.max()) + 1), values.shape[1]))
    for column in range(values.shape[1]):
        sums[:, column] = np.bincount(codes, values[:, column], minlength=len(sums))
    return sums


def sums_at_risk(last_slot: Ints, values: Floats, n_slots: int = 0) -> Floats:
    """At each slot, add up the rows of ``values`` whose last slot is that one or a later one."""
    return np.cumsum(sums_by_code(last_slot, values, n_slots)[::-1], axis=0)[::-1]
