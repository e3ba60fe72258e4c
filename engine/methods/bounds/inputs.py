"""From the sample and the spec to the arrays and options that an estimator takes."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ....specs.methods.bounds import BoundsSpec
from ...core.arrays import Floats, Ints
from ...core.copulas import tau_range
from ...core.errors import DataError
from ...core.grouping import cross_codes
from ...data.sample import Factor, Numeric, Sample, Variable
from ...results.wording import listing
from .kernel.options import KernelOptions
from .orthogonal.options import OrthogonalOptions
from .orthogonal.rows import ADMINISTRATIVE, DROP_OUT, EVENT, Rows, Term
from .report.names import arm_label
from .shared.arms import Arm, split_arms
from .shared.plan import Plan, TauRange

_FARTHEST_PROFILE = 1e3  # in ranges of the covariate


def arms_of(sample: Sample) -> tuple[Arm, ...]:
    return split_arms(sample.time, sample.event, sample.arms.codes, sample.weights)


def make_plan(sample: Sample, arms: tuple[Arm, ...], spec: BoundsSpec) -> Plan:
    tuning = spec.tuning
    ranges = [tau_range(spec.copula), *tuning.tau_ranges]
    effects = ("rmst", "dte", "qte", "chte")
    return Plan(
        horizon=tuning.horizon or _default_horizon(sample, arms),
        family=spec.copula.family,
        ranges=tuple(dict.fromkeys(TauRange(*ends) for ends in ranges)),
        chosen_times=tuning.times,
        effects=(*effects, "truncated_mean") if tuning.variant == "paper" else effects,
        **tuning.model_dump(include={"quantiles", "tau_step", "bands", "multipliers"}),
        **spec.inference.model_dump(include={"level", "resamples", "seed"}),
    )


def _default_horizon(sample: Sample, arms: tuple[Arm, ...]) -> float:
    shortest = min(arms, key=lambda arm: arm.percentile(90))
    if shortest.percentile(90) == 0:
        raise DataError(
            f"at least 90% of the times are 0 where {arm_label(sample, shortest)}, so the default "
            "horizon would be 0. Check the time column, or set tuning.horizon.",
            key="data.time",
        )
    return shortest.percentile(90)


def term_owners(sample: Sample) -> list[int]:
    """Return the number of the covariate that each plain term belongs to."""
    return [number for number, each in enumerate(sample.covariates) for _ in each.terms]


def orthogonal_rows(sample: Sample) -> Rows:
    owners = term_owners(sample)
    terms = [Term(frozenset([owner])) for owner in owners]
    terms += [
        Term(frozenset(owners[column] for column in parents), is_derived=True)
        for parents in sample.expansion.parents
    ]
    cause = np.select([sample.event, sample.dropout], [EVENT, DROP_OUT], ADMINISTRATIVE)
    return Rows(
        sample.time,
        cause,
        sample.arms.codes,
        sample.covariate_matrix("F"),
        sample.weights,
        sample.cluster,
        tuple(terms),
    )


def orthogonal_options(spec: BoundsSpec) -> OrthogonalOptions:
    return OrthogonalOptions(spec.tuning.population, spec.tuning.time_bins, spec.tuning.weight_cap)


def kernel_options(sample: Sample, spec: BoundsSpec) -> KernelOptions:
    def by_term(given: Mapping[str, float] | None) -> Floats | None:
        return np.array([given[term] for term in sample.covariate_terms]) if given else None

    tuning = spec.tuning
    constants = ("index_bandwidth", "index_cuts", "index_scale", "index_rank")
    return KernelOptions(
        cells=None if uses_index(sample, spec) else covariate_cells(sample),
        index=by_term(tuning.index),
        index_start=by_term(tuning.index_start),
        **{
            key: getattr(tuning, key) for key in ("bandwidth", "min_window", "recentre", *constants)
        },
    )


def uses_index(sample: Sample, spec: BoundsSpec) -> bool:
    """An index serves if any covariate is continuous, or if the spec gives or starts one."""
    given = spec.tuning.index or spec.tuning.index_start
    return any(isinstance(each, Numeric) or given for each in sample.covariates)


def covariate_cells(sample: Sample) -> Ints:
    """Number the combinations of the categorical covariates that occur."""
    factors = (each.codes for each in sample.covariates if isinstance(each, Factor))
    return cross_codes(factors, sample.n)[0]


def profile_rows(sample: Sample, spec: BoundsSpec) -> dict[str, Floats]:
    """Return each profile as a row of the covariate matrix, refusing values that cannot be one."""
    own = {
        name: np.concatenate([_terms(each, values[each.name], name) for each in sample.covariates])
        for name, values in spec.tuning.profiles.items()
    }
    return {name: sample.expansion.apply(terms[None])[0] for name, terms in own.items()}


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
