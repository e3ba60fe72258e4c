"""The outer set: Proposition 2.6 of Fan and Liu (2013), with simultaneous confidence limits.

F rises with tau, so F(x'beta; lowest tau) <= q <= F(x'beta; highest tau) at every node. This
holds even if tau varies with the covariates inside its range.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean
from ....core.linear_programs import coordinate_ranges
from ....core.resampling import (
    gaussian_draws,
    random_stream,
    simulated_critical_value,
    simulated_p_value,
)
from .criterion import correlation
from .curves import Curve, Detrended, fit_curve
from .inputs import Options
from .sets import Box, Verdict


@dataclass(frozen=True, slots=True)
class OuterSet:
    q: float
    trend: Floats
    points: Floats
    lowest: tuple[Curve, ...]  # each node's curve at the lowest tau
    highest: tuple[Curve, ...]
    null_draws: Floats  # of the largest standardised error in a direction that would reject
    critical_value: float

    def box(self) -> Box:
        """Limit each node's fitted time, and project the polyhedron that results."""
        q, margin = self.q, self.critical_value
        earliest = [c.first_time(q - margin * c.std_error, c.horizon) for c in self.highest]
        latest = [c.first_time(q + margin * c.std_error, np.inf) for c in self.lowest]
        low, high = coordinate_ranges(self.points, np.array(earliest), np.array(latest))
        return Box(self.trend + low, self.trend + high)

    def test(self, name: str, coefficients: Floats) -> Verdict:
        """Test a vector by its largest standardised violation of the inequalities."""
        fitted = self.points @ (coefficients - self.trend)
        statistic = max(
            max(float(self.q - high.at(y)) / high.std_error, self._excess(low, y))
            for low, high, y in zip(self.lowest, self.highest, fitted, strict=True)
        )
        p_value = simulated_p_value(statistic, self.null_draws)
        accepted = statistic <= self.critical_value
        return Verdict(name, "outer", np.nan, statistic, self.critical_value, p_value, accepted)

    def _excess(self, curve: Curve, time: Floats) -> float:
        """How far F has passed q just before a time; a jump at the time itself is no excess."""
        return float(curve.at(np.nextafter(time, -np.inf)) - self.q) / curve.std_error


def outer_set(
    detrended: Detrended, ends: tuple[Archimedean, Archimedean], q: float, options: Options
) -> OuterSet:
    """Fit the nodes at both ends of the range of tau, and draw their errors jointly."""
    nodes = [local.node for local in detrended.locals]
    fits = [fit_curve(local, copula, q) for copula in ends for local in detrended.locals]
    covariance = correlation(nodes * 2, [influence for _, influence in fits])
    errors = gaussian_draws(covariance, options.resamples, random_stream(options.seed, "outer"))
    errors[:, len(nodes) :] *= -1
    null_draws = errors.max(axis=1)
    curves = tuple(curve for curve, _ in fits)
    return OuterSet(
        q=q,
        trend=detrended.trend,
        points=np.array([node.point for node in nodes]),
        lowest=curves[: len(nodes)],
        highest=curves[len(nodes) :],
        null_draws=null_draws,
        critical_value=simulated_critical_value(null_draws, options.level),
    )
