"""What to estimate, and how to draw inference on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import INDEPENDENCE, Archimedean, from_tau

OVERALL = "overall"  # the profile that averages over the rows' covariates


@dataclass(frozen=True, slots=True)
class TauRange:
    low: float
    high: float


@dataclass(frozen=True)
class Plan:
    horizon: float
    family: str = "gumbel"
    ranges: tuple[TauRange, ...] = (TauRange(0.0, 0.5),)  # the assumed range first
    chosen_times: tuple[float, ...] | None = None
    quantiles: tuple[float, ...] = (0.25, 0.5)
    effects: tuple[str, ...] = ("rmst", "dte", "qte", "chte")
    tau_step: float = 0.1
    level: float = 0.95
    resamples: int = 2000
    seed: int = 1
    bands: Literal["studentised", "constant"] = "studentised"
    multipliers: Literal["gaussian", "mammen"] = "gaussian"
    df: float = math.inf  # of the standard errors: one less than the clusters, if there are any

    @property
    def assumed(self) -> TauRange:
        return self.ranges[0]

    @cached_property
    def times(self) -> Floats:
        usual = [*(self.horizon * k / 20 for k in range(2, 20)), self.horizon]
        return np.array(self.chosen_times or usual)

    def copula(self, tau: float) -> Archimedean:
        """Return the family's member; independence is always one object, and so is fitted once."""
        copula = from_tau(self.family, tau)
        return INDEPENDENCE if copula.formulas is INDEPENDENCE.formulas else copula

    def grid(self, effect: str) -> Floats:
        """Return the times or levels at which an effect is evaluated."""
        if effect in ("dte", "chte"):
            return self.times
        return np.array(self.quantiles if effect == "qte" else [self.horizon])
