"""A few smooth combinations of the moments, standardised by their covariance.

The criterion Q has 15 moments for each function psi. In a small sample most are noise, and so are
their slopes, which a bootstrap of Q counts twice. Low polynomials in the knots keep the signal and
have steady slopes, so the sum of squares S of the standardised combinations is near chi-square:
Hansen's (1982) J at its minimum, and Stock and Wright's (2000) S at the truth.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import Sampling, effective_size
from ....core.log_rank import ChiSquare
from .fitting import Fit
from .problem import Moments, Problem, Weightings
from .solver import Minima, minimise, sum_of_squares
from .weights import censoring_influence

_POLYNOMIALS = 3
_UNITS_PER_COMBINATION = 2  # clusters, and events in the grid; fewer cannot give a covariance


@dataclass(frozen=True, slots=True)
class Standardised:
    problem: Problem
    fit: Fit
    moments: Moments
    whitening: Floats  # shape (combinations, moments)
    covariance_df: float  # the clusters, or the effective number of rows, less 1

    @property
    def surplus(self) -> int:
        """The number of combinations beyond that of the parameters."""
        return len(self.whitening) - self.fit.smooth.size

    def residuals(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the standardised combinations and their slopes."""
        moments, slopes = self.moments(np.arange(len(theta)), theta)
        return moments @ self.whitening.T, self.whitening @ slopes

    def criteria(self, theta: Floats) -> Floats:
        """Return S."""
        return np.asarray(np.square(self.residuals(theta)[0]).sum(axis=1))

    def minima(self, starts: Floats) -> Minima:
        """Minimise S from each start."""
        search = self.problem.search
        return minimise(lambda _, theta: sum_of_squares(*self.residuals(theta)), starts, search)

    def critical_value(self, level: float, df: int) -> float:
        """Return Hotelling's quantile of S, which allows for the error of the covariance."""
        from scipy.special import fdtri

        left = self.covariance_df - df + 1
        return float(fdtri(df, left, level) * df * self.covariance_df / left)

    def fit_test(self) -> ChiSquare:
        """Test what is left of the combinations after one efficient step from the estimate."""
        (residuals,), (slopes,) = self.residuals(self.fit.smooth[None])
        absorbed = np.linalg.qr(slopes)[0]
        left = float(np.square(residuals - absorbed @ (residuals @ absorbed)).sum())
        return self.corrected(left, self.surplus)

    def corrected(self, statistic: float, df: int) -> ChiSquare:
        """Put Hotelling's statistic on the chi-square scale, by Bartlett's approximation."""
        factor = self.covariance_df - df / 2
        return ChiSquare(factor * math.log1p(statistic / self.covariance_df), df)


def standardise_moments(problem: Problem, fit: Fit) -> Standardised | None:
    """Take the covariance at the estimate. Returns nothing if the data are too few to give it."""
    subjects, knots, n_functions = problem.subjects, fit.grid.knots, problem.functions.shape[1]
    n_terms = problem.covariate_means.size
    needed = math.ceil((fit.smooth.size - n_terms + 1) / max(1, n_functions - n_terms))
    degree = min(knots, max(_POLYNOMIALS, needed)) - 1
    basis = np.asarray(np.polynomial.legendre.legvander(np.linspace(-1, 1, knots), degree), float)
    sampling, sample = Sampling.of(subjects.time.size, cluster=subjects.cluster), problem.weigh()
    df = effective_size(subjects.row_weights) - 1 if subjects.cluster is None else sampling.df
    if min(df, fit.events_in_grid) < _UNITS_PER_COMBINATION * (degree + 1) * n_functions:
        return None
    totals = np.empty((sampling.n_units, degree + 1, n_functions))
    for function, influence in enumerate(moment_influences(problem, fit, sample, basis)):
        totals[:, :, function] = sampling.totals(influence)
    by_unit = totals.reshape(sampling.n_units, -1)
    variances, axes = np.linalg.eigh(by_unit.T @ by_unit * (1 + 1 / df))
    real = variances > 1e-10 * variances[-1]
    if real.sum() <= fit.smooth.size:
        return None
    whitening = (axes[:, real] / np.sqrt(variances[real])).T @ np.kron(basis.T, np.eye(n_functions))
    return Standardised(problem, fit, problem.moments(fit.grid, sample), whitening, df)


def moment_influences(
    problem: Problem, fit: Fit, sample: Weightings, basis: Floats
) -> Iterator[Floats]:
    """Yield, for each psi, the rows' parts in the error of basis' g: directly, and through G."""
    event, grid, shares = problem.subjects.event, fit.grid, sample.shares[0]
    knots, widths = np.arange(1, grid.knots + 1), problem.tops(grid) / (grid.knots + 1)
    positions = -np.expm1(-problem.levels(fit.smooth)) / widths[event]
    distance = np.clip(knots - np.nan_to_num(positions, nan=np.inf)[:, None], -1, 1)
    smoothed = (0.5 + distance - distance * np.abs(distance) / 2) @ basis * sample.event_weights.T
    targets = np.outer(shares * widths, knots @ basis)
    for function in problem.functions.T:
        terms, influence = smoothed * function[event, None], -targets * function[:, None]
        influence[event] += terms
        influence -= np.outer(shares, influence.sum(axis=0))
        yield influence + censoring_influence(problem.timelines, shares, terms)
