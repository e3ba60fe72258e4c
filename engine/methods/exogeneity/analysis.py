"""From a sample to the findings of the exogeneity test."""

from __future__ import annotations

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.errors import EstimationError
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .cells.diagnostics import diagnose
from .cells.inference import run_tests
from .checks import check as check
from .checks import warnings
from .inputs import cell_options, in_cells
from .report.figures import all_figures
from .report.tables import all_tables
from .report.text import assumptions, displays, summary

CITATION = (
    "Crommen, G., Florens, J.-P. and Van Keilegom, I. "
    "Tests of exogeneity in duration models with censored data."
)


def estimate(sample: Sample, spec: ExogeneitySpec, runtime: Runtime) -> Findings:
    strata, labels = in_cells(sample, spec.tuning.bins)
    fit = run_tests(strata, cell_options(spec), runtime)
    if not fit.ranks.values.any():
        raise EstimationError(
            f"no event has a rank of {spec.tuning.v_max:g} or less, so nothing would be tested. "
            "Raise v_max.",
            key="tuning.v_max",
        )
    diagnostics = diagnose(strata)
    tables = all_tables(fit, labels, diagnostics, spec)
    return Findings(
        tables=tables,
        summary=summary(fit, labels, spec),
        assumptions=assumptions(labels),
        displays=displays(fit, labels, diagnostics, spec),
        figures=all_figures(fit, labels, tables["discrepancy"]),
        warnings=tuple(warnings(fit, labels, diagnostics, spec)),
    )
