"""Run the estimator, its comparisons and its checks on one sample."""

from __future__ import annotations

import numpy as np

from ....specs.methods.iv_cox import IvCoxSpec, IvCoxTuning
from ...core.cox import CoxFailure, fit_cox
from ...core.errors import EstimationError
from ...data.sample import Factor, Sample
from ...execution.runtime import Runtime
from ...results.result import Findings
from .answer import Answer, ProxyShares
from .checks import check as check
from .checks import warnings_about
from .estimator import build_estimator
from .figures import figures
from .first_stage import factors, first_stage
from .inference import Estimates, Refit, bootstrap, refit, with_spread
from .presentation import assumptions, displays, summary
from .quantiles import quantile_curves
from .tables import tables

CITATION = (
    "Tedesco, L., Beyhum, J. and Van Keilegom, I. Instrumental variable estimation of the "
    "proportional hazards model by presmoothing."
)


def estimate(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Findings:
    """Estimate the treatment's causal hazard ratios."""
    answer = _answer(sample, spec, runtime)
    return Findings(
        tables=tables(answer),
        summary=summary(answer),
        assumptions=assumptions(answer),
        displays=displays(answer),
        figures=figures(answer),
        warnings=warnings_about(answer),
    )


def _answer(sample: Sample, spec: IvCoxSpec, runtime: Runtime) -> Answer:
    stage, naive = first_stage(sample), _naive(sample)
    naive_slopes = naive.values[len(stage.cell_rows) - 1 :]
    estimator = build_estimator(sample, spec, stage.cell_rows, naive_slopes)
    everyone, rule = np.ones(sample.n), estimator.proxy_rule(spec.tuning.u_max)
    curves = estimator.smoother.curves(everyone)
    fit = estimator.fit(rule, curves, everyone)
    draws = bootstrap(estimator, rule, fit.coefficients, runtime)
    iv = with_spread(estimator.terms, fit.coefficients, draws.values, spec.inference.resamples)
    shares = ProxyShares.of(fit.proxies)
    limits = _other_limits(spec.tuning, float(shares.u_reached.min()))
    refits = [
        Refit(spec.tuning.u_max, iv, Estimates.missing(iv.terms, "the main estimate")),
        *refit(estimator, curves, limits, iv, draws, runtime),
    ]
    return Answer(
        estimator=estimator,
        first_stage=stage,
        iv=iv,
        naive=naive,
        itt=_intention_to_treat(sample),
        draws=draws,
        refits=tuple(sorted(refits, key=lambda each: each.u_max)),
        quantiles=quantile_curves(estimator, curves),
        shares=shares,
        unconverged_share=fit.unconverged_share,
    )


def _other_limits(tuning: IvCoxTuning, u_reached: float) -> list[float]:
    automatic = (round(u_reached * part + 1e-9, 2) for part in (0.25, 0.5, 0.75))
    limits = automatic if tuning.u_max_checks is None else tuning.u_max_checks
    return sorted(set(limits) - {0.0, tuning.u_max})


def _naive(sample: Sample) -> Estimates:
    try:
        return _ordinary_cox(sample, factors(sample)[0])
    except CoxFailure as failure:
        raise EstimationError(f"on the observed durations, {failure}") from None


def _intention_to_treat(sample: Sample) -> Estimates:
    """An arm without events has no finite estimate, but need not stop the analysis."""
    _, instrument = factors(sample)
    try:
        return _ordinary_cox(sample, instrument)
    except CoxFailure as failure:
        return Estimates.missing(instrument.terms + sample.covariate_terms, str(failure))


def _ordinary_cox(sample: Sample, factor: Factor) -> Estimates:
    terms = factor.terms + sample.covariate_terms
    regressors = np.hstack([factor.columns(), sample.covariate_matrix()])
    fit = fit_cox(sample.time, sample.event, regressors, terms)
    return Estimates(terms, fit.coefficients, fit.std_errors)
