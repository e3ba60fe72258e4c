"""Every reported quantity, with its percentile interval from the stored draws."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from . import predictions
from .families import Family
from .problem import Problem
from .targets import Targets

NEVER = math.inf


@dataclass(frozen=True, slots=True)
class Interval:
    """Estimates at some points. Without draws the other three are NaN."""

    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, slots=True)
class Profile:
    """One quantity at some points, and its difference from never treating."""

    level: Interval
    difference: Interval
    extrapolated: Flags  # the level; a difference is so if either of its levels is
    difference_extrapolated: Flags


@dataclass(frozen=True, slots=True)
class Estimates:
    """What one estimator says. Mappings go by start time, with ``NEVER`` first."""

    parameters: tuple[str, ...]  # of the hazards
    coefficients: Interval  # those parameters, then one log hazard ratio per covariate term
    rmst: Mapping[float, Profile]  # at the horizon
    quantile: Mapping[float, Profile]  # at Targets.quantiles
    survival: Mapping[float, Profile]  # at Targets.times
    hazard: Mapping[float, Profile]
    timing: Profile  # the restricted mean at Targets.start_grid


def percentile_interval(values: Floats, level: float) -> Interval:
    """Summarise columns whose first row is the estimate and whose other B rows are draws.

    The limits are the order statistics at ranks (B + 1) p, interpolated.
    """
    draws = np.sort(np.ascontiguousarray(values[1:].T))
    n_draws = draws.shape[1]
    if n_draws < 2:
        missing = np.full(len(draws), np.nan)
        return Interval(values[0], missing, missing, missing)
    limits = []
    for share in ((1 - level) / 2, (1 + level) / 2):
        position = min(max((n_draws + 1) * share - 1, 0), n_draws - 1)
        below, above = draws[:, math.floor(position)], draws[:, math.ceil(position)]
        limit = np.where(below == above, below, below + position % 1 * (above - below))
        limits.append(np.where(np.isnan(draws[:, -1]), np.nan, limit))
    return Interval(values[0], draws.std(axis=1, ddof=1), *limits)


def summarise(
    problem: Problem, estimate: Floats, draws: Floats, targets: Targets, level: float
) -> Estimates:
    """Evaluate every quantity at the estimate and at each draw."""
    theta, family = problem.expand(np.vstack([estimate, draws])), problem.family
    named = family.named(theta)
    slopes = theta[:, 2 * family.per_regime :] / problem.covariate_spreads
    rmst, timing = _restricted_means(family, theta, targets, level)
    return Estimates(
        parameters=tuple(named),
        coefficients=percentile_interval(np.column_stack([*named.values(), slopes]), level),
        rmst=rmst,
        quantile=_profiles("quantile", family, theta, targets, level),
        survival=_profiles("survival", family, theta, targets, level),
        hazard=_profiles("hazard", family, theta, targets, level),
        timing=timing,
    )


def _profile(
    values: Floats, never: Floats, beyond: Flags, never_beyond: Flags, level: float
) -> Profile:
    return Profile(
        percentile_interval(values, level),
        percentile_interval(values - never, level),
        beyond,
        beyond | never_beyond,
    )


def _restricted_means(
    family: Family, theta: Floats, targets: Targets, level: float
) -> tuple[dict[float, Profile], Profile]:
    starts = np.append(targets.start_grid, NEVER)
    means = predictions.restricted_means(family, theta, starts, targets.horizon)
    beyond = targets.support.lacks_start(starts) & (starts < targets.horizon)
    beyond |= targets.horizon > targets.support.follow_up

    def profile(columns: slice | Flags) -> Profile:
        return _profile(means[:, columns], means[:, -1:], beyond[columns], beyond[-1:], level)

    return {start: profile(starts == start) for start in (NEVER, *targets.starts)}, profile(
        slice(-1)
    )


def _profiles(
    quantity: str, family: Family, theta: Floats, targets: Targets, level: float
) -> dict[float, Profile]:
    never, never_beyond = _evaluate(quantity, family, theta, targets, NEVER)
    profiles = {NEVER: _profile(never, never, never_beyond, never_beyond, level)}
    for start in targets.starts:
        values, beyond = _evaluate(quantity, family, theta, targets, start)
        profiles[start] = _profile(values, never, beyond, never_beyond, level)
    return profiles


def _evaluate(
    quantity: str, family: Family, theta: Floats, targets: Targets, start: float
) -> tuple[Floats, Flags]:
    """Return a quantity's draws under one start time, and where it is an extrapolation."""
    support, times, starts = targets.support, targets.times, np.array([start])
    beyond = np.array(False)
    if quantity == "quantile":
        values = predictions.quantiles(family, theta, start, targets.quantiles)
        times, beyond = values[0], targets.quantiles > support.p_max
    elif quantity == "survival":
        values = np.exp(-predictions.cumulative_hazard(family, theta, starts, times))
    else:
        values = predictions.hazard(family, theta, start, times)
    beyond = beyond | (times > support.follow_up) | (support.lacks_start(starts) & (times >= start))
    return values, beyond
