"""From a sample to the confidence sets of a quantile regression.

Each estimator is imported in its own branch, so that a run does not pay for the other.
"""

from __future__ import annotations

from ....specs.methods.quantile_cs import QuantileCsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks.refusals import check_model, check_orthogonal
from .checks.shared_warnings import shared_warnings
from .inputs import (
    copulas_to_try,
    covariates_of_terms,
    kernel_inputs,
    model_terms,
    modelled_time,
    orthogonal_inputs,
    partners_in_products,
    spline_terms,
    tau_step,
)
from .report.fits import KernelFit, OrthogonalFit
from .report.phrases import FAN_LIU

CITATION = FAN_LIU


def check(sample: Sample, spec: QuantileCsSpec) -> None:
    terms = model_terms(sample, spec.tuning)
    check_model(sample, spec.tuning, terms)
    if spec.tuning.estimator == "orthogonal":
        check_orthogonal(sample, len(terms))
    else:
        from .checks.kernel_refusals import check_kernel

        check_kernel(sample, spec, terms)


def estimate(sample: Sample, spec: QuantileCsSpec, runtime: Runtime) -> Findings:
    estimator = _orthogonal if spec.tuning.estimator == "orthogonal" else _kernel
    return estimator(sample, spec, runtime)


def _orthogonal(sample: Sample, spec: QuantileCsSpec, runtime: Runtime) -> Findings:
    from .checks import orthogonal_warnings
    from .orthogonal.fit import fit_quantiles
    from .report import orthogonal_figures, orthogonal_tables, orthogonal_text

    data, options = orthogonal_inputs(sample, spec)
    step = tau_step(sample.n, spec.tuning)
    fit = OrthogonalFit(
        terms=model_terms(sample, spec.tuning),
        labels=sample.term_labels,
        time_label=modelled_time(sample, spec.tuning)[1],
        tau_step=step,
        spline_terms=spline_terms(sample),
        partners=partners_in_products(sample),
        covariates=covariates_of_terms(sample),
        is_weighted=sample.weights is not None,
        has_drop_out=bool(sample.dropout.any()),
        is_clustered=sample.cluster is not None,
        has_administrative=sample.administrative is not None and bool(sample.administrative.any()),
        process=fit_quantiles(data, copulas_to_try(spec, step), options, runtime),
    )
    return Findings(
        tables=orthogonal_tables.all_tables(fit),
        summary=orthogonal_text.summary(fit, spec),
        assumptions=orthogonal_text.assumptions(fit, spec),
        displays=orthogonal_text.displays(fit, spec),
        figures=orthogonal_figures.all_figures(fit, spec),
        warnings=(*shared_warnings(sample, spec), *orthogonal_warnings.warnings(fit)),
        methods=orthogonal_text.methods(fit, spec),
        references=orthogonal_text.references(fit),
    )


def _kernel(sample: Sample, spec: QuantileCsSpec, runtime: Runtime) -> Findings:
    from .checks import kernel_warnings
    from .kernel.nodes import place_nodes
    from .kernel.paper import paper_sets
    from .kernel.paper_statistics import paper_nodes
    from .kernel.recommended import recommended_sets
    from .report import kernel_figures, kernel_tables, kernel_text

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
    fit = KernelFit(
        terms=model_terms(sample, spec.tuning),
        labels=sample.term_labels,
        time_label=modelled_time(sample, spec.tuning)[1],
        tau_step=step,
        n_continuous=len(regression.continuous),
        n_discrete=len(regression.discrete),
        layout=layout,
        quantiles=sets,
    )
    return Findings(
        tables=kernel_tables.all_tables(fit, spec),
        summary=kernel_text.summary(fit, spec),
        assumptions=kernel_text.assumptions(fit, spec),
        displays=kernel_text.displays(fit, spec),
        figures=kernel_figures.all_figures(fit, spec),
        warnings=(*shared_warnings(sample, spec), *kernel_warnings.warnings(fit, spec)),
        advice=kernel_text.advice(spec),
        methods=kernel_text.methods(fit, spec),
        references=(FAN_LIU,),
    )
