"""What the estimator is given, and the rows as it works with them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.influence import Sampling

EVENT, DROP_OUT, ADMINISTRATIVE = 1, 2, 3


@dataclass(frozen=True, slots=True)
class Observations:
    time: Floats  # on the modelled scale
    cause: Ints  # EVENT, DROP_OUT or ADMINISTRATIVE, which at a tie come in that order
    regressors: Floats  # (n, terms), of full rank
    weights: Floats | None = None  # sampling weights, on any scale
    clusters: Ints | None = None  # codes from 0
    absent_products: tuple[tuple[int, int], ...] = ()  # of two columns; a user could add them
    categories: tuple[Ints, ...] = ()  # the codes of each categorical covariate
    variance_shares: Floats | None = None  # 1 / k for a row that stands for k independent copies


@dataclass(frozen=True, slots=True)
class Options:
    quantiles: tuple[float, ...] = (0.5,)
    level: float = 0.95
    smoothing: float = 1.0  # multiplies the width over which pseudo-values are averaged
    min_chance_seen: float = 0.05  # rows whose event at the quantile is seen less often drop out


@dataclass(frozen=True, slots=True)
class Rows:
    """Observations with weights that sum to their effective number, in orthonormal coordinates."""

    time: Floats
    cause: Ints
    sampling: Sampling
    regressors: Floats
    basis: Floats  # (terms, rank): coefficients = basis @ (coefficients of ``design``)
    design: Floats  # regressors @ basis, whose weighted mean cross-product is the identity
    categories: tuple[Ints, ...]
    variance_shares: Floats | None
    is_kept: Flags  # the other rows get no weight in the equations

    @property
    def weights(self) -> Floats:
        return self.sampling.weights

    @property
    def effective_size(self) -> float:
        return float(self.weights.sum())

    def std_errors(self, influence: Floats) -> Floats:
        if self.variance_shares is not None:
            influence = influence * np.sqrt(self.variance_shares)[:, None]
        return self.sampling.std_errors(influence)

    def without(self, left_out: Flags) -> Rows:
        """Keep the directions that the other rows span. A term that needs more has a NaN basis."""
        is_kept = self.is_kept & ~left_out
        design, weights = self.design * is_kept[:, None], self.weights * is_kept
        sizes, axes = np.linalg.eigh((design.T * weights) @ design / weights.sum())
        is_spanned = sizes > 1e-10
        turn, squares = axes[:, is_spanned] / np.sqrt(sizes[is_spanned]), (self.basis @ axes) ** 2
        basis = self.basis @ turn
        basis[squares @ ~is_spanned > 1e-12 * squares.sum(axis=1)] = np.nan
        return replace(self, basis=basis, design=np.asfortranarray(design @ turn), is_kept=is_kept)

    @property
    def first_tie(self) -> tuple[float, float]:
        """The first event time and the share of rows that have it; -inf and 0 if only one does.

        Such events, often at time 0, have no gap to be spread over, and so no finite density.
        """
        is_event = self.cause == EVENT
        tied = is_event & (self.time == (first := float(self.time[is_event].min())))
        share = float(self.weights @ tied / self.effective_size)
        return (first, share) if tied.sum() > 1 else (-np.inf, 0.0)


def as_rows(data: Observations) -> Rows:
    sampling = Sampling.of(data.time.size, data.weights, data.clusters)
    root_shares = np.sqrt(sampling.weights / sampling.weights.sum())
    basis = np.linalg.inv(np.linalg.qr(data.regressors * root_shares[:, None], mode="r"))
    design = np.asfortranarray(data.regressors @ basis)  # it is weighted column by column
    return Rows(
        data.time,
        data.cause,
        sampling,
        data.regressors,
        basis,
        design,
        data.categories,
        data.variance_shares,
        np.ones(data.time.size, np.bool_),
    )
