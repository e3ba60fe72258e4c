"""Run the estimator, its comparisons and its checks on one sample."""

from __future__ import annotations

from ....specs.methods.iv_cox import IvCoxSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks import check as check
from .checks import unsolvable, warnings_about
from .inputs import factors, first_stage_f, kernel_options, trial_of
from .kernel.estimator import FitFailed
from .kernel.fit import fit_kernel, intention_to_treat
from .report.answer import Answer
from .report.figures import figures
from .report.presentation import assumptions, displays, summary
from .report.tables import tables

CITATION = (
    "Tedesco, L., Beyhum, J. and Van Keilegom, I. Instrumental variable estimation of the "
    "proportional hazards model by presmoothing."
)


def estimate(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Findings:
    """Estimate the treatment's causal hazard ratios."""
    answer = _answer(sample, spec, runtime)
    return Findings(
        tables=tables(answer),
        summary=summary(answer),
        assumptions=assumptions(answer),
        displays=displays(answer),
        figures=figures(answer),
        warnings=warnings_about(answer),
    )


def _answer(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Answer:
    trial = trial_of(sample)
    try:
        fit = fit_kernel(trial, kernel_options(spec), runtime)
    except FitFailed as failure:
        raise failure if failure.level is None else unsolvable(sample, failure.level) from None
    itt = intention_to_treat(trial, factors(sample)[1].terms + sample.covariate_terms)
    cells = (trial.cell_counts(), trial.cell_counts(trial.event))
    return Answer(sample, spec, fit, itt, *cells, first_stage_f(sample))
