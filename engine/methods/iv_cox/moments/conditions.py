"""The functions of (W, X) that the residuals must be uncorrelated with."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .regressors import Regressors


@dataclass(frozen=True, slots=True)
class Conditions:
    """In order: [h, X] R and M, which are solved; then the three tests' conditions.

    Those are: surplus instruments times R; h times a prognostic index times R; and h and the
    index times the contrast of the M_k from -1/2 to 1/2, which sets late against early.
    """

    shares: Floats
    spread: Floats  # what takes their place in a variance
    solved: Floats  # shape (rows, coefficients)
    tested: Floats  # the columns that multiply R
    timed: Floats  # the columns that multiply the contrast
    contrast: Floats
    tests: dict[str, range]  # places among all the conditions; empty if there is nothing to test

    def means(self, residuals: Floats) -> Floats:
        total, trend = residuals.sum(axis=0) * self.shares, self.contrast @ residuals * self.shares
        parts = (total @ self.solved, residuals @ self.shares, total @ self.tested)
        return np.concatenate([*parts, trend @ self.timed])

    def products(self, residuals: Floats, columns: Floats) -> Floats:
        """Return the mean of each condition times each column."""
        weighted = self.shares[:, None] * columns
        total = residuals.sum(axis=0)[:, None] * weighted
        trend = (self.contrast @ residuals)[:, None] * weighted
        parts = (self.solved.T @ total, residuals @ weighted, self.tested.T @ total)
        return np.vstack([*parts, self.timed.T @ trend])

    def terms(self, residuals: Floats, mix: Floats) -> Floats:
        """Return each row's term in the variance of ``mix @ means``, shape (rows, len(mix))."""
        edges = np.cumsum([len(self.solved.T), self.contrast.size, len(self.tested.T)])
        solved, baseline, tested, timed = np.split(mix.T, edges)
        terms: Floats = self.solved @ solved + self.tested @ tested
        terms *= residuals.sum(axis=0)[:, None]
        terms += residuals.T @ baseline
        if timed.any():
            terms += (self.contrast @ residuals)[:, None] * (self.timed @ timed)
        terms *= self.spread[:, None]
        return terms


def conditions_of(
    regressors: Regressors, spread: Floats, pilot_slopes: Floats, n_terms: int
) -> Conditions:
    predicted, covariates = regressors.predicted, regressors.covariates
    index = (covariates @ pilot_slopes)[:, None]
    index = index if np.abs(pilot_slopes).sum() > 1e-9 else index[:, :0]
    crossed = predicted * index if index.size else index
    timed = np.hstack([predicted, index])[:, : None if n_terms > 1 else 0]
    solved = np.hstack([predicted, covariates])
    sizes = (
        len(solved.T) + n_terms,
        *(len(each.T) for each in (regressors.surplus, crossed, timed)),
    )
    edges = np.cumsum(sizes).tolist()
    names = ("surplus", "heterogeneity", "proportional_hazards")
    return Conditions(
        shares=regressors.shares,
        spread=spread,
        solved=solved,
        tested=np.hstack([regressors.surplus, crossed]),
        timed=timed,
        contrast=np.linspace(-0.5, 0.5, n_terms),
        tests={name: range(edges[place], edges[place + 1]) for place, name in enumerate(names)},
    )
