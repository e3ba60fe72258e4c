"""The product of two residuals within each treatment level, and each row's influence on it.

With w a row's weight, the process at a cut v is S(v) = sum of w a M(v), where

- a is the residual of the instruments in a linear regression on the basis B, and
- M(v) is the martingale residual of a Cox regression on B, over the event times at which the
  row's rank just before, 1 - exp(-e Lambda(t-)), is under v.

Under exogeneity S(v) is centred on 0 if either regression is right.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.grouping import rows_by_code
from ....core.least_squares import orthonormal_basis, residuals
from ....core.ridge_cox import Baseline, ridge_cox
from ....core.risk_sets import sums_by_code
from .options import Rows

# The ridge penalty is 1 at 500 events. In proportion, a weight of 2 acts as a repeated row.
PENALTY_PER_EVENT = 1 / 500
ROUNDING = 1e-9  # a variance, on the scale of indicators and normal scores
_LEAST_FREEDOM = 0.1  # floor of 1 - leverage


@dataclass(frozen=True, slots=True)
class Level:
    """The regression of the instruments on the basis, among the rows of one treatment level."""

    rows: Ints
    weights: Floats
    basis: Floats  # centred and orthonormal under the weights
    instruments: Floats  # the residuals a
    freedom: Floats  # 1 - leverage, for each row and instrument column

    @property
    def scatter(self) -> Floats:
        """The sum of w a a'."""
        return (self.instruments.T * self.weights) @ self.instruments

    @property
    def varies(self) -> bool:
        return bool(np.trace(self.scatter) > ROUNDING * self.weights.sum())

    def is_informative(self, event: Flags) -> bool:
        return self.varies and bool(event[self.rows].any())


@dataclass(frozen=True, slots=True)
class Process:
    sums: Floats  # S(v), shape (cuts, columns)
    influence: Floats  # (rows, cuts, columns)
    slopes: Floats  # (cuts, columns, columns): of S(v) in the instruments' log hazard ratios
    last_residuals: Floats  # by row, M at the last cut less its regression on B
    last_expected: Floats  # by row, the events expected up to the last cut


def fit_levels(data: Rows) -> list[Level]:
    levels = []
    for rows in rows_by_code(data.treatment):
        weights, cluster = data.sampling.weights[rows], data.sampling.cluster
        basis = orthonormal_basis(data.basis[rows], weights)
        left = residuals(data.instruments[rows], basis, weights)
        leverage = _leverage(basis, left, weights, None if cluster is None else cluster[rows])
        levels.append(Level(rows, weights, basis, left, np.maximum(1 - leverage, _LEAST_FREEDOM)))
    return levels


def _leverage(basis: Floats, left: Floats, weights: Floats, cluster: Ints | None) -> Floats:
    """Return a row's leverage, or a' H a / a' a over the block of the hat matrix H of its cluster.

    That is the share of a cluster's variance which fitting removes. For one row it is the usual
    leverage, and it does not change if the rows of a cluster are repeated.
    """
    full = np.column_stack([np.full(weights.size, weights.sum() ** -0.5), basis])
    if cluster is None:
        own = weights * np.einsum("ij,ij->i", full, full)
        return np.broadcast_to(own[:, None], left.shape)
    fitted = [
        np.square(sums_by_code(cluster, full * (weights * column)[:, None])).sum(axis=1)
        for column in left.T
    ]
    total = sums_by_code(cluster, weights[:, None] * left**2)
    shares: Floats = (np.transpose(fitted) / np.where(total > 0, total, 1.0))[cluster]
    return shares


def residual_process(time: Floats, event: Flags, levels: list[Level], cuts: Floats) -> Process:
    """Sum over the levels that have an event and some variation left in the instruments."""
    shape = (cuts.size, levels[0].instruments.shape[1])
    process = Process(
        sums=np.zeros(shape),
        influence=np.zeros((time.size, *shape)),
        slopes=np.zeros((*shape, shape[1])),
        last_residuals=np.zeros(time.size),
        last_expected=np.zeros(time.size),
    )
    for level in levels:
        if level.is_informative(event):
            _add_level(process, time[level.rows], event[level.rows], level, cuts)
    return process


