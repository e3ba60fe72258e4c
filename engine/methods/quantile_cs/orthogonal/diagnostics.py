"""What must hold for a solution to be trusted."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.influence import p_value
from ....core.least_squares import standardise
from .inputs import EVENT, Rows
from .solver import Solution, gram

MIN_SUPPORT = 5  # rows on either side of the quantile
SMALL_LEVEL = 0.2  # share of the rows; a quantile can be estimated without such a category
_CONTINUOUS_VALUES = 3  # a column with fewer is linear whatever its effect


@dataclass(frozen=True, slots=True)
class Support:
    """How well some rows span the design."""

    n_rows: float  # their share of the information in the worst direction, times the sample size
    weakest_term: int | None  # which loses the most precision; None if most directions are too thin


def support(rows: Rows, chosen: Flags) -> Support:
    sizes, axes = np.linalg.eigh(gram(rows.design, rows.weights * chosen))
    sizes = np.maximum(sizes, 1e-9)
    inflation = np.square(rows.basis @ axes) @ (1 / sizes) / np.square(rows.basis).sum(axis=1)
    stands_out = statistics.median(sizes.tolist()) >= MIN_SUPPORT and not np.isnan(inflation).all()
    return Support(float(sizes[0]), int(np.nanargmax(inflation)) if stands_out else None)


def seen_either_side(rows: Rows, solution: Solution) -> tuple[Flags, Flags]:
    """Flag the rows with weight that have the event by x'beta, or outlast it.

    A fitted time up to the first event has none before it, however many events tie there.
    """
    used, is_event, fitted = solution.reach > 0, rows.cause == EVENT, solution.fitted
    before = is_event & (rows.time <= fitted + solution.half_width)
    before &= fitted > rows.time[is_event].min()
    return used & before, used & (rows.time > fitted)


def in_thinnest_levels(rows: Rows, sides: Sequence[Flags]) -> Flags:
    """Flag the small categories that have fewest rows on one of these sides, if that is too few."""
    seen = np.full(rows.time.size, math.inf)  # in the thinnest level that each row belongs to
    for codes in rows.categories:
        counts = np.min([np.bincount(codes, rows.weights * side) for side in sides], axis=0)
        is_small = np.bincount(codes, rows.weights) <= SMALL_LEVEL * rows.effective_size
        is_small &= np.bincount(codes, rows.is_kept) > 0
        seen = np.minimum(seen, np.where(is_small, np.floor(counts + 1e-6), math.inf)[codes])
    thinnest: Flags = rows.is_kept & (seen <= min(seen[rows.is_kept].min(), MIN_SUPPORT - 1))
    return thinnest


def behind_terms(rows: Rows, solution: Solution) -> tuple[Floats, Floats]:
    """Count the rows, and the clusters, that each coefficient's variance effectively rests on.

    A rare category has few, however large the sample is.
    """
    weights = rows.weights * solution.reach
    spread = rows.basis @ solution.inverse_gram
    squares = spread / np.abs(spread).max(axis=1, keepdims=True) @ rows.design.T
    squares *= weights
    squares *= squares
    n_rows = _effective_counts(squares.T)
    is_clustered = rows.sampling.cluster is not None
    return n_rows, _effective_counts(rows.sampling.totals(squares.T)) if is_clustered else n_rows


def _effective_counts(shares: Floats) -> Floats:
    counts: Floats = np.square(shares.sum(axis=0)) / np.einsum("ij,ij->j", shares, shares)
    return counts


@dataclass(frozen=True, slots=True)
class Checks:
    """The parts of the checks that are the same at every quantile and tau."""

    rows: Rows
    continuous: list[int]  # columns of the regressors
    squares: Floats  # (continuous, n): of those columns, standardised
    tied_times: Floats  # that several events share
    tied_shares: Floats  # of the whole weight

    @classmethod
    def of(cls, rows: Rows) -> Checks:
        counts = [np.unique(column).size for column in rows.regressors.T]
        continuous = [j for j, count in enumerate(counts) if count >= _CONTINUOUS_VALUES]
        squares = np.square(standardise(rows.regressors[:, continuous], rows.weights)[0]).T.copy()
        is_event = rows.cause == EVENT
        times, tie, sizes = np.unique(rows.time[is_event], return_inverse=True, return_counts=True)
        shares = np.bincount(tie, rows.weights[is_event]) / rows.effective_size
        return cls(rows, continuous, squares, times[sizes > 1], shares[sizes > 1])

    def largest_tie(self, solution: Solution) -> float:
        """Return the largest share of rows whose events tie among the fitted times."""
        low, high = np.quantile(solution.fitted[solution.reach > 0], [0.05, 0.95])
        first = self.tied_times.searchsorted(low - solution.half_width)
        last = self.tied_times.searchsorted(high + solution.half_width)
        return float(self.tied_shares[first : last + 1].max(initial=0.0))

    def curvature(self, solution: Solution, residuals: Floats) -> tuple[float, int | None]:
        """Test the linear model against the square of each continuous column, and of x'beta.

        These are score tests of one more term. Returns their Bonferroni p-value, and the column
        that gave it: ``None`` for x'beta, whose square stands for interactions.
        """
        rows = self.rows
        index = standardise(solution.fitted[:, None], rows.weights)[0]
        added = np.vstack([self.squares, np.square(index.T)]).T
        cross = rows.design.T @ (added * solution.slopes[:, None])
        own = added - (cross.T @ solution.inverse_jacobian @ rows.design.T).T
        errors = rows.std_errors(own * residuals[:, None])
        is_new = solution.reach @ np.square(own) > 1e-6 * solution.reach.sum()
        if not solution.is_regular or not (tested := is_new & (errors > 0)).any():
            return np.nan, None
        ratios = np.abs(solution.residuals @ own) / np.where(tested, errors, np.inf)
        worst = int(ratios.argmax())
        smallest = p_value(float(ratios[worst]), rows.sampling.df)
        return min(int(tested.sum()) * smallest, 1.0), [*self.continuous, None][worst]
