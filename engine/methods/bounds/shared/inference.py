"""Intervals, uniform bands and tests for a pair of bound curves, by the multiplier bootstrap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.influence import imbens_manski_interval, normal_equivalent, student
from ....core.resampling import (
    gaussian_draws,
    random_stream,
    simulated_critical_value,
    simulated_p_value,
)
from ....execution.runtime import Runtime
from .estimates import Bounds
from .plan import Plan

_MULTIPLIERS_AT_ONCE = 1_000_000


@dataclass(frozen=True, slots=True)
class Interval:
    low: Floats
    high: Floats


@dataclass(frozen=True, slots=True)
class Pointwise:
    """Two bounds with their standard errors, and an interval for the value between them."""

    lower: Floats
    upper: Floats
    lower_std_error: Floats
    upper_std_error: Floats
    interval: Interval  # an end is NaN where its bound is undefined or has no variance


@dataclass(frozen=True, slots=True)
class Bands:
    """Each holds at every point of the grid at once."""

    whole: Interval  # for the identified set, and so for the effect
    lower: Interval
    upper: Interval


@dataclass(frozen=True, slots=True)
class BoundDraws:
    """Joint draws of the bounds' estimation errors, each of shape (draws, points)."""

    lower: Floats
    upper: Floats
    cross_covariance: Floats  # (lower's points, upper's points)


@dataclass(frozen=True, slots=True)
class EffectTest:
    name: str
    statistic: float  # NaN if no point of the grid can be used
    p_value: float


def pointwise(bounds: Bounds, level: float, df: float = math.inf) -> Pointwise:
    """Return the bounds with Imbens and Manski's (2004) interval at each point."""
    lower, upper = bounds.lower.values, bounds.upper.values
    lower_error, upper_error = bounds.lower.std_errors, bounds.upper.std_errors
    # Before the first censoring every copula gives one curve, but each rounds it differently.
    upper = np.where(np.abs(upper - lower) < 1e-10 * (np.abs(lower) + lower_error), lower, upper)
    limits = imbens_manski_interval(
        lower, upper, _usable(lower_error), _usable(upper_error), level, df
    )
    return Pointwise(lower, upper, lower_error, upper_error, Interval(*limits))


def multiplier_draws(families: Sequence[Bounds], plan: Plan, runtime: Runtime) -> list[BoundDraws]:
    """Draw sums of multipliers times influence values, equation (5.4), for each pair of bounds."""
    rng = random_stream(plan.seed, "multipliers")
    covariances = [_covariance(bounds) for bounds in families]
    if plan.multipliers == "mammen":
        sums = _mammen_sums(families, plan.resamples, rng, runtime)
    else:
        sums = [_gaussian_sums(each, plan.resamples, rng) for each in covariances]
    sums = list(map(np.asfortranarray, sums))  # maxima over the points are then much quicker
    sizes = [bounds.lower.values.size for bounds in families]
    return [
        BoundDraws(draws[:, :size], draws[:, size:], covariance[:size, size:])
        for draws, covariance, size in zip(sums, covariances, sizes, strict=True)
    ]


def uniform_bands(points: Pointwise, draws: BoundDraws, plan: Plan) -> Bands:
    """Algorithm 1, studentised unless the plan asks for the paper's constant width."""
    scales = [_usable(points.lower_std_error), _usable(points.upper_std_error)]
    if plan.bands == "constant":
        scales = [np.where(np.isnan(scale), np.nan, 1.0) for scale in scales]
    lower_scale, upper_scale = scales
    lower, upper = draws.lower / lower_scale, draws.upper / upper_scale
    outwards, of_lower, of_upper = (
        student(simulated_critical_value(maxima, plan.level), plan.df)
        for maxima in (
            np.fmax(_largest(lower), _largest(-upper)),
            _largest(np.abs(lower)),
            _largest(np.abs(upper)),
        )
    )
    return Bands(
        Interval(points.lower - outwards * lower_scale, points.upper + outwards * upper_scale),
        Interval(points.lower - of_lower * lower_scale, points.lower + of_lower * lower_scale),
        Interval(points.upper - of_upper * upper_scale, points.upper + of_upper * upper_scale),
    )


def effect_tests(
    points: Pointwise, draws: BoundDraws, size: int, df: float = math.inf
) -> list[EffectTest]:
    """Test the effect on the first ``size`` points, at the least favourable end of its set."""
    lower_scale = _usable(points.lower_std_error[:size])
    upper_scale = _usable(points.upper_std_error[:size])
    # The observed bounds are row 0 and the draws follow, so that both are treated alike.
    lower = np.hstack([points.lower[:size, None], draws.lower.T[:size]]).T
    upper = np.hstack([points.upper[:size, None], draws.upper.T[:size]]).T
    above, below = _largest(lower / lower_scale), _largest(-upper / upper_scale)
    maxima = {"no_effect": np.fmax(above, below), "never_positive": above, "never_negative": below}
    if size > 1:
        separate = lower_scale[:, None] ** 2 + upper_scale**2
        variance = separate - 2 * draws.cross_covariance[:size, :size]
        distinct: Flags = (variance > 1e-10 * separate) & ~np.eye(size, dtype=bool)
        scales = np.sqrt(np.where(distinct, variance, np.nan))
        gaps = [_largest((lower[:, [point]] - upper) / scales[point]) for point in range(size)]
        maxima["constant_effect"] = np.fmax.reduce(gaps)
    return [_test(name, values, df) for name, values in maxima.items()]


def _test(name: str, maxima: Floats, df: float) -> EffectTest:
    if math.isnan(statistic := float(maxima[0])):
        return EffectTest(name, math.nan, math.nan)
    return EffectTest(
        name, statistic, simulated_p_value(normal_equivalent(statistic, df), maxima[1:])
    )


def _usable(std_errors: Floats) -> Floats:
    return np.where(std_errors > 0, std_errors, np.nan)


def _largest(values: Floats) -> Floats:
    """Row maxima that pass over NaN."""
    largest: Floats = np.fmax.reduce(values, axis=1)
    return largest


def _covariance(bounds: Bounds) -> Floats:
    lower, upper = bounds.lower.influence, bounds.upper.influence
    cross = lower.T @ upper
    return np.block([[lower.T @ lower, cross], [cross.T, upper.T @ upper]])


def _gaussian_sums(covariance: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    errors = np.sqrt(np.diag(covariance))
    divisors = np.where(errors > 1e-12 * errors.max(), errors, np.inf)
    sums: Floats = (
        gaussian_draws(covariance / divisors / divisors[:, None], resamples, rng) * errors
    )
    return sums


def _mammen_sums(
    families: Sequence[Bounds], resamples: int, rng: np.random.Generator, runtime: Runtime
) -> list[Floats]:
    """Multipliers N1 / sqrt(2) + (N2^2 - 1) / 2, a block of rows at a time."""
    influences = [end.influence for bounds in families for end in (bounds.lower, bounds.upper)]
    n_rows, block = len(influences[0]), max(1, _MULTIPLIERS_AT_ONCE // resamples)
    sums = np.zeros((resamples, sum(each.shape[1] for each in influences)))
    for start in range(0, n_rows, block):
        rows = np.hstack([each[start : start + block] for each in influences])
        first, second = rng.standard_normal((2, resamples, len(rows)))
        sums += (first / math.sqrt(2) + (second * second - 1) / 2) @ rows
        runtime.progress("rows multiplied", start + len(rows), n_rows)
    return np.hsplit(sums, np.cumsum([2 * bounds.lower.values.size for bounds in families[:-1]]))
