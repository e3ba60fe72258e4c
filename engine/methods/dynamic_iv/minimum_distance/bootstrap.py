"""The bootstrap of section 4.5, for both estimators and for the fit test."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.notices import Notice
from ....core.resampling import ReplicateFailed, bootstrap_counts, resample
from ....execution.runtime import Runtime
from .arguments import Options
from .fitting import Fit
from .problem import Problem
from .spells import events_by_rate


@dataclass(frozen=True, slots=True)
class Bootstrap:
    """One row per resample that succeeded; none if no resamples were asked for."""

    iv: Floats
    naive: Floats
    null_criteria: Floats  # draws of Q as it would be if the model were right
    warnings: tuple[Notice, ...]


def bootstrap(problem: Problem, fit: Fit, options: Options, runtime: Runtime) -> Bootstrap:
    """Refit on resampled rows, from the estimates.

    The censoring curve is estimated afresh; the instrument functions, p_max and the scales stay
    fixed. The fit test's null draw is the change in the moments at the estimate, less the part
    that refitting would absorb.
    """
    absorbed = np.linalg.qr(fit.jacobian)[0]
    family, cell = problem.family, problem.spells.cell

    def replicate(rng: np.random.Generator) -> Floats:
        weighting = problem.weigh(bootstrap_counts(rng, cell.size))
        if not events_by_rate(cell[weighting.event_rows], family.cuts, family.common_shape).all():
            raise ReplicateFailed("no event in a regime or interval")
        iv = problem.solve(fit.conditions, weighting, fit.smooth)
        naive = problem.solve(None, weighting, fit.naive)
        if math.isnan(iv.value) or math.isnan(naive.value):
            raise ReplicateFailed("no convergence")
        change = iv.first_moments - fit.moments
        change -= absorbed @ (change @ absorbed)
        return np.concatenate([iv.theta, naive.theta, [change @ change]])

    draws = resample(replicate, resamples=options.resamples, seed=options.seed, runtime=runtime)
    size = fit.naive.size
    values = draws.values.reshape(-1, 2 * size + 1)
    return Bootstrap(values[:, :size], values[:, size:-1], values[:, -1], tuple(draws.warnings()))
