"""From a sample to the findings of an exogeneity test."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.errors import EstimationError
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from . import inputs
from .adjusted import diagnostics as adjusted_diagnostics
from .adjusted import inference as adjusted
from .adjusted.omitted import omitted_product
from .checks import adjusted as adjusted_checks
from .checks.shared import can_reject
from .report import adjusted_tables, adjusted_text, figures, text
from .report.text import CITATION as CITATION
from .shared.power import Detectable, FirstStage


def check(sample: Sample, spec: ExogeneitySpec) -> None:
    if spec.tuning.estimator == "cells":
        from .checks import cells as cells_checks

        cells_checks.check(sample, spec)
    else:
        adjusted_checks.check(sample)


def estimate(sample: Sample, spec: ExogeneitySpec, runtime: Runtime) -> Findings:
    if spec.tuning.estimator == "cells":
        return _in_cells(sample, spec, runtime)
    return _adjusted(sample, spec)


def _adjusted(sample: Sample, spec: ExogeneitySpec) -> Findings:
    data, labels = inputs.adjusted_rows(sample.merged())
    options = inputs.adjusted_options(spec)
    fit = adjusted.run_test(data, options)
    diagnostics = adjusted_diagnostics.diagnose(data, fit.levels)
    omitted = omitted_product(data, fit, data.basis[:, : len(labels.covariate_of)])
    detectable = _detectable(
        diagnostics.first_stages, lambda stage: adjusted.smallest_bias(fit, stage, options), spec
    )
    tables = adjusted_tables.all_tables(sample, fit, labels, diagnostics, detectable, spec)
    warnings = adjusted_checks.warnings(data, fit, labels, diagnostics, omitted, detectable, spec)
    return Findings(
        tables=tables,
        summary=(text.finding(fit.test, detectable, labels.treatment, spec),),
        assumptions=adjusted_text.assumptions(labels),
        displays=adjusted_text.displays(fit, labels, diagnostics, spec),
        figures=(
            figures.process(tables["process"], labels, spec.inference.level),
            figures.null_distribution(fit.test),
        ),
        warnings=tuple(warnings),
        methods=adjusted_text.methods(fit, labels, spec),
        references=adjusted_text.REFERENCES,
    )


def _in_cells(sample: Sample, spec: ExogeneitySpec, runtime: Runtime) -> Findings:
    # Imported here, so that the adjusted test starts sooner.
    from .cells import diagnostics as cells_diagnostics
    from .cells import power as cells_power
    from .cells.inference import run_tests
    from .checks import cells as cells_checks
    from .report import cells_tables, cells_text

    strata = inputs.cell_strata(sample, spec.tuning.bins)
    labels = inputs.cell_labels(sample, spec.tuning.bins)
    options = inputs.cell_options(spec)
    fit = run_tests(strata, options, runtime)
    if not fit.ranks.values.any():
        raise EstimationError(
            f"no event has a rank of {spec.tuning.v_max:g} or less, so nothing would be tested. "
            "Raise v_max.",
            key="tuning.v_max",
        )
    diagnostics = cells_diagnostics.diagnose(strata)
    rejects = fit.test.rejects(options.statistic, options.level)
    detectable = _detectable(
        diagnostics.first_stages,
        lambda stage: math.nan if rejects else cells_power.smallest_bias(fit, stage, options),
        spec,
    )
    tables = cells_tables.all_tables(fit, labels, diagnostics, detectable, spec)
    warnings = tuple(cells_checks.warnings(fit, labels, diagnostics, detectable, spec))
    return Findings(
        tables=tables,
        summary=cells_text.summary(fit, labels, detectable, spec),
        assumptions=cells_text.assumptions(labels),
        displays=cells_text.displays(fit, labels, diagnostics, spec),
        figures=(
            figures.discrepancy(tables["discrepancy"], labels, strata.group_size.sum(axis=1)),
            figures.null_distribution(fit.test),
        ),
        warnings=warnings,
        advice=cells_text.advice(warnings, spec),
        methods=cells_text.methods(fit, labels, spec),
        references=cells_text.references(spec),
    )


def _detectable(
    stages: Iterable[FirstStage], smallest_bias: Callable[[FirstStage], float], spec: ExogeneitySpec
) -> list[Detectable]:
    def bias(stage: FirstStage) -> float:
        if not stage.leaves_a_choice:
            return math.nan
        return smallest_bias(stage) if can_reject(spec) else math.inf

    return [Detectable(stage, bias(stage)) for stage in stages]
