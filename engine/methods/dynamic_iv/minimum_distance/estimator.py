"""Fit, resample, and evaluate what was asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import critical_value
from ....core.notices import Notice
from ....execution.runtime import Runtime
from .arguments import Options, Subjects
from .bootstrap import bootstrap
from .diagnostics import Diagnostics, diagnose
from .estimates import Estimates, summarise
from .fitting import Fit, fit_model
from .problem import build_problem
from .standardised import standardise_moments
from .targets import Targets, choose_targets
from .weak import RobustSets, robust_sets


@dataclass(frozen=True, slots=True)
class TimingEffects:
    """The effects of starting treatment at each of ``targets.starts``, and how they were had."""

    iv: Estimates
    naive: Estimates
    targets: Targets
    fit: Fit
    diagnostics: Diagnostics
    robust: RobustSets | None  # only where identification is weak
    time_scale: float  # by which times are divided while fitting
    covariate_means: Floats  # the subject to whom curves and effects refer
    resampling_failures: tuple[Notice, ...]


def timing_effects(
    subjects: Subjects, options: Options, runtime: Runtime | None = None
) -> TimingEffects:
    """Estimate the hazards before and after treatment, by the instrument and naively."""
    runtime = runtime or Runtime()
    # Far corners of the parameter box overflow. The tables note each value that this spoils.
    with np.errstate(all="ignore"):
        problem = build_problem(subjects.off_zero(), options)
        fit = fit_model(problem, options, runtime)
        draws = bootstrap(problem, fit, options, runtime)
        targets = choose_targets(problem, fit, options)
        level = _percentile_level(subjects, options.level)
        iv = summarise(problem, fit.iv, draws.iv, targets, level)
        naive = summarise(problem, fit.naive, draws.naive, targets, level)
        diagnostics, robust = diagnose(problem, fit, draws, options), None
        # The paper's many instrument functions would leave S no power.
        wanted = diagnostics.weakly_identified and options.resamples and options.variant != "paper"
        if wanted and (standardised := standardise_moments(problem, fit)):
            robust = robust_sets(standardised, targets, options.level)
    return TimingEffects(
        iv=iv,
        naive=naive,
        targets=targets,
        fit=fit,
        diagnostics=diagnostics,
        robust=robust,
        time_scale=problem.family.time_scale,
        covariate_means=problem.covariate_means,
        resampling_failures=draws.warnings,
    )


def _percentile_level(subjects: Subjects, level: float) -> float:
    """Widen percentile intervals for clusters, as Student's t does (Hesterberg 2015).

    Their bootstrap has the variance with the divisor G for G - 1, and takes it as known.
    """
    if subjects.cluster is None:
        return level
    df = int(subjects.cluster.max())
    return math.erf(critical_value(level, df) * math.sqrt((1 + 1 / df) / 2))
