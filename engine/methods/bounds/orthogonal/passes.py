"""Passes over the rows, a chunk at a time. How they are cut never depends on the cores."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.influence import InfluenceSums, Sampling
from ....execution.parallel import side_by_side
from ....execution.runtime import Outcome, Runtime, Task
from ..shared.arms import worth_sharing

CHUNK_VALUES = 131_072  # an array of this many values stays in the processor's cache
_CHUNK_ROWS = 1536
_MOST_SHARES = 16
_UNITS_KEPT = 2000  # with more, influences are reduced to a root of their covariance


def in_shares(
    work: Callable[[Sequence[Task]], Outcome], tasks: Sequence[Task], n_rows: int, runtime: Runtime
) -> Iterator[Outcome]:
    """Deal the tasks into a few runs of neighbours, and do those side by side."""
    size = max(4, math.ceil(len(tasks) / _MOST_SHARES))
    shares = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    return side_by_side(work, shares, worth_sharing(runtime, n_rows))


class Passes:
    """Gathers influences by independent unit, scaled so that variances are sums of squares."""

    def __init__(self, sampling: Sampling, runtime: Runtime) -> None:
        self._sampling, self._runtime = sampling, runtime
        self._factor = math.sqrt(1 + 1 / sampling.df)
        order = np.arange(sampling.weights.size)
        starts = order[::_CHUNK_ROWS]
        if sampling.cluster is not None:  # a block holds whole clusters
            order = np.argsort(sampling.cluster, kind="stable")
            ordered = sampling.cluster[order]
            starts = np.unique(np.searchsorted(ordered, ordered[starts]))
        self._blocks = [order[start:stop] for start, stop in pairwise([*starts, order.size])]

    def squares(self, influence: Callable[[Ints], Floats]) -> tuple[Floats, Floats]:
        """Return each estimate's variance, and the largest part of it that one unit gives."""

        def reduce(blocks: Sequence[Ints]) -> Floats:
            squares = (np.square(self._totals(influence, block)) for block in blocks)
            return np.array([(each.sum(axis=0), each.max(axis=0)) for each in squares])

        by_block = np.concatenate(list(self._shared(reduce)))
        return by_block[:, 0].sum(axis=0), by_block[:, 1].max(axis=0)

    def reduced(self, influence: Callable[[Ints], Floats]) -> Floats:
        """Return a short array that has the same cross products as the units' influences."""
        if self._sampling.n_units <= _UNITS_KEPT:
            return np.vstack([self._totals(influence, block) for block in self._blocks])

        def cross_products(blocks: Sequence[Ints]) -> Floats:
            totals = (self._totals(influence, block) for block in blocks)
            return np.asarray(sum(each.T @ each for each in totals))

        covariance = np.asarray(sum(self._shared(cross_products)))
        errors = np.sqrt(np.diag(covariance))
        divisors = np.where(errors > 0, errors, np.inf)
        eigenvalues, axes = np.linalg.eigh(covariance / divisors / divisors[:, None])
        root: Floats = (axes * np.sqrt(np.maximum(eigenvalues, 0.0))).T * errors
        return root

    def _shared(self, work: Callable[[Sequence[Ints]], Floats]) -> Iterator[Floats]:
        return in_shares(work, self._blocks, self._sampling.weights.size, self._runtime)

    def _totals(self, influence: Callable[[Ints], Floats], block: Ints) -> Floats:
        if self._sampling.cluster is None:
            return influence(block)
        cluster, sums = self._sampling.cluster[block], None
        for start in range(0, block.size, 2 * _CHUNK_ROWS):
            chunk = slice(start, start + 2 * _CHUNK_ROWS)
            values = influence(block[chunk])
            if sums is None:
                within = Sampling(self._sampling.weights[block], cluster - cluster[0])
                sums = InfluenceSums(within, values.shape[1])
            sums.add(values, chunk)
        assert sums is not None
        return sums.totals * self._factor
