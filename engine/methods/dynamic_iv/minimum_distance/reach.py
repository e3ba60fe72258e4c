"""The top of the grid: the highest rank whose event falls within follow-up.

That is 1 - exp(-u_0) of the paper's section 3.3, with u_0 the least Lambda(z, tau) over the
observed starts and never. With covariates each row has its own u_0. One grid for all must then
stop where the row with the lowest risk does. But ranks are uniform at every value of the
covariates, so each row may instead have a grid that ends where its own follow-up does.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats
from ....core.errors import EstimationError
from .arguments import PAPER_P_MIN, Options
from .moments import Grid
from .predictions import cumulative_hazard
from .problem import Problem

P_MAX_SLACK = 0.02  # the supported p_max is itself an estimate
USED_SHARE = 0.25  # of the events; a grid that holds fewer wastes the data

Fitter = Callable[[Grid], Floats]
Check = Callable[[Grid, Floats], None]


def supported_p_max(problem: Problem, theta: Floats, *, by_row: bool) -> float:
    """Return the top for the row with the lowest risk or, by row, at the covariate means."""
    level, log_risks = _reached_level(problem, theta)
    return float(-np.expm1(-level * np.exp(0.0 if by_row else log_risks.min())))


def overshoots(problem: Problem, grid: Grid, theta: Floats, options: Options) -> bool:
    """Say whether the grid goes clearly beyond what follow-up supports under this fit."""
    supported = supported_p_max(problem, theta, by_row=grid.tops is not None)
    return grid.p_max > supported + max(P_MAX_SLACK, options.p_max_tolerance)


def fit_and_grid(
    problem: Problem, fit: Fitter, naive: Floats, options: Options, require_identified: Check
) -> tuple[Grid, Floats]:
    """Return a grid and the fit on it.

    An automatic grid lies within that fit's follow-up, unless no such grid identifies the model.
    """
    if options.p_max:
        grid = Grid(options.knots, options.p_max)
        return grid, fit(grid)
    has_covariates = problem.covariates.size > 0
    if options.p_max_rule == "auto" and has_covariates:
        try:
            grid, theta = _alternate(problem, fit, naive, options, by_row=False)
        except EstimationError:
            pass  # the grid has collapsed, as it does under one outlying risk
        else:
            weights = problem.subjects.row_weights[problem.subjects.event]
            used = np.average(problem.in_grid(grid, theta), weights=weights)
            if used >= USED_SHARE and not overshoots(problem, grid, theta, options):
                return grid, theta
    grid, theta = alternated = _alternate(problem, fit, naive, options, by_row=has_covariates)
    # The rounds can swing between two fits. From here the top only falls, by the slack or more.
    risks_at = theta
    try:
        while overshoots(problem, grid, theta, options):
            grid = _grid(problem, theta, risks_at, options, by_row=has_covariates)
            theta = fit(grid)
        require_identified(grid, theta)
    except EstimationError:
        return alternated  # a useless instrument can draw the top down to nothing
    return grid, theta


def _alternate(
    problem: Problem, fit: Fitter, theta: Floats, options: Options, *, by_row: bool
) -> tuple[Grid, Floats]:
    """Alternate between the fit and the grid that it implies, until the top settles."""
    for _ in range(options.p_max_rounds):
        grid = _grid(problem, theta, theta, options, by_row=by_row)
        theta = fit(grid)
        p_max = min(options.p_max_cap, supported_p_max(problem, theta, by_row=by_row))
        if abs(p_max - grid.p_max) < options.p_max_tolerance:
            break
    return grid, theta


def _grid(
    problem: Problem, theta: Floats, risks_at: Floats, options: Options, *, by_row: bool
) -> Grid:
    p_max = min(options.p_max_cap, supported_p_max(problem, theta, by_row=by_row))
    if not p_max > (PAPER_P_MIN if options.variant == "paper" else 1e-12):
        raise EstimationError(
            f"under the fitted model, follow-up covers only a share {p_max:.3g} of the events "
            "for some start times, which leaves no grid of ranks to fit. Choose a simpler family, "
            "or fix p_max.",
            key="tuning.p_max",
        )
    if not by_row:
        return Grid(options.knots, p_max)
    levels = _reached_level(problem, theta)[0] * np.exp(_reached_level(problem, risks_at)[1])
    return Grid(options.knots, p_max, np.clip(-np.expm1(-levels), 1e-12, options.p_max_cap))


def _reached_level(problem: Problem, theta: Floats) -> tuple[float, Floats]:
    """Return u_0 at the covariate means, and each row's log relative risk."""
    full = problem.expand(theta)
    log_risks = problem.covariates @ full[2 * problem.family.per_regime :]
    if problem.subjects.event.all():
        return np.inf, np.zeros_like(log_risks)
    starts = np.append(problem.start_times, np.inf)
    level = cumulative_hazard(problem.family, full[None], starts, np.array([problem.follow_up]))
    return float(level.min()), log_risks
