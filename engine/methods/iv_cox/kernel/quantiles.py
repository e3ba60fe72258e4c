"""The quantiles of the duration if everyone took one treatment, without the Cox model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.product_limit import kaplan_meier
from .curves import CellCurves
from .estimator import Estimator
from .proxies import GridProxies

_TOP_RANK, _GRID_POINTS = 0.999, 400
_MAX_LOST = 0.05  # share of the population whose windows may have run out of roots
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class QuantileCurves:
    """Durations have the shape (levels, ranks), and are NaN beyond follow-up."""

    ranks: Floats
    iv: Floats
    naive: Floats  # from the Kaplan-Meier curve of those who took the treatment


def quantile_curves(estimator: Estimator, curves: CellCurves) -> QuantileCurves:
    """Mix the windows' distributions of roots, each weighted by all the rows that it stands for.

    The mixture is monotone even where a window's own path of roots is not.
    """
    trial, n = estimator.trial, estimator.trial.time.size
    n_windows, n_levels = curves.residents.shape
    rule = GridProxies.on_grid(_TOP_RANK, _GRID_POINTS, n_windows, n_levels)
    everyone = curves.residents.sum(axis=1, keepdims=True).repeat(n_levels, axis=1)
    roots = estimator.solver.solve(curves, rule.ranks)
    proxies = rule.build(roots, replace(curves, residents=everyone), np.ones(n))
    ranks = np.arange(1, int(100 * estimator.options.u_max + _ROUNDING) + 1) / 100
    iv, naive = np.full((2, n_levels, ranks.size), np.nan)
    for level in range(n_levels):
        own, took = proxies.level == level, trial.level == level
        weights = proxies.weight[own] / n
        positions = _quantiles(proxies.position[own], proxies.event[own], ranks, weights)
        known = ~np.isnan(positions)
        iv[level, known] = estimator.bins.times_at(positions[known])
        naive[level] = _quantiles(trial.time[took], trial.event[took], ranks)
    return QuantileCurves(ranks, iv, naive)


def _quantiles(time: Floats, event: Flags, ranks: Floats, shares: Floats | None = None) -> Floats:
    """Invert a Kaplan-Meier curve; with ``shares``, only until too much of them is censored.

    A window's roots end at a time that depends on its covariates, so that censoring is not
    independent. The share censored bounds the error in rank that it can cause.
    """
    curve = kaplan_meier(time, event, shares)
    times = curve.times
    if shares is not None:
        lost_before = np.cumsum(curve.n_censored) - curve.n_censored
        times = np.where(lost_before <= _MAX_LOST + _ROUNDING, times, np.nan)
    return np.append(times, np.nan)[np.searchsorted(1 - curve.survival, ranks - _ROUNDING)]
