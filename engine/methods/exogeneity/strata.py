"""Sort the sample once into strata and slots.

A *stratum* is a value of (covariates, treatment), a *group* of (covariates, instrument) and a
*cell* of all three. A *slot* is one distinct time of one stratum. Resamples land only on existing
slots, so their times never need sorting.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import DataError
from ...core.grouping import cross_codes, midranks
from ...data.sample import Factor, Numeric, Sample

MAX_COUNTS = 50_000_000  # slots times instrument levels, which each resample tabulates


@dataclass(frozen=True, slots=True)
class Strata:
    treatment: Factor
    instrument: Factor
    profile_labels: tuple[str, ...]  # one per combination of covariate levels
    binned: tuple[str, ...]  # covariates that were cut into bins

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
        return len(self.instrument.levels)

    @property
    def row_stratum(self) -> Ints:
        return self.slot_stratum[self.row_slot]

    def slots(self, stratum: int) -> slice:
        return slice(self.slot_start[stratum], self.slot_start[stratum + 1])


def stratify(sample: Sample, n_bins: int) -> Strata:
    treatment, instrument = sample.treatment, sample.instrument
    assert treatment is not None and isinstance(instrument, Factor)
    factors = [c if isinstance(c, Factor) else _in_bins(c, n_bins) for c in sample.covariates]
    profile, profile_rows = cross_codes((factor.codes for factor in factors), sample.n)
    stratum, stratum_rows = cross_codes([profile, treatment.codes], sample.n)
    order = np.argsort(stratum, kind="stable")  # the sample is already sorted by time
    stratum, time, arm = stratum[order], sample.time[order], instrument.codes[order]
    opens_slot = np.concatenate([[True], (np.diff(stratum) != 0) | (np.diff(time) != 0)])
    n_strata, n_arms = stratum_rows.size, len(instrument.levels)
    if int(opens_slot.sum()) * n_arms > MAX_COUNTS:
        raise DataError(
            f'"{instrument.name}" has {n_arms:,} levels, too many for {opens_slot.sum():,} '
            "distinct times. Merge its levels, or round the times.",
            key="data.instrument",
        )
    cell_size = _cross_count(stratum, arm, (n_strata, n_arms))
    group_size = _cross_count(profile, instrument.codes, (profile_rows.size, n_arms))
    return Strata(
        treatment=treatment,
        instrument=instrument,
        profile_labels=tuple(
            ", ".join(f"{f.name} = {f.levels[f.codes[row]]}" for f in factors) or "all"
            for row in profile_rows
        ),
        binned=tuple(
            c.name
            for c in sample.covariates
            if isinstance(c, Numeric) and np.unique(c.values).size > n_bins
        ),
        row_slot=np.cumsum(opens_slot) - 1,
        row_event=sample.event[order],
        row_arm=arm,
        slot_time=time[opens_slot],
        slot_stratum=stratum[opens_slot],
        row_start=np.searchsorted(stratum, np.arange(n_strata + 1)),
        slot_start=np.searchsorted(stratum[opens_slot], np.arange(n_strata + 1)),
        profile=profile[stratum_rows],
        level=treatment.codes[stratum_rows],
        cell_size=cell_size,
        cell_share=cell_size / np.maximum(group_size[profile[stratum_rows]], 1),
        group_size=group_size,
    )


def _cross_count(first: Ints, second: Ints, shape: tuple[int, int]) -> Floats:
    counts = np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1])
    return counts.reshape(shape).astype(np.float64)


def _in_bins(covariate: Numeric, n_bins: int) -> Factor:
    """Cut into bins of nearly equal counts. Tied values stay together; few values stay apart."""
    distinct, first_rows, position = np.unique(
        covariate.values, return_index=True, return_inverse=True
    )
    bins = np.arange(distinct.size)
    if distinct.size > n_bins:
        share_below = (midranks(covariate.values)[first_rows] - 0.5) / position.size
        bins = np.unique(np.floor(share_below * n_bins), return_inverse=True)[1]
    members = np.split(distinct, np.flatnonzero(np.diff(bins)) + 1)
    labels = tuple(f"{m[0]:g}" if m.size == 1 else f"{m[0]:g} to {m[-1]:g}" for m in members)
    return Factor(covariate.name, bins[position], labels)
