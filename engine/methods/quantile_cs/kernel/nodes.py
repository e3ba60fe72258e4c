"""Nodes: the covariate points at which the quantile model is checked, and their kernel weights."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.errors import Outgrown
from ....core.grouping import cross_codes, midranks, rows_by_code
from ....core.smoothing import bisquare
from .inputs import Options, Regression

MAX_NODES = 2_000
MAX_WEIGHTS = 100_000_000  # rows, summed over the nodes
ROUNDING = 1e-9  # equal weights meet thresholds exactly, and rounding must not decide


@dataclass(frozen=True, slots=True)
class Node:
    rows: Ints  # those with weight, ascending
    weights: Floats  # summing to 1
    point: Floats  # the regressors at which the model is evaluated
    size: float  # effective number of rows, 1 / sum(weights^2)


@dataclass(frozen=True, slots=True)
class Layout:
    """The nodes of one sample."""

    nodes: tuple[Node, ...]
    bandwidth: float
    per_covariate: int
    n_dropped: int
    n_unused_rows: int  # rows that no node gives any weight
    discrete_bandwidth: float = 0.0  # only the paper smooths across cells

    @property
    def points(self) -> Floats:
        return np.array([node.point for node in self.nodes])

    @property
    def sizes(self) -> Floats:
        return np.array([node.size for node in self.nodes])


def place_nodes(regression: Regression, options: Options) -> Layout:
    """Cross a lattice on the ranks of the continuous covariates with the discrete cells.

    Each node stands at the weighted mean of its rows, which removes the boundary bias.
    """
    n, n_continuous = regression.n, len(regression.continuous)
    bandwidth = options.bandwidth or 1.5 * n ** (-1 / (n_continuous + 3))
    per_covariate = options.nodes or {1: 9, 2: 5}.get(n_continuous, 3)
    ranks = [(midranks(regression.regressors[:, j]) - 0.5) / n for j in regression.continuous]
    cells = rows_by_code(cross_codes(regression.discrete, n)[0])
    large_cells = [rows for rows in cells if rows.size > options.min_node_size]
    per_cell = per_covariate**n_continuous
    refuse_too_many(len(large_cells) * per_cell, 0)
    centres = (np.arange(per_covariate) + 0.5) / per_covariate
    nodes, n_weights = [], 0
    for cell_rows in large_cells:
        for rows, kernel in lattice(cell_rows, np.ones(cell_rows.size), ranks, centres, bandwidth):
            weights = kernel / kernel.sum()
            if rows.size and (size := 1 / (weights @ weights)) > options.min_node_size + ROUNDING:
                nodes.append(Node(rows, weights, weights @ regression.regressors[rows], size))
                n_weights += rows.size
                refuse_too_many(len(nodes), n_weights)
    n_dropped = len(cells) * per_cell - len(nodes)
    return Layout(tuple(nodes), bandwidth, per_covariate, n_dropped, count_unused(nodes, n))


def lattice(
    rows: Ints, kernel: Floats, covariates: Sequence[Floats], centres: Floats, bandwidth: float
) -> Iterator[tuple[Ints, Floats]]:
    """Yield the rows within reach of each lattice point, and their product bisquare kernel.

    The last covariate varies fastest. ``kernel`` is the rows' weight so far.
    """
    if not covariates:
        yield rows, kernel
        return
    values = covariates[0][rows]
    for centre in centres:
        distance = (values - centre) / bandwidth
        near = np.flatnonzero(np.abs(distance) < 1 - ROUNDING)
        product = kernel[near] * bisquare(distance[near])
        yield from lattice(rows[near], product, covariates[1:], centres, bandwidth)


def count_unused(nodes: Sequence[Node], n: int) -> int:
    """Count the rows that lie outside every node."""
    unused = np.ones(n, dtype=bool)
    for node in nodes:
        unused[node.rows] = False
    return int(unused.sum())


def refuse_too_many(n_nodes: int, n_weights: int) -> None:
    """Stop before the nodes take more time and memory than a machine has."""
    if n_nodes > MAX_NODES:
        raise Outgrown(
            f"these covariates make {n_nodes:,} nodes, and the limit is {MAX_NODES:,}. "
            "Use fewer covariates or categories, lower tuning.nodes, "
            "or use the orthogonal estimator.",
            key="data.covariates",
        )
    if n_weights > MAX_WEIGHTS:
        raise Outgrown(
            f"the nodes would hold over {MAX_WEIGHTS:,} kernel weights. "
            "Lower tuning.nodes or tuning.bandwidth, or use the orthogonal estimator.",
            key="tuning.nodes",
        )
