"""One arm's index x'beta: the fit of equation (4.2), and the test that one index is enough."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.resampling import random_stream, simulated_p_value
from ..shared.arms import Arm
from ..shared.plan import Plan
from .moments import Moments, Scores, likeness_features, outcome_indicators
from .options import KernelOptions

_DIFFERENCE_STEP = 0.1  # wide enough to see the criterion's trend rather than its ripples
_LONGEST_STEP = 0.5
_MAX_STEPS = 30
_SIGN_GROUPS = 200


@dataclass(frozen=True, slots=True)
class SufficiencyTest:
    statistic: float
    p_value: float


@dataclass(frozen=True, slots=True)
class SingleIndex:
    """The index (x - centre)'coefficients, which has mean 0 and variance 1 within the arm."""

    centre: Floats  # (k,)
    spread: Floats  # (k,): standard deviations of the terms within the arm
    coefficients: Floats  # (k,)
    turns: Floats  # (k, free): ways in which the coefficients may change; none if not fitted
    influence: Floats  # (m, free): of each row on those changes
    bandwidth: float = np.nan  # of the criterion
    converged: bool = True
    sufficiency: SufficiencyTest | None = None

    @property
    def std_errors(self) -> Floats:
        errors: Floats = np.linalg.norm(self.influence @ self.turns.T, axis=0)
        return errors


def default_bandwidth(n_rows: int) -> float:
    return float(3 * n_rows ** (-1 / 3))


def fit_index(covariates: Floats, arm: Arm, options: KernelOptions, plan: Plan) -> SingleIndex:
    """Fit the index on the arm's own covariates, or standardise the one that is fixed."""
    centre, spread = covariates.mean(axis=0), covariates.std(axis=0)
    unfitted = np.empty((centre.size, 0)), np.empty((arm.size, 0))
    if centre.size == 1:
        return SingleIndex(centre, spread, 1 / spread, *unfitted)
    whitening = _inverse_root((covariates - centre) / spread)
    white = (covariates - centre) / spread @ whitening
    moments = Moments(
        white,
        outcome_indicators(arm, options.index_cuts),
        likeness_features(white, options.index_scale, options.index_rank),
        options.index_bandwidth or default_bandwidth(arm.size),
    )
    if (given := options.index_start if options.index is None else options.index) is not None:
        start = _unit(np.linalg.solve(whitening, given / np.abs(given).max() * spread))
    else:
        start = np.linalg.svd(moments.outcomes @ white, full_matrices=False)[2][0]
    to_raw = whitening / spread[:, None]
    if options.index is not None:
        test = _test_sufficiency(moments.at(start), moments.scores(start), None, plan)
        return SingleIndex(centre, spread, to_raw @ start, *unfitted, moments.bandwidth, True, test)
    descent = _descend(moments, start)
    scores = moments.scores(descent.direction)
    standardised = whitening @ descent.direction
    sign = np.sign(standardised[np.abs(standardised).argmax()])
    return SingleIndex(
        centre,
        spread,
        coefficients=sign * to_raw @ descent.direction,
        turns=sign * to_raw @ descent.turns,
        influence=scores.along(-descent.inverse),
        bandwidth=moments.bandwidth,
        converged=descent.converged,
        sufficiency=_test_sufficiency(descent.moments, scores, descent, plan),
    )


def _inverse_root(standardised: Floats) -> Floats:
    """The symmetric whitening matrix, which depends on neither the units nor the order of terms."""
    _, singular, axes = np.linalg.svd(np.linalg.qr(standardised, mode="r"))
    root: Floats = axes.T / singular @ axes * np.sqrt(len(standardised))
    return root


def _unit(vector: Floats) -> Floats:
    return vector / float(np.linalg.norm(vector))


@dataclass(frozen=True, slots=True)
class _Descent:
    direction: Floats  # (k,), of length 1
    moments: Floats
    turns: Floats  # (k, k - 1): orthogonal to the direction
    jacobian: Floats  # (moments, k - 1): along the turns
    inverse: Floats  # the Jacobian's pseudoinverse
    converged: bool


def _descend(moments: Moments, direction: Floats) -> _Descent:
    """Gauss-Newton on the unit sphere. One local descent: the global minimum is often spurious.

    The Jacobian is a wide difference, so it is kept until the direction has moved on.
    """
    tolerance = 0.02 / np.sqrt(len(moments.covariates))
    current = moments.at(direction)
    differenced_at = np.zeros_like(direction)
    for steps_taken in range(_MAX_STEPS + 1):
        if np.linalg.norm(direction - differenced_at) > _DIFFERENCE_STEP / 2:
            differenced_at, turns = direction, _orthogonal_to(direction)
            jacobian = np.column_stack([_slope(moments, direction, turn) for turn in turns.T])
            inverse: Floats = np.linalg.pinv(jacobian, rcond=1e-8).astype(np.float64)
        step = -turns @ (inverse @ current)
        step *= _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)
        while np.linalg.norm(step) >= tolerance:
            trial = moments.at(_unit(direction + step))
            if trial @ trial < current @ current:
                break
            step /= 2
        converged = bool(np.linalg.norm(step) < tolerance)
        if converged or steps_taken == _MAX_STEPS:
            break
        direction, current = _unit(direction + step), trial
    turns = turns - np.outer(direction, direction @ turns)
    return _Descent(direction, current, turns, jacobian, inverse, converged)


def _slope(moments: Moments, direction: Floats, turn: Floats) -> Floats:
    ahead, behind = (moments.at(_unit(direction + s * _DIFFERENCE_STEP * turn)) for s in (1, -1))
    return (ahead - behind) / (2 * _DIFFERENCE_STEP)


def _orthogonal_to(direction: Floats) -> Floats:
    """The other columns of the reflection that takes the nearest axis to the direction."""
    axis = int(np.abs(direction).argmax())
    normal = direction.copy()
    normal[axis] += np.sign(direction[axis])
    reflection = np.eye(direction.size) - 2 * np.outer(normal, normal) / (normal @ normal)
    return np.delete(reflection, axis, axis=1)


def _test_sufficiency(
    moments: Floats, scores: Scores, descent: _Descent | None, plan: Plan
) -> SufficiencyTest:
    """Compare |M|^2 with sums of randomly signed scores, net of what the fit could absorb.

    Rows share a sign within at most 200 random groups, so a draw costs the same at any size.
    """
    rng = random_stream(plan.seed, "index sufficiency")
    n_rows = scores.features.shape[1]
    n_groups = min(n_rows, _SIGN_GROUPS)
    sums = scores.group_sums(rng.permutation(n_rows), n_groups)
    stacked = np.vstack([moments, sums]) * np.sqrt(n_rows)
    if descent is not None:
        stacked -= (stacked @ descent.inverse.T) @ descent.jacobian.T
    statistic, products = float(stacked[0] @ stacked[0]), stacked[1:] @ stacked[1:].T
    signs = rng.integers(0, 2, (plan.resamples, n_groups), dtype=np.int8) * 2.0 - 1
    null_draws = np.einsum("ij,ij->i", signs @ products, signs)
    return SufficiencyTest(statistic, simulated_p_value(statistic, null_draws))
