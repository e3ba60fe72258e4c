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


def as_rows(data: Observations) -> Rows:
    sampling = Sampling.of(data.time.size, data.weights, data.clusters)
    root_shares = np.sqrt(sampling.weights / sampling.weights.sum())
    basis = np.linalg.inv(np.linalg.qr(data.regressors * root_shares[:, None], mode="r"))
    design = np.asfortranarray(data.regressors @ basis)  # it is weighted column by column
    return Rows(data.time, data.cause, sampling, data.regressors, basis, design)
