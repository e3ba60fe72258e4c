"""Coefficients and their intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ....core.arrays import Floats


@dataclass(frozen=True, slots=True)
class Estimates:
    """Coefficients with normal intervals. ``note`` explains any that are missing."""

    terms: tuple[str, ...]
    values: Floats
    std_errors: Floats
    note: str = ""

    @classmethod
    def missing(cls, terms: tuple[str, ...], note: str) -> Estimates:
        return cls(terms, np.full(len(terms), np.nan), np.full(len(terms), np.nan), note)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        margin = -NormalDist().inv_cdf((1 - level) / 2) * self.std_errors
        return self.values - margin, self.values + margin

    @property
    def p_values(self) -> Floats:
        """Two-sided, for a coefficient of 0."""
        return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in self.values / self.std_errors])
