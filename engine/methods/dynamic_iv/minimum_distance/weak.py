"""Confidence limits that do not rest on the instrument's strength.

At the true parameters S is chi-square however weak the instrument is. So a value of one quantity
is kept if some parameter vector gives that value and a small enough S: the subset test of Stock and
Wright (2000). The limits are the least and the greatest value kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from .estimates import NEVER
from .predictions import restricted_means
from .problem import Problem
from .solver import Quadratic, minimise, sum_of_squares
from .standardised import Standardised
from .targets import Targets

MAX_STARTS = 12  # of treatment; each costs two searches
_ROUNDS = 30
_PRECISION = 0.01  # gap between a value that is kept and one that is not, as a share of the width
_PULL = 4.0  # a point that passes has come within 1 / this of a step of its aim
_TOLERANCE = 1e-3  # of S at each value
_NUDGE = 1e-6

Quantities = Callable[[Floats], Floats]  # (vectors, parameters) -> (vectors, quantities)


@dataclass(frozen=True, slots=True)
class RobustSets:
    """The gain in restricted mean at each of ``starts``, then each of ``parameters``."""

    starts: tuple[float, ...]  # the first few before the horizon
    parameters: tuple[str, ...]
    low: Floats
    high: Floats
    bounded: Flags  # if not, an end is 0 or infinite: only the parameter box stopped the search
    rejects_model: bool  # no parameters pass, so the limits only surround those that come nearest

    def of_gain(self, start: float) -> tuple[float, float] | None:
        return self._limits(self.starts.index(start)) if start in self.starts else None

    def of_parameter(self, name: str) -> tuple[float, float] | None:
        known = name in self.parameters
        return self._limits(len(self.starts) + self.parameters.index(name)) if known else None

    def _limits(self, position: int) -> tuple[float, float]:
        return float(self.low[position]), float(self.high[position])


def robust_sets(standardised: Standardised, targets: Targets, level: float) -> RobustSets:
    """Search outwards from the minima of S that the estimate and the fit's starts lead to."""
    problem, fit = standardised.problem, standardised.fit
    seeds = np.vstack([fit.smooth, fit.starts])
    starts = tuple(start for start in targets.starts if start < targets.horizon)[:MAX_STARTS]
    names = tuple(problem.family.named(problem.expand(seeds)))
    logged = np.array([False] * len(starts) + [not name.startswith("mu") for name in names])
    minima = standardised.minima(seeds).theta
    least = float(np.nanmin(standardised.criteria(minima)))
    subset = standardised.critical_value(level, standardised.surplus + 1)
    # The second term keeps a model that barely fits from getting narrow limits, or none.
    critical = max(subset, least + standardised.critical_value(level, 1))
    signed = _signed_quantities(problem, starts, targets.horizon, logged)
    ends, points = _extremes(standardised, signed, minima, critical)
    is_gain = np.tile(np.arange(logged.size) < len(starts), 2)
    ends[_set_by_the_box(problem, signed, points) & ~is_gain] = np.inf
    spans = np.tile(targets.horizon - np.array(starts), 2)
    ends[is_gain] = np.minimum(ends[is_gain], spans)
    limits = ends.reshape(2, -1) * [[-1], [1]]
    bounded = np.isfinite(limits[1] - limits[0])
    limits[:, logged] = np.exp(limits[:, logged])
    return RobustSets(starts, names, limits[0], limits[1], bounded, least > subset)


def _signed_quantities(
    problem: Problem, starts: tuple[float, ...], horizon: float, logged: Flags
) -> Quantities:
    """Return minus the quantities and then the quantities, so that every end is a maximum."""

    def evaluate(theta: Floats) -> Floats:
        full, family = problem.expand(theta), problem.family
        means = restricted_means(family, full, np.array([*starts, NEVER]), horizon)
        values = np.column_stack([means[:, :-1] - means[:, -1:], *family.named(full).values()])
        values[:, logged] = np.log(values[:, logged])
        return np.hstack([-values, values])

    return evaluate


