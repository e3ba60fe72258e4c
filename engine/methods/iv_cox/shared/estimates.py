"""Coefficients and their intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import critical_value, p_value


@dataclass(frozen=True, slots=True)
class Estimates:
    """Coefficients with normal or Student intervals. ``note`` explains any that are missing."""

    terms: tuple[str, ...]
    values: Floats
    std_errors: Floats
    note: str = ""
    df: float = math.inf

    @classmethod
    def missing(cls, terms: tuple[str, ...], note: str) -> Estimates:
        return cls(terms, np.full(len(terms), np.nan), np.full(len(terms), np.nan), note)

    @property
    def is_found(self) -> bool:
        return not np.isnan(self.values).any()

    def limits(self, level: float) -> tuple[Floats, Floats]:
        margin = critical_value(level, self.df) * self.std_errors
        return self.values - margin, self.values + margin

    @property
    def p_values(self) -> Floats:
        """Two-sided, for a coefficient of 0."""
        return np.array([p_value(z, self.df) for z in self.values / self.std_errors])
