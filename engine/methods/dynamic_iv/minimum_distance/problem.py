"""Everything about a sample that stays fixed while it is fitted and resampled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.least_squares import standardise, weighted_quantiles
from .arguments import Options, Subjects
from .families import Family, choose_family
from .instruments import cumulative_instruments, orthonormal_instruments
from .likelihood import negative_log_likelihood
from .moments import Block, Grid, smooth_moments
from .solver import Minima, Quadratic, Search, minimise, sum_of_squares
from .spells import Spells, cumulative_hazards, path_codes, spell_blocks
from .weights import Timeline, build_timelines, censoring_weights, follow_up_limit

Moments = Callable[[Ints, Floats], tuple[Floats, Floats]]  # of weightings' numbers and vectors

_LIKELIHOOD_SCALE = 100.0  # generous, since with exact curvature the last step squares the error


@dataclass(frozen=True, slots=True)
class Weightings:
    """The sample, or resamples of it: one row of each array for each."""

    shares: Floats  # of the rows: count times sampling weight, adding up to 1
    event_weights: Floats  # of the events: share / G(Y-)


@dataclass(frozen=True, slots=True)
class Problem:
    """``theta`` stands for free parameters, with one vector per row unless it says otherwise."""

    family: Family
    subjects: Subjects  # in the order of ``path_codes``
    covariates: Floats  # standardised
    covariate_means: Floats
    covariate_spreads: Floats
    spells: tuple[Spells, ...]
    event_spells: tuple[Spells, ...]
    functions: Floats  # psi, shape (rows, functions)
    event_functions: Floats
    timelines: tuple[Timeline, ...]
    expansion: Floats  # full parameters = expansion @ free ones
    search: Search
    start_times: Floats  # the distinct observed starts of treatment, ascending
    follow_up: float  # tau

    def weigh(self, counts: Floats | None = None) -> Weightings:
        """Return the weights of resamples, from how often they hold each row, or of the sample."""
        shares = self.subjects.row_weights * (np.ones((1, 1)) if counts is None else counts)
        shares /= shares.sum(axis=1, keepdims=True)
        weights = censoring_weights(self.timelines, shares)
        weights *= shares.compress(self.subjects.event, axis=1)
        return Weightings(shares, weights)

    def expand(self, theta: Floats) -> Floats:
        """Return full parameters from free ones, for one vector or for rows of them."""
        return theta @ self.expansion.T

    def at_limits(self, theta: Floats) -> Flags:
        """Flag each parameter that sits on the box."""
        return np.abs(theta) >= self.search.limits * (1 - 1e-6)

    def on_boundary(self, theta: Floats) -> Flags:
        """Say, for one vector or for each row, whether a parameter sits on the box."""
        return np.asarray(self.at_limits(theta).any(axis=-1))

    def levels(self, theta: Floats) -> Floats:
        """Return Lambda(Z, Y) of the events, for one vector."""
        return cumulative_hazards(self.event_spells, self.expand(theta))

    def tops(self, grid: Grid) -> Floats:
        """Return the top of each row's grid."""
        return np.full(self.subjects.time.size, grid.p_max) if grid.tops is None else grid.tops

    def in_grid(self, grid: Grid, theta: Floats) -> Flags:
        """Flag the events with a rank below the top; the others only count as later."""
        return self.levels(theta) < -np.log1p(-self.tops(grid)[self.subjects.event])

    def moments(self, grid: Grid, weightings: Weightings) -> Moments:
        """Return the function that gives the smooth moments and their slopes."""
        tops = self.tops(grid)
        means, tops = (weightings.shares * tops) @ self.functions, tops[self.subjects.event]
        blocks = tuple(
            Block.of(s, self.event_functions, grid.knots, tops) for s in self.event_spells
        )

        def evaluate(which: Ints, theta: Floats) -> tuple[Floats, Floats]:
            weights, full = _picked(weightings.event_weights, which), self._distinct(theta)
            values, slopes = smooth_moments(blocks, weights, _picked(means, which), full)
            return values, slopes @ self.expansion

        return evaluate

    def likelihood(self, weightings: Weightings, which: Ints, theta: Floats) -> Quadratic:
        """Return the naive fit's objective."""
        shares = _picked(weightings.shares, which)
        value, gradient, curvature = negative_log_likelihood(
            self.spells, shares, self._distinct(theta)
        )
        return Quadratic(
            value, gradient @ self.expansion, self.expansion.T @ curvature @ self.expansion
        )

    def fit_moments(
        self, grid: Grid, weightings: Weightings, starts: Floats, tolerance: float | None = None
    ) -> Minima:
        """Minimise the smooth criterion from each start."""
        moments = self.moments(grid, weightings)
        return minimise(
            lambda which, theta: sum_of_squares(*moments(which, theta)),
            starts,
            replace(self.search, tolerance=tolerance or self.search.tolerance),
        )

    def fit_likelihood(
        self, weightings: Weightings, starts: Floats, tolerance: float | None = None
    ) -> Minima:
        """Maximise the naive likelihood from each start."""
        tolerance = tolerance or self.search.tolerance
        return minimise(
            lambda which, theta: self.likelihood(weightings, which, theta),
            starts,
            replace(self.search, tolerance=tolerance, scale=_LIKELIHOOD_SCALE),
        )

    def _distinct(self, theta: Floats) -> Floats:
        """Return the full parameters, once if all are the same, as when refits begin."""
        return self.expand(theta[:1] if (theta == theta[0]).all() else theta)


