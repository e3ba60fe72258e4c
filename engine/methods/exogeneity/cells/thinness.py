"""Are the cells too thin for the test to have any power? Judged without running it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .strata import Strata

# Set by simulation, in the paper's design with its rows split at random among more and more
# profiles. Without the splits, the self-selection used there is detected nearly always.
LEAST_INFORMATION = 3.0
THIN_STRATUM = 3  # rows
MANY_PROFILES = 10  # with fewer, the sample is small, which no other test would mend


@dataclass(frozen=True, slots=True)
class Thinness:
    n_profiles: int
    median_stratum: float  # rows in the stratum of the median row
    compared_share: float  # of rows, in strata where the instrument varies
    information: float

    @property
    def is_too_thin(self) -> bool:
        return (
            self.n_profiles >= MANY_PROFILES
            and self.median_stratum <= THIN_STRATUM
            and self.information < LEAST_INFORMATION
        )


def thinness(strata: Strata) -> Thinness:
    """Measure the cells.

    A stratum of m rows informs the test by its events times the variance of its instrument, less
    the 2 / m of that which a pair of rows would waste. Every profile adds about the same noise,
    so the information is the sum over strata divided by the root of the profiles that count.
    """
    size = strata.cell_size.sum(axis=1)
    variance = (1 - np.square(strata.cell_size / size[:, None]).sum(axis=1)) / 2
    signal = np.bincount(strata.row_stratum, strata.row_event) * variance
    n_counting = max(np.unique(strata.profile[signal > 0]).size, 1)
    return Thinness(
        n_profiles=strata.n_profiles,
        median_stratum=float(np.median(size[strata.row_stratum])),
        compared_share=float(size[variance > 0].sum() / size.sum()),
        information=float(signal @ (1 - 2 / size) / np.sqrt(n_counting)),
    )
