"""Spec to options, options to the estimator, and its answer to the report."""

from __future__ import annotations

from ....specs.methods.dynamic_iv import DynamicIvSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks.refusals import check as check
from .checks.warnings import extrapolation_warnings, fit_warnings, sample_warnings
from .inputs import options_of, subjects_of
from .minimum_distance.estimator import timing_effects
from .report.figures import figures
from .report.methods import CITATION as CITATION
from .report.methods import methods, references
from .report.presentation import advice, assumptions, displays, summary
from .report.tables import tables


def estimate(sample: Sample, spec: DynamicIvSpec, runtime: Runtime) -> Findings:
    """Estimate the effect of starting treatment at each requested time."""
    subjects = subjects_of(sample)
    found = timing_effects(subjects, options_of(spec), runtime)
    return Findings(
        tables=tables(sample, spec, found),
        summary=summary(sample, spec, found),
        assumptions=assumptions(sample, spec),
        displays=displays(sample, spec, found),
        figures=figures(sample, spec, found),
        warnings=(
            *fit_warnings(sample, spec, found),
            *sample_warnings(sample, subjects, spec.tuning),
            *found.resampling_failures,
            *extrapolation_warnings(found.targets, found.iv),
        ),
        advice=advice(sample, spec, found.fit),
        methods=methods(sample, spec, found),
        references=references(spec, found),
    )
