"""What the kernel estimator is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ..shared.columns import columns_of


@dataclass(frozen=True, slots=True)
class Trial:
    """One entry per row. Categories are integer codes from 0, the reference; all of them occur."""

    time: Floats
    event: Flags
    level: Ints  # of the treatment
    arm: Ints  # of the instrument
    terms: tuple[str, ...]  # names of the coefficients: the treatment's, then the covariates'
    covariates: Mapping[str, Floats | Ints] = field(default_factory=dict)

    def covariate_matrix(self) -> Floats:
        return np.hstack(
            [np.empty((self.time.size, 0)), *map(columns_of, self.covariates.values())]
        )

    def cell_counts(self) -> Ints:
        """Count the rows; shape (levels, arms)."""
        n_levels, n_arms = self.level.max() + 1, self.arm.max() + 1
        counts = np.bincount(self.level * n_arms + self.arm, minlength=n_levels * n_arms)
        return counts.astype(np.int64).reshape(n_levels, n_arms)


@dataclass(frozen=True, slots=True)
class KernelOptions:
    """The ``tuning`` and ``inference`` keys of the same names. ``None`` is chosen from the data."""

    variant: str = "recommended"
    u_max: float = 0.9
    u_max_checks: tuple[float, ...] | None = None
    check_resamples: int = 100
    time_bins: int = 200
    grid_points: int | None = None
    bandwidth: float | None = None
    risk_bandwidth: float | None = None
    anchor_radius: float = 0.4
    max_anchors: int = 60
    min_arm_rows: int = 60
    min_uncensored: float = 0.1
    flat_mass: float = 0.05
    solver: str = "auto"
    solver_tolerance: float = 1e-4
    solver_steps: int = 200
    resamples: int = 500
    seed: int = 1
