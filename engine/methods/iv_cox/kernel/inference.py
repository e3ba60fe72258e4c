"""Standard errors from the bootstrap of whole rows, and the refits at other values of u_max."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.resampling import Draws, ReplicateFailed, bootstrap_counts, resample
from ....execution.runtime import Runtime
from ..shared.estimates import Estimates
from .curves import CellCurves
from .estimator import Estimator, FitFailed, ProxyRule

POINT_ESTIMATES_ONLY = "point estimate only, since inference.resamples is 0"


@dataclass(frozen=True, slots=True)
class Refit:
    """The estimate at one u_max. Under proportional hazards it has the same limit at each."""

    u_max: float
    estimates: Estimates
    change: Estimates  # from the main estimate


def with_spread(terms: tuple[str, ...], values: Floats, draws: Floats, asked: int) -> Estimates:
    """Attach the standard deviation of the draws, shape (successes, terms), if they have one."""
    unknown = np.full(values.size, np.nan)
    if not asked:
        return Estimates(terms, values, unknown, POINT_ESTIMATES_ONLY)
    if len(draws) < max(2, asked / 2):
        return Estimates(terms, values, unknown, "too many resamples failed")
    errors = draws.std(axis=0, ddof=1)
    if errors[0] < 1e-9:  # a treatment's coefficient, so the threshold needs no unit
        return Estimates(terms, values, unknown, "the estimate is the same in every resample")
    return Estimates(terms, values, errors)


def bootstrap(estimator: Estimator, rule: ProxyRule, start: Floats, runtime: Runtime) -> Draws:
    """Redo the curves, the roots and the Cox fit on each resample."""

    def replicate(rng: np.random.Generator) -> Floats:
        counts = bootstrap_counts(rng, estimator.trial.time.size)
        try:
            return estimator.fit(
                rule, estimator.smoother.curves(counts), counts, start
            ).coefficients
        except FitFailed as failure:
            raise ReplicateFailed(failure.reason) from None

    options = estimator.options
    return resample(replicate, resamples=options.resamples, seed=options.seed, runtime=runtime)


def refit(
    estimator: Estimator,
    curves: CellCurves,
    limits: list[float],
    main: Estimates,
    draws: Draws,
    runtime: Runtime,
) -> list[Refit]:
    """Estimate at other values of u_max.

    The resamples are the first of those behind ``draws``, so that each change from the main
    estimate has a paired standard error.
    """
    terms, everyone = estimator.trial.terms, np.ones(estimator.trial.time.size)
    refits, fitted = [], {}
    for u_max in limits:
        rule = estimator.proxy_rule(u_max)
        try:
            fitted[u_max] = (rule, estimator.fit(rule, curves, everyone).coefficients)
        except FitFailed as failure:
            missing = Estimates.missing(terms, failure.reason)
            refits.append(Refit(u_max, missing, missing))
    if not fitted:
        return refits
    asked = min(estimator.options.check_resamples, estimator.options.resamples)
    repeated = _repeat(estimator, list(fitted.values()), asked, runtime)
    main_draws = np.full((estimator.options.resamples, len(terms)), np.nan)
    main_draws[list(draws.replicates)] = draws.values.reshape(-1, len(terms))
    for place, (u_max, (_, values)) in enumerate(fitted.items()):
        own, changes = repeated[:, place], repeated[:, place] - main_draws[:asked]
        estimates = with_spread(terms, values, _complete(own), asked)
        change = with_spread(terms, values - main.values, _complete(changes), asked)
        refits.append(Refit(u_max, estimates, change))
    return refits


def _repeat(
    estimator: Estimator, fits: list[tuple[ProxyRule, Floats]], resamples: int, runtime: Runtime
) -> Floats:
    """Return shape (resamples, fits, terms), with NaN where a fit failed."""

    def replicate(rng: np.random.Generator) -> Floats:
        counts = bootstrap_counts(rng, estimator.trial.time.size)
        curves = estimator.smoother.curves(counts)
        values = np.full((len(fits), len(estimator.trial.terms)), np.nan)
        for place, (rule, start) in enumerate(fits):
            with suppress(FitFailed):
                values[place] = estimator.fit(rule, curves, counts, start).coefficients
        return values

    seed = estimator.options.seed
    draws = resample(replicate, resamples=resamples, seed=seed, runtime=runtime)
    return draws.values.reshape(resamples, len(fits), len(estimator.trial.terms))


def _complete(draws: Floats) -> Floats:
    return draws[~np.isnan(draws[:, 0])]
