"""The weighted Cox proportional hazards fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import EstimationError
from ..wording import listing
from .compiled import kernel

Ties = Literal["efron", "breslow", "midpoint"]

_EFRON = -1.0  # marks the rule under which the share varies from one tied event to the next
_TIED_SHARE_GONE = {"efron": _EFRON, "breslow": 0.0, "midpoint": 0.5}
_TOLERANCE = 1e-7  # on a Newton step, in log hazard across a regressor's range
_MIN_PIVOT = 1e-10  # information, as a share of the sum that it is the rounded remainder of
_MAX_EVALUATIONS = 100
_CONVERGED, _DIVERGED = -1, -2  # any other status is the column without information


class CoxFailure(EstimationError):
    """The partial likelihood has no single finite maximum."""


@dataclass(frozen=True, slots=True)
class CoxFit:
    coefficients: Floats  # log hazard ratios
    information: Floats  # minus the Hessian of the log partial likelihood
    log_likelihood: float

    @property
    def std_errors(self) -> Floats:
        """Model-based standard errors, which treat weights as counts of rows."""
        scale = np.sqrt(np.diag(self.information))
        correlation = self.information / np.outer(scale, scale)
        errors: Floats = np.sqrt(np.diag(np.linalg.inv(correlation))) / scale
        return errors


def fit_cox(
    time: Floats,
    event: Flags,
    regressors: Floats,
    terms: Sequence[str],
    *,
    weights: Floats | None = None,
    ties: Ties = "efron",
    profile: Ints | None = None,
    start: Floats | None = None,
) -> CoxFit:
    """Maximise the partial likelihood by Newton's method with step halving.

    Parameters
    ----------
    time, event, weights
        One entry per row, in any order. A row is at risk up to and including its time.
    regressors
        Shape (rows, terms), without a constant; or (profiles, terms) if ``profile`` is given.
    terms
        The regressors' names, for messages.
    ties
        How much of the events at one time has left the risk set: none (``breslow``), j/d for the
        j-th of d rows, each with their mean weight (``efron``), or half (``midpoint``, which
        suits weights that stand for a continuum of events).
    profile
        Each row's row of ``regressors``. It saves work when many rows share their regressors.
    start
        Coefficients to start from; zeros by default.

    Raises
    ------
    CoxFailure
        If a coefficient is infinite (separation) or not identified. The message names its term.
    """
    order = np.argsort(time)
    weights = np.ones(time.size) if weights is None else weights[order]
    profile = order if profile is None else profile[order]
    spread = regressors.max(axis=0) - regressors.min(axis=0)
    spread[spread == 0] = 1.0
    scaled = np.ascontiguousarray((regressors - regressors.mean(axis=0)) / spread)
    beta = np.zeros(len(terms)) if start is None else start * spread
    step, information = np.zeros(len(terms)), np.empty((len(terms), len(terms)))
    rows = (time[order], event[order], weights, profile)
    status, log_likelihood = _newton(rows, scaled, _TIED_SHARE_GONE[ties], beta, step, information)
    if status != _CONVERGED:
        raise CoxFailure(_failure(status, step, terms))
    return CoxFit(beta / spread, information * spread * spread[:, None], log_likelihood)


def _failure(status: int, last_step: Floats, terms: Sequence[str]) -> str:
    if status != _DIVERGED:
        return (
            f'the Cox fit has no information on "{terms[status]}": among the rows at risk it is '
            "constant, or a linear combination of the other terms. Remove it, or add rows."
        )
    still_moving = np.abs(last_step) >= 0.2 * np.abs(last_step).max()
    names = listing(f'"{terms[int(column)]}"' for column in np.flatnonzero(still_moving))
    return (
        f"the Cox coefficient of {names} grows without bound (separation): its values sort the "
        "events from the rows still at risk, as when a level has no events. Merge rare levels, "
        "check for extreme values, or remove the term."
    )


@kernel
def _newton(
    rows: tuple[Floats, Flags, Floats, Ints],
    regressors: Floats,
    share_gone: float,
    beta: Floats,
    step: Floats,
    information: Floats,
) -> tuple[int, float]:
    """Move ``beta`` to the maximum; return a status and the log partial likelihood.

    Under separation the likelihood levels off while the steps stay long, so convergence is
    judged by the step alone.
    """
    score, moment = np.empty(beta.size), np.empty(beta.size)
    best, length = -math.inf, 1.0
    for evaluation in range(_MAX_EVALUATIONS):
        value = _derivatives(rows, regressors, share_gone, beta, score, information, moment)
        if evaluation > 0 and not best - 1e-11 * abs(best) <= value < math.inf:
            length /= 2
            for j in range(beta.size):
                beta[j] -= length * step[j]
            continue
        flat_column = _solve(information, moment, score, step)
        if flat_column >= 0:
            return (flat_column if evaluation == 0 else _DIVERGED), value
        longest = 0.0
        for j in range(beta.size):
            longest = max(longest, abs(step[j]))
        # A long step can overshoot to where the likelihood is too flat to find the way back.
        best, length = value, 1.0 if evaluation > 0 or longest < 5 else 5 / longest
        for j in range(beta.size):
            beta[j] += length * step[j]
        if longest < _TOLERANCE:
            return _CONVERGED, value
    return _DIVERGED, best


@kernel
def _derivatives(
    rows: tuple[Floats, Flags, Floats, Ints],
    regressors: Floats,
    share_gone: float,
    beta: Floats,
    score: Floats,
    information: Floats,
    moment: Floats,
) -> float:
    """Fill the score and the information, and return the log partial likelihood.

    With e the expected events of a profile, the score is Σ (events - e) x and the information is
    Σ e x x' less the outer products of the risk-set means. ``moment`` gets the diagonal of the
    first sum.
    """
    _, event, weight, profile = rows
    n_profiles, n_terms = regressors.shape
    log_risk, risk = np.zeros(n_profiles), np.empty(n_profiles)
    highest = -math.inf
    for each in range(n_profiles):
        for j in range(n_terms):
            log_risk[each] += regressors[each, j] * beta[j]
        highest = max(highest, log_risk[each])
    for each in range(n_profiles):
        risk[each] = math.exp(log_risk[each] - highest)
    for j in range(n_terms):
        score[j] = 0.0
        for k in range(n_terms):
            information[j, k] = 0.0
    hazard, hazard_missed = np.zeros(event.size), np.zeros(event.size)
    value = _risk_sets(rows, regressors, share_gone, risk, hazard, hazard_missed, information)

    observed, expected = np.zeros(n_profiles), np.zeros(n_profiles)
    cumulative = 0.0
    for row in range(event.size):
        cumulative += hazard[row]
        observed[profile[row]] += weight[row] * event[row]
        expected[profile[row]] += weight[row] * (cumulative - hazard_missed[row] * event[row])
    for j in range(n_terms):
        moment[j] = -information[j, j]
    for each in range(n_profiles):
        value += observed[each] * (log_risk[each] - highest)
        n_expected = expected[each] * risk[each]
        for j in range(n_terms):
            score[j] += (observed[each] - n_expected) * regressors[each, j]
            for k in range(j + 1):
                information[j, k] += n_expected * regressors[each, j] * regressors[each, k]
    for j in range(n_terms):
        moment[j] += information[j, j]
        for k in range(j):
            information[k, j] = information[j, k]
    return value


@kernel
def _risk_sets(
    rows: tuple[Floats, Flags, Floats, Ints],
    regressors: Floats,
    share_gone: float,
    risk: Floats,
    hazard: Floats,
    hazard_missed: Floats,
    information: Floats,
) -> float:
    """Walk back through time, and return minus the weighted sum of log risk-set totals.

    The baseline hazard of a time goes to ``hazard`` at its first row. The part of it that tied
    events escape goes to ``hazard_missed`` at all of its rows. The outer products of the risk-set
    means are taken off the lower triangle of ``information``.
    """
    time, event, weight, profile = rows
    n_terms = regressors.shape[1]
    at_risk_sum, tied_sum, mean = np.zeros(n_terms), np.zeros(n_terms), np.empty(n_terms)
    value = at_risk = tied_risk = tied_weight = 0.0
    n_tied, last = 0, time.size - 1
    for row in range(time.size - 1, -1, -1):
        row_risk = weight[row] * risk[profile[row]]
        is_event = event[row] and weight[row] > 0
        at_risk += row_risk
        tied_risk += row_risk * is_event
        tied_weight += weight[row] * is_event
        n_tied += is_event
        for j in range(n_terms):
            moved = row_risk * regressors[profile[row], j]
            at_risk_sum[j] += moved
            tied_sum[j] += moved * is_event
        if row > 0 and time[row - 1] == time[row]:
            continue
        n_parts = n_tied if share_gone == _EFRON else min(n_tied, 1)
        missed = 0.0
        for part in range(n_parts):
            gone = part / n_parts if share_gone == _EFRON else share_gone
            part_weight, inverse = tied_weight / n_parts, 1 / (at_risk - gone * tied_risk)
            value += part_weight * math.log(inverse)
            hazard[row] += part_weight * inverse
            missed += part_weight * inverse * gone
            for j in range(n_terms):
                mean[j] = (at_risk_sum[j] - gone * tied_sum[j]) * inverse
                for k in range(j + 1):
                    information[j, k] -= part_weight * mean[j] * mean[k]
        for each in range(row, last + 1):
            hazard_missed[each] = missed
        for j in range(n_terms):
            tied_sum[j] = 0.0
        tied_risk, tied_weight, n_tied, last = 0.0, 0.0, 0, row - 1
    return value


@kernel
def _solve(information: Floats, moment: Floats, score: Floats, step: Floats) -> int:
    """Find the Newton step by Cholesky's method; return a column whose pivot vanishes, or -1."""
    size = score.size
    root = np.empty((size, size))
    for j in range(size):
        for k in range(j + 1):
            rest = information[j, k]
            for i in range(k):
                rest -= root[j, i] * root[k, i]
            if k == j and not rest > _MIN_PIVOT * moment[j]:
                return j
            root[j, k] = math.sqrt(rest) if k == j else rest / root[k, k]
    for j in range(size):
        rest = score[j]
        for k in range(j):
            rest -= root[j, k] * step[k]
        step[j] = rest / root[j, j]
    for j in range(size - 1, -1, -1):
        rest = step[j]
        for k in range(j + 1, size):
            rest -= root[k, j] * step[k]
        step[j] = rest / root[j, j]
    return -1
