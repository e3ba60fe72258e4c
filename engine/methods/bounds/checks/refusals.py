"""Samples and settings with which the bounds cannot be estimated."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....specs.errors import suggestion
from .....specs.methods.bounds import INDEX_KEYS, SMOOTHING_KEYS, BoundsSpec, BoundsTuning
from ....core.collinearity import collinearity
from ....core.errors import DataError, Outgrown
from ....data.sample import Factor, Sample
from ....results.wording import counted, listing
from ..inputs import arms_of, covariate_cells, make_plan, profile_rows, uses_index
from ..report.names import arm_label, cell_label
from ..shared.arms import Arm
from ..shared.plan import Plan

_MAX_STORED_VALUES = 700_000_000  # 5.6 GB
_MAX_BAND_POINTS = 2000
_MAX_ARMS = 20
_OR_ORTHOGONAL = "Or write under tuning:  estimator: orthogonal"


def check(sample: Sample, spec: BoundsSpec) -> None:
    """Raise ``Outgrown`` where only the kernel estimator is at a loss, and else ``DataError``."""
    is_orthogonal = spec.tuning.estimator == "orthogonal"
    _check_levels(sample, is_orthogonal)
    arms = arms_of(sample)
    _check_events(sample, arms)
    (_check_orthogonal if is_orthogonal else _check_kernel)(sample, arms, spec)
    _check_memory(sample, make_plan(sample, arms, spec), spec)


def _check_levels(sample: Sample, is_orthogonal: bool) -> None:
    levels = sample.arms.levels
    found = f"the treatment has {len(levels):,} levels ({listing(levels)})"
    if len(levels) > _MAX_ARMS:
        raise DataError(
            f"the bounds compare at most {_MAX_ARMS} arms, but {found}. Group the values in a new "
            "column, or keep some of them with data.where.",
            key="data.treatment",
        )
    if len(levels) > 2 and not is_orthogonal:
        raise Outgrown(
            f"the kernel estimator compares two arms, but {found}. Keep two of them with "
            f"data.where. {_OR_ORTHOGONAL}",
            key="data.treatment",
        )


def _check_events(sample: Sample, arms: Sequence[Arm]) -> None:
    for arm in arms:
        if not arm.event.any():
            raise DataError(
                f"there is no event in the {counted(arm.size, 'row')} where "
                f"{arm_label(sample, arm)}, so that arm's survival cannot be estimated. Check the "
                "event coding, or use more rows.",
                key="data.event",
            )


def _check_orthogonal(sample: Sample, arms: Sequence[Arm], spec: BoundsSpec) -> None:
    if spec.tuning.weight_cap and not sample.covariates:
        message = "this has no effect, as there are no covariates to weight by. Remove it."
        raise DataError(message, key="tuning.weight_cap")
    _check_independent_units(sample, arms)
    profile_rows(sample, spec)
    for covariate in sample.covariates:
        values = covariate.codes if isinstance(covariate, Factor) else covariate.values
        control = values[arms[0].rows]
        for arm in arms[1:]:
            own = values[arm.rows]
            if (
                not np.isin(own, control).any()
                if isinstance(covariate, Factor)
                else own.min() > control.max() or own.max() < control.min()
            ):
                raise DataError(
                    f'"{covariate.name}" tells the rows with {arm_label(sample, arm)} from those '
                    f"with {arm_label(sample, arms[0])} without exception, so its effect cannot "
                    "be told from the treatment's. If it is a consequence or another coding of "
                    "the treatment, remove it from the covariates.",
                    key="data.covariates",
                )


def _check_independent_units(sample: Sample, arms: Sequence[Arm]) -> None:
    """An arm's residuals sum to zero, so one row or cluster would seem to have no error."""
    for arm in arms:
        if arm.size == 1:
            raise DataError(
                f"only one row has {arm_label(sample, arm)}, so that arm's sampling error cannot "
                "be measured. Merge the level with another, or leave it out with data.where.",
                key="data.treatment",
            )
        if sample.cluster is not None and np.ptp(sample.cluster[arm.rows]) == 0:
            raise DataError(
                f"all {counted(arm.size, 'row')} with {arm_label(sample, arm)} are in one cluster, "
                "so the treatment's effect cannot be told from that cluster's. Name the smallest "
                "units that are independent of each other, or merge the level with another.",
                key="data.cluster",
            )


