"""Run the bounds on one sample."""

from __future__ import annotations

from ....specs.methods.bounds import BoundsSpec
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks import check as check
from .checks import fit_warnings
from .figures import figures
from .fit import fit_bounds
from .presentation import assumptions, displays, summary
from .tables import tables

CITATION = (
    "Xu, Q. (2022). Sensitivity analysis for treatment effects with endogenously censored "
    "duration outcome. Working paper."
)


def estimate(sample: Sample, spec: BoundsSpec, runtime: Runtime) -> Findings:
    """Bound the treatment effects over a range of dependence between event and censoring."""
    fit = fit_bounds(sample, spec, runtime)
    return Findings(
        tables=tables(fit, sample),
        summary=summary(fit, sample, spec),
        assumptions=assumptions(fit, sample),
        displays=displays(fit, sample, spec),
        figures=figures(fit, sample, spec),
        warnings=tuple(fit_warnings(fit, sample, spec)),
    )
