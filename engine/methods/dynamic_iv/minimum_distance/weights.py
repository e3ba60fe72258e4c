"""Inverse probability of censoring weights, equations (5) and (6), for many resamples at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.grouping import rows_by_code
from ....core.kaplan_meier import kaplan_meier


@dataclass(frozen=True, slots=True)
class Timeline:
    """The rows that share a censoring curve, latest first, and censorings before tied events."""

    rows: Ints
    censored: Ints  # positions in ``rows``, earliest first
    events: Ints  # positions among the sample's events
    n_censored_before: Ints  # each of those events


def build_timelines(time: Floats, event: Flags, strata: Ints) -> tuple[Timeline, ...]:
    timelines, place = [], np.cumsum(event) - 1
    for rows in rows_by_code(strata):
        rows = rows[np.lexsort((~event[rows], time[rows]))]
        exits = event[rows]
        censored = rows.size - 1 - np.flatnonzero(~exits)
        before = np.cumsum(~exits, dtype=np.int64)[exits]
        timelines.append(Timeline(rows[::-1].copy(), censored, place[rows[exits]], before))
    return tuple(timelines)


def censoring_weights(timelines: tuple[Timeline, ...], shares: Floats) -> Floats:
    """Return 1 / G(Y-) of each event, for each weighting of the rows; shape (weightings, events).

    G is the Kaplan-Meier curve of censoring, taken one row at a time: each censored row passes
    its share on to those after it.
    """
    weights = np.empty((len(shares), sum(each.events.size for each in timelines)))
    for timeline in timelines:
        later = np.zeros((len(shares), timeline.rows.size + 1))
        np.cumsum(shares.take(timeline.rows, axis=1), axis=1, out=later[:, 1:])
        after, at_risk = (later.take(timeline.censored + step, axis=1) for step in (0, 1))
        inverse = np.ones((len(shares), timeline.censored.size + 1))
        np.divide(at_risk, after, out=inverse[:, 1:], where=after > 0)
        weights[:, timeline.events] = inverse.cumprod(axis=1).take(timeline.n_censored_before, 1)
    return weights


def censoring_influence(timelines: tuple[Timeline, ...], shares: Floats, terms: Floats) -> Floats:
    """Return the slope in each row's log share, through G alone, of a sum of weighted ``terms``.

    ``terms`` has one row per event. Each is proportional to the product of at risk / after over
    the censorings before it, and a row counts in both if it comes later.
    """
    influence = np.zeros((shares.size, terms.shape[1]))
    for timeline in timelines:
        own, censored = shares[timeline.rows], timeline.censored
        at_risk = np.cumsum(own)
        after = np.append(np.inf, at_risk)[censored]  # nothing follows the latest row
        later_terms = np.zeros((timeline.events.size + 1, terms.shape[1]))
        np.cumsum(terms[timeline.events[::-1]], axis=0, out=later_terms[1:])
        passed_on = later_terms[censored - np.arange(censored.size)[::-1]]
        slopes = np.zeros((own.size, terms.shape[1]))
        slopes[censored] = passed_on * (1 / at_risk[censored] - 1 / after)[:, None]
        slopes = np.cumsum(slopes[::-1], axis=0)[::-1]
        slopes[censored] += passed_on / after[:, None]
        influence[timeline.rows] = own[:, None] * slopes
    return influence


def follow_up_limit(
    time: Floats, event: Flags, weights: Floats, strata: Ints, min_uncensored: float
) -> float:
    """Return tau, the last observed time with G(tau-) >= ``min_uncensored`` in every stratum.

    A stratum without censoring sets no limit.
    """
    limit = float(time.max())
    for stratum in np.unique(strata[~event]):
        rows = strata == stratum
        curve = kaplan_meier(time[rows], event[rows], weights[rows])
        n_reached = np.count_nonzero(curve.uncensored[:-1] >= min_uncensored - 1e-12)
        limit = min(limit, float(curve.times[n_reached]))
    return limit
