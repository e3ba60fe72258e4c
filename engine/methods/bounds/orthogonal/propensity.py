"""Each row's chance of each arm, and the weights that aim the arms at one population."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.newton import maximise
from .columns import Columns
from .hazards import STARTING_PENALTY, effective_freedom
from .options import Population
from .rows import Rows

_ROWS_AT_ONCE = 8192
_SMALLEST_CHANCE = 1e-12


@dataclass(frozen=True, slots=True)
class Propensity:
    coefficients: Floats  # (arms, 1 + columns), with the intercepts first
    freedom: float  # the effective number of slopes

    def chances(self, columns: Floats) -> Floats:
        """Return the chance of each arm, with shape (arms, rows)."""
        return _chances(columns, self.coefficients)


def fit_propensity(rows: Rows, columns: Columns) -> Propensity:
    """Fit a ridge multinomial logit.

    The arms' coefficients sum to 0, so the penalty does not depend on which is the reference.
    """
    n_arms, width = int(rows.arm.max()) + 1, 1 + len(columns.terms)
    coding = np.linalg.qr(np.eye(n_arms) - 1 / n_arms)[0][:, :-1]  # orthonormal contrasts

    def derivatives(flat: Floats) -> tuple[float, Floats, Floats]:
        coefficients, value = coding @ flat.reshape(-1, width), 0.0
        score = np.zeros((n_arms - 1, width))
        information = np.zeros((n_arms - 1, width, n_arms - 1, width))
        for start in range(0, rows.n, _ROWS_AT_ONCE):
            block = slice(start, start + _ROWS_AT_ONCE)
            arm, weights = rows.arm[block], rows.weights[block]
            chance = _chances(columns.values[block], coefficients)
            design = np.vstack([np.ones(arm.size), columns.values[block].T])
            value += float(weights @ np.log(chance[arm, np.arange(arm.size)]))
            mean = coding.T @ chance
            score += ((coding[arm].T - mean) * weights) @ design.T
            for one, other in zip(*np.triu_indices(n_arms - 1), strict=True):
                spread = (coding[:, one] * coding[:, other]) @ chance - mean[one] * mean[other]
                information[one, :, other] += (design * (weights * spread)) @ design.T
                information[other, :, one] = information[one, :, other]
        return value, score.ravel(), information.reshape(score.size, score.size)

    blocks = np.tile(np.append(-1, columns.blocks), n_arms - 1)
    start = np.zeros((n_arms - 1, width))
    start[:, 0] = np.log(np.bincount(rows.arm, rows.weights)) @ coding
    if not columns.terms:
        return Propensity(coding @ start, 0.0)
    penalty = np.where(blocks >= 0, STARTING_PENALTY, 0.0)
    found = maximise(derivatives, penalty, blocks=blocks, start=start.ravel())
    return Propensity(coding @ found.coefficients.reshape(-1, width), effective_freedom(found))


def _chances(columns: Floats, coefficients: Floats) -> Floats:
    odds = coefficients[:, 1:] @ columns.T + coefficients[:, :1]
    odds = np.exp(odds - odds.max(axis=0))
    chance: Floats = np.maximum(odds / odds.sum(axis=0), _SMALLEST_CHANCE)
    return chance


@dataclass(frozen=True, slots=True)
class Target:
    """A population, as factors on the sampling weights w."""

    shares: Floats  # w q / sum(w q): what each row's own curve counts for
    density: Floats  # h: how much likelier the row's covariates are there than in the sample
    chance: Floats  # (arms, rows)

    def stabilised(self, rows: Rows, arm: int) -> Floats:
        """Return h / e that each row would have in an arm, over its mean among that arm's rows."""
        inverse, own = self.density / self.chance[arm], rows.weights * (rows.arm == arm)
        ratios: Floats = inverse * (own.sum() / (own @ inverse))
        return ratios


def make_target(rows: Rows, chance: Floats, population: Population, treated: int) -> Target:
    """With ``overlap``, q allows for h being estimated: it has mean h given the covariates."""
    if population == "treated":
        density, counted = chance[treated], (rows.arm == treated).astype(np.float64)
    elif population == "overlap":
        density = 1 / (1 / chance).sum(axis=0)
        counted = np.square(density / chance[rows.arm, np.arange(rows.n)])
    else:
        density = counted = np.ones(rows.n)
    return Target(rows.weights * counted / (rows.weights @ counted), density, chance)
