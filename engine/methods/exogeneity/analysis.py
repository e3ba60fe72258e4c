"""From a sample to the findings of the exogeneity test."""

from __future__ import annotations

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.copulas import Archimedean, from_tau, tau_grid, tau_range
from ...core.errors import EstimationError
from ...data.sample import Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .checks import check as check
from .checks import warnings
from .diagnostics import diagnose
from .figures import all_figures
from .inference import run_tests
from .presentation import assumptions, displays, summary
from .strata import stratify
from .tables import all_tables

CITATION = (
    "Crommen, G., Florens, J.-P. and Van Keilegom, I. "
    "Tests of exogeneity in duration models with censored data."
)


def estimate(sample: Sample, spec: ExogeneitySpec, runtime: Runtime) -> Findings:
    strata = stratify(sample, spec.tuning.bins)
    fit = run_tests(strata, _copulas(spec), spec, runtime)
    if not fit.ranks.values.any():
        raise EstimationError(
            f"no event has a rank of {spec.tuning.v_max:g} or less, so nothing would be tested. "
            "Raise v_max.",
            key="tuning.v_max",
        )
    diagnostics = diagnose(strata)
    tables = all_tables(fit, diagnostics, spec)
    return Findings(
        tables=tables,
        summary=summary(fit, spec),
        assumptions=assumptions(fit),
        displays=displays(fit, diagnostics, spec),
        figures=all_figures(fit, tables["discrepancy"]),
        warnings=tuple(warnings(fit, diagnostics, spec)),
    )


def _copulas(spec: ExogeneitySpec) -> list[Archimedean]:
    if spec.copula is None:
        return []
    taus = tau_grid(*tau_range(spec.copula), spec.tuning.tau_step)
    return [from_tau(spec.copula.family, tau) for tau in taus]
