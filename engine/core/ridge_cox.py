"""The Cox fit with ridge penalties, strata and an offset, and each row's influence on it.

This is the working model of the estimators for real studies. Its cost is matrix products, so it
needs no compiler; ``cox`` is for the many small refits of a bootstrap.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from .arrays import Flags, Floats, Ints
from .newton import maximise

Ties = Literal["efron", "breslow", "midpoint"]


@dataclass(frozen=True, slots=True)
class Baseline:
    """One stratum's distinct failure times, for a row whose linear predictor is 0."""

    times: Floats
    n_failures: Floats  # their summed weight, d
    failures_risk: Floats  # their summed weight times risk, D
    total_risk: Floats  # the same over everyone at risk, R

    @property
    def breslow(self) -> Floats:
        """Increments d / R of the cumulative hazard."""
        return self.n_failures / self.total_risk

    @property
    def grouped(self) -> Floats:
        """Increments -log(1 - D / R) d / D, which give Kaplan-Meier when all risks are equal.

        The increment is infinite where everyone at risk fails.
        """
        with np.errstate(divide="ignore"):
            gone = -np.log1p(-np.minimum(self.failures_risk / self.total_risk, 1.0))
        increments: Floats = gone * self.n_failures / self.failures_risk
        return increments


class _RiskSets:
    """Rows in order of stratum and time, cut into slots that each start at a failure time.

    A stratum's first slot holds the rows that leave before any failure. An *exit* is one logarithm
    of the partial likelihood: one per slot, or under Efron's rule one per failure.
    """

    def __init__(self, time: Floats, event: Flags, weights: Floats, strata: Ints, ties: Ties):
        event = event & (weights > 0)
        slot, self.times = np.empty(time.size, np.int64), []
        edges = [0]
        for stratum in range(int(strata.max()) + 1):
            rows = strata == stratum
            self.times.append(np.unique(time[rows & event]))
            slot[rows] = edges[-1] + np.searchsorted(self.times[-1], time[rows], side="right")
            edges.append(edges[-1] + self.times[-1].size + 1)
        self.spans, self.n_slots = [slice(*pair) for pair in pairwise(edges)], edges[-1]
        cell = 2 * slot + event
        # Short integers are sorted in linear time.
        self.order = np.argsort(cell.astype(np.min_scalar_type(2 * self.n_slots)), kind="stable")
        self.cell, self.weights = cell[self.order], weights[self.order]
        self.failed = self.weights * event[self.order]
        self.starts = np.flatnonzero(np.diff(self.cell, prepend=-1))
        self.n_failures = self.sums(self.failed)[1]
        counts = np.bincount(slot[event], minlength=self.n_slots)
        n_exits = counts if ties == "efron" else np.minimum(counts, 1)
        self.exit_slot = np.repeat(np.arange(self.n_slots), n_exits)
        self.exit_weight = self.n_failures[self.exit_slot] / n_exits[self.exit_slot]
        place = np.arange(self.exit_slot.size) - (np.cumsum(n_exits) - n_exits)[self.exit_slot]
        self.gone = place / n_exits[self.exit_slot] + (0.5 if ties == "midpoint" else 0.0)

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum rows (the last axis) over each slot's risk set, and over its failures."""
        by_cell = np.zeros((*values.shape[:-1], 2 * self.n_slots))
        by_cell[..., self.cell[self.starts]] = np.add.reduceat(values, self.starts, axis=-1)
        failing = by_cell[..., 1::2]
        at_risk = by_cell[..., ::2] + failing
        for span in self.spans:
            at_risk[..., span] = np.cumsum(at_risk[..., span][..., ::-1], axis=-1)[..., ::-1]
        return at_risk, failing

    def at_exits(self, values: Floats) -> Floats:
        at_risk, failing = self.sums(values)
        return at_risk[..., self.exit_slot] - self.gone * failing[..., self.exit_slot]

    def by_slot(self, per_exit: Floats) -> Floats:
        return np.bincount(self.exit_slot, per_exit, self.n_slots).astype(np.float64, copy=False)

    def exposure(self, per_exit: Floats) -> Floats:
        """Sum over the exits that each row was at risk for."""
        total = self.by_slot(per_exit)
        for span in self.spans:
            total[span] = np.cumsum(total[span])
        by_cell = np.column_stack([total, total - self.by_slot(self.gone * per_exit)])
        return by_cell.ravel()[self.cell]


