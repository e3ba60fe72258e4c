"""The adjusted statistics, their null distribution, and what they could have detected."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....core.arrays import Floats
from ....core.errors import EstimationError
from ....core.influence import Sampling, critical_value
from ....core.resampling import gaussian_draws, random_stream, simulated_critical_value
from ..shared.outcome import TESTS, RankTest
from ..shared.power import FirstStage, detectable_bias
from .options import Options, Rows
from .process import ROUNDING, Level, Process, fit_levels, residual_process
from .support import Support, support

_POWER_DRAWS = 2000  # at least; they place the detectable log bias within about 2%


@dataclass(frozen=True, slots=True)
class HazardRatios:
    """Of the instrument's columns given treatment and covariates, as logs; NaN if unknown."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats


@dataclass(frozen=True, slots=True)
class Fit:
    test: RankTest
    cuts: Floats
    path: Floats  # the scaled process, shape (cuts, columns)
    path_draws: Floats  # (draws, cuts, columns), under exogeneity
    drift: Floats  # (cuts, columns, columns): of the path in the instruments' log hazard ratios
    hazard_ratios: HazardRatios
    levels: list[Level]
    is_used: list[bool]  # by level
    variance_left: float  # share of the instruments' variance in the residuals of those levels
    support: Support
    last_residuals: Floats
    last_errors: Floats  # standard errors of the unscaled process at the last cut


def run_test(data: Rows, options: Options) -> Fit:
    """Test exogeneity. Nothing is refitted: the draws come from the influences' covariance."""
    sampling, cuts, levels = data.sampling, options.cuts, fit_levels(data)
    process = residual_process(data.time, data.event, levels, cuts)
    covariance = _covariance(process, sampling)
    if np.trace(covariance) < ROUNDING:
        raise EstimationError(
            "no event can be compared with a row at risk that has the same treatment and another "
            "value of the instrument, once the covariates are allowed for. Use fewer covariates, "
            "finer times, more rows or more even weights."
        )
    total = sampling.weights.sum()
    is_used = [level.is_informative(data.event) for level in levels]
    spread = np.sum([level.scatter for level in compress(levels, is_used)], axis=0)
    centred = data.instruments - sampling.weights @ data.instruments / total
    scale = _power_of(spread / total, -0.5) * math.sqrt(sampling.n_units) / total

    rng = random_stream(options.seed, "resamples")
    n_draws = max(options.resamples, _POWER_DRAWS)
    draws = gaussian_draws(covariance, n_draws, rng)
    if sampling.cluster is not None:  # Student's, since few clusters make the covariance noisy
        draws *= np.sqrt(sampling.df / rng.chisquare(sampling.df, (n_draws, 1)))
    path, path_draws = process.sums @ scale, draws.reshape(n_draws, *process.sums.shape) @ scale
    last = covariance[-len(scale) :, -len(scale) :]
    return Fit(
        test=RankTest(statistics(path), statistics(path_draws[: options.resamples])),
        cuts=cuts,
        path=path,
        path_draws=path_draws,
        drift=scale @ process.slopes,
        hazard_ratios=_hazard_ratios(process, last, critical_value(options.level, sampling.df)),
        levels=levels,
        is_used=is_used,
        variance_left=float(np.trace(spread) / (sampling.weights @ centred**2).sum()),
        support=support(data, process, list(compress(levels, is_used)), scale),
        last_residuals=process.last_residuals,
        last_errors=np.sqrt(np.diag(last)),
    )


def statistics(paths: Floats) -> Floats:
    """Return KS, the largest length of the path, and CvM, its mean squared length over the cuts.

    The length is over the instrument's columns, so the reference level does not matter.
    """
    squares = np.einsum("...cq,...cq->c...", paths, paths, order="C")
    return np.stack([_statistic(squares, test) for test in TESTS], axis=-1)


def _statistic(squares: Floats, test: str) -> Floats:
    values: Floats = np.sqrt(squares.max(axis=0)) if test == "ks" else squares.mean(axis=0)
    return values


def smallest_bias(fit: Fit, stage: FirstStage, options: Options) -> float:
    """Return the bias that moves the null draws far enough for 80% of them to be rejected."""
    drift = fit.drift @ stage.trace
    own = np.einsum("dcq,dcq->cd", fit.path_draws, fit.path_draws, order="C")
    cross = 2 * np.einsum("dcq,cq->cd", fit.path_draws, drift, order="C")
    shift = np.square(drift).sum(axis=1, keepdims=True)
    critical = simulated_critical_value(_statistic(own, options.statistic), options.level)
    growth = fit.support.absorbed * shift.mean() / own.mean()  # of the estimated variance

    def power(bias: float) -> float:
        squares = (own + bias * cross + bias**2 * shift) / (1 + bias**2 * growth)
        return float((_statistic(squares, options.statistic) > critical).mean())

    return detectable_bias(power, steps=9)


def _covariance(process: Process, sampling: Sampling) -> Floats:
    totals = sampling.totals(process.influence.reshape(len(process.influence), -1))
    if sampling.cluster is not None:
        totals = totals - totals.mean(axis=0)
    return totals.T @ totals * (1 + 1 / sampling.df)


def _hazard_ratios(process: Process, covariance: Floats, critical: float) -> HazardRatios:
    """Take one Newton step from 0, at the last cut."""
    inverse = _power_of(process.slopes[-1], -1.0)
    is_identified = np.diag(inverse @ process.slopes[-1]) > 1 - 1e-6
    estimate = np.where(is_identified, inverse @ process.sums[-1], np.nan)
    error = np.sqrt(np.where(is_identified, np.diag(inverse @ covariance @ inverse), np.nan))
    return HazardRatios(estimate, error, estimate - critical * error, estimate + critical * error)


def _power_of(matrix: Floats, exponent: float) -> Floats:
    """Raise a symmetric matrix to a power, leaving out the directions in which it is 0."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    real = eigenvalues > ROUNDING * eigenvalues.max()
    kept = eigenvectors[:, real]
    raised: Floats = (kept * eigenvalues[real] ** exponent) @ kept.T
    return raised
