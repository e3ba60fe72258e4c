"""Solve sum w omega x (P(x'beta) - q) = 0 at one quantile and one tau.

Rows are weighted by omega = max(0, O(x'beta + h) - min_chance_seen), where O is the chance that an
event then would be seen. It depends on x alone, so it leaves the equations unbiased, and rows whose
quantile follow-up does not reach drop out.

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

_WINDOWS = (1.0, 1.0, 1.0, 1 / 3)  # over h; omega is updated before each
_MAX_STEPS, _MAX_HALVINGS = 60, 20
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
    """Return omega, and the solution unless the rows with weight cannot tell the terms apart."""
    design, n = rows.design, rows.effective_size
    rate = 0.5 * ((design.shape[1] + np.log(n)) / n) ** 0.4
    probability = min(options.smoothing * rate, q / 2, (1 - q) / 2)

    def reach_at(times: Floats) -> Floats:
        return np.maximum(pseudo.chance_seen_at(times) - options.min_chance_seen, 0.0)

    (early, low), (middle, level), (late, high) = (
        pseudo.model_quantile(q + shift) for shift in (-probability, 0.0, probability)
    )
    reach = reach_at(middle) * (level > q * (1 - 1e-6)) * (late > early)
    if not reach.any():
        return reach, None
    densities = (high - low) / np.where(late > early, late - early, 1.0)
    slope = float(np.average(densities, weights=rows.weights * reach))
    half_width = probability / slope
    weights = rows.weights * (reach + 1e-3 * reach.mean())  # so that a start always exists
    coefficients = np.linalg.solve(gram(design, weights), (weights * middle) @ design)
    point = None
    for window in _WINDOWS:
        reach = reach_at(design @ coefficients + half_width)
        weights = rows.weights * reach
        sizes, axes = np.linalg.eigh(gram(design, weights))
        if sizes[0] <= 1e-10 * sizes[-1]:
            return reach, None
        equations = _Equations(design, weights, axes / np.sqrt(sizes), pseudo, q, slope)
        if point is None or window < 1:
            point = equations.at(coefficients, window * half_width)
        point, gap = equations.newton(point, _SOLVED if window < 1 else _NEARLY_SOLVED)
        coefficients = point.coefficients
    assert point is not None
    residuals, slopes = (
        weights * point.gaps,
        weights * equations.at(coefficients, half_width).slopes,
    )
    inverse, is_flat = equations.inverse_jacobian(slopes)
    is_regular = gap < _NEARLY_SOLVED and not is_flat
    fitted, inverse_gram = design @ coefficients, equations.whiten @ equations.whiten.T
    return reach, Solution(
        coefficients,
        fitted,
        half_width,
        reach,
        residuals,
        slopes,
        inverse,
        inverse_gram,
        is_regular,
    )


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
