"""Blocks of rows, with the parts of their weights that no parameter changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.copulas import Archimedean
from .bins import Bins
from .censoring import Censoring
from .nodes import Nodes

BLOCK_ROWS = 1024  # so that an array of steps by rows stays in the processor's cache


@dataclass(frozen=True, slots=True)
class Block:
    """Rows that share their nodes. Arrays of steps end with the last that any of them enters."""

    rows: Ints
    chances: Floats  # p_l, shape (nodes, rows)
    node_weights: Floats | None  # p_l c(t; z_l) at the knots, shape (knots * nodes, rows)
    weight: Floats  # the row's own c(t; Z), or 0 once it has left; shape (steps, rows)
    failures: Ints  # flat places in ``weight`` of the steps of the bin in which a row fails
    failure_rows: Ints  # the row of each, within the block
    failure_bins: Ints


def blocks_of(
    nodes: Nodes, bins: Bins, knots: Ints, censoring: Censoring, copula: Archimedean | None
) -> Iterator[Block]:
    """Rows that leave at about the same time share a block, so that few steps are wasted."""
    order = np.argsort(bins.n_entered[nodes.rows], kind="stable")
    order = order[bins.n_entered[nodes.rows[order]] > 0]
    for start in range(0, order.size, BLOCK_ROWS):
        part = order[start : start + BLOCK_ROWS]
        rows, chances = nodes.rows[part], np.ascontiguousarray(nodes.chances[:, part])
        n_entered = bins.n_entered[rows]
        used = np.arange(n_entered[-1])[:, None]
        fails = (used == n_entered - 1) & bins.failed[rows]
        surviving, failing = censoring.own_weights(copula, rows, used.size)
        weight = np.where(fails, failing, surviving) * (used < n_entered)
        if nodes.is_certain:  # the denominator is the row's own weight
            weight, node_weights = weight / np.where(failing > 0, failing, np.inf), None
        else:
            at_knots = censoring.node_weights(copula, rows, knots, nodes.offsets)
            node_weights = (at_knots * chances).reshape(-1, rows.size)
        steps = bins.step_bin[bins.step_bin < used.size]
        failures = np.flatnonzero(fails[steps])
        step, row = np.divmod(failures, rows.size)
        yield Block(rows, chances, node_weights, weight[steps], failures, row, steps[step])
