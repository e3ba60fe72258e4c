"""Fit, resample and report."""

from __future__ import annotations

import numpy as np

from ....specs.methods.dynamic_iv import DynamicIvSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .bootstrap import bootstrap
from .checks import check as check
from .checks import extrapolation_warnings, fit_warnings, sample_warnings
from .diagnostics import diagnose
from .estimates import summarise
from .figures import figures
from .fitting import fit_model
from .presentation import assumptions, displays, summary
from .problem import build_problem
from .tables import chosen_settings, diagnostics_table, estimate_tables
from .targets import choose_targets

CITATION = (
    "Beyhum, J., Centorrino, S., Florens, J.-P. and Van Keilegom, I. (2022). Instrumental "
    "variable estimation of dynamic treatment effects on a survival outcome."
)


def estimate(sample: Sample, spec: DynamicIvSpec, runtime: Runtime) -> Findings:
    """Estimate the effect of starting treatment at each requested time."""
    # Far corners of the parameter box overflow. The tables note each value that this spoils.
    with np.errstate(all="ignore"):
        problem = build_problem(sample, spec.tuning)
        fit = fit_model(problem, spec.tuning, spec.inference.seed, runtime)
        draws = bootstrap(problem, fit, spec.inference, runtime)
        targets = choose_targets(sample, problem, fit.conditions.p_max, spec.tuning)
        iv, naive = (
            summarise(problem, point, values, targets, sample.covariate_terms, spec.inference.level)
            for point, values in ((fit.iv, draws.iv), (fit.naive, draws.naive))
        )
    estimates, found = {"iv": iv, "naive": naive}, diagnose(sample, problem, fit, draws)
    return Findings(
        tables={
            **estimate_tables(estimates, targets, resampled=spec.inference.resamples > 0),
            "diagnostics": diagnostics_table(found),
            "settings": chosen_settings(sample, problem, fit, targets, found),
        },
        summary=summary(sample, spec, targets, iv, naive),
        assumptions=assumptions(sample, spec),
        displays=displays(sample, spec, targets, estimates, fit, found),
        figures=figures(sample, spec, targets, iv, naive),
        warnings=(
            *fit_warnings(sample, spec, fit, found),
            *sample_warnings(sample, spec.tuning),
            *draws.warnings,
            *extrapolation_warnings(targets, iv),
        ),
    )