@dataclass(frozen=True, slots=True)
class RidgeCox:
    coefficients: Floats  # log hazard ratios
    information: Floats  # with the penalties on its diagonal
    penalty: Floats
    linear_predictor: Floats  # of each row, offset included
    baselines: tuple[Baseline, ...]  # by stratum
    _sets: _RiskSets

    def scores(self, regressors: Floats) -> Floats:
        """Return each row's weighted score residual for the fit's regressors, as (rows, terms)."""
        sets = self._sets
        risk = sets.weights * np.exp(self.linear_predictor[sets.order])
        total = sets.at_exits(risk)
        hazard = sets.exit_weight / total
        residual = sets.failed - risk * sets.exposure(hazard)
        share = sets.exit_weight / sets.n_failures[sets.exit_slot]
        scores = np.empty(regressors.shape, order="F")
        for term, column in enumerate(regressors.T):
            values = column[sets.order]
            mean = sets.at_exits(risk * values) / total
            own_mean = sets.by_slot(share * mean)[sets.cell // 2]
            scores[sets.order, term] = (
                residual * values - sets.failed * own_mean + risk * sets.exposure(hazard * mean)
            )
        return scores

    def information_of(self, columns: Floats) -> Floats:
        """Return the information, at this fit, on coefficients of any columns; without penalty."""
        sets = self._sets
        risk, values = sets.weights * np.exp(self.linear_predictor[sets.order]), columns[sets.order]
        total = sets.at_exits(risk)
        expected = risk * sets.exposure(sets.exit_weight / total)
        information: Floats = (values.T * expected) @ values
        means = np.empty((values.shape[1], total.size))
        for mean, column in zip(means, values.T, strict=True):  # all at once takes five copies
            mean[:] = sets.at_exits(column * risk)
        means *= np.sqrt(sets.exit_weight) / total
        information -= means @ means.T
        return information

    def influence(self, regressors: Floats) -> Floats:
        """Return each row's influence on the coefficients, for sandwich errors."""
        influence: Floats = self.scores(regressors) @ np.linalg.inv(self.information)
        return influence


def ridge_cox(
    time: Floats,
    event: Flags,
    regressors: Floats,
    *,
    penalty: float | Floats = 0.0,
    blocks: Ints | None = None,
    weights: Floats | None = None,
    strata: Ints | None = None,
    offset: Floats | None = None,
    ties: Ties = "breslow",
    start: Floats | None = None,
) -> RidgeCox:
    """Maximise the penalised partial likelihood.

    Parameters
    ----------
    time, event, weights, strata, offset
        One entry per row, in any order. A row is at risk up to and including its time. Strata are
        numbered from 0.
    regressors
        Standardised, of shape (rows, terms), without a constant. There may be no terms.
    penalty, blocks
        As in ``newton.maximise``. Against the penalty, the weights count as numbers of rows.
    ties
        How much of the failures at one time has left their own risk set: none (``breslow``), half
        (``midpoint``), or j/d for the j-th of d rows (``efron``). Under the first two, whole
        weights give the fit of repeated rows.

    Raises
    ------
    NoMaximum
        If a coefficient without a penalty is infinite or not identified.
    """
    n, n_terms = regressors.shape
    weights = np.ones(n) if weights is None else weights
    offset = np.zeros(n) if offset is None else offset
    sets = _RiskSets(
        time, event, weights, np.zeros(n, np.int64) if strata is None else strata, ties
    )
    columns, known = np.ascontiguousarray(regressors[sets.order].T), offset[sets.order]
    scratch = np.empty_like(columns)

    def derivatives(beta: Floats) -> tuple[float, Floats, Floats]:
        predictor = beta @ columns + known
        predictor -= predictor.max()
        risk = sets.weights * np.exp(predictor)
        total = sets.at_exits(risk)
        expected = risk * sets.exposure(sets.exit_weight / total)
        means = sets.at_exits(np.multiply(columns, risk, out=scratch))
        means *= np.sqrt(sets.exit_weight) / total
        rooted = np.multiply(columns, np.sqrt(np.maximum(expected, 0.0)), out=scratch)
        value = sets.failed @ predictor - sets.exit_weight @ np.log(total)
        return float(value), columns @ (sets.failed - expected), rooted @ rooted.T - means @ means.T

    found = maximise(derivatives, penalty * np.ones(n_terms), blocks=blocks, start=start)
    predictor = regressors @ found.coefficients + offset
    at_risk, failing = sets.sums(sets.weights * np.exp(predictor[sets.order]))
    baselines = tuple(
        Baseline(times, sets.n_failures[span][1:], failing[span][1:], at_risk[span][1:])
        for times, span in zip(sets.times, sets.spans, strict=True)
    )
    return RidgeCox(
        found.coefficients, found.information, found.penalty, predictor, baselines, sets
    )
