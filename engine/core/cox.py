"""The weighted Cox proportional hazards fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Ints
from .compiled import kernel
from .errors import EstimationError
from .notices import listing

Ties = Literal["efron", "breslow", "midpoint"]

_EFRON = -1.0  # marks the rule under which the share varies from one tied event to the next
_TIED_SHARE_GONE = {"efron": _EFRON, "breslow": 0.0, "midpoint": 0.5}
_MIN_PIVOT = 1e-10  # information, as a share of the sum that it is the rounded remainder of
_MAX_EVALUATIONS = 100
_CONVERGED, _DIVERGED = -1, -2  # any other status is the column without information

_Indices = NDArray[np.uint32]
# The rows' weights and profiles, latest first, and the weight of each profile's events.
_Rows = tuple[Floats, _Indices, Floats]
# One entry per logarithm in the likelihood: the rows at risk without and with the tied events,
# the share of those events that has gone, and the weight that exits.
_Exits = tuple[_Indices, _Indices, Floats, Floats]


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
    tolerance: float = 1e-7,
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
    tolerance
        The last step is shorter than this, in log hazard across a regressor's range. The
        coefficients are then accurate to about its square.

    Raises
    ------
    CoxFailure
        If a coefficient is infinite (separation) or not identified. The message names its term.
    """
    weights = np.ones(time.size) if weights is None else weights
    profile = np.arange(time.size) if profile is None else profile
    time, event = np.ascontiguousarray(time), np.ascontiguousarray(event)
    beta = np.zeros(len(terms)) if start is None else start.copy()
    step, information = np.zeros(len(terms)), np.empty((len(terms), len(terms)))
    status, log_likelihood = _fit(
        (np.argsort(time), time, event, weights, profile),
        np.ascontiguousarray(regressors),
        _TIED_SHARE_GONE[ties],
        tolerance,
        (beta, step, information),
    )
    if status != _CONVERGED:
        raise CoxFailure(_failure(status, step, terms))
    return CoxFit(beta, information, log_likelihood)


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
def _fit(
    observed: tuple[Ints, Floats, Flags, Floats, Ints],
    regressors: Floats,
    share_gone: float,
    tolerance: float,
    results: tuple[Floats, Floats, Floats],
) -> tuple[int, float]:
    """Run Newton's method on regressors centred and scaled to a range of 1, then scale back."""
    beta, step, information = results
    n_profiles, n_terms = regressors.shape
    scaled, spread = np.empty((n_terms, n_profiles)), np.empty(n_terms)
    for j in range(n_terms):
        low, high, total = math.inf, -math.inf, 0.0
        for each in range(n_profiles):
            low, high = min(low, regressors[each, j]), max(high, regressors[each, j])
            total += regressors[each, j]
        spread[j] = high - low if high > low else math.inf  # a constant becomes exactly 0
        beta[j] *= high - low
        for each in range(n_profiles):
            scaled[j, each] = (regressors[each, j] - total / n_profiles) / spread[j]
    rows, exits = _arrange(observed, n_profiles, share_gone)
    outcome = _newton(rows, exits, scaled, tolerance, beta, step, information)
    for j in range(n_terms):
        beta[j] /= spread[j]
        for k in range(n_terms):
            information[j, k] *= spread[j] * spread[k]
    return outcome


@kernel
def _arrange(
    observed: tuple[Ints, Floats, Flags, Floats, Ints], n_profiles: int, share_gone: float
) -> tuple[_Rows, _Exits]:
    """Put the rows of positive weight in order of falling time, tied events after censorings."""
    order, time, event, weights, profiles = observed
    n = order.size
    weight, profile, n_events = np.empty(n), np.empty(n, np.uint32), np.zeros(n_profiles)
    before, through = np.empty(n, np.uint32), np.empty(n, np.uint32)
    gone, exit_weight = np.empty(n), np.empty(n)
    n_rows, n_exits, end = 0, 0, n
    for first in range(n - 1, -1, -1):
        if first > 0 and time[order[first - 1]] == time[order[first]]:
            continue
        n_before, tied_weight = n_rows, 0.0
        for events_turn in range(2):
            n_before, tied_weight = n_rows, 0.0
            for place in range(first, end):
                row = order[place]
                if event[row] == events_turn and weights[row] > 0:
                    weight[n_rows], profile[n_rows] = weights[row], profiles[row]
                    n_events[profiles[row]] += weights[row] * events_turn
                    tied_weight += weights[row]
                    n_rows += 1
        n_parts = n_rows - n_before if share_gone == _EFRON else min(n_rows - n_before, 1)
        for part in range(n_parts):
            before[n_exits], through[n_exits] = n_before, n_rows
            gone[n_exits] = part / n_parts if share_gone == _EFRON else share_gone
            exit_weight[n_exits] = tied_weight / n_parts
            n_exits += 1
        end = first
    rows = (weight[:n_rows], profile[:n_rows], n_events)
    return rows, (before[:n_exits], through[:n_exits], gone[:n_exits], exit_weight[:n_exits])


