"""Survival curves of every cell and stratum, by slot.

Arrays have the shape (arms + 1, slots): one row per level of the instrument, holding that cell
of each stratum, and a last row for the whole stratum.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from ....core.copula_graphic import copula_graphic
from ....core.copulas import Archimedean
from ....core.grouping import rows_by_code
from ....core.product_limit import product_limit
from .strata import Strata


@dataclass(frozen=True, slots=True)
class Counts:
    n_events: Floats
    n_censored: Floats


def count_rows(strata: Strata, slot: Ints, event: Flags, arm: Ints) -> Counts:
    """Tabulate the observed rows, or those of a resample."""
    counts = np.zeros((2, strata.n_arms + 1, strata.slot_time.size))
    _tally(slot, event, arm, counts)
    return Counts(n_events=counts[1], n_censored=counts[0])


@kernel
def _tally(slot: Ints, event: Flags, arm: Ints, counts: Floats) -> None:
    whole = counts.shape[1] - 1
    for row in range(slot.size):
        kind = 1 if event[row] else 0
        counts[kind, arm[row], slot[row]] += 1.0
        counts[kind, whole, slot[row]] += 1.0


def kaplan_meier_curves(strata: Strata, counts: Counts) -> Floats:
    survival = np.empty_like(counts.n_events)
    _by_stratum(counts.n_events, counts.n_censored, strata.slot_start, survival)
    return survival


@kernel
def _by_stratum(n_events: Floats, n_censored: Floats, slot_start: Ints, survival: Floats) -> None:
    for arm in range(survival.shape[0]):
        for stratum in range(slot_start.size - 1):
            low, high = slot_start[stratum], slot_start[stratum + 1]
            product_limit(
                n_events[arm][low:high], n_censored[arm][low:high], survival[arm][low:high]
            )


class CopulaCurves:
    """Copula-graphic curves of all cells, computed a block of similar-sized cells at a time."""

    def __init__(self, strata: Strata) -> None:
        n_slots = strata.slot_time.size
        sizes = np.column_stack([strata.cell_size, strata.cell_size.sum(axis=1)])
        stratum, arm = np.nonzero(sizes)
        start = arm * n_slots + strata.slot_start[stratum]
        length = np.diff(strata.slot_start)[stratum]
        self._blocks = []  # positions in the flattened arrays; -1 pads a shorter cell
        for cells in rows_by_code(np.ceil(2 * np.log2(length)).astype(np.int64)):
            offset = np.arange(length[cells].max())
            inside = offset < length[cells, None]
            self._blocks.append(np.where(inside, start[cells, None] + offset, -1))

    def __call__(self, counts: Counts, copula: Archimedean) -> Floats:
        n_events, n_censored = np.append(counts.n_events, 0.0), np.append(counts.n_censored, 0.0)
        survival = np.ones(n_events.size)
        for block in self._blocks:
            # Each slot becomes two weighted rows: its events, then its censorings.
            weights = np.stack([n_events[block], n_censored[block]], axis=2).reshape(len(block), -1)
            is_event = np.arange(weights.shape[1]) % 2 == 0
            survival[block] = copula_graphic(weights, is_event, copula).survival[:, 2::2]
        return survival[:-1].reshape(counts.n_events.shape)
