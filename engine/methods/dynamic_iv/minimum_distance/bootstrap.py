"""The bootstrap of section 4.5, for both estimators and for the fit test."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.notices import Notice
from ....core.resampling import bootstrap_counts, resample_in_batches
from ....execution.runtime import Runtime
from .arguments import Options, Subjects
from .fitting import Fit
from .problem import Problem
from .solver import Quadratic, minimise, sum_of_squares
from .spells import events_by_rate

_BATCH_ENTRIES = 200_000  # resamples x (rows + slopes of the moments) in a batch
_MAX_BATCH = 100


@dataclass(frozen=True, slots=True)
class Bootstrap:
    """One row per resample that succeeded; none if no resamples were asked for."""

    iv: Floats
    naive: Floats
    null_criteria: Floats  # draws of Q as it would be if the model were right
    warnings: tuple[Notice, ...]


def bootstrap(problem: Problem, fit: Fit, options: Options, runtime: Runtime) -> Bootstrap:
    """Refit on resampled rows or clusters, from the estimates.

    The censoring curve is estimated afresh; the instrument functions, p_max and the scales stay
    fixed. Each row keeps its sampling weight. The fit test's null draw is the change in the moments
    at the estimate, less the part that refitting would absorb.
    """
    unit, family = _resampling_units(problem.subjects), problem.family
    n_units, cells = int(unit.max()) + 1, np.concatenate([s.cell for s in problem.event_spells])
    in_cell = np.eye(2 * len(family.cuts) + 2)[cells]

    @np.errstate(all="ignore")  # threads do not inherit the caller's
    def replicates(generators: list[np.random.Generator]) -> list[Floats | str]:
        counts = np.array([bootstrap_counts(rng, n_units) for rng in generators]).take(unit, axis=1)
        events = counts.compress(problem.subjects.event, axis=1) @ in_cell
        usable = events_by_rate(events, family.common_shape).min(axis=1) > 0
        refits = iter(_refit(problem, fit, counts[usable]) if usable.any() else ())
        return [next(refits) if each else "no event in a regime or interval" for each in usable]

    draws = resample_in_batches(
        replicates,
        batch_size=min(_MAX_BATCH, max(1, _BATCH_ENTRIES // (unit.size + fit.jacobian.size))),
        resamples=options.resamples,
        seed=options.seed,
        runtime=runtime,
    )
    size = fit.naive.size
    values = draws.values.reshape(-1, 2 * size + 1)
    return Bootstrap(values[:, :size], values[:, size:-1], values[:, -1], tuple(draws.warnings()))


def _resampling_units(subjects: Subjects) -> Ints:
    """Number the clusters by their first rows, so that clusters of one row are just the rows."""
    if subjects.cluster is None:
        return np.arange(subjects.time.size)
    _, first_rows, cluster = np.unique(subjects.cluster, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_rows))[cluster]


def _refit(problem: Problem, fit: Fit, counts: Floats) -> list[Floats | str]:
    weightings, repeats = problem.weigh(counts), (len(counts), 1)
    moments = problem.moments(fit.grid, weightings)
    at_estimate: list[Floats] = []  # the first evaluation, which the fit test needs too

    def criterion(which: Ints, theta: Floats) -> Quadratic:
        values, slopes = moments(which, theta)
        if not at_estimate:
            at_estimate.append(values)
        return sum_of_squares(values, slopes)

    iv = minimise(criterion, np.tile(fit.smooth, repeats), problem.search)
    naive = problem.fit_likelihood(weightings, np.tile(fit.naive, repeats))
    change, absorbed = at_estimate[0] - fit.moments, np.linalg.qr(fit.jacobian)[0]
    change -= change @ absorbed @ absorbed.T
    rows = np.column_stack([iv.theta, naive.theta, np.vecdot(change, change)])
    failed = np.isnan(iv.value) | np.isnan(naive.value)
    return ["no convergence" if fails else row for row, fails in zip(rows, failed, strict=True)]
