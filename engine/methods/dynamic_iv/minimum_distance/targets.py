"""What is to be reported, and which of it lies beyond the support of the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.least_squares import weighted_quantiles
from .arguments import Options, Subjects
from .fitting import Fit
from .predictions import cumulative_hazard
from .problem import Problem, middle_values

_HORIZON_SHARE = 0.95  # of the observed times
_QUARTILES = (0.25, 0.5, 0.75)
_EARLY_SHARE = 0.05  # of the events, between a start time and the first start that was seen
_UNSEEN_RISK = 0.2  # the fitted chance of the event under treatment over that same stretch


@dataclass(frozen=True, slots=True)
class Support:
    """Within these limits the data speak; beyond them only the family's form does."""

    follow_up: float
    p_max: float
    earliest_start: float
    latest_start: float

    def lacks_start(self, starts: Floats) -> Flags:
        """Flag start times at which nobody was treated. Never treating is always supported."""
        return np.isfinite(starts) & ((starts < self.earliest_start) | (starts > self.latest_start))


@dataclass(frozen=True, slots=True)
class Targets:
    """All ascending, and in the user's time unit."""

    horizon: float
    starts: tuple[float, ...]
    quantiles: Floats
    times: Floats  # of the curves; positive
    start_grid: Floats  # of the restricted mean by start time
    support: Support


def choose_targets(problem: Problem, fit: Fit, options: Options) -> Targets:
    """Take what the spec asks for, and fill in the rest from within the support."""
    subjects, support = problem.subjects, _support(problem, fit)
    nearly_last = float(weighted_quantiles(subjects.time, _HORIZON_SHARE, subjects.weights))
    horizon = options.horizon or min(nearly_last, support.follow_up)
    starts = options.treatment_times or _default_starts(subjects, support, horizon)
    quantiles = options.quantiles or _default_quantiles(problem, fit, starts)
    even = np.linspace(0, horizon, options.curve_points + 1)
    asked = np.concatenate([starts, options.times or ()])
    asked = np.append(asked, [cut for cut in options.cuts or () if cut < max(horizon, asked.max())])
    return Targets(
        horizon=horizon,
        starts=starts,
        quantiles=np.array(quantiles),
        times=_merged(even[1:], asked[asked > 0]),
        start_grid=_merged(even, np.array(starts)),
        support=support,
    )


def _support(problem: Problem, fit: Fit) -> Support:
    """A start before the first one seen is supported if few events happen in between."""
    subjects, first = problem.subjects, float(problem.start_times[0])
    weights = subjects.row_weights[subjects.event]
    early = subjects.time[subjects.event] < first
    allowed, earliest = _EARLY_SHARE * weights.sum() * (1 + 1e-12), 0.0
    if (passed := weights[early].sum()) > allowed:
        times = subjects.time[subjects.event][early]
        earliest = float(weighted_quantiles(times, 1 - allowed / passed, weights[early]))
    earliest = max(earliest, min(first, _safe_start(problem, fit)))
    return Support(problem.follow_up, fit.grid.p_max, earliest, float(problem.start_times[-1]))


def _safe_start(problem: Problem, fit: Fit) -> float:
    """Return the earliest start that adds little fitted risk before the first start seen.

    A falling treated hazard can be huge at times when nobody was yet treated.
    """
    family, theta = problem.family, problem.expand(fit.iv[None])
    level = family.cumulative(theta, 1, problem.start_times[:1])[0] + math.log1p(-_UNSEEN_RISK)
    return float(family.inverse(theta, 1, level)[0, 0]) if level[0] > 0 else 0.0


def _default_starts(subjects: Subjects, support: Support, horizon: float) -> tuple[float, ...]:
    """Return 0 (or the first start seen, if 0 is unsupported) and the median of later starts."""
    start = subjects.start
    first = float(start.min()) if support.earliest_start > 0 else 0.0
    if not (later := (start > first) & (start < horizon)).any():
        return (first,)
    return first, middle_values(start[later], subjects.row_weights[later])[1]


def _default_quantiles(problem: Problem, fit: Fit, starts: tuple[float, ...]) -> list[float]:
    """Return the quartiles that lie within the grid and, for every start, within follow-up."""
    levels = cumulative_hazard(
        problem.family,
        problem.expand(fit.iv[None]),
        np.array([*starts, math.inf]),
        np.array([problem.follow_up]),
    )
    reached = -math.expm1(-levels.min())
    top = min(fit.grid.p_max, reached) if reached > 0 else fit.grid.p_max
    return [share for share in _QUARTILES if share <= top] or [top / 2]


def _merged(grid: Floats, points: Floats) -> Floats:
    """Add points to a grid, in place of grid points that differ from them only by rounding."""
    repeated = np.isclose(grid[:, None], points, rtol=1e-12, atol=0).any(axis=1)
    return np.union1d(grid[~repeated], points)
