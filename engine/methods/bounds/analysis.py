"""Run the bounds on one sample."""

from __future__ import annotations

from ....specs.methods.bounds import BoundsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks.kernel_warnings import kernel_warnings
from .checks.orthogonal_warnings import orthogonal_warnings
from .checks.refusals import check as check
from .checks.shared_warnings import shared_warnings
from .inputs import (
    arms_of,
    kernel_options,
    make_plan,
    orthogonal_options,
    orthogonal_rows,
    profile_rows,
)
from .kernel.fit import KernelFit, fit_kernel
from .orthogonal.fit import OrthogonalFit, fit_orthogonal
from .report.displays import displays
from .report.figures import figures
from .report.methods import XU, methods, references
from .report.tables import tables
from .report.text import advice, assumptions, summary

CITATION = XU


def estimate(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> Findings:
    """Bound the treatment effects over a range of dependence between event and censoring."""
    fit = _fit(sample, spec, runtime)
    own = (
        kernel_warnings(fit, sample)
        if isinstance(fit, KernelFit)
        else orthogonal_warnings(fit, sample)
    )
    return Findings(
        tables=tables(fit, sample),
        summary=summary(fit, sample),
        assumptions=assumptions(fit, sample),
        displays=displays(fit, sample),
        figures=figures(fit, sample),
        warnings=(*own, *shared_warnings(fit, sample)),
        advice=advice(fit, sample) if spec.tuning.variant != "paper" else "",
        methods=(sentences := methods(fit, sample)),
        references=references(sentences),
    )


def _fit(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> KernelFit | OrthogonalFit:
    plan, profiles = make_plan(sample, arms_of(sample), spec), profile_rows(sample, spec)
    if spec.tuning.estimator == "orthogonal":
        rows = orthogonal_rows(sample.merged())
        return fit_orthogonal(rows, plan, orthogonal_options(spec), profiles, runtime)
    arrays = sample.time, sample.event, sample.arms.codes, sample.covariate_matrix()
    return fit_kernel(*arrays, plan, kernel_options(sample, spec), profiles, runtime)
