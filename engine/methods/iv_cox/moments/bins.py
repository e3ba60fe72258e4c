"""Bins of time, the steps that a heavy bin is cut into, and the baseline's basis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.errors import EstimationError
from ....core.risk_sets import risk_table

_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Bins:
    """Only the order of the durations matters, so the equations see time only through these."""

    ends: Floats  # each bin's last event time
    n_entered: Ints  # the number of bins in which each row is at risk
    failed: Flags  # the row's event falls in the last of those
    step_bin: Ints  # the bin of each step
    heaviest: float  # the largest share of the rows that fail at one time

    @property
    def count(self) -> int:
        return self.ends.size

    @property
    def first_step(self) -> Ints:
        """Of each bin, and then the number of steps."""
        return np.searchsorted(self.step_bin, np.arange(self.count + 1))


def bin_times(time: Floats, event: Flags, shares: Floats, max_bins: int, tail_share: float) -> Bins:
    """Give each event time a bin or, if there are too many, make bins of equal size.

    Size is the mean of two shares: of the events, and of the Nelson-Aalen total. The second keeps
    late bins short. A censored row is at risk in a bin if it lasts to the bin's median event.
    Times are left out once under ``tail_share`` of the rows remain, or if nobody outlives them.
    """
    table = risk_table(time, event, weights=shares)
    n_events, n_at_risk = table.n_events[0], table.n_at_risk[0]
    outlived = n_events < n_at_risk * (1 - _ROUNDING)
    used = (n_events > 0) & (n_at_risk >= tail_share * (1 - _ROUNDING)) & outlived
    if not used.any():
        raise EstimationError(
            "no event happens while enough other rows stay at risk, so there are no hazards to "
            "compare. Check data.time and data.event, or record time more finely."
        )
    times, n_events, hazard = table.times[used], n_events[used], n_events[used] / n_at_risk[used]
    size = max_bins * (n_events / n_events.sum() + hazard / hazard.sum()) / 2
    last = np.arange(times.size)
    if times.size > max_bins:
        last = np.unique(np.searchsorted(np.cumsum(size), np.arange(1, max_bins + 1) - _ROUNDING))
    first = np.append(0, last[:-1] + 1)
    through = np.cumsum(n_events)
    middles = (through[first] - n_events[first] + through[last]) / 2
    medians = times[np.searchsorted(through, middles * (1 - _ROUNDING))]
    failed = event & (time <= times[-1])
    n_entered = np.where(
        failed, np.searchsorted(times[last], time) + 1, np.searchsorted(medians, time, "right")
    )
    n_steps = np.maximum(np.add.reduceat(size, first) + 0.5 + _ROUNDING, 1).astype(np.int64)
    step_bin = np.arange(last.size).repeat(n_steps)
    return Bins(times[last], n_entered, failed, step_bin, float(n_events.max()))


def baseline_basis(n_bins: int, n_terms: int) -> Floats:
    """Return B, shape (bins, terms): hat functions of the root of a bin's place. Rows sum to 1."""
    if n_bins <= n_terms:
        return np.eye(n_bins)
    place = np.sqrt(np.linspace(0, 1, n_bins)) * (n_terms - 1)
    hats: Floats = np.maximum(1 - np.abs(place[:, None] - np.arange(n_terms)), 0.0)
    return hats
