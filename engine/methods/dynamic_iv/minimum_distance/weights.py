"""Inverse probability of censoring weights, equations (5) and (6), for any counts of the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from ....core.grouping import cross_codes
from ....core.product_limit import censoring_product_limit, kaplan_meier
from .instruments import Instruments


class Timeline(NamedTuple):
    """The distinct times of each stratum, numbered one stratum after another."""

    slot: Ints  # of each row
    bounds: Ints  # stratum s has the slots from bounds[s] up to bounds[s + 1]


class Weighting(NamedTuple):
    """The sample, or one resample of it."""

    counts: Floats  # how often each row is in it
    weights: Floats  # count * event / G(Y-)
    rows: Ints  # those with a count
    event_rows: Ints  # those with a weight
    totals: Floats  # sum of each raw instrument function, over all rows


def build_timeline(time: Floats, strata: Ints) -> Timeline:
    slot, first_rows = cross_codes([strata, np.unique(time, return_inverse=True)[1]], time.size)
    return Timeline(slot, np.searchsorted(strata[first_rows], np.arange(strata.max() + 2)))


def weigh(timeline: Timeline, event: Flags, instruments: Instruments, counts: Floats) -> Weighting:
    """Estimate the censoring curve G from the counted rows, and weigh their events by it."""
    weights, totals = np.empty(counts.size), np.zeros(instruments.mixing.shape[1])
    _fill_weights(timeline, event, instruments, counts, weights, totals)
    drawn = counts > 0
    return Weighting(counts, weights, np.flatnonzero(drawn), np.flatnonzero(drawn & event), totals)


@kernel
def _fill_weights(
    timeline: Timeline,
    event: Flags,
    instruments: Instruments,
    counts: Floats,
    weights: Floats,
    totals: Floats,
) -> None:
    slot, bounds = timeline
    cell, dense, _ = instruments
    n_events, n_censored = np.zeros(bounds[-1]), np.zeros(bounds[-1])
    for row in range(counts.size):
        weights[row] = counts[row] * event[row]
        n_events[slot[row]] += weights[row]
        n_censored[slot[row]] += counts[row] - weights[row]
        totals[cell[row]] += counts[row]
        for column in range(dense.shape[1]):
            totals[totals.size - dense.shape[1] + column] += counts[row] * dense[row, column]
    uncensored = np.zeros(bounds[-1])  # G just before each slot: the curve, shifted by one
    for stratum in range(bounds.size - 1):
        first, end = bounds[stratum], bounds[stratum + 1]
        censoring_product_limit(n_events[first:end], n_censored[first:end], uncensored[first:end])
        for later in range(end - 1, first, -1):
            uncensored[later] = uncensored[later - 1]
        uncensored[first] = 1.0
    for row in range(counts.size):  # G is 0 only after the last counted row
        weights[row] /= uncensored[slot[row]] if uncensored[slot[row]] > 0 else 1.0


def follow_up_limit(time: Floats, event: Flags, strata: Ints, min_uncensored: float) -> float:
    """Return tau, the last observed time with G(tau-) >= ``min_uncensored`` in every stratum.

    A stratum without censoring sets no limit.
    """
    limit = float(time.max())
    for stratum in np.unique(strata[~event]):
        curve = kaplan_meier(time[strata == stratum], event[strata == stratum])
        n_reached = np.count_nonzero(curve.uncensored[:-1] >= min_uncensored - 1e-12)
        limit = min(limit, float(curve.times[n_reached]))
    return limit
