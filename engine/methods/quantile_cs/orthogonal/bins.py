"""The bins of the time axis, within which each hazard is constant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.least_squares import weighted_quantiles
from .inputs import ADMINISTRATIVE, DROP_OUT, EVENT, Rows

MAX_BINS = 100
_INSTANT = 1e-4  # the width of a bin that stands for one instant, as a share of the next gap
_LIVED = 0.01  # the share of such a bin that those who leave in it live through
_CELLS = 4096


class Knots:
    """Ascending times, with a table that finds a time's bin several times faster than bisection."""

    def __init__(self, times: Floats) -> None:
        self.times, self.widths = times, np.diff(times)
        self._cells_per_unit = _CELLS / (times[-1] - times[0])
        cells = self._cell(times)
        self._bins = cells.searchsorted(np.arange(_CELLS + 1)) - 1
        self._bins[cells] = -1  # a cell that holds a knot does not settle the matter

    def _cell(self, times: Floats) -> Ints:
        cells: Ints = ((times - self.times[0]) * self._cells_per_unit).astype(np.int64)
        return cells

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """Return each time's bin, and how far it lies into it. Times outside move to the ends."""
        times = np.minimum(np.maximum(times, self.times[0]), self.times[-1])
        bins = self._bins.take(self._cell(times))
        unsure = bins < 0
        bins[unsure] = self.times[1:-1].searchsorted(times[unsure])
        return bins, times - self.times.take(bins)


@dataclass(frozen=True, slots=True)
class Ramps:
    """For each row, a function of time that rises evenly from 0 to 1."""

    start: Floats
    width: Floats  # positive

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the functions and their running integrals."""
        since = np.maximum(times - self.start, 0.0)
        risen = np.minimum(since, self.width)
        value = risen / self.width
        return value, since - risen + value * risen / 2


@dataclass(frozen=True, slots=True)
class Bins:
    """Bin g is (knots[g], knots[g + 1]]. The last knot is the last event."""

    knots: Knots
    is_instant: Flags  # (bins,)
    last_bin: Ints  # the bin in which each row ends
    share: Floats  # how much of that bin it lives through
    cause: Ints  # 0 for a row that outlasts the last knot
    event_ramps: Ramps  # when within that bin its event happens

    @property
    def count(self) -> int:
        return self.knots.widths.size

    def exposure(self, block: slice) -> Floats:
        """Return the share of each bin that these rows live through, shape (bins, rows)."""
        lived = self.last_bin[block] + self.share[block]
        exposure: Floats = np.clip(lived - np.arange(self.count)[:, None], 0.0, 1.0)
        return exposure


def cut_into_bins(rows: Rows) -> Bins:
    """Put knots at weighted quantiles of the event and drop-out times.

    Censoring that many rows share, such as the end of a wave, gets a bin of its own just after
    that time. Spread over an ordinary bin, it would compete with events that came before it.
    """
    is_event, weights = rows.cause == EVENT, rows.weights
    end = rows.time[is_event].max()
    inside = is_event | (rows.time < end)
    fails = inside & (rows.cause != ADMINISTRATIVE)
    times, n_failures = rows.time[fails], weights[fails].sum()
    n_bins = int(np.clip(1.5 * np.sqrt(n_failures) + 1e-6, 1, MAX_BINS))
    knots = weighted_quantiles(times, np.arange(1, n_bins + 1) / n_bins, weights[fails])
    start = times.min() - _INSTANT * (np.ptp(times) or np.ptp(rows.time)) / n_bins
    time = np.maximum(rows.time, start)

    censored = inside & ~is_event
    instants, tie = np.unique(time[censored], return_inverse=True)
    tied = np.bincount(tie, weights[censored])
    openings = []
    for instant in instants[tied > max(weights.sum() / MAX_BINS, 5.0) * (1 + 1e-9)]:
        opening, width = instant, _INSTANT * (time[time > instant].min() - instant)
        for cause in (DROP_OUT, ADMINISTRATIVE):
            if (leaves := (time == instant) & (rows.cause == cause)).any():
                time[leaves] = opening + _LIVED * width
                openings.append(opening)
                knots = np.append(knots, [opening, opening := opening + width])
    axis = Knots(np.union1d([start], knots))
    last_bin, lived = axis.locate(time)
    is_instant, share = np.isin(axis.times[:-1], openings), lived / axis.widths[last_bin]
    ramps = _event_ramps(rows, axis.times[last_bin], axis.widths[last_bin])
    return Bins(axis, is_instant, last_bin, share, np.where(inside, rows.cause, 0), ramps)


def _event_ramps(rows: Rows, bin_start: Floats, bin_width: Floats) -> Ramps:
    """An event happens at its time. Tied events were rounded, and fill the gap before them."""
    is_event = rows.cause == EVENT
    times, tie, counts = np.unique(rows.time[is_event], return_inverse=True, return_counts=True)
    gap = np.zeros(is_event.size)
    gap[is_event] = (np.diff(times, prepend=times[0]) * (counts > 1))[tie]
    width = np.maximum(np.minimum(gap, rows.time - bin_start), _INSTANT * bin_width)
    return Ramps(np.maximum(rows.time - width, bin_start), width)
