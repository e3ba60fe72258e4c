"""Run the bounds on one sample."""

from __future__ import annotations

from ....specs.methods.bounds import BoundsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks import check as check
from .checks import fit_warnings
from .inputs import arms_of, kernel_options, make_plan, profile_rows
from .kernel.fit import fit_kernel
from .report.figures import figures
from .report.tables import tables
from .report.text import assumptions, displays, summary

CITATION = (
    "Xu, Q. (2022). Sensitivity analysis for treatment effects with endogenously censored "
    "duration outcome. Working paper."
)


def estimate(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> Findings:
    """Bound the treatment effects over a range of dependence between event and censoring."""
    assert sample.treatment is not None
    fit = fit_kernel(
        sample.time,
        sample.event,
        sample.treatment.codes,
        sample.covariate_matrix(),
        make_plan(sample, arms_of(sample), spec),
        kernel_options(sample, spec),
        profile_rows(sample, spec),
        runtime,
    )
    return Findings(
        tables=tables(fit, sample),
        summary=summary(fit, sample),
        assumptions=assumptions(fit, sample),
        displays=displays(fit, sample),
        figures=figures(fit, sample),
        warnings=tuple(fit_warnings(fit, sample)),
    )
