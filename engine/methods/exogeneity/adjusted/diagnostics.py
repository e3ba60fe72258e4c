"""Checks of the adjusted test's assumptions, and the log-rank tests that a user would run next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.first_stage import strength_test
from ....core.least_squares import orthonormal_basis, residuals
from ....core.log_rank import ChiSquare, log_rank, log_rank_trend, robust_score_test
from ....core.risk_sets import censoring_as_event
from ..shared.power import FirstStage, levels_to_describe
from .options import Rows
from .process import ROUNDING, Level


@dataclass(frozen=True, slots=True)
class Diagnostics:
    censoring: ChiSquare  # do the instruments move censoring, given treatment and covariates?
    first_stages: tuple[FirstStage, ...]
    treatment: ChiSquare  # log-rank, ignoring covariates
    instrument: ChiSquare  # the same


def diagnose(data: Rows, levels: list[Level]) -> Diagnostics:
    time, event, cluster = data.time, data.event, data.sampling.cluster
    weights = data.sampling.weights if np.ptp(data.sampling.weights) else None
    return Diagnostics(
        censoring=_censoring(data, levels),
        first_stages=_first_stages(data, len(levels)),
        treatment=log_rank(time, event, data.treatment, weights=weights, cluster=cluster),
        instrument=log_rank_trend(time, event, data.instruments, weights=weights, cluster=cluster),
    )


def _censoring(data: Rows, levels: list[Level]) -> ChiSquare:
    """Score the instruments' residuals against the hazard of censoring within treatment levels.

    The robust variance collapses if the few rows with a rare value happen not to be censored. The
    log-rank variance, which does not, then takes its place where it is valid.
    """
    left = np.zeros_like(data.instruments)
    for level in levels:
        if level.varies:
            left[level.rows] = level.instruments
    weights, cluster = data.sampling.weights, data.sampling.cluster
    outcome = censoring_as_event(data.time, data.event)
    robust = robust_score_test(outcome, left, data.treatment, weights, cluster)
    if np.ptp(weights) or cluster is not None:
        return robust
    plain = log_rank_trend(data.time, data.event, left, strata=data.treatment, of_censoring=True)
    return plain if plain.statistic < robust.statistic / 2 else robust


def _first_stages(data: Rows, n_levels: int) -> tuple[FirstStage, ...]:
    sampling, weights = data.sampling, data.sampling.weights
    basis = orthonormal_basis(data.basis, weights)
    left = residuals(data.instruments, basis, weights)
    weighted = weights[:, None] * left
    scatter = weighted.T @ left
    inverse = np.linalg.pinv(scatter, rcond=ROUNDING, hermitian=True)
    stages = []
    for level in levels_to_describe(n_levels):
        taken = residuals(1.0 * (data.treatment == level)[:, None], basis, weights)[:, 0]
        coefficients = inverse @ (taken @ weighted)
        rest = taken - left @ coefficients
        covariance = inverse @ sampling.covariance(weighted * rest[:, None]) @ inverse
        test = strength_test(coefficients, covariance, scatter, sampling.df)
        unexplained = float(weights @ rest**2) / max(float(weights @ taken**2), ROUNDING)
        stages.append(
            FirstStage(level, coefficients, unexplained, test.statistic, test.df, test.p_value)
        )
    return tuple(stages)
