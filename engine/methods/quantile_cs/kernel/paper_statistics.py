"""The statistics of Fan and Liu (2013) with the tuning of their Section 5.

T_n is (3.2). Its normal approximation uses (B.6) and (B.8), and its bootstrap is Section 4.3.
The influence function is centred at the node, where (3.20) centres it at each row's covariates.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copula_graphic import Influence, copula_graphic
from ....core.copulas import Archimedean
from ....core.errors import EstimationError
from ....core.grouping import cross_codes
from .inputs import Options, Regression
from .nodes import ROUNDING, Layout, Node, count_unused, lattice, refuse_too_many

KERNEL_SQUARE = 5 / 7  # the integral of the squared bisquare kernel
CONVOLUTION_SQUARE = 1168780 / 2263261  # and of the square of its convolution with itself


@dataclass(frozen=True, slots=True)
class Quadrature:
    """The nodes of the integral over the covariates."""

    layout: Layout
    density: Floats  # (3.3) at each node
    volume: float  # dx

    @property
    def weights(self) -> Floats:
        return np.square(self.density) * self.volume


def paper_nodes(regression: Regression, options: Options) -> Quadrature:
    """Cross midpoints of the trimmed min-max scale with the cells, smoothing over both."""
    n, continuous = regression.n, list(regression.continuous)
    bandwidth = options.bandwidth or 2 * n**-0.25
    smoothing = n**-0.5 if options.discrete_bandwidth is None else options.discrete_bandwidth
    per_covariate = options.nodes or {1: 16, 2: 8}.get(len(continuous), 4)
    step = (1 - 2 * options.trim) / per_covariate
    centres = options.trim + step * (np.arange(per_covariate) + 0.5)
    values = regression.regressors[:, continuous]
    lowest, ranges = values.min(axis=0), np.ptp(values, axis=0)
    scaled = list(((values - lowest) / ranges).T)
    cell_rows = _one_row_per_cell(regression, options)
    n_nodes = cell_rows.size * per_covariate ** len(continuous)
    refuse_too_many(n_nodes, int(n_nodes * n * min(1, 2 * bandwidth) ** len(continuous)))
    nodes, density = [], []
    for row in cell_rows:
        kernel = _aitchison_aitken(regression, row, smoothing)
        reached = lattice(np.flatnonzero(kernel), kernel[kernel > 0], scaled, centres, bandwidth)
        places = itertools.product(centres, repeat=len(continuous))
        for (rows, product), place in zip(reached, places, strict=True):
            if rows.size:
                point, weights = regression.regressors[row].copy(), product / product.sum()
                point[continuous] = lowest + ranges * place
                nodes.append(Node(rows, weights, point, 1 / (weights @ weights)))
                density.append(product.sum() / (n * bandwidth ** len(continuous)))
    dropped, unused = n_nodes - len(nodes), count_unused(nodes, n)
    layout = Layout(tuple(nodes), bandwidth, per_covariate, dropped, unused, smoothing)
    return Quadrature(layout, np.array(density), step ** len(continuous))


def _one_row_per_cell(regression: Regression, options: Options) -> Ints:
    _, rows = cross_codes(regression.discrete, regression.n)
    for position, code in options.cell.items():
        rows = rows[regression.discrete[position][rows] == code]
    return rows


def _aitchison_aitken(regression: Regression, row: int, smoothing: float) -> Floats:
    """Return every row's weight for the discrete cell of one row."""
    kernel = np.ones(regression.n)
    for codes in regression.discrete:
        kernel *= np.where(codes == codes[row], 1 - smoothing, smoothing / codes.max())
    return kernel


def node_positions(regression: Regression, layout: Layout, coefficients: Floats) -> Ints:
    """Count each node's times up to x'beta, for each row of coefficients: (nodes, vectors)."""
    positions = np.empty((len(layout.nodes), len(coefficients)), dtype=np.int64)
    for line, node in zip(positions, layout.nodes, strict=True):
        line[:] = regression.time[node.rows].searchsorted(coefficients @ node.point, side="right")
    return positions


@dataclass(frozen=True, slots=True)
class Statistics:
    """At one tau, for each coefficient vector."""

    value: Floats  # T_n
    null_mean: Floats  # the mean of its bootstrap distribution
    standardised: Floats  # the absolute value of (3.17)
    influences: tuple[Influence, ...]  # by node
    n_unreached: int


