"""From a sample to the confidence sets of a quantile regression."""

from __future__ import annotations

from collections.abc import Sequence

from ....specs.methods.quantile_cs import QuantileCsSpec
from ...core.copulas import Archimedean, from_tau
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks import check as check
from .figures import all_figures
from .grids import paper_grids, taus_to_try
from .nodes import place_nodes
from .notices import warnings
from .paper import paper_sets
from .paper_statistics import paper_nodes
from .presentation import assumptions, displays, summary
from .recommended import recommended_sets
from .regression import Regression, as_regression
from .sets import Fit
from .tables import all_tables

CITATION = (
    "Fan, Y. and Liu, R. (2013). Partial identification and inference in censored quantile "
    "regression: a sensitivity analysis. Working Paper 141, Center for Statistics and the Social "
    "Sciences, University of Washington."
)


def estimate(sample: Sample, spec: QuantileCsSpec, runtime: Runtime) -> Findings:
    copulas = [from_tau(spec.copula.family, tau) for tau in taus_to_try(sample.n, spec)]
    variant = _paper if spec.tuning.variant == "paper" else _recommended
    fit = variant(as_regression(sample, spec.tuning), copulas, spec, runtime)
    return Findings(
        tables=all_tables(fit, spec),
        summary=summary(fit, spec),
        assumptions=assumptions(fit, spec),
        displays=displays(fit, spec),
        figures=all_figures(fit, spec),
        warnings=tuple(warnings(sample, fit, spec)),
    )


def _recommended(
    regression: Regression, copulas: Sequence[Archimedean], spec: QuantileCsSpec, runtime: Runtime
) -> Fit:
    layout = place_nodes(regression, spec.tuning)
    sets = recommended_sets(regression, layout, copulas, spec, runtime)
    return Fit(regression, layout, tuple(sets))


def _paper(
    regression: Regression, copulas: Sequence[Archimedean], spec: QuantileCsSpec, runtime: Runtime
) -> Fit:
    quadrature = paper_nodes(regression, spec.tuning)
    grids = paper_grids(regression, copulas, spec, runtime)
    sets = paper_sets(regression, quadrature, copulas, grids, spec, runtime)
    return Fit(regression, quadrature.layout, tuple(sets), quadrature.discrete_bandwidth)
