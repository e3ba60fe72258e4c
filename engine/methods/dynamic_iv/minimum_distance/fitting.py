"""The point estimates: the naive fit, the search from many starts, and the top of the grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.arrays import Floats
from ....core.errors import EstimationError
from ....core.resampling import random_stream
from ....execution.runtime import Runtime
from .arguments import Options
from .moments import Grid
from .problem import Problem, Weightings
from .reach import fit_and_grid, overshoots, supported_p_max
from .step_criterion import noise_axes, polish, step_criterion
from .weights import censoring_weights

_FINAL_TOLERANCE = 1e-12  # for reported estimates; still well above rounding
_SAME_MINIMUM = 1e-5  # starts that end this close count as tied, and the first of them is kept
_SINGULAR = 1e-8  # smallest singular value of the Jacobian, as a share of the largest


@dataclass(frozen=True, slots=True)
class Fit:
    """Estimates are vectors of free parameters."""

    naive: Floats
    iv: Floats
    smooth: Floats  # what the bootstrap refits: ``iv`` itself, or the paper variant's first fit
    criterion: float  # at ``iv``: Q, or the paper's L
    starts: Floats  # of the search
    grid: Grid
    moments: Floats  # at ``smooth``
    jacobian: Floats
    supported_p_max: float  # the top of the grid that follow-up allows at ``smooth``
    overshoots: bool  # whether the grid goes clearly beyond that
    largest_weight: float
    events_in_grid: int  # those with a rank below p_max; the others only count as later
    share_in_grid: float  # their weighted share of the events


def fit_model(problem: Problem, options: Options, runtime: Runtime) -> Fit:
    """Fit the naive model and the instrumental variable model."""
    weighting = problem.weigh()
    naive = _fit_naive(problem, weighting)
    starts = _starts(problem, naive, options)
    best_fit = partial(_best_of, problem, weighting, starts)
    require_identified = partial(_require_identified, problem, weighting)
    grid, smooth = fit_and_grid(problem, best_fit, naive, options, require_identified)
    require_identified(grid, smooth)
    (moments,), (jacobian,) = problem.moments(grid, weighting)(np.arange(1), smooth[None])
    iv, criterion = smooth, float(moments @ moments)
    if options.variant == "paper":
        finer = Grid(options.refine_knots, grid.p_max)
        iv, criterion = polish(
            step_criterion(problem, weighting, grid.p_max, options.grid_points),
            problem.fit_moments(finer, weighting, smooth[None]).theta[0],
            noise_axes(moments, jacobian),
            problem.search.limits,
            restarts=options.restarts,
            seed=options.seed,
            runtime=runtime,
        )
    in_grid = problem.in_grid(grid, iv)
    return Fit(
        naive=naive,
        iv=iv,
        smooth=smooth,
        criterion=criterion,
        starts=starts,
        grid=grid,
        moments=moments,
        jacobian=jacobian,
        supported_p_max=supported_p_max(problem, smooth, by_row=grid.tops is not None),
        overshoots=overshoots(problem, grid, smooth, options),
        largest_weight=float(censoring_weights(problem.timelines, weighting.shares).max()),
        events_in_grid=int(in_grid.sum()),
        share_in_grid=float(
            np.average(in_grid, weights=problem.subjects.row_weights[problem.subjects.event])
        ),
    )


def _fit_naive(problem: Problem, weighting: Weightings) -> Floats:
    start = np.zeros((1, problem.search.limits.size))
    found = problem.fit_likelihood(weighting, start, _FINAL_TOLERANCE)
    if math.isnan(found.value[0]):
        raise EstimationError(
            "the naive likelihood has no maximum that the solver can reach. Check the times for "
            "extreme values, or choose a simpler family.",
            key="tuning.family",
        )
    return np.asarray(found.theta[0])


def _starts(problem: Problem, naive: Floats, options: Options) -> Floats:
    """Return the naive fit, the same without a treatment effect, and random points around it."""
    full, width = problem.expand(naive), problem.family.per_regime
    full[width : 2 * width] = full[:width]
    no_effect = np.linalg.lstsq(problem.expansion, full)[0]
    noise = random_stream(options.seed, "starts").normal(
        0, options.start_spread, (options.starts, naive.size)
    )
    starts = np.vstack([naive, no_effect, naive + noise])[: options.starts]
    return np.asarray(np.clip(starts, -problem.search.limits, problem.search.limits))


def _best_of(problem: Problem, weighting: Weightings, starts: Floats, grid: Grid) -> Floats:
    found = problem.fit_moments(grid, weighting, starts)
    if np.isnan(found.value).all():
        raise EstimationError(
            "the solver did not converge from any start. Use more starts or a simpler family.",
            key="tuning.starts",
        )
    lowest = np.nanmin(found.value)
    best = found.theta[found.value <= lowest + _SAME_MINIMUM * abs(lowest)][:1]
    return np.asarray(problem.fit_moments(grid, weighting, best, _FINAL_TOLERANCE).theta[0])


def _require_identified(problem: Problem, weighting: Weightings, grid: Grid, theta: Floats) -> None:
    """A parameter that moves no moment would silently keep its naive starting value."""
    if problem.on_boundary(theta):
        return
    _, (jacobian,) = problem.moments(grid, weighting)(np.arange(1), theta[None])
    sizes = np.linalg.svd(jacobian, compute_uv=False) if np.isfinite(jacobian).all() else [0.0]
    if not sizes[-1] > _SINGULAR * sizes[0]:
        raise EstimationError(
            f"the events with ranks below p_max = {grid.p_max:.3g} do not determine every "
            "parameter: a regime or interval has too few of them, or the instrument is too weak. "
            "Choose a simpler family, fewer or earlier cuts, or a larger p_max.",
            key="tuning.family",
        )
