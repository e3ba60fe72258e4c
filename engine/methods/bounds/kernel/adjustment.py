"""Choose how to adjust for the covariates, and build each arm's windows for every profile."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ..shared.arms import Arm
from ..shared.plan import OVERALL, Plan
from .options import KernelOptions
from .single_index import SingleIndex, default_bandwidth, fit_index
from .windows import Mixture, Smoother, cell_mixture, single_window


@dataclass(frozen=True, slots=True)
class Adjustment:
    """How one arm is adjusted."""

    arm: Arm
    mixtures: Mapping[str, Mixture]  # by profile, the overall one first
    index: SingleIndex | None = None  # None with exact cells, or without covariates
    bandwidth: float = math.nan


def adjust(
    arm: Arm, covariates: Floats, profiles: Mapping[str, Floats], options: KernelOptions, plan: Plan
) -> Adjustment:
    if options.cells is not None or not covariates.size:
        cells = np.zeros(len(covariates), np.int64) if options.cells is None else options.cells
        mixtures = {OVERALL: cell_mixture(arm, cells)}
        for name, terms in profiles.items():
            mixtures[name] = single_window(
                np.flatnonzero((covariates[arm.rows] == terms).all(axis=1))
            )
        return Adjustment(arm, mixtures)
    index = fit_index(covariates[arm.rows], arm, options, plan)
    bandwidth = options.bandwidth or default_bandwidth(arm.size)
    smoother = Smoother(index, covariates[arm.rows], bandwidth, options.min_window)
    mixtures = {name: smoother.at_profile(terms) for name, terms in profiles.items()}
    overall = smoother.overall(covariates, recentre=options.recentre)
    return Adjustment(arm, {OVERALL: overall} | mixtures, index, bandwidth)
