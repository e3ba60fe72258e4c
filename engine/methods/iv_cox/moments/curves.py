"""Survival if everyone took one treatment: the mean of exp(-Λ(t) exp(b'z + β'X)) over the rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import InfluenceSums, band_critical_value, critical_value
from ....core.resampling import random_stream
from .blocks import BLOCK_ROWS
from .equations import Equations
from .inference import Solution
from .setting import Setting


@dataclass(frozen=True, slots=True)
class Curves:
    """Arrays of shape (treatments, times). Limits are NaN where they were not computed."""

    times: Floats
    naive: Floats  # the same mean under the naive Cox fit
    survival: Floats
    conf_low: Floats
    conf_high: Floats
    band_low: Floats
    band_high: Floats


def survival_curves(equations: Equations, solution: Solution | None, treatments: Floats) -> Curves:
    """``treatments`` has a row of the treatment's columns for each curve, in the user's units."""
    setting = equations.setting
    regressors, options, df = setting.regressors, setting.options, setting.sampling.df
    settings = (treatments - regressors.centre) / regressors.scale[setting.effects]
    naive = np.array([_mean_curve(setting, setting.start, each) for each in settings])
    columns = np.full((5, *naive.shape), np.nan)
    for place, each in enumerate(settings if solution else ()):
        assert solution is not None
        if not setting.has_curve_limits:
            columns[0, place] = _mean_curve(setting, solution.point.theta, each)
            continue
        survival, covariance = _curve(equations, solution, each)
        multiples = [critical_value(options.level, df), np.nan]
        if options.resamples:
            rng = random_stream(options.seed, "bands")
            multiples[1] = band_critical_value(
                covariance, options.level, options.resamples, rng, df
            )
        with np.errstate(
            all="ignore"
        ):  # on the scale of log(-log S); a curve at 0 or 1 stays there
            errors = np.sqrt(np.diag(covariance)) / np.abs(survival * np.log(survival))
            margins = np.outer(np.outer(multiples, [1, -1]), np.nan_to_num(errors))
            columns[:, place] = [survival, *survival ** np.exp(margins)]
    return Curves(setting.bins.ends, naive, *columns)


def _blocks(setting: Setting) -> Iterator[slice]:
    return (
        slice(start, start + BLOCK_ROWS) for start in range(0, len(setting.structural), BLOCK_ROWS)
    )


def _hazards(setting: Setting, theta: Floats, treatment: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of the rows' cumulative hazards under a treatment, shape (rows, bins)."""
    baseline = np.cumsum(setting.increments(theta)) * np.exp(treatment @ theta[setting.effects])
    risk = np.exp(setting.regressors.covariates @ theta[setting.slopes])
    return ((rows, np.outer(risk[rows], baseline)) for rows in _blocks(setting))


def _mean_curve(setting: Setting, theta: Floats, treatment: Floats) -> Floats:
    shares = setting.regressors.shares
    parts = [shares[rows] @ np.exp(-each) for rows, each in _hazards(setting, theta, treatment)]
    curve: Floats = np.minimum(np.sum(parts, axis=0), 1.0)
    return curve


def _curve(equations: Equations, solution: Solution, treatment: Floats) -> tuple[Floats, Floats]:
    """Return a curve and its covariance.

    A row has influence in three ways: by its own covariates, through θ, and through that part of
    the noise in the pilot's increments which gamma cannot absorb.
    """
    setting, theta = equations.setting, solution.point.theta
    shares, covariates = setting.regressors.shares, setting.regressors.covariates
    n_bins, increments = setting.bins.count, setting.increments(theta)
    survival, by_level = np.zeros((2, n_bins))
    by_slopes = np.zeros((len(covariates.T), n_bins))
    for rows, hazard in _hazards(setting, theta, treatment):
        own = shares[rows, None] * np.exp(-hazard)
        survival += own.sum(axis=0)
        own *= hazard
        by_level -= own.sum(axis=0)
        by_slopes -= covariates[rows].T @ own
    # The derivatives of the curve by each bin's log increment.
    by_bin = np.triu(np.outer(increments, by_level / np.cumsum(increments)))
    by_theta = np.vstack([np.outer(treatment, by_level), by_slopes, setting.basis.T @ by_bin])
    noise = _PilotNoise(setting)
    weighted = setting.basis.T * noise.information
    absorbed = setting.basis @ np.linalg.solve(
        weighted @ setting.basis + equations.penalty, weighted
    )
    by_score = (np.eye(n_bins) - absorbed).T @ by_bin / noise.information[:, None]
    sums = InfluenceSums(setting.sampling, n_bins)
    for rows, hazard in _hazards(setting, theta, treatment):
        own = np.exp(-hazard) - survival + noise.scores(rows) @ by_score
        own *= setting.repeats.spread[rows, None]
        sums.add(own + solution.influence[rows] @ by_theta, rows)
    return np.minimum(survival, 1.0), sums.covariance()


class _PilotNoise:
    """The rows' scores for the pilot's log increments, and their information."""

    def __init__(self, setting: Setting) -> None:
        self.bins, self.increments = setting.bins, setting.pilot_increments
        self.risk, self.last = np.exp(setting.pilot.linear_predictor), setting.bins.n_entered - 1
        exposure = self.risk * self.increments[self.last]
        self.failure = setting.bins.failed * exposure / -np.expm1(-exposure)
        # A row at risk has the information x² / (e^x - 1), and fails with the chance 1 - e^-x.
        terms = setting.regressors.shares * self.failure**2 * np.exp(-exposure)
        self.information = np.bincount(self.last[self.bins.failed], terms[self.bins.failed])

    def scores(self, rows: slice) -> Floats:
        last, bins = self.last[rows, None], np.arange(self.bins.count)
        exposure = np.outer(self.risk[rows], self.increments) * (bins <= last)
        scores: Floats = (bins == last) * self.failure[rows, None] - exposure
        return scores
