"""Tests of the model's fit, the instrument's strength and the censoring assumption."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.least_squares import orthonormal_basis, residuals
from ....core.log_rank import UNDEFINED, ChiSquare, log_rank, log_rank_trend
from ....core.resampling import simulated_p_value
from .arguments import Options, Subjects
from .bootstrap import Bootstrap
from .fitting import Fit
from .instruments import rank_scores
from .problem import Problem
from .standardised import standardise_moments

BOUNDARY_SHARE = 0.1  # of the draws; with more on the box, it sets their percentiles
_EVENTS_PER_MOMENT = 5  # with fewer, even one covariate robs the bootstrap test of its power


@dataclass(frozen=True, slots=True)
class FitTest:
    """The bootstrap test of Q or, where that has no power, the test of standardised moments."""

    statistic: float
    p_value: float  # NaN without resamples, or with data too few to standardise the moments
    df: int | None = None  # if standardised


@dataclass(frozen=True, slots=True)
class Diagnostics:
    fit: FitTest
    strength: ChiSquare  # does the hazard of starting treatment depend on the instrument?
    strength_needed: float
    censoring: ChiSquare  # does the hazard of censoring?
    censoring_by_covariates: ChiSquare | None  # and on the covariates, if there are any?
    iv_on_boundary: bool
    naive_on_boundary: bool
    boundary_share: float  # of the draws; 0 without any

    @property
    def weak_instrument(self) -> bool:
        return not self.strength.statistic >= self.strength_needed

    @property
    def weakly_identified(self) -> bool:
        """Say whether percentile intervals are in doubt."""
        return self.weak_instrument or self.boundary_share > BOUNDARY_SHARE


def diagnose(problem: Problem, fit: Fit, draws: Bootstrap, options: Options) -> Diagnostics:
    subjects, covariates = problem.subjects, problem.covariates
    time, start, weights = subjects.time, subjects.start, subjects.row_weights
    partial = score = None if subjects.unordered else rank_scores(subjects.instrument, weights)
    by_covariates = None
    if covariates.size:
        by_covariates = _test(subjects, time, subjects.event, covariates, of_censoring=True)
        if score is not None:
            partial = residuals(score[:, None], orthonormal_basis(covariates, weights), weights)
    strength = _test(subjects, np.minimum(start, time), np.isfinite(start), partial)
    return Diagnostics(
        fit=_fit_test(problem, fit, draws),
        strength=_centred(strength, subjects),
        strength_needed=options.weak_chi_square * max(1, strength.df / 3),
        censoring=_test(subjects, time, subjects.event, score, of_censoring=True),
        censoring_by_covariates=by_covariates,
        iv_on_boundary=bool(problem.on_boundary(np.vstack([fit.iv, fit.smooth])).any()),
        naive_on_boundary=bool(problem.on_boundary(fit.naive)),
        boundary_share=float(problem.on_boundary(draws.iv).mean()) if len(draws.iv) else 0.0,
    )


def _fit_test(problem: Problem, fit: Fit, draws: Bootstrap) -> FitTest:
    n_terms, enough = problem.covariate_means.size, fit.moments.size * _EVENTS_PER_MOMENT
    if n_terms > 1 or (n_terms and fit.events_in_grid < enough):
        standardised = standardise_moments(problem, fit)
        test = standardised.fit_test() if standardised else UNDEFINED
        return FitTest(test.statistic, test.p_value, test.df)
    statistic, n = float(fit.moments @ fit.moments), problem.subjects.time.size
    if not len(draws.iv):
        return FitTest(statistic, math.nan)
    # The p-value allows for rounding on the scale of 1, so Q is put on that scale.
    return FitTest(statistic, simulated_p_value(n * statistic, n * draws.null_criteria))


def _test(
    subjects: Subjects,
    time: Floats,
    event: Flags,
    score: Floats | None,
    *,
    of_censoring: bool = False,
) -> ChiSquare:
    """Test for a trend in the score or, without one, for any difference between the levels."""
    weights, cluster = subjects.weights, subjects.cluster
    if score is not None:
        return log_rank_trend(
            time, event, score, of_censoring=of_censoring, weights=weights, cluster=cluster
        )
    levels = subjects.instrument.astype(np.int64)
    return log_rank(
        time, event, levels, of_censoring=of_censoring, weights=weights, cluster=cluster
    )


def _centred(test: ChiSquare, subjects: Subjects) -> ChiSquare:
    """Take the variance of the clusters' scores about their mean.

    About 0, as under the null, it keeps the statistic below the number of clusters however strong
    the instrument is.
    """
    if subjects.cluster is None or not test.df:
        return test
    n_clusters = int(subjects.cluster.max()) + 1
    left = max(n_clusters - test.statistic, 1e-9)
    return ChiSquare(test.statistic * (n_clusters - 1) / left, test.df)