def _check_kernel(sample: Sample, arms: Sequence[Arm], spec: BoundsSpec) -> None:
    _check_tuning_applies(sample, spec)
    _check_index_terms(sample, spec.tuning)
    if uses_index(sample, spec):
        _check_variation(sample, arms)
        profile_rows(sample, spec)
    else:
        _check_cells(sample, arms, spec)


def _check_tuning_applies(sample: Sample, spec: BoundsSpec) -> None:
    idle: tuple[str, ...]
    if not uses_index(sample, spec):
        idle, reason = SMOOTHING_KEYS, "no covariate is continuous"
    elif len(sample.covariate_terms) == 1:
        idle, reason = INDEX_KEYS, "the one covariate is itself the index"
    else:
        return
    defaults = BoundsTuning.model_validate({"variant": spec.tuning.variant})
    for key in idle:
        if getattr(spec.tuning, key) != getattr(defaults, key):
            raise DataError(f"this has no effect, as {reason}. Remove it.", key=f"tuning.{key}")


def _check_index_terms(sample: Sample, tuning: BoundsTuning) -> None:
    terms = sample.covariate_terms
    for key, given in (("index", tuning.index), ("index_start", tuning.index_start)):
        if given is None or set(given) == set(terms):
            continue
        unknown = [term for term in given if term not in terms]
        fault = (
            f'there is no term "{unknown[0]}".{suggestion(unknown[0], terms)}'
            if unknown
            else f"there is no coefficient for {listing(t for t in terms if t not in given)}."
        )
        raise DataError(
            f"{fault} Give one coefficient for each of: {listing(terms, 30)}.", key=f"tuning.{key}"
        )


def _check_variation(sample: Sample, arms: Sequence[Arm]) -> None:
    covariates = sample.covariate_matrix()
    for arm in arms:
        if fault := collinearity(covariates[arm.rows], sample.covariate_terms):
            raise Outgrown(
                f"in the {counted(arm.size, 'row')} where {arm_label(sample, arm)}, {fault}, so "
                "the arms cannot be compared at like covariates. Drop that covariate, merge rare "
                f"levels, or keep only comparable rows with data.where. {_OR_ORTHOGONAL}",
                key="data.covariates",
            )


def _check_cells(sample: Sample, arms: Sequence[Arm], spec: BoundsSpec) -> None:
    cells = covariate_cells(sample)
    for arm in arms:
        absent = np.setdiff1d(cells, cells[arm.rows])
        if absent.size:
            named = cell_label(sample, int(np.argmax(cells == absent[0])))
            others = f" (and {counted(absent.size - 1, 'other cell')})" if absent.size > 1 else ""
            raise Outgrown(
                f"no row has {arm_label(sample, arm)} in the cell {named}{others}, so the arms "
                "cannot be compared there. Merge levels, drop a covariate, or leave such cells "
                f"out with data.where. {_OR_ORTHOGONAL}",
                key="data.covariates",
            )
    for name, terms in profile_rows(sample, spec).items():
        if not (sample.covariate_matrix() == terms).all(axis=1).any():
            raise Outgrown(
                "no row has this combination of levels. Choose one that occurs in the data.",
                key=f"tuning.profiles.{name}",
            )


def _check_memory(sample: Sample, plan: Plan, spec: BoundsSpec) -> None:
    longest = len(plan.ranges) * max(plan.times.size, len(plan.quantiles))
    if longest > _MAX_BAND_POINTS:
        raise DataError(
            f"a band over {longest:,} points (grid points times ranges of tau) is more than the "
            f"limit of {_MAX_BAND_POINTS:,}. Use fewer times, quantiles or tau_ranges.",
            key="tuning",
        )
    influences = len(plan.ranges) * (12 * plan.times.size + 8 * len(plan.quantiles))
    per_row = max(influences + 12 / spec.tuning.tau_step, 2 * spec.tuning.index_rank)
    stored = sample.n * per_row
    if spec.tuning.estimator == "orthogonal":  # it keeps the rows' influences only for the means
        columns = 2 * len(sample.covariate_terms)
        stored = sample.n * (4 * columns + 2 / spec.tuning.tau_step) + 2000 * influences
    stored += spec.inference.resamples * influences
    if stored > _MAX_STORED_VALUES:
        raise DataError(
            f"these settings would need about {stored * 8 / 1e9:.0f} GB of memory for "
            f"{sample.n:,} rows. Use fewer times, quantiles, tau_ranges or resamples, or a larger "
            "tau_step.",
            key="tuning",
        )
