"""The test of a coefficient vector at one quantile and one tau, and its critical value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean
from ....core.resampling import simulated_critical_value
from .curves import Curve, Detrended, fit_curve
from .nodes import Node

_BLOCK_ROWS = 8192


@dataclass(frozen=True, slots=True)
class Criterion:
    """T(beta) = sum over nodes of ((F(z'(beta - trend)) - q) / std_error)^2.

    It is (3.2) of Fan and Liu (2013), with inverse variances in place of the squared density.
    Under the null it has the law of sum(eigenvalues * chi-square(1)), whatever beta is.
    """

    q: float
    tau: float
    trend: Floats
    points: Floats  # (nodes, terms)
    curves: tuple[Curve, ...]
    eigenvalues: Floats  # of the nodes' correlation matrix, ascending
    critical_value: float

    @property
    def n_unreached(self) -> int:
        return sum(not curve.reached for curve in self.curves)

    def statistic(self, coefficients: Floats) -> Floats:
        """Return T for each row of ``coefficients``."""
        fitted = self.points @ (coefficients - self.trend).T
        total = np.zeros(len(coefficients))
        for curve, times in zip(self.curves, fitted, strict=True):
            total += np.square((curve.at(times) - self.q) / curve.std_error)
        return total


def build_criterion(
    detrended: Detrended, copula: Archimedean, q: float, chi_squares: Floats, level: float
) -> Criterion:
    """Fit every node, and simulate the critical value.

    ``chi_squares``, shape (draws, nodes), are shared by every tau and quantile, so that results
    at one tau do not depend on which others were asked for.
    """
    nodes = [local.node for local in detrended.locals]
    fits = [fit_curve(local, copula, q) for local in detrended.locals]
    influences = [influence for _, influence in fits]
    eigenvalues = np.maximum(np.linalg.eigvalsh(correlation(nodes, influences)), 0.0)
    return Criterion(
        q=q,
        tau=copula.tau,
        trend=detrended.trend,
        points=np.array([node.point for node in nodes]),
        curves=tuple(curve for curve, _ in fits),
        eigenvalues=eigenvalues,
        critical_value=simulated_critical_value(chi_squares @ eigenvalues, level),
    )


def correlation(nodes: Sequence[Node], influences: Sequence[Floats]) -> Floats:
    """Return the inner products of unit influence vectors, a block of rows at a time.

    A node with no event has no influence, and counts as independent of the others.
    """
    n = max(int(node.rows[-1]) for node in nodes) + 1
    products = np.zeros((len(nodes), len(nodes)))
    for start in range(0, n, _BLOCK_ROWS):
        block = np.zeros((len(nodes), min(_BLOCK_ROWS, n - start)))
        for line, node, influence in zip(block, nodes, influences, strict=True):
            first, last = node.rows.searchsorted((start, start + _BLOCK_ROWS))
            line[node.rows[first:last] - start] = influence[first:last]
        products += block @ block.T
    np.fill_diagonal(products, 1.0)
    return products
