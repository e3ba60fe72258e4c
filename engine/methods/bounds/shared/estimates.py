"""Estimates that carry their influence functions through differences and rescalings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints

_NEGLIGIBLE = 1e-12  # a difference or standard error this small, in relative terms, is rounding


@dataclass(frozen=True, slots=True)
class Estimate:
    """Values on a grid, NaN where undefined. Variances are the influences' sums of squares."""

    values: Floats  # (points,)
    influence: Floats  # (rows or clusters, points), or any array with the same cross products

    def __sub__(self, other: Estimate) -> Estimate:
        gap = self.values - other.values
        gap[np.abs(gap) < _NEGLIGIBLE * np.abs(self.values)] = 0.0
        return Estimate(gap, self.influence - other.influence)

    def mapped(self, values: Floats, slopes: Floats | float) -> Estimate:
        """Apply the delta method to a function with these values and derivatives."""
        return Estimate(values, self.influence * np.where(np.isnan(values), 0.0, slopes))

    @property
    def std_errors(self) -> Floats:
        errors = np.sqrt(np.einsum("ij,ij->j", self.influence, self.influence))
        errors[errors < _NEGLIGIBLE * np.abs(self.values)] = 0.0
        return np.where(np.isnan(self.values), np.nan, errors)


def extreme_of(candidates: Floats, side: int) -> Ints:
    """Return which is lowest (side -1) or highest (1) along the first axis.

    The first is the one that theory expects, and keeps its place against mere rounding.
    """
    gains = side * (candidates - candidates[0])
    return np.where(gains.max(axis=0) > 1e-9 * np.abs(candidates[0]), gains.argmax(axis=0), 0)


def joined(estimates: Sequence[Estimate]) -> Estimate:
    """Lay several grids end to end."""
    if len(estimates) == 1:
        return estimates[0]
    values = np.concatenate([each.values for each in estimates])
    return Estimate(values, np.hstack([each.influence for each in estimates]))


@dataclass(frozen=True, slots=True)
class Bounds:
    """The two ends of an identified set, on one grid."""

    lower: Estimate
    upper: Estimate
