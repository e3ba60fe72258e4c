"""Log-rank tests: across groups, within strata, and for a trend in a score."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats, Ints
from .grouping import rows_by_code
from .risk_sets import RiskTable, risk_table


@dataclass(frozen=True, slots=True)
class ChiSquare:
    """A chi-square test. With no degrees of freedom there was nothing to compare."""

    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        """The upper tail, a finite sum for whole degrees of freedom.

        Importing ``scipy.special`` for it would add a fifth to the time of a short run.
        """
        half = self.statistic / 2
        if not self.df or half <= 0:
            return 1.0 if self.df else math.nan
        is_odd = self.df % 2
        powers = (step + is_odd / 2 for step in range(self.df // 2))
        tail = sum(math.exp(p * math.log(half) - half - math.lgamma(p + 1)) for p in powers)
        return min(1.0, tail + is_odd * math.erfc(math.sqrt(half)))


UNDEFINED = ChiSquare(math.nan, 0)


def log_rank(
    time: Floats,
    event: Flags,
    group: Ints,
    *,
    strata: Ints | None = None,
    of_censoring: bool = False,
) -> ChiSquare:
    """Test that the hazard is the same in all groups, summing over strata.

    With ``of_censoring`` it is the hazard of censoring, from which tied events leave first.
    """
    n_groups = int(group.max()) + 1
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
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    real = eigenvalues > 1e-9 * max(eigenvalues.max(), 1.0)
    if not real.any():
        return UNDEFINED
    statistic = ((excess @ eigenvectors[:, real]) ** 2 / eigenvalues[real]).sum()
    return ChiSquare(float(statistic), int(real.sum()))


def log_rank_trend(
    time: Floats, event: Flags, score: Floats, *, of_censoring: bool = False
) -> ChiSquare:
    """Test, on one degree of freedom, that the hazard does not rise or fall with a score."""
    score = (score - score.mean()) / (score.std() or 1.0)
    (n_exits, n_at_risk), (exit_sum, risk_sum), (_, risk_squares) = (
        _exits(risk_table(time, event, weights=score**power), of_censoring) for power in range(3)
    )
    mean = risk_sum / np.maximum(n_at_risk, 1)
    variance = risk_squares / np.maximum(n_at_risk, 1) - mean**2
    information = float((_hypergeometric(n_exits, n_at_risk) * variance).sum())
    if information < 1e-9:
        return UNDEFINED
    return ChiSquare(float((exit_sum - n_exits * mean).sum() ** 2 / information), 1)


def _exits(table: RiskTable, of_censoring: bool) -> tuple[Floats, Floats]:
    if of_censoring:
        return table.n_censored, table.n_at_risk - table.n_events
    return table.n_events, table.n_at_risk


def _hypergeometric(n_exits: Floats, n_at_risk: Floats) -> Floats:
    """The variance factor d (r - d) / (r - 1), which allows for ties."""
    return n_exits * (n_at_risk - n_exits) / np.maximum(n_at_risk - 1, 1)
