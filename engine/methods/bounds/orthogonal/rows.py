"""The data as the orthogonal estimator takes them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Flags, Floats, Ints
from ....core.influence import Sampling, effective_size

EVENT, DROP_OUT, ADMINISTRATIVE = 1, 2, 3  # how a row ends; at a tie they come in this order

_NO_COINCIDENCE = 0.9  # share of distinct rows that their covariates, or times, alone tell apart
_EVEN_ENOUGH = 0.25  # effective share of the distinct rows, when weighted by their repeats


@dataclass(frozen=True, slots=True)
class Term:
    """What one column of the covariates is made of."""

    covariates: frozenset[int]  # numbered from 0; a factor's indicators share a number
    is_derived: bool = False  # a spline term or a product, which follows the plain columns


@dataclass(frozen=True)
class Rows:
    time: Floats
    cause: Ints
    arm: Ints  # from 0, the reference
    covariates: Floats  # (rows, terms), none constant
    sampling_weights: Floats | None = None
    cluster: Ints | None = None  # from 0
    described_terms: tuple[Term, ...] | None = None  # by default each column is one covariate

    @property
    def n(self) -> int:
        return int(self.time.size)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        plain = (Term(frozenset([column])) for column in range(self.covariates.shape[1]))
        return self.described_terms or tuple(plain)

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling.of(self.n, self.sampling_weights, self.cluster)

    @cached_property
    def weights(self) -> Floats:
        """Sampling weights that sum to the effective size, which sets the penalties' force."""
        return self.sampling.weights * (self.effective_size() / float(self.sampling.weights.sum()))

    def effective_size(self, factor: Floats | Flags | float = 1.0) -> float:
        """Return Kish's size for the sampling weights times a factor. Copies count as one row."""
        weights = self.sampling.weights * factor
        squares = float(weights @ (self._weight_of_copies * factor))
        return float(weights.sum()) ** 2 / squares if squares else 0.0

    @cached_property
    def _weight_of_copies(self) -> Floats:
        """The summed weight of each row and its copies, so that repeating rows is weighting them.

        Equal rows are taken for copies only if the covariates or the times are so varied that two
        people would hardly agree in all of them, and if the repeats are spread fairly evenly.
        """
        pattern = _fingerprints(np.zeros(self.n, np.uint64), *self.covariates.T)
        whole = _fingerprints(pattern, self.time, self.cause, self.arm)
        n_distinct = _n_distinct(whole)
        n_told_apart = max(_n_distinct(pattern), _n_distinct(self.time))
        if n_distinct == self.n or n_told_apart < _NO_COINCIDENCE * n_distinct:
            return self.sampling.weights
        group = np.unique(whole, return_inverse=True)[1]
        if effective_size(np.bincount(group).astype(np.float64)) < _EVEN_ENOUGH * n_distinct:
            return self.sampling.weights
        return np.bincount(group, self.sampling.weights).astype(np.float64)[group]


def _fingerprints(start: NDArray[np.uint64], *columns: Floats | Ints) -> NDArray[np.uint64]:
    """Hash each row to 64 bits; sorting whole rows would take longer than the fits."""
    mixed = start.copy()
    for column in columns:
        mixed ^= (column + 0.0).view(np.uint64)
        mixed ^= mixed >> np.uint64(32)
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed


def _n_distinct(values: Floats | NDArray[np.uint64]) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(values))))
