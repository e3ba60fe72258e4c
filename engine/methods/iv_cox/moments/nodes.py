"""The treatments that a row could have had, given its instruments and covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.grouping import cross_codes, rows_by_code
from ....core.least_squares import orthonormal_basis, residuals
from ..shared.columns import is_category
from .bins import Bins
from .censoring import LEAST_UNCENSORED
from .problem import Study
from .regressors import Regressors

_LEAST_CHANCE = 0.02
_SMALL_ARM = 0.049  # share of the rows; in a smaller arm, a cell may be empty by chance
_RESIDUAL_CUTS = (0.25, 0.45)  # either side of the median: the 5, 25, 75 and 95% points
_CELLS_PER_SD, _CELLS_BY_RANK = 2, 10


@dataclass(frozen=True, slots=True)
class Nodes:
    """Rows that had the same treatment Z, and could have had the same treatments z_l."""

    rows: Ints
    offsets: Floats  # z_l - Z, shape (nodes, treatment columns)
    chances: Floats  # p_l, shape (nodes, rows)
    n_followed: Ints  # the number of bins for which each node's treatment is followed

    @property
    def is_certain(self) -> bool:
        """Whether the instruments leave no choice, as in the control arm of many trials."""
        return len(self.offsets) == 1


def nodes_of(study: Study, regressors: Regressors, bins: Bins) -> list[Nodes]:
    if regressors.all_comply:
        n, unmoved = study.time.size, np.zeros((1, regressors.n_effects))
        return [Nodes(np.arange(n), unmoved, np.ones((1, n)), np.array([bins.count]))]
    if is_category(study.treatment):
        return _levels(study, regressors, bins)
    return _doses(regressors, bins)


def _doses(regressors: Regressors, bins: Bins) -> list[Nodes]:
    """The nodes are the fitted treatment plus the means of five slices of the residual.

    Rows whose own residuals lie in one narrow cell share their offsets, and so their tables. The
    cells hold under 1% of the residual's variance, and only the weights are rounded to them.
    """
    own, shares = regressors.unexplained[:, 0], regressors.shares
    _, value = np.unique(own.round(9), return_inverse=True)
    mass = np.bincount(value, shares)
    rank = (np.cumsum(mass) - mass / 2)[value] - 0.5  # symmetric, so that the sign cannot matter
    rank = rank.round(9)
    part = np.searchsorted(_RESIDUAL_CUTS, np.abs(rank)) * np.sign(rank).astype(np.int64) + 2
    chances = np.bincount(part, shares)
    means = np.bincount(part, shares * own)[chances > 0] / chances[chances > 0]
    cell = np.rint(_CELLS_PER_SD * own / np.sqrt(shares @ own**2) + _CELLS_BY_RANK * rank)
    return [
        Nodes(
            rows,
            (means - np.average(own[rows], weights=shares[rows]))[:, None],
            np.broadcast_to(chances[chances > 0, None], (means.size, rows.size)),
            np.full(means.size, bins.count),
        )
        for rows in rows_by_code(cell.astype(np.int64))
    ]


def _levels(study: Study, regressors: Regressors, bins: Bins) -> list[Nodes]:
    """Chances are linear in the instruments. A level that nobody takes in an arm is no node."""
    level, shares = study.treatment.astype(np.int64), regressors.shares
    n_levels = regressors.n_effects + 1
    taken = np.equal.outer(level, np.arange(n_levels)).astype(np.float64)
    fitted = taken - residuals(taken, orthonormal_basis(regressors.instruments, shares), shares)
    possible = np.ones(taken.shape, dtype=np.bool_)
    for arm in (each.astype(np.int64) for each in study.instruments if is_category(each)):
        cells = np.bincount(arm * n_levels + level, shares, (arm.max() + 1) * n_levels)
        cells = cells.reshape(-1, n_levels)
        possible &= ((cells > 0) | (cells.sum(axis=1, keepdims=True) < _SMALL_ARM))[arm]
    chances = np.maximum(fitted, _LEAST_CHANCE) * possible
    chances /= chances.sum(axis=1, keepdims=True)
    dummies, n_followed = np.eye(n_levels)[:, 1:], _follow_up(level, shares, bins)
    pattern, _ = cross_codes([level, *possible.T.astype(np.int64)], level.size)
    groups = []
    for rows in rows_by_code(pattern):
        nodes = possible[rows[0]]
        offsets = dummies[nodes] - dummies[level[rows[0]]]
        groups.append(Nodes(rows, offsets, chances[rows].T[nodes], n_followed[nodes]))
    return groups


def _follow_up(level: Ints, shares: Floats, bins: Bins) -> Ints:
    """Count the bins before censoring uses up each level, as when one arm's study ends sooner."""
    shape = (level.max() + 1, bins.count + 1)
    cell = level * shape[1] + bins.n_entered
    left, failed = (
        np.bincount(cell, each, shape[0] * shape[1]).reshape(shape)
        for each in (shares, shares * bins.failed)
    )
    entering = np.cumsum(left[:, ::-1], axis=1)[:, ::-1][:, 1:]
    surviving = entering + (left - failed)[:, :-1]
    staying = np.divide(entering, surviving, out=np.ones_like(entering), where=surviving > 0)
    followed: Ints = (np.cumprod(staying, axis=1) >= LEAST_UNCENSORED - 1e-9).sum(axis=1)
    return np.maximum(followed, 1)
