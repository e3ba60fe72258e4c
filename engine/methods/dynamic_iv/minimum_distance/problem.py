"""Everything about a sample that stays fixed while it is fitted and resampled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from .arguments import Options, Subjects
from .families import Family, choose_family
from .instruments import (
    Instruments,
    cumulative_instruments,
    orthonormal_instruments,
)
from .moments import Conditions, smooth_moments
from .solver import Search, minimise
from .spells import Spells, build_spells, cumulative_hazards
from .weights import Timeline, Weighting, build_timeline, follow_up_limit, weigh


@dataclass(frozen=True, slots=True)
class Minimum:
    theta: Floats  # the free parameters
    value: float  # NaN if the solver did not converge
    first_moments: Floats  # at the starting point; empty for the naive fit


@dataclass(frozen=True, slots=True)
class Problem:
    """Rows are grouped by regime here, which lets the processor predict the kernels' branches."""

    family: Family
    spells: Spells
    instrument: Floats  # numbers, or codes of levels
    instruments: Instruments
    timeline: Timeline
    search: Search
    start_times: Floats  # the distinct observed starts of treatment, ascending
    follow_up: float  # tau
    covariate_means: Floats
    covariate_spreads: Floats

    def weigh(self, counts: Floats | None = None) -> Weighting:
        """Return the weights of a resample, or of the sample itself."""
        counts = np.ones(self.instrument.size) if counts is None else counts
        return weigh(self.timeline, self.spells.event, self.instruments, counts)

    def expand(self, theta: Floats) -> Floats:
        """Return full parameters from free ones, for one vector or for rows of them."""
        return theta @ self.search.expansion.T

    def on_boundary(self, theta: Floats) -> Flags:
        """Say, for one vector or for each row, whether a parameter sits on the box."""
        return np.asarray((np.abs(theta) >= self.search.limits * (1 - 1e-6)).any(axis=-1))

    def levels(self, rows: Ints, theta: Floats) -> Floats:
        """Return Lambda(Z, Y) of some rows."""
        full = self.expand(theta)
        levels, slopes = np.empty(rows.size), np.empty((rows.size, full.size))
        cumulative_hazards(self.spells, full, rows, levels, slopes)
        return levels

    def moments(
        self, conditions: Conditions, weighting: Weighting, theta: Floats
    ) -> tuple[Floats, Floats]:
        """Return the smooth moments and their Jacobian in the free parameters."""
        both = smooth_moments(self.spells, conditions, weighting, self.expand(theta))
        return both[:, -1], both[:, :-1] @ self.search.expansion

    def solve(
        self,
        conditions: Conditions | None,
        weighting: Weighting,
        start: Floats,
        tolerance: float | None = None,
    ) -> Minimum:
        """Run the solver once: on the smooth criterion, or without conditions on the likelihood."""
        search = self.search if tolerance is None else self.search._replace(tolerance=tolerance)
        theta, naive = start.copy(), conditions is None
        conditions = conditions or Conditions(self.instruments, 0, 1.0)
        first_moments = np.empty(conditions.size)
        value = minimise(self.spells, conditions, weighting, search, naive, theta, first_moments)
        return Minimum(theta, value, first_moments)


def standardised_covariates(subjects: Subjects) -> tuple[Floats, Floats, Floats]:
    """Return the standardised regressors, their means and their standard deviations."""
    matrix = (
        np.empty((subjects.time.size, 0)) if subjects.covariates is None else subjects.covariates
    )
    sizes = np.abs(matrix).max(axis=0)  # divided out first, so that no square overflows
    matrix = matrix / sizes
    means, spreads = matrix.mean(axis=0), matrix.std(axis=0)
    return (matrix - means) / spreads, means * sizes, spreads * sizes


def build_problem(subjects: Subjects, options: Options) -> Problem:
    start = subjects.start
    order = np.argsort((start < subjects.time) * (1 + (start > 0)), kind="stable")
    time, event, start = subjects.time[order], subjects.event[order], start[order]
    values = subjects.instrument[order]
    covariates, means, spreads = standardised_covariates(subjects)
    covariates = covariates[order]
    family = choose_family(options, float(np.median(time[event])))
    if options.variant == "paper":
        instruments = cumulative_instruments(values, options.instrument_cells)
    else:
        instruments = orthonormal_instruments(
            values, covariates, unordered=subjects.unordered, degree=options.instrument_degree
        )
    strata = _censoring_strata(values, options)
    return Problem(
        family=family,
        spells=build_spells(family, time, event, start, covariates),
        instrument=values,
        instruments=instruments,
        timeline=build_timeline(time, strata),
        search=_search(family, means.size, options),
        start_times=np.unique(start[np.isfinite(start)]),
        follow_up=follow_up_limit(time, event, strata, options.min_uncensored),
        covariate_means=means,
        covariate_spreads=spreads,
    )


def _censoring_strata(values: Floats, options: Options) -> Ints:
    if options.censoring_weights == "pooled":
        return np.zeros(values.size, dtype=np.int64)
    return np.unique(values, return_inverse=True)[1]


def _search(family: Family, n_terms: int, options: Options) -> Search:
    base = family.expansion()
    expansion = np.zeros((base.shape[0] + n_terms, base.shape[1] + n_terms))
    expansion[: base.shape[0], : base.shape[1]] = base
    expansion[base.shape[0] :, base.shape[1] :] = np.eye(n_terms)
    limits = np.append(family.limits(options), np.full(n_terms, options.location_limit))
    return Search(expansion, limits, options.max_step, options.tolerance)