def _add_level(process: Process, time: Floats, event: Flags, level: Level, cuts: Floats) -> None:
    """Add one level, whose rows have the influence

        w [a M~(v) - integral of abar(t, v) dM(t) - score' information^-1 slope(v)].

    M~ is M less its regression on B. abar is the sum of w e a over the rows at risk with a rank
    under v, divided by that of w e over all at risk. slope is minus the derivative of S(v) in the
    Cox coefficients. The three terms allow for fitting a, the baseline and the coefficients. The
    last is the score residual of one column, the tilt B information^-1 slope(v).
    """
    weights, left, basis = level.weights, level.instruments, level.basis
    regressors = basis * np.sqrt(weights.sum())
    penalty = PENALTY_PER_EVENT * float(weights @ event)
    cox = ridge_cox(time, event, regressors, penalty=penalty, weights=weights)
    hazard = _Hazard(time, event, np.exp(cox.linear_predictor), cox.baselines[0])

    # Arrays have the shape (cuts, rows).
    last_under = np.searchsorted(hazard.cumulative, -np.log1p(-cuts)[:, None] / hazard.risk)
    last_slot = np.minimum(hazard.own_slot, last_under)
    observed = event & (hazard.own_slot <= last_under)
    expected = hazard.risk * hazard.cumulative[last_slot]
    martingale = residuals((observed - expected).T, basis, weights).T
    whole_martingale = event - hazard.risk * hazard.cumulative[hazard.own_slot]
    for column, residual in enumerate(left.T):
        weighted = weights * residual
        at_event, at_risk = hazard.integral_of_mean(weighted, last_slot)
        slope = (weighted * expected - weights * at_risk) @ regressors
        tilt = np.linalg.solve(cox.information, slope.T).T @ regressors.T
        tilt_at_event, tilt_at_risk = hazard.integral_of_mean(weights * tilt, hazard.own_slot)
        through_coefficients = tilt * whole_martingale - (tilt_at_event - tilt_at_risk)
        influence = residual * martingale - (at_event - at_risk) - through_coefficients
        influence *= weights / np.sqrt(level.freedom[:, column])
        process.influence[level.rows, :, column] = influence.T
        process.sums[:, column] += martingale @ weighted
        # Halfway between observed and expected events, one Newton step errs least.
        process.slopes[:, column] += (observed + expected) @ (weighted[:, None] * left) / 2
    process.last_residuals[level.rows] = martingale[-1]
    process.last_expected[level.rows] = expected[-1]


class _Hazard:
    """A fitted hazard by slot. Slot k stands for the first k event times, so 0 is before any."""

    def __init__(self, time: Floats, event: Flags, risk: Floats, baseline: Baseline) -> None:
        self.event, self.risk = event, risk
        self.jumps = np.append(0.0, baseline.breslow)
        self.cumulative = np.cumsum(self.jumps)
        self.total_risk = np.append(np.inf, baseline.total_risk)
        self.own_slot = np.searchsorted(baseline.times, time, side="right")

    def integral_of_mean(self, weighted: Floats, last_slot: Ints) -> tuple[Floats, Floats]:
        """Integrate a risk-set mean over each row's event, and over its fitted hazard.

        A row adds its risk times ``weighted`` to the mean up to its ``last_slot``. The arguments
        broadcast to (cuts, rows). The difference of the results is the integral over dM.
        """
        values, slots = np.broadcast_arrays(self.risk * weighted, last_slot)
        n_cuts, n_slots = len(values), self.jumps.size
        cells = slots + n_slots * np.arange(n_cuts)[:, None]
        leaving = np.bincount(cells.ravel(), values.ravel(), n_cuts * n_slots).reshape(n_cuts, -1)
        mean = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1] / self.total_risk
        running = np.cumsum(mean * self.jumps, axis=1)
        own = self.own_slot
        return self.event * mean.take(own, axis=1), self.risk * running.take(own, axis=1)
