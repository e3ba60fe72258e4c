"""What the estimator takes: the subjects, how to fit them, and what to report."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints

PAPER_P_MIN = 0.025  # where the paper's grid starts


@dataclass(frozen=True, slots=True)
class Subjects:
    """One entry per row."""

    time: Floats
    event: Flags
    start: Floats  # of treatment, in [0, time]; infinite if there was none
    instrument: Floats  # numbers, or codes of levels from 0
    unordered: bool = False  # whether ranks of the instrument would be meaningless
    covariates: Floats | None = None  # shape (n, terms), without a constant
    weights: Floats | None = None  # sampling weights, on any scale
    cluster: Ints | None = None  # codes; rows that share one are resampled together

    @property
    def row_weights(self) -> Floats:
        return np.ones(self.time.size) if self.weights is None else self.weights

    @property
    def zero_stands_for(self) -> float:
        """Half the shortest positive time or start: the middle of what a recorded 0 can mean."""
        recorded = np.append(self.time, self.start)
        return float(recorded[recorded > 0].min(initial=np.inf)) / 2

    def off_zero(self) -> Subjects:
        """Move the times of 0, at which a continuous model has no density. Starts of 0 stay."""
        return replace(self, time=np.where(self.time > 0, self.time, self.zero_stands_for))

    def subset(self, rows: Ints) -> Subjects:
        covariates, weights = (
            None if a is None else a[rows] for a in (self.covariates, self.weights)
        )
        cluster = None if self.cluster is None else self.cluster[rows]
        columns = self.time[rows], self.event[rows], self.start[rows], self.instrument[rows]
        return Subjects(*columns, self.unordered, covariates, weights, cluster)


@dataclass(frozen=True, slots=True)
class Options:
    """Each is the spec's key of the same name, which describes it. ``None`` is automatic."""

    variant: str = "recommended"
    family: str = "weibull"
    common_shape: bool = False
    cuts: tuple[float, ...] | None = None
    censoring_weights: str = "pooled"
    # What to report
    treatment_times: tuple[float, ...] | None = None
    horizon: float | None = None
    quantiles: tuple[float, ...] | None = None
    times: tuple[float, ...] | None = None
    curve_points: int = 50
    # The moments
    p_max: float | None = None
    p_max_rule: str = "auto"
    p_max_cap: float = 0.975
    p_max_tolerance: float = 0.005
    p_max_rounds: int = 5
    min_uncensored: float = 0.1
    knots: int = 15
    instrument_degree: int = 2
    # The search
    starts: int = 10
    start_spread: float = 0.5
    tolerance: float = 1e-6
    max_step: float = 1.0
    location_limit: float = 10.0
    shape_limit: float = 10.0
    # The paper's criterion
    grid_points: int = 100
    instrument_cells: int = 32
    refine_knots: int = 60
    restarts: int = 60
    # Inference
    weak_chi_square: float = 30.0
    level: float = 0.95
    resamples: int = 500
    seed: int = 1