@kernel
def _newton(
    rows: _Rows,
    exits: _Exits,
    regressors: Floats,
    tolerance: float,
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
        value = _derivatives(rows, exits, regressors, beta, score, information, moment)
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
        if longest < tolerance:
            return _CONVERGED, value
    return _DIVERGED, best


@kernel
def _derivatives(
    rows: _Rows,
    exits: _Exits,
    regressors: Floats,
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
    weight, profile, observed = rows
    before, through, gone, exit_weight = exits
    n_terms, n_profiles = regressors.shape
    risk, highest, value = np.zeros(n_profiles), -math.inf, 0.0
    for each in range(n_profiles):
        for j in range(n_terms):
            risk[each] += regressors[j, each] * beta[j]
        highest = max(highest, risk[each])
    for each in range(n_profiles):
        value += observed[each] * (risk[each] - highest)
        risk[each] = math.exp(risk[each] - highest)

    running, at_risk = np.zeros(weight.size + 1), np.empty(gone.size)
    _sum_over_risk_sets(rows, exits, risk, running, at_risk)
    hazard = np.zeros(weight.size + 1)  # at i, the part that the first i rows are exposed to
    for each in range(gone.size):
        value -= exit_weight[each] * math.log(at_risk[each])
        jump = exit_weight[each] / at_risk[each]
        hazard[before[each]] += gone[each] * jump
        hazard[through[each]] += (1 - gone[each]) * jump
    expected, cumulative = np.zeros(n_profiles), 0.0
    for row in range(weight.size - 1, -1, -1):
        cumulative += hazard[row + 1]
        expected[profile[row]] += weight[row] * cumulative * risk[profile[row]]

    means, tilted = np.empty((n_terms, gone.size)), np.empty(n_profiles)
    for j in range(n_terms):
        mean, score[j] = means[j], 0.0
        for each in range(n_profiles):
            tilted[each] = risk[each] * regressors[j, each]
            score[j] += (observed[each] - expected[each]) * regressors[j, each]
        _sum_over_risk_sets(rows, exits, tilted, running, mean)
        for each in range(gone.size):
            mean[each] /= at_risk[each]
        for k in range(j + 1):
            moment[j] = _weighted_product(expected, regressors[j], regressors[k])
            spread = moment[j] - _weighted_product(exit_weight, mean, means[k])
            information[j, k] = information[k, j] = spread
    return value


@kernel
def _sum_over_risk_sets(
    rows: _Rows, exits: _Exits, values: Floats, running: Floats, sums: Floats
) -> None:
    """Sum weight times a profile's value over each exit's risk set. ``running`` is scratch."""
    weight, profile, _ = rows
    before, through, gone, _ = exits
    total = 0.0
    for row in range(weight.size):
        total += weight[row] * values[profile[row]]
        running[row + 1] = total
    for each in range(sums.size):
        sums[each] = gone[each] * running[before[each]] + (1 - gone[each]) * running[through[each]]


@kernel
def _weighted_product(weight: Floats, left: Floats, right: Floats) -> float:
    """Return Σ weight left right, in two running sums that the processor adds side by side."""
    even = weight[-1] * left[-1] * right[-1] if weight.size % 2 else 0.0
    odd = 0.0
    for pair in range(weight.size // 2):
        even += weight[2 * pair] * left[2 * pair] * right[2 * pair]
        odd += weight[2 * pair + 1] * left[2 * pair + 1] * right[2 * pair + 1]
    return float(even + odd)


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
