"""Solve sum w omega x (P(x'beta) - q) = 0 at one quantile and one tau.

Rows are weighted by omega = max(0, O(t + h / 2) - min_chance_seen), where t is the working models'
quantile for the row and O is the chance that an event then would be seen. It depends on x alone, so
it leaves the equations unbiased, and rows whose quantile follow-up does not reach drop out. Taking
t = x'beta instead lets the fit choose its own rows: where follow-up is short, that biases slopes
away from zero, and the iteration can swing between two fits for ever.

P is averaged over x'beta +- h to take the Jacobian, and over a third of that for the estimate
itself. The narrow window keeps the estimate close to ordinary quantile regression when nothing is
censored; the wide one keeps its standard error steady.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .inputs import Options, Rows
from .pseudo_values import PseudoValues

_NARROW = 1 / 3  # of h
_MAX_ROUNDS, _MAX_STEPS, _MAX_HALVINGS = 30, 60, 20
_FLATTEST = 0.05  # the least slope of the equations in any direction, over the typical slope
_SOLVED, _NEARLY_SOLVED = 0.005, 0.25  # standard errors, roughly


@dataclass(frozen=True, slots=True)
class Solution:
    """In the coordinates of ``Rows.design``."""

    coefficients: Floats
    fitted: Floats  # (n,): x'beta
    half_width: float  # h
    reach: Floats  # (n,): omega
    residuals: Floats  # (n,): w omega (P - q)
    slopes: Floats  # (n,): their derivatives in x'beta
    inverse_jacobian: Floats
    inverse_gram: Floats  # of the design, weighted by w omega
    is_regular: bool  # solved, with no direction in which the Jacobian had to be floored


def gram(design: Floats, weights: Floats) -> Floats:
    """The weights must not be negative."""
    scaled = design.T * np.sqrt(weights)
    return scaled @ scaled.T


def solve(
    rows: Rows, pseudo: PseudoValues, q: float, options: Options
) -> tuple[Floats, Solution | None]:
    """Return omega, and the solution unless the rows with weight cannot tell the terms apart.

    A row whose fitted time passes its horizon after all loses its weight for good, and the
    equations are solved again. So no estimate rests on a time that follow-up does not reach.
    """
    reach, model_times, half_width, slope = _from_working_models(rows, pseudo, q, options)
    design, narrow = rows.design, _NARROW * half_width
    horizons = pseudo.knots.times.take(pseudo.horizon)
    point = None
    for _ in range(_MAX_ROUNDS):
        weights = rows.weights * reach
        sizes, axes = np.linalg.eigh(gram(design, weights))
        if sizes[0] <= 1e-10 * sizes[-1]:
            return reach, None
        equations = _Equations(design, weights, axes / np.sqrt(sizes), pseudo, q, slope)
        inverse_gram = equations.whiten @ equations.whiten.T
        if point is None:
            start = equations.at(inverse_gram @ ((weights * model_times) @ design), half_width)
            point = equations.at(equations.newton(start, _NEARLY_SOLVED)[0].coefficients, narrow)
        point, gap = equations.newton(point, _SOLVED)
        fitted = design @ point.coefficients
        beyond = (reach > 0) & (fitted + narrow > horizons)
        if not beyond.any():
            break
        reach = reach * ~beyond
    else:
        return reach, None
    slopes = weights * equations.at(point.coefficients, half_width).slopes
    inverse, is_flat = equations.inverse_jacobian(slopes)
    return reach, Solution(
        point.coefficients,
        fitted,
        half_width,
        reach,
        weights * point.gaps,
        slopes,
        inverse,
        inverse_gram,
        is_regular=gap < _NEARLY_SOLVED and not is_flat,
    )


def _from_working_models(
    rows: Rows, pseudo: PseudoValues, q: float, options: Options
) -> tuple[Floats, Floats, float, float]:
    """Return omega, the models' own quantiles, h, and the typical density at the quantile."""
    n = rows.effective_size
    rate = 0.5 * ((rows.design.shape[1] + np.log(n)) / n) ** 0.4
    probability = min(options.smoothing * rate, q / 2, (1 - q) / 2)
    (early, low), (middle, level), (late, high) = (
        pseudo.model_quantile(q + shift) for shift in (-probability, 0.0, probability)
    )
    is_reached = (level > q * (1 - 1e-6)) & (late > early) & rows.is_kept

    def reach_at(times: Floats) -> Floats:
        return np.maximum(pseudo.chance_seen_at(times) - options.min_chance_seen, 0.0) * is_reached

    if not (reach := reach_at(middle) * (middle > rows.first_tie[0])).any():
        return reach, middle, np.nan, np.nan
    densities = (high - low) / np.where(late > early, late - early, 1.0)
    slope = float(np.average(densities, weights=rows.weights * reach))
    half_width = probability / slope
    return reach_at(middle + half_width / 2), middle, half_width, slope


@dataclass(frozen=True, slots=True)
class _Point:
    coefficients: Floats
    half_width: float
    gaps: Floats  # (n,): P - q
    slopes: Floats


@dataclass(frozen=True, slots=True)
class _Equations:
    design: Floats
    weights: Floats  # w omega
    whiten: Floats  # makes their Gram matrix the identity
    pseudo: PseudoValues
    q: float
    slope: float  # the typical density at the quantile

    def at(self, coefficients: Floats, half_width: float) -> _Point:
        values, slopes = self.pseudo.averaged(self.design @ coefficients, half_width, self.slope)
        return _Point(coefficients, half_width, values - self.q, slopes)

    def inverse_jacobian(self, slopes: Floats) -> tuple[Floats, bool]:
        """P need not rise, so the eigenvalues are floored. Also say whether any was."""
        sizes, turn = np.linalg.eigh(
            self.whiten.T @ ((self.design.T * slopes) @ self.design) @ self.whiten
        )
        floor, axes = _FLATTEST * self.slope, self.whiten @ turn
        return (axes / np.maximum(sizes, floor)) @ axes.T, bool(sizes[0] < floor)

    def newton(self, point: _Point, tolerance: float) -> tuple[_Point, float]:
        """Return the root, and about how many standard errors the equations are from 0 there.

        They are the gradient of a function of beta. A step is halved until that function has
        fallen, as judged by its derivatives at the step's two ends.
        """
        score = (self.weights * point.gaps) @ self.design
        for steps_left in range(_MAX_STEPS, -1, -1):
            gap = float(np.linalg.norm(score @ self.whiten) / np.sqrt(self.q * (1 - self.q)))
            if gap < tolerance or not steps_left:
                break
            start, step = (
                point.coefficients,
                -self.inverse_jacobian(self.weights * point.slopes)[0] @ score,
            )
            descent = -score @ step
            for halvings in range(_MAX_HALVINGS):
                point = self.at(start + step / 2**halvings, point.half_width)
                score = (self.weights * point.gaps) @ self.design
                if score @ step < descent / 2:
                    break
        return point, gap
