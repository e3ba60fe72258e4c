"""The three ways to draw a sample in which treatment is exogenous (Section 3.2 of the paper).

All keep each row in its stratum, and every cell at its size.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from ....core.product_limit import censoring_product_limit
from .curves import Counts, count_rows
from .strata import Strata

Scheme = Callable[[np.random.Generator], Counts]


def null_scheme(name: str, strata: Strata, counts: Counts, survival: Floats) -> Scheme:
    """Return the sampler of a scheme, given the observed counts and Kaplan-Meier curves."""
    if name == "permutation":
        return _permutation(strata)
    return _bootstrap_a(strata) if name == "a" else _bootstrap_b(strata, counts, survival)


def _permutation(strata: Strata) -> Scheme:
    """Shuffle the instrument within each stratum, which is exact under ties and any censoring."""

    def draw(rng: np.random.Generator) -> Counts:
        arm = strata.row_arm.copy()
        _shuffle_within(arm, strata.row_start, rng.random(arm.size))
        return count_rows(strata, strata.row_slot, strata.row_event, arm)

    return draw


@kernel
def _shuffle_within(values: Ints, start: Ints, uniforms: Floats) -> None:
    """Fisher-Yates in each block; one call, where NumPy would need one per stratum."""
    for block in range(start.size - 1):
        for row in range(start[block] + 1, start[block + 1]):
            other = start[block] + int(uniforms[row] * (row - start[block] + 1))
            values[row], values[other] = values[other], values[row]


def _bootstrap_a(strata: Strata) -> Scheme:
    """Give each row the outcome of a random row of its stratum.

    This has the law of the paper's two Kaplan-Meier inversions, once an event time beyond the
    curve counts as censored and tied events leave before censorings.
    """
    first = strata.row_start[strata.row_stratum]
    size = np.diff(strata.row_start)[strata.row_stratum]

    def draw(rng: np.random.Generator) -> Counts:
        donor = first + (rng.random(size.size) * size).astype(np.int64)
        return count_rows(strata, strata.row_slot[donor], strata.row_event[donor], strata.row_arm)

    return draw


@dataclass(frozen=True, slots=True)
class _Inverse:
    """A distribution function per stratum, with a table that makes inversion O(1) on average."""

    distribution: Floats
    guide: Ints  # for the j-th of a stratum's m slots: the first slot whose value exceeds j / m

    @classmethod
    def of(cls, distribution: Floats, strata: Strata) -> _Inverse:
        guide = np.empty(distribution.size, dtype=np.int64)
        for stratum in range(strata.profile.size):
            slots = strata.slots(stratum)
            levels = np.linspace(0, 1, slots.stop - slots.start, endpoint=False)
            guide[slots] = slots.start + np.searchsorted(distribution[slots], levels, "right")
        return cls(distribution, guide)

    def __call__(self, uniforms: Floats, strata: Strata) -> Ints:
        """Return each row's first slot above its uniform, or the slot after its stratum."""
        return _invert(self.distribution, self.guide, strata.slot_start, strata.row_start, uniforms)


@kernel
def _invert(
    distribution: Floats, guide: Ints, slot_start: Ints, row_start: Ints, uniforms: Floats
) -> Ints:
    slots = np.empty(uniforms.size, np.int64)
    for stratum in range(slot_start.size - 1):
        low, high = slot_start[stratum], slot_start[stratum + 1]
        for row in range(row_start[stratum], row_start[stratum + 1]):
            slot = guide[min(low + int(uniforms[row] * (high - low)), high - 1)]
            while slot < high and distribution[slot] <= uniforms[row]:
                slot += 1
            slots[row] = slot
    return slots


def _bootstrap_b(strata: Strata, counts: Counts, survival: Floats) -> Scheme:
    """Draw new event times; keep a known censoring time, and draw an unknown one given C >= Y."""
    uncensored, still_uncensored = np.empty(survival.shape[1]), np.ones(survival.shape[1])
    for stratum in range(strata.profile.size):
        slots = strata.slots(stratum)
        curve = uncensored[slots]
        censoring_product_limit(counts.n_events[-1][slots], counts.n_censored[-1][slots], curve)
        still_uncensored[slots][1:] = curve[:-1]
    event_inverse = _Inverse.of(1.0 - survival[-1], strata)
    censoring_inverse = _Inverse.of(1.0 - uncensored, strata)
    room = still_uncensored[strata.row_slot]
    last_slot = strata.slot_start[strata.row_stratum + 1] - 1

    def draw(rng: np.random.Generator) -> Counts:
        event_slot = event_inverse(rng.random(room.size), strata)
        drawn = censoring_inverse(1.0 - room + room * rng.random(room.size), strata)
        censoring_slot = np.where(strata.row_event, np.minimum(drawn, last_slot), strata.row_slot)
        event: Flags = event_slot <= censoring_slot
        return count_rows(strata, np.minimum(event_slot, censoring_slot), event, strata.row_arm)

    return draw
