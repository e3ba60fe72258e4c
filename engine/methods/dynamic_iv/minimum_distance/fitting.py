"""The point estimates: the naive fit, the search from many starts, and the top of the grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.errors import EstimationError
from ....core.resampling import random_stream
from ....execution.runtime import Runtime
from .arguments import PAPER_P_MIN, Options
from .moments import Conditions
from .predictions import cumulative_hazard
from .problem import Problem
from .step_criterion import noise_axes, polish, step_criterion
from .weights import Weighting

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
    conditions: Conditions
    moments: Floats  # at ``smooth``
    jacobian: Floats
    supported_p_max: float  # the top of the grid that follow-up allows at ``smooth``
    largest_weight: float
    events_in_grid: int  # those with a rank below p_max; the others only count as later


def fit_model(problem: Problem, options: Options, runtime: Runtime) -> Fit:
    """Fit the naive model and the instrumental variable model."""
    weighting = problem.weigh()
    naive = _fit_naive(problem, weighting)
    conditions, smooth = _fit_smooth(problem, weighting, naive, options)
    moments, jacobian = problem.moments(conditions, weighting, smooth)
    if not problem.on_boundary(smooth):
        _require_identified(jacobian, conditions.p_max)
    iv, criterion = smooth, float(moments @ moments)
    if options.variant == "paper":
        finer = conditions._replace(knots=options.refine_knots)
        iv, criterion = polish(
            step_criterion(problem, weighting, conditions.p_max, options.grid_points),
            problem.solve(finer, weighting, smooth).theta,
            noise_axes(moments, jacobian),
            problem.search.limits,
            restarts=options.restarts,
            seed=options.seed,
            runtime=runtime,
        )
    levels = problem.levels(weighting.event_rows, iv)
    return Fit(
        naive=naive,
        iv=iv,
        smooth=smooth,
        criterion=criterion,
        conditions=conditions,
        moments=moments,
        jacobian=jacobian,
        supported_p_max=supported_p_max(problem, smooth),
        largest_weight=float(weighting.weights.max()),
        events_in_grid=int((levels < -math.log1p(-conditions.p_max)).sum()),
    )


def supported_p_max(problem: Problem, theta: Floats) -> float:
    """Return the highest rank whose event falls within follow-up, whenever treatment starts.

    This is 1 - exp(-u_0) of the paper's section 3.3, with u_0 the least Lambda(z, tau) over the
    observed starts and never, for the row with the lowest risk.
    """
    if problem.spells.event.all():
        return 1.0
    full = problem.expand(theta)
    starts = np.append(problem.start_times, np.inf)
    level = cumulative_hazard(problem.family, full[None], starts, np.array([problem.follow_up]))
    lowest_risk = (problem.spells.covariates @ full[2 * problem.family.per_regime :]).min()
    return float(-np.expm1(-level.min() * np.exp(lowest_risk)))


def _fit_naive(problem: Problem, weighting: Weighting) -> Floats:
    start = np.zeros(problem.search.limits.size)
    found = problem.solve(None, weighting, start, _FINAL_TOLERANCE)
    if math.isnan(found.value):
        raise EstimationError(
            "the naive likelihood has no maximum that the solver can reach. Check the times for "
            "extreme values, or choose a simpler family.",
            key="tuning.family",
        )
    return found.theta


def _fit_smooth(
    problem: Problem, weighting: Weighting, naive: Floats, options: Options
) -> tuple[Conditions, Floats]:
    """Alternate between the fit and the top of the grid that it implies, until that settles."""
    starts = _starts(problem, naive, options)
    p_max = options.p_max or min(options.p_max_cap, supported_p_max(problem, naive))
    for _ in range(options.p_max_rounds):
        conditions = Conditions(problem.instruments, options.knots, _usable(p_max, options))
        theta = _best_of(problem, conditions, weighting, starts)
        p_max = options.p_max or min(options.p_max_cap, supported_p_max(problem, theta))
        if abs(p_max - conditions.p_max) < options.p_max_tolerance:
            break
    return conditions, theta


def _starts(problem: Problem, naive: Floats, options: Options) -> Floats:
    """Return the naive fit, the same without a treatment effect, and random points around it."""
    full, width = problem.expand(naive), problem.family.per_regime
    full[width : 2 * width] = full[:width]
    no_effect = np.linalg.lstsq(problem.search.expansion, full)[0]
    noise = random_stream(options.seed, "starts").normal(
        0, options.start_spread, (options.starts, naive.size)
    )
    starts = np.vstack([naive, no_effect, naive + noise])[: options.starts]
    return np.asarray(np.clip(starts, -problem.search.limits, problem.search.limits))


def _best_of(
    problem: Problem, conditions: Conditions, weighting: Weighting, starts: Floats
) -> Floats:
    found = [problem.solve(conditions, weighting, start) for start in starts]
    found = [each for each in found if not math.isnan(each.value)]
    if not found:
        raise EstimationError(
            "the solver did not converge from any start. Use more starts or a simpler family.",
            key="tuning.starts",
        )
    lowest = min(each.value for each in found)
    best = next(each for each in found if each.value <= lowest + _SAME_MINIMUM * abs(lowest))
    return problem.solve(conditions, weighting, best.theta, _FINAL_TOLERANCE).theta


def _usable(p_max: float, options: Options) -> float:
    if not p_max > (PAPER_P_MIN if options.variant == "paper" else 1e-12):
        raise EstimationError(
            f"under the fitted model, follow-up covers only a share {p_max:.3g} of the events "
            "for some start times, which leaves no grid of ranks to fit. Choose a simpler family, "
            "or fix p_max.",
            key="tuning.p_max",
        )
    return p_max


def _require_identified(jacobian: Floats, p_max: float) -> None:
    """A parameter that moves no moment would silently keep its naive starting value."""
    sizes = np.linalg.svd(jacobian, compute_uv=False) if np.isfinite(jacobian).all() else [0.0]
    if not sizes[-1] > _SINGULAR * sizes[0]:
        raise EstimationError(
            f"the events with ranks below p_max = {p_max:.3g} do not determine every "
            "parameter: a regime or interval has too few of them, or the instrument is too weak. "
            "Choose a simpler family, fewer or earlier cuts, or a larger p_max.",
            key="tuning.family",
        )
