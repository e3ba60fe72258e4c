"""What the estimator is given, and the rows as it works with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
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
    basis: Floats  # (terms, terms): coefficients = basis @ (coefficients of ``design``)
    design: Floats  # regressors @ basis, whose weighted mean cross-product is the identity

    @property
    def weights(self) -> Floats:
        return self.sampling.weights

    @property
    def effective_size(self) -> float:
        return float(self.weights.sum())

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
    return Rows(data.time, data.cause, sampling, data.regressors, basis, design)
