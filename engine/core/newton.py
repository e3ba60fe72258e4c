"""Newton's method for a concave log likelihood with ridge penalties, fixed or estimated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .errors import EstimationError

Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]
"""Coefficients -> the log likelihood, its gradient, and minus its Hessian."""

PENALTY_RANGE = (1.0, 1e4)  # of an estimated penalty
_TUNING_STEPS, _UPDATES_PER_STEP = 4, 2  # fixed counts keep the fit continuous in the data
_MAX_EVALUATIONS = 60
_LONGEST_STEP = 3.0  # further on, the likelihood may be too flat to find the way back


class NoMaximum(EstimationError):
    """The likelihood has no single finite maximum."""


@dataclass(frozen=True, slots=True)
class Maximum:
    coefficients: Floats
    information: Floats  # minus the Hessian, with the penalties on its diagonal
    penalty: Floats  # of each coefficient


def maximise(
    derivatives: Derivatives,
    penalty: Floats,
    *,
    blocks: Ints | None = None,
    start: Floats | None = None,
    tolerance: float = 1e-6,
) -> Maximum:
    """Maximise the log likelihood less half the sum of penalty times coefficient squared.

    Parameters
    ----------
    penalty
        One per coefficient; 0 leaves it free. Regressors should be standardised.
    blocks
        Coefficients with the same number, from 0, share a penalty that starts at the given one and
        follows Schall's (1991) update: their effective degrees of freedom over their sum of
        squares. Those numbered -1 keep theirs.
    tolerance
        The last step is shorter than this, so the coefficients are accurate to about its square.

    Raises
    ------
    NoMaximum
        If a free coefficient is infinite or not identified.
    """
    beta = np.zeros(penalty.size) if start is None else start
    value, score, information = derivatives(beta)
    n_steps, length = 0, 1.0
    try:
        for _ in range(_MAX_EVALUATIONS):
            if length == 1 and blocks is not None and n_steps < _TUNING_STEPS:
                penalty = _schall(information, score + information @ beta, penalty, blocks)
            penalised = information + np.diag(penalty)
            step = np.linalg.solve(penalised, score - penalty * beta)
            longest = float(np.abs(step).max(initial=0.0))
            if longest < tolerance and (blocks is None or n_steps >= _TUNING_STEPS - 1):
                if _is_singular(penalised):
                    break
                return Maximum(beta + step, penalised, penalty)
            tried = beta + length * _LONGEST_STEP / max(longest, _LONGEST_STEP) * step
            with np.errstate(all="ignore"):
                found = derivatives(tried)
            gain = found[0] - value - penalty @ (tried**2 - beta**2) / 2
            if gain >= -1e-11 * (1 + abs(value)) and np.isfinite(found[2]).all():
                beta, (value, score, information) = tried, found
                n_steps, length = n_steps + 1, 1.0
            else:
                length /= 2
    except np.linalg.LinAlgError:
        pass
    raise NoMaximum(
        "a regression has no finite estimate: some term is constant where it matters, or sorts the "
        "outcomes perfectly, as when a level has no events. Merge rare levels, or remove the term."
    )


def _schall(information: Floats, target: Floats, penalty: Floats, blocks: Ints) -> Floats:
    """Update the penalties on the likelihood's quadratic approximation."""
    tuned = blocks >= 0
    block = blocks[tuned]
    for _ in range(_UPDATES_PER_STEP):
        covariance = np.linalg.inv(information + np.diag(penalty))
        freedom = np.bincount(block, (1 - penalty * np.diag(covariance))[tuned])
        squares = np.bincount(block, np.square(covariance @ target)[tuned])
        penalty = penalty.copy()
        penalty[tuned] = np.clip(freedom / np.maximum(squares, 1e-300), *PENALTY_RANGE)[block]
    return penalty


def _is_singular(information: Floats) -> bool:
    """Under separation the gradient can round to 0, and then so has the information."""
    eigenvalues = np.linalg.eigvalsh(information)
    return bool(eigenvalues.size and eigenvalues[0] < 1e-11 * max(eigenvalues[-1], 1.0))