def _extremes(
    standardised: Standardised, signed: Quantities, points: Floats, critical: float
) -> tuple[Floats, Floats]:
    """Return an upper limit of each column where S <= critical, and the point that comes nearest.

    Each column has a search, which doubles its step until a value is rejected and then bisects.
    All of them start each round from the furthest point that any has found, which carries them
    past most local minima. The limit is the least value rejected, and infinite if none was.
    """
    criteria = standardised.criteria(points)
    steps = _half_widths(standardised, signed, points[np.nanargmin(criteria)], critical)
    points, rejected = points[criteria <= critical], np.full(steps.size, np.inf)
    values = signed(points)
    for rounds_left in reversed(range(_ROUNDS)):
        furthest, reached = np.nanargmax(values, axis=0), np.nanmax(values, axis=0)
        rejected[rejected <= reached] = np.inf  # another search got past it
        widths = np.tile(reached.reshape(2, -1).sum(axis=0), 2)
        going = np.flatnonzero(rejected - reached > _PRECISION * widths)
        if not (going.size and rounds_left):
            break
        bracketed = np.isfinite(rejected)
        strides = np.where(bracketed, (rejected - reached) / 2, steps)[going]
        aims, pulls = reached[going] + strides, _PULL * math.sqrt(critical) / strides
        theta = _towards(standardised, signed, going, aims, pulls, points[furthest[going]])
        criteria, found = standardised.criteria(theta), signed(theta)
        misses = pulls * np.maximum(aims - found[np.arange(going.size), going], 0.0)
        fails = ~(criteria + misses**2 <= critical)
        rejected[going[fails]] = aims[fails]
        steps[np.isinf(rejected)] *= 2
        kept = criteria <= critical
        points, values = np.vstack([points, theta[kept]]), np.vstack([values, found[kept]])
    return rejected, points[furthest]


def _set_by_the_box(problem: Problem, signed: Quantities, points: Floats) -> Flags:
    """Flag each column that, at its own point, would still grow beyond the box."""
    each = np.arange(len(points))
    outwards = _slopes(signed, points)[1][each, :, each] * np.sign(points)
    return np.asarray((problem.at_limits(points) & (outwards > _NUDGE)).any(axis=1))


def _slopes(quantities: Quantities, theta: Floats) -> tuple[Floats, Floats]:
    """Return the quantities and their slopes, shape (vectors, parameters, quantities)."""
    size = theta.shape[1]
    nudged = theta[:, None] + _NUDGE * np.eye(size + 1, size, -1)
    values = quantities(nudged.reshape(-1, size)).reshape(len(theta), size + 1, -1)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / _NUDGE


def _half_widths(
    standardised: Standardised, quantities: Quantities, theta: Floats, critical: float
) -> Floats:
    """Return first steps: Wald's half-widths, shortened where S is flat."""
    (residuals,), (jacobian,) = standardised.residuals(theta[None])
    slopes = _slopes(quantities, theta[None])[1][0]
    information = jacobian.T @ jacobian + np.eye(theta.size)
    variances = (slopes * np.linalg.solve(information, slopes)).sum(axis=0)
    return np.asarray(np.fmax(np.sqrt((critical - residuals @ residuals) * variances), _NUDGE))


def _towards(
    standardised: Standardised,
    quantities: Quantities,
    columns: Ints,
    aims: Floats,
    pulls: Floats,
    starts: Floats,
) -> Floats:
    """Minimise S plus a penalty on missing an aim: a sum that S at the aim itself cannot beat."""

    def objective(which: Ints, theta: Floats) -> Quadratic:
        residuals, jacobian = standardised.residuals(theta)
        values, slopes = _slopes(quantities, theta)
        each, column, pull = np.arange(which.size), columns[which], pulls[which, None]
        miss = pull * (values[each, column] - aims[which])[:, None]
        slope = (pull * slopes[each, :, column])[:, None]
        return sum_of_squares(np.hstack([residuals, miss]), np.hstack([jacobian, slope]))

    search = replace(standardised.problem.search, tolerance=_TOLERANCE)
    return minimise(objective, starts, search).theta
