"""From a sample to the confidence sets of a quantile regression."""

from __future__ import annotations

from ....specs.methods.quantile_cs import QuantileCsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks.kernel_warnings import warnings
from .checks.refusals import check as check
from .inputs import copulas_to_try, kernel_inputs, model_terms, modelled_time, tau_step
from .kernel.nodes import place_nodes
from .kernel.paper import paper_sets
from .kernel.paper_statistics import paper_nodes
from .kernel.recommended import recommended_sets
from .report.kernel_figures import all_figures
from .report.kernel_fit import Fit
from .report.kernel_tables import all_tables
from .report.kernel_text import assumptions, displays, summary

CITATION = (
    "Fan, Y. and Liu, R. (2013). Partial identification and inference in censored quantile "
    "regression: a sensitivity analysis. Working Paper 141, Center for Statistics and the Social "
    "Sciences, University of Washington."
)


def estimate(sample: Sample, spec: QuantileCsSpec, runtime: Runtime) -> Findings:
    regression, options = kernel_inputs(sample, spec)
    step = tau_step(sample.n, spec.tuning)
    copulas = copulas_to_try(spec, step)
    if spec.tuning.variant == "paper":
        quadrature = paper_nodes(regression, options)
        layout = quadrature.layout
        sets = paper_sets(regression, quadrature, copulas, options, runtime)
    else:
        layout = place_nodes(regression, options)
        sets = recommended_sets(regression, layout, copulas, options, runtime)
    names = model_terms(sample, spec.tuning), modelled_time(sample, spec.tuning)[1]
    fit = Fit(*names, len(regression.continuous), len(regression.discrete), step, layout, sets)
    return Findings(
        tables=all_tables(fit, spec),
        summary=summary(fit, spec),
        assumptions=assumptions(fit, spec),
        displays=displays(fit, spec),
        figures=all_figures(fit, spec),
        warnings=tuple(warnings(sample, fit, spec)),
    )
