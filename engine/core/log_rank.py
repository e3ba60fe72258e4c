"""Log-rank tests: across groups, within strata, and for a trend in scores.

With sampling weights or clusters the hypergeometric variance does not hold. The tests then take
the variance from each cluster's score residuals (Lin and Wei 1989; Binder 1992).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats, Ints
from .grouping import rows_by_code
from .influence import chi_square_tail
from .risk_sets import (
    RiskTable,
    censoring_as_event,
    risk_table,
    sums_at_risk,
    sums_by_code,
    time_ranks,
)


@dataclass(frozen=True, slots=True)
class ChiSquare:
    """A chi-square test. With no degrees of freedom there was nothing to compare."""

    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        return chi_square_tail(self.statistic, self.df)


UNDEFINED = ChiSquare(math.nan, 0)


def log_rank(
    time: Floats,
    event: Flags,
    group: Ints,
    *,
    strata: Ints | None = None,
    of_censoring: bool = False,
    weights: Floats | None = None,
    cluster: Ints | None = None,
) -> ChiSquare:
    """Test that the hazard is the same in all groups, summing over strata.

    With ``of_censoring`` it is the hazard of censoring, from which tied events leave first.
    """
    n_groups = int(group.max()) + 1
    if weights is not None or cluster is not None:
        indicators = np.equal.outer(group, np.arange(n_groups)).astype(np.float64)
        return robust_score_test(
            _exit_order(time, event, of_censoring), indicators, strata, weights, cluster
        )
    excess, covariance = np.zeros(n_groups), np.zeros((n_groups, n_groups))
    for rows in [np.arange(time.size)] if strata is None else rows_by_code(strata):
        table = risk_table(time[rows], event[rows], group=group[rows])
        n_exits, n_at_risk = _exits(table, of_censoring)
        all_exits, all_at_risk = n_exits.sum(axis=0), n_at_risk.sum(axis=0)
        share = n_at_risk / np.maximum(all_at_risk, 1)
        spread = share * _hypergeometric(all_exits, all_at_risk)
        present = slice(len(share))
        excess[present] += n_exits.sum(axis=1) - share @ all_exits
        covariance[present, present] += np.diag(spread.sum(axis=1)) - spread @ share.T
    return chi_square(excess, covariance)


def log_rank_trend(
    time: Floats,
    event: Flags,
    score: Floats,
    *,
    strata: Ints | None = None,
    of_censoring: bool = False,
    weights: Floats | None = None,
    cluster: Ints | None = None,
) -> ChiSquare:
    """Test that the hazard does not rise or fall with a score, or with any of several columns."""
    scores = score.reshape(time.size, -1)
    spread = scores.std(axis=0)
    scores = (scores - scores.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
    order, exits = _exit_order(time, event, of_censoring)
    if weights is not None or cluster is not None:
        return robust_score_test((order, exits), scores, strata, weights, cluster)
    excess, covariance = np.zeros(scores.shape[1]), np.zeros((scores.shape[1],) * 2)
    for rows in [np.arange(time.size)] if strata is None else rows_by_code(strata):
        own, ones = scores[rows], np.ones(rows.size)
        slot, n_exits, n_at_risk, mean = _risk_set_means(order[rows], exits[rows], own, ones)
        factor = _hypergeometric(n_exits, n_at_risk)
        exposure = np.cumsum(factor / n_at_risk)[slot]
        excess += exits[rows] @ own - n_exits @ mean
        covariance += (own.T * exposure) @ own - (mean.T * factor) @ mean
    return chi_square(excess, covariance)


def chi_square(excess: Floats, covariance: Floats) -> ChiSquare:
    """Return excess' covariance^- excess, on the directions that have variance.

    Both are on the scale of counts, so a variance under 1e-9 is rounding.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    real = eigenvalues > 1e-9 * eigenvalues.max(initial=1.0)
    if not real.any():
        return UNDEFINED
    statistic = ((excess @ eigenvectors[:, real]) ** 2 / eigenvalues[real]).sum()
    return ChiSquare(float(statistic), int(real.sum()))


def robust_score_test(
    outcome: tuple[Ints, Flags],
    scores: Floats,
    strata: Ints | None,
    weights: Floats | None,
    cluster: Ints | None,
) -> ChiSquare:
    """Test scores against the hazard of an outcome: the ranks of times, and who exits there."""
    order, exits = outcome
    weights = np.ones(order.size) if weights is None else weights / weights.mean()
    residuals = np.empty_like(scores)
    for rows in [np.arange(order.size)] if strata is None else rows_by_code(strata):
        own, weight = scores[rows], weights[rows]
        slot, n_exits, n_at_risk, mean = _risk_set_means(order[rows], exits[rows], own, weight)
        hazard = (n_exits / n_at_risk)[:, None]
        expected = own * np.cumsum(hazard, axis=0)[slot] - np.cumsum(hazard * mean, axis=0)[slot]
        residuals[rows] = weight[:, None] * (exits[rows, None] * (own - mean[slot]) - expected)
    if cluster is not None:
        residuals = sums_by_code(cluster, residuals)
    return chi_square(residuals.sum(axis=0), residuals.T @ residuals)


def _exit_order(time: Floats, event: Flags, of_censoring: bool) -> tuple[Ints, Flags]:
    return censoring_as_event(time, event) if of_censoring else (time_ranks(time), event)


def _risk_set_means(
    order: Ints, exits: Flags, scores: Floats, weights: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return each row's distinct time; and for each time, exits, weight at risk and mean scores."""
    slot = time_ranks(order)
    n_at_risk = sums_at_risk(slot, weights[:, None])
    mean = sums_at_risk(slot, weights[:, None] * scores) / n_at_risk
    return slot, np.bincount(slot, weights * exits).astype(np.float64), n_at_risk[:, 0], mean


def _exits(table: RiskTable, of_censoring: bool) -> tuple[Floats, Floats]:
    if of_censoring:
        return table.n_censored, table.n_at_risk - table.n_events
    return table.n_events, table.n_at_risk


def _hypergeometric(n_exits: Floats, n_at_risk: Floats) -> Floats:
    """The variance factor d (r - d) / (r - 1), which allows for ties."""
    return n_exits * (n_at_risk - n_exits) / np.maximum(n_at_risk - 1, 1)
