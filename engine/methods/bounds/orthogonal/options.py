"""Settings of the orthogonal estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Population = Literal["all", "treated", "overlap"]


@dataclass(frozen=True, slots=True)
class OrthogonalOptions:
    """None lets the data decide."""

    population: Population = "all"
    time_bins: int | None = None  # with over twice as many distinct times, times are binned
    weight_cap: float | None = None  # on a row's stabilised inverse probability weight
    risk_step: float | None = None  # rows whose log hazards round alike share a working curve
