"""Run an estimator, its comparisons and its checks on one sample. Only that one is imported."""

from __future__ import annotations

from ....specs.methods.iv_cox import IvCoxSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from . import inputs
from .checks import refusals
from .report.answers import KernelAnswer, MomentAnswer
from .report.text import CITATION as CITATION


def check(sample: Sample, spec: IvCoxSpec) -> None:
    """Refuse data in which the treatment's effect is not identified."""
    if spec.tuning.estimator == "moments":
        refusals.check_moments(sample, spec)
    else:
        refusals.check_kernel(sample)


def estimate(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Findings:
    """Estimate the treatment's causal hazard ratios."""
    if spec.tuning.estimator == "moments":
        return _by_moments(sample, spec, runtime)
    return _by_kernel(sample, spec, runtime)


def _by_moments(given: Sample, spec: IvCoxSpec, runtime: Runtime) -> Findings:
    from .checks import moments_warnings
    from .moments.fit import fit_moments
    from .report import (
        moments_displays,
        moments_figures,
        moments_methods,
        moments_tables,
        moments_text,
    )

    sample, recoded = inputs.with_quantities(given)
    fit = fit_moments(inputs.study_of(sample.merged()), inputs.moment_options(spec), runtime)
    answer = MomentAnswer(sample, spec, fit, recoded)
    return Findings(
        tables=moments_tables.tables(answer),
        summary=moments_text.summary(answer),
        assumptions=moments_text.assumptions(answer),
        displays=moments_displays.displays(answer),
        figures=moments_figures.figures(answer),
        warnings=moments_warnings.warnings_about(answer),
        methods=moments_methods.methods(answer),
        references=moments_methods.references(answer),
    )


def _by_kernel(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Findings:
    from .checks import kernel_warnings
    from .kernel.estimator import FitFailed
    from .kernel.fit import fit_kernel, intention_to_treat
    from .report import kernel_figures, kernel_tables, kernel_text

    trial = inputs.trial_of(sample)
    try:
        fit = fit_kernel(trial, inputs.kernel_options(spec), runtime)
    except FitFailed as failure:
        if failure.level is None:
            raise
        raise refusals.unsolvable(sample, failure.level) from None
    itt = intention_to_treat(trial, inputs.factors(sample)[1].terms + sample.covariate_terms)
    answer = KernelAnswer(sample, spec, fit, itt, inputs.first_stage_f(sample))
    warnings = kernel_warnings.warnings_about(answer)
    return Findings(
        tables=kernel_tables.tables(answer),
        summary=kernel_text.summary(answer),
        assumptions=kernel_text.assumptions(answer),
        displays=kernel_text.displays(answer),
        figures=kernel_figures.figures(answer),
        warnings=warnings,
        advice=kernel_text.advice(answer, warnings),
        methods=kernel_text.methods(answer),
        references=kernel_text.REFERENCES,
    )