def statistics(
    regression: Regression, quadrature: Quadrature, copula: Archimedean, q: float, positions: Ints
) -> Statistics:
    """Evaluate T_n and its approximations at the given positions."""
    layout, n_continuous = quadrature.layout, len(regression.continuous)
    value, null_mean, drift, spread = np.zeros((4, positions.shape[1]))
    influences, n_unreached = [], 0
    for node, at, density in zip(layout.nodes, positions, quadrature.density, strict=True):
        fit = copula_graphic(node.weights, regression.event[node.rows], copula)
        influences.append(fit.influence())
        n_unreached += bool(1 - fit.survival[-1] < q - ROUNDING)
        sigma_squared = _mean_square(influences[-1], node.weights, copula)[at]
        value += density**2 * np.square(1 - fit.survival - q)[at]
        null_mean += density**2 * _mean_square(influences[-1], node.weights**2, copula)[at]
        drift += density * sigma_squared
        spread += np.square(density * sigma_squared)
    window, volume = layout.bandwidth**n_continuous, quadrature.volume
    drift *= volume * KERNEL_SQUARE**n_continuous / (regression.n * window)
    spread *= 2 * volume * CONVOLUTION_SQUARE**n_continuous
    gap = regression.n * window**0.5 * np.abs(value * volume - drift)
    standardised = np.divide(gap, np.sqrt(spread), out=np.full_like(gap, np.inf), where=spread > 0)
    return Statistics(
        value * volume, null_mean * volume, standardised, tuple(influences), n_unreached
    )


def _mean_square(influence: Influence, weights: Floats, copula: Archimedean) -> Floats:
    """Return the sum over rows of weights * c^2 at every position, from running sums."""
    own, centre = influence.own, influence.centre
    with np.errstate(over="ignore", invalid="ignore"):
        passed, first, second = _running_sums(weights * np.stack([own**0, own, own**2]), axis=1)
        later = _running_sums(weights[::-1], axis=0)[::-1]
        total = second - 2 * centre * first + centre**2 * passed
        total += later * np.square(influence.running - centre)
        squares: Floats = np.where(influence.scale != 0, total * np.square(influence.scale), 0.0)
    if not np.isfinite(squares).all():
        raise EstimationError(
            f"the variance overflows at tau = {copula.tau:.3g} in the {copula.name} family where "
            "few rows are left at risk. Lower tau, or use the recommended variant.",
            key="copula",
        )
    return np.maximum(squares, 0.0)


def _running_sums(values: Floats, axis: int) -> Floats:
    """Return the sums of the first 0, 1, ... entries along an axis."""
    zero = np.zeros_like(values.take([0], axis=axis))
    return np.cumsum(np.concatenate([zero, values], axis=axis), axis=axis)


def bootstrap_draws(
    quadrature: Quadrature, influences: tuple[Influence, ...], positions: Ints, multipliers: Floats
) -> Floats:
    """Return T*_n of Section 4.3, shape (vectors, draws), for multipliers of shape (n, draws)."""
    draws = np.zeros((positions.shape[1], multipliers.shape[1]))
    nodes = zip(quadrature.layout.nodes, influences, positions, quadrature.weights, strict=True)
    for node, influence, at, weight in nodes:
        distinct, which = np.unique(at, return_inverse=True)
        weighted = multipliers[node.rows] * node.weights[:, None]
        before, after = _sums_either_side(weighted, distinct)
        own_before, _ = _sums_either_side(weighted * influence.own[:, None], distinct)
        centre, running = influence.centre[distinct, None], influence.running[distinct, None]
        error = own_before - centre * before + (running - centre) * after
        draws += (weight * np.square(error * influence.scale[distinct, None]))[which]
    return draws


def _sums_either_side(values: Floats, positions: Ints) -> tuple[Floats, Floats]:
    """Sum the rows before, and the rows from, each of the ascending positions."""
    edges = np.concatenate([[0], positions, [len(values)]])
    filled: Flags = np.diff(edges) > 0
    segments = np.zeros((filled.size, values.shape[1]))
    segments[filled] = np.add.reduceat(values, edges[:-1][filled])
    return np.cumsum(segments[:-1], axis=0), np.cumsum(segments[:0:-1], axis=0)[::-1]
