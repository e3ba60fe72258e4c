"""The way in: the estimate, its bootstrap and its checks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....core.cox import CoxFailure, fit_cox
from ....core.errors import EstimationError
from ....core.resampling import Draws
from ....execution.runtime import Runtime
from ..shared.columns import columns_of
from ..shared.estimates import Estimates
from .estimator import build_estimator
from .inference import Refit, bootstrap, refit, with_spread
from .problem import KernelOptions, Trial
from .proxies import ProxyShares
from .quantiles import QuantileCurves, quantile_curves
from .solvers import TriangularSolver


@dataclass(frozen=True, slots=True)
class KernelFit:
    iv: Estimates
    naive: Estimates  # the Cox fit on the treatment taken
    draws: Draws
    refits: tuple[Refit, ...]  # by ascending u_max, the main fit among them
    quantiles: QuantileCurves
    shares: ProxyShares
    unconverged_share: float
    settings: Mapping[str, float]  # what was chosen from the data


def fit_kernel(trial: Trial, options: KernelOptions, runtime: Runtime | None = None) -> KernelFit:
    """Estimate the causal log hazard ratios, (4.8)."""
    runtime, naive = runtime or Runtime(), _naive(trial)
    estimator = build_estimator(trial, options, naive.values[trial.level.max() :])
    everyone, rule = np.ones(trial.time.size), estimator.proxy_rule(options.u_max)
    curves = estimator.smoother.curves(everyone)
    fit = estimator.fit(rule, curves, everyone)
    draws = bootstrap(estimator, rule, fit.coefficients, runtime)
    iv = with_spread(trial.terms, fit.coefficients, draws.values, options.resamples)
    shares = ProxyShares.of(fit.proxies)
    limits = _other_limits(options, float(shares.u_reached.min()))
    refits = [
        Refit(options.u_max, iv, Estimates.missing(iv.terms, "the main estimate")),
        *refit(estimator, curves, limits, iv, draws, runtime),
    ]
    return KernelFit(
        iv=iv,
        naive=naive,
        draws=draws,
        refits=tuple(sorted(refits, key=lambda each: each.u_max)),
        quantiles=quantile_curves(estimator, curves),
        shares=shares,
        unconverged_share=fit.unconverged_share,
        settings={
            "triangular": isinstance(estimator.solver, TriangularSolver),
            "time_bins": estimator.bins.count,
            "windows": estimator.smoother.windows.count,
            "grid_points": estimator.grid_points,
            **estimator.smoother.windows.settings,
        },
    )


def intention_to_treat(trial: Trial, terms: tuple[str, ...]) -> Estimates:
    """Fit Cox on the instrument. An arm without events need not stop the analysis."""
    regressors = np.hstack([columns_of(trial.arm), trial.covariate_matrix()])
    try:
        fit = fit_cox(trial.time, trial.event, regressors, terms)
    except CoxFailure as failure:
        return Estimates.missing(terms, str(failure))
    return Estimates(terms, fit.coefficients, fit.std_errors)


def _naive(trial: Trial) -> Estimates:
    regressors = np.hstack([columns_of(trial.level), trial.covariate_matrix()])
    try:
        fit = fit_cox(trial.time, trial.event, regressors, trial.terms)
    except CoxFailure as failure:
        raise EstimationError(f"on the observed durations, {failure}") from None
    return Estimates(trial.terms, fit.coefficients, fit.std_errors)


def _other_limits(options: KernelOptions, u_reached: float) -> list[float]:
    automatic = (round(u_reached * part + 1e-9, 2) for part in (0.25, 0.5, 0.75))
    limits = automatic if options.u_max_checks is None else options.u_max_checks
    return sorted(set(limits) - {0.0, options.u_max})
