"""Fit, resample, and evaluate what was asked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.notices import Notice
from ....execution.runtime import Runtime
from .arguments import Options, Subjects
from .bootstrap import bootstrap
from .diagnostics import Diagnostics, diagnose
from .estimates import Estimates, summarise
from .fitting import Fit, fit_model
from .problem import build_problem
from .targets import Targets, choose_targets


@dataclass(frozen=True, slots=True)
class TimingEffects:
    """The effects of starting treatment at each of ``targets.starts``, and how they were had."""

    iv: Estimates
    naive: Estimates
    targets: Targets
    fit: Fit
    diagnostics: Diagnostics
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
        problem = build_problem(subjects, options)
        fit = fit_model(problem, options, runtime)
        draws = bootstrap(problem, fit, options, runtime)
        targets = choose_targets(subjects, problem, fit.conditions.p_max, options)
        iv = summarise(problem, fit.iv, draws.iv, targets, options.level)
        naive = summarise(problem, fit.naive, draws.naive, targets, options.level)
    return TimingEffects(
        iv=iv,
        naive=naive,
        targets=targets,
        fit=fit,
        diagnostics=diagnose(subjects, problem, fit, draws),
        time_scale=problem.family.time_scale,
        covariate_means=problem.covariate_means,
        resampling_failures=draws.warnings,
    )
