"""Sort the sample once into strata and slots.

A *stratum* is a value of (covariates, treatment), a *group* of (covariates, instrument) and a
*cell* of all three. A *slot* is one distinct time of one stratum. Resamples land only on existing
slots, so their times never need sorting.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.grouping import cross_codes


@dataclass(frozen=True, slots=True)
class Strata:
    # By row, sorted by stratum and then by time.
    row_slot: Ints
    row_event: Flags
    row_arm: Ints  # level of the instrument

    # By slot.
    slot_time: Floats
    slot_stratum: Ints

    # By stratum. The starts have one more entry, which closes the last stratum.
    row_start: Ints
    slot_start: Ints
    profile: Ints
    level: Ints  # of the treatment
    cell_size: Floats  # (strata, arms)
    cell_share: Floats  # (strata, arms): n_xwz / n_xw

    group_size: Floats  # (profiles, arms)

    @property
    def n_arms(self) -> int:
        return int(self.group_size.shape[1])

    @property
    def n_profiles(self) -> int:
        return len(self.group_size)

    @property
    def row_stratum(self) -> Ints:
        return self.slot_stratum[self.row_slot]

    def slots(self, stratum: int) -> slice:
        return slice(self.slot_start[stratum], self.slot_start[stratum + 1])


def stratify(
    time: Floats, event: Flags, treatment: Ints, instrument: Ints, profile: Ints
) -> Strata:
    """Arrange rows by stratum. Codes run from 0; ``profile`` numbers the covariates' values."""
    stratum, stratum_rows = cross_codes([profile, treatment], time.size)
    order = np.lexsort((time, stratum))
    stratum, time, arm = stratum[order], time[order], instrument[order]
    opens_slot = np.concatenate([[True], (np.diff(stratum) != 0) | (np.diff(time) != 0)])
    n_strata, n_arms = stratum_rows.size, int(instrument.max()) + 1
    cell_size = _cross_count(stratum, arm, (n_strata, n_arms))
    group_size = _cross_count(profile, instrument, (int(profile.max()) + 1, n_arms))
    return Strata(
        row_slot=np.cumsum(opens_slot) - 1,
        row_event=event[order],
        row_arm=arm,
        slot_time=time[opens_slot],
        slot_stratum=stratum[opens_slot],
        row_start=np.searchsorted(stratum, np.arange(n_strata + 1)),
        slot_start=np.searchsorted(stratum[opens_slot], np.arange(n_strata + 1)),
        profile=profile[stratum_rows],
        level=treatment[stratum_rows],
        cell_size=cell_size,
        cell_share=cell_size / np.maximum(group_size[profile[stratum_rows]], 1),
        group_size=group_size,
    )


def _cross_count(first: Ints, second: Ints, shape: tuple[int, int]) -> Floats:
    counts = np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1])
    return counts.reshape(shape).astype(np.float64)
