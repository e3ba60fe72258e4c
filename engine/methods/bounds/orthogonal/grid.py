"""The time grid: a sequence of steps, at each of which rows have the event or else drop out.

A *position* k means "after the first k steps". A *slot* also has room for administrative
censoring: slot 2k + 1 is step k, and slot 2k holds the rows that are so censored at position k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.least_squares import weighted_quantiles
from ..shared.arms import ROUNDING
from .rows import ADMINISTRATIVE, DROP_OUT, EVENT, Rows

_FEWEST_LATE_BINS = 10


@dataclass(frozen=True, slots=True)
class Grid:
    times: Floats  # of the steps, ascending
    is_event: Flags
    first: Floats  # the earliest and the latest observed time that each step stands for
    last: Floats
    n_reported: int  # steps up to the last reported time; later ones serve the quantiles only
    slot: Ints  # of each row; 2 * size + 1 if it outlasts the grid

    @property
    def size(self) -> int:
        return int(self.times.size)

    def positions(self, times: Floats) -> Ints:
        return np.searchsorted(self.times, times * ROUNDING, side="right")

    def widths(self, steps: Ints, horizon: float) -> Floats:
        """Return the time up to the horizon that passes before, between and after these steps."""
        return np.diff(np.concatenate([[0.0], np.minimum(self.times[steps], horizon), [horizon]]))


def make_grid(rows: Rows, reported: Floats, n_bins: int) -> Grid:
    """Keep the observed times, or bin them if there are more than twice ``n_bins``.

    Bins end at the reported times, so a curve there counts exactly the right events. Events move to
    their bin's mean, and drop-outs to their mean between two such points: errors of second order.
    """
    cuts, is_event = np.unique(reported) * ROUNDING, rows.cause == EVENT
    end = max(cuts[-1], rows.time[is_event].max())
    moved, stepping = rows.time.copy(), (rows.cause != ADMINISTRATIVE) & (rows.time <= end)
    early = rows.time <= cuts[-1]
    late_share = rows.weights[is_event & ~early].sum() / rows.weights[is_event].sum()
    n_late = max(_FEWEST_LATE_BINS, math.ceil(n_bins * late_share - 1e-9))
    for part, n_part in ((stepping & early, n_bins), (stepping & ~early, n_late)):
        if np.unique(rows.time[part]).size > 2 * n_part:
            moved[part] = _binned(rows.time[part], is_event[part], rows.weights[part], cuts, n_part)
    distinct = np.unique(moved[stepping])
    # Twice the rank of the time, and 1 more for a drop-out; other rows follow both at a tie.
    rank = np.searchsorted(distinct, moved, side="right") - 1
    keys = 2 * rank + ~(stepping & is_event)
    is_step = np.bincount(keys[stepping], minlength=2 * distinct.size) > 0
    passed = np.concatenate([[0, 0], np.cumsum(is_step)])[keys + 2]
    steps = np.flatnonzero(is_step)
    slot = np.where(rows.time > end, 2 * steps.size + 1, 2 * passed - stepping)
    first, last = np.full(steps.size, np.inf), np.zeros(steps.size)
    np.minimum.at(first, passed[stepping] - 1, rows.time[stepping])
    np.maximum.at(last, passed[stepping] - 1, rows.time[stepping])
    times = distinct[steps // 2]
    return Grid(times, steps % 2 == 0, first, last, int((times <= cuts[-1]).sum()), slot)


def slot_causes(grid: Grid) -> Ints:
    """Return the cause of ending that each slot holds; 0 for the last."""
    causes = np.full(2 * grid.size + 2, ADMINISTRATIVE)
    causes[1::2] = np.append(np.where(grid.is_event, EVENT, DROP_OUT), 0)
    return causes


def _binned(time: Floats, is_event: Flags, weights: Floats, cuts: Floats, n_bins: int) -> Floats:
    moved, edges = time.copy(), cuts
    if is_event.any():
        shares = np.arange(1, n_bins) / n_bins
        edges = np.union1d(cuts, weighted_quantiles(time[is_event], shares, weights[is_event]))
    events, drop_outs = time[is_event], time[~is_event]
    moved[is_event] = _means(events, weights[is_event], np.searchsorted(edges, events))
    points = np.unique(moved[is_event])
    gaps = np.searchsorted(points, drop_outs, side="right") + np.searchsorted(cuts, drop_outs)
    moved[~is_event] = _means(drop_outs, weights[~is_event], gaps)
    return moved


def _means(time: Floats, weights: Floats, bins: Ints) -> Floats:
    """Return the mean of each row's bin, measured from its start so that a tie stays exact."""
    start = np.full(bins.max(initial=0) + 1, np.inf)
    np.minimum.at(start, bins, time)
    beyond = np.bincount(bins, weights * (time - start[bins]))[bins]
    means: Floats = start[bins] + beyond / np.bincount(bins, weights)[bins]
    return means