def _picked(rows: Floats, which: Ints) -> Floats:
    """A single row serves every vector."""
    if len(rows) == which.size:
        return rows
    return np.broadcast_to(rows, (which.size, rows.shape[1])) if len(rows) == 1 else rows[which]


def middle_values(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the lower and the upper weighted median."""
    lower, upper = (float(weighted_quantiles(each, 0.5, weights)) for each in (values, -values))
    return lower, -upper


def build_problem(subjects: Subjects, options: Options) -> Problem:
    subjects = subjects.subset(np.argsort(path_codes(subjects.time, subjects.start), kind="stable"))
    time, event, start, weights = (
        subjects.time,
        subjects.event,
        subjects.start,
        subjects.row_weights,
    )
    covariates, means, spreads = _standardised(subjects)
    family = choose_family(options, sum(middle_values(time[event], weights[event])) / 2)
    if options.variant == "paper":
        functions = cumulative_instruments(subjects.instrument, options.instrument_cells)
    else:
        functions = orthonormal_instruments(
            subjects.instrument,
            covariates,
            weights,
            unordered=subjects.unordered,
            degree=options.instrument_degree,
        )
    strata = np.zeros(time.size, dtype=np.int64)
    if options.censoring_weights == "by_instrument":
        strata = np.unique(subjects.instrument, return_inverse=True)[1]
    limits = np.append(family.limits(options), np.full(means.size, options.location_limit))
    return Problem(
        family=family,
        subjects=subjects,
        covariates=covariates,
        covariate_means=means,
        covariate_spreads=spreads,
        spells=spell_blocks(family, time, event, start, covariates),
        event_spells=spell_blocks(
            family, time[event], event[event], start[event], covariates[event]
        ),
        functions=functions,
        event_functions=functions[event],
        timelines=build_timelines(time, event, strata),
        expansion=_expansion(family, means.size),
        search=Search(limits, options.max_step, options.tolerance),
        start_times=np.unique(start[np.isfinite(start)]),
        follow_up=follow_up_limit(time, event, weights, strata, options.min_uncensored),
    )


def _standardised(subjects: Subjects) -> tuple[Floats, Floats, Floats]:
    """Return the standardised regressors, their means and their standard deviations."""
    matrix = (
        np.empty((subjects.time.size, 0)) if subjects.covariates is None else subjects.covariates
    )
    sizes = np.abs(matrix).max(axis=0)  # divided out first, so that no square overflows
    standard, means, spreads = standardise(matrix / sizes, subjects.row_weights)
    return standard, means * sizes, spreads * sizes


def _expansion(family: Family, n_terms: int) -> Floats:
    base = family.expansion()
    expansion = np.zeros((base.shape[0] + n_terms, base.shape[1] + n_terms))
    expansion[: base.shape[0], : base.shape[1]] = base
    expansion[base.shape[0] :, base.shape[1] :] = np.eye(n_terms)
    return expansion
