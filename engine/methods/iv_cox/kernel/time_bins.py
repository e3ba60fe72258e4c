"""Time as a position among the events, since only the order of durations matters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints


@dataclass(frozen=True, slots=True)
class TimeBins:
    """Bin b, counted from 1, spreads its events evenly over the positions from b - 1 to b.

    Tied and zero durations therefore need no jitter.
    """

    last_at_risk: Ints  # each row's last bin; 0 if it was censored before the first
    event_times: Floats  # of all events, ascending
    events_through: Ints  # the number of events up to each whole position, from 0

    @property
    def count(self) -> int:
        return self.events_through.size - 1

    def times_at(self, positions: Floats) -> Floats:
        """Return the event time that each position stands for."""
        n_events = np.interp(positions, np.arange(self.count + 1), self.events_through)
        return self.event_times[np.maximum(np.ceil(n_events - 1e-6).astype(np.int64) - 1, 0)]


def bin_times(time: Floats, event: Flags, max_bins: int) -> TimeBins:
    """Give each distinct event time a bin, or use event quantiles if there are too many.

    A censored row is at risk in a bin if it lasts at least to the bin's median event.
    """
    event_times = np.sort(time[event])
    upper_edges = np.unique(event_times)
    if upper_edges.size > max_bins:
        ends = -(-np.arange(1, max_bins + 1) * event_times.size // max_bins)
        upper_edges = np.unique(event_times[ends - 1])
    through = np.concatenate([[0], np.searchsorted(event_times, upper_edges, "right")])
    medians = event_times[(through[:-1] + through[1:] - 1) // 2]
    last_at_risk = np.where(
        event, np.searchsorted(upper_edges, time) + 1, np.searchsorted(medians, time, "right")
    )
    return TimeBins(last_at_risk, event_times, through)
