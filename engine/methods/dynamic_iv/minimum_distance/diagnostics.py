"""Tests of the model's fit, the instrument's strength and the censoring assumption."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.grouping import midranks
from ....core.log_rank import ChiSquare, log_rank, log_rank_trend
from ....core.resampling import simulated_p_value
from .arguments import Subjects
from .bootstrap import Bootstrap
from .fitting import Fit
from .problem import Problem, standardised_covariates


@dataclass(frozen=True, slots=True)
class Diagnostics:
    fit_statistic: float  # Q at the smooth fit
    fit_p_value: float  # NaN without resamples
    strength: ChiSquare  # does the hazard of starting treatment depend on the instrument?
    censoring: ChiSquare  # does the hazard of censoring?
    iv_on_boundary: bool
    naive_on_boundary: bool
    boundary_share: float  # of the draws; 0 without any


def diagnose(subjects: Subjects, problem: Problem, fit: Fit, draws: Bootstrap) -> Diagnostics:
    start, n = subjects.start, subjects.time.size
    statistic, resampled = float(fit.moments @ fit.moments), len(draws.iv) > 0
    # The p-value allows for rounding on the scale of 1, so Q is put on that scale.
    p_value = simulated_p_value(n * statistic, n * draws.null_criteria)
    score = None if subjects.unordered else midranks(subjects.instrument)
    partial = score
    if score is not None and problem.covariate_means.size:
        covariates = standardised_covariates(subjects)[0]
        partial = score - covariates @ np.linalg.lstsq(covariates, score)[0]
    return Diagnostics(
        fit_statistic=statistic,
        fit_p_value=p_value if resampled else math.nan,
        strength=_test(subjects, np.minimum(start, subjects.time), np.isfinite(start), partial),
        censoring=_test(subjects, subjects.time, subjects.event, score, of_censoring=True),
        iv_on_boundary=bool(problem.on_boundary(np.vstack([fit.iv, fit.smooth])).any()),
        naive_on_boundary=bool(problem.on_boundary(fit.naive)),
        boundary_share=float(problem.on_boundary(draws.iv).mean()) if resampled else 0.0,
    )


def _test(
    subjects: Subjects,
    time: Floats,
    event: Flags,
    score: Floats | None,
    *,
    of_censoring: bool = False,
) -> ChiSquare:
    """Test for a trend in the score or, without one, for any difference between the levels."""
    if score is not None:
        return log_rank_trend(time, event, score, of_censoring=of_censoring)
    levels = subjects.instrument.astype(np.int64)
    return log_rank(time, event, levels, of_censoring=of_censoring)
