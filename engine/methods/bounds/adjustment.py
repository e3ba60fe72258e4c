"""Choose how to adjust for the covariates, and build each arm's windows for every profile."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....specs.methods.bounds import OVERALL, BoundsSpec
from ...core.arrays import Floats, Ints
from ...core.errors import DataError
from ...core.grouping import cross_codes
from ...data.sample import Factor, Numeric, Sample, Variable
from ...results.wording import listing
from .arms import Arm
from .single_index import SingleIndex, default_bandwidth, fit_index
from .windows import Mixture, Smoother, cell_mixture, single_window

_FARTHEST_PROFILE = 1e3  # in ranges of the covariate


@dataclass(frozen=True, slots=True)
class Adjustment:
    """How one arm is adjusted."""

    arm: Arm
    mixtures: Mapping[str, Mixture]  # by profile, the overall one first
    index: SingleIndex | None = None  # None with exact cells, or without covariates
    bandwidth: float = math.nan


def uses_index(sample: Sample, spec: BoundsSpec) -> bool:
    """An index serves if any covariate is continuous, or if the spec gives or starts one."""
    given = spec.tuning.index or spec.tuning.index_start
    return any(isinstance(each, Numeric) or given for each in sample.covariates)


def covariate_cells(sample: Sample) -> Ints:
    """Number the combinations of the categorical covariates that occur."""
    factors = (each.codes for each in sample.covariates if isinstance(each, Factor))
    return cross_codes(factors, sample.n)[0]


def adjust(sample: Sample, arm: Arm, spec: BoundsSpec) -> Adjustment:
    tuning = spec.tuning
    covariates = sample.covariate_matrix()
    profiles = {name: profile_terms(sample, name, spec) for name in tuning.profiles}
    if not uses_index(sample, spec):
        mixtures = {OVERALL: cell_mixture(arm, covariate_cells(sample))}
        for name, terms in profiles.items():
            mixtures[name] = single_window(
                np.flatnonzero((covariates[arm.rows] == terms).all(axis=1))
            )
        return Adjustment(arm, mixtures)
    index = fit_index(sample, arm, spec)
    bandwidth = tuning.bandwidth or default_bandwidth(arm.size)
    smoother = Smoother(index, covariates[arm.rows], bandwidth, tuning.min_window)
    mixtures = {name: smoother.at_profile(terms) for name, terms in profiles.items()}
    overall = smoother.overall(covariates, recentre=tuning.recentre)
    return Adjustment(arm, {OVERALL: overall} | mixtures, index, bandwidth)


def profile_terms(sample: Sample, name: str, spec: BoundsSpec) -> Floats:
    """Return a profile as a row of the covariate matrix, refusing values that cannot be one."""
    values = spec.tuning.profiles[name]
    return np.concatenate([_terms(each, values[each.name], name) for each in sample.covariates])


def _terms(covariate: Variable, text: str, profile: str) -> Floats:
    key = f"tuning.profiles.{profile}.{covariate.name}"
    if isinstance(covariate, Factor):
        code = covariate.code_of(text)
        if code is None:
            raise DataError(
                f'"{covariate.name}" has no level "{text}". '
                f"Use one of its levels: {listing(covariate.levels, 10)}.",
                key=key,
            )
        indicators: Floats = (np.arange(1, len(covariate.levels)) == code).astype(np.float64)
        return indicators
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    low, high = float(covariate.values.min()), float(covariate.values.max())
    if not abs(value - low) <= _FARTHEST_PROFILE * (high - low):
        raise DataError(
            f'"{text}" is no plausible value of "{covariate.name}". '
            f"Give a number in its range, {low:g} to {high:g}.",
            key=key,
        )
    return np.array([value])
