"""Refusals before estimating, and warnings after."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ....specs.errors import suggestion
from ....specs.methods.bounds import OVERALL, BoundsSpec, BoundsTuning
from ...core.collinearity import collinearity
from ...core.copulas import family_warnings
from ...core.errors import DataError
from ...data.sample import Factor, Sample
from ...results.result import Notice
from ...results.wording import counted, listing, number, percent
from .inputs import arms_of, covariate_cells, make_plan, profile_rows, uses_index
from .kernel.fit import BoundsFit
from .kernel.overlap import EXTREME_PROPENSITY
from .report.names import arm_label, arm_level
from .shared.arms import Arm
from .shared.plan import Plan
from .shared.profiles import WELL_OBSERVED

_MAX_STORED_VALUES = 700_000_000  # 5.6 GB
_MAX_BAND_POINTS = 2000
_SMALL_ARM, _FEW_EVENTS, _SMALL_CELL, _EVENTS_PER_TERM = 200, 50, 20, 10
_MAX_STRANDED, _MAX_UNMATCHED, _MAX_TIED = 0.02, 0.05, 0.05

_CRITERION_KEYS = ("index_bandwidth", "index_cuts", "index_scale", "index_rank")
_INDEX_KEYS = ("index", "index_start", *_CRITERION_KEYS)


def check(sample: Sample, spec: BoundsSpec) -> None:
    """Refuse a sample, or settings, with which the bounds cannot be estimated."""
    arms = arms_of(sample)
    _check_arms(sample, arms)
    _check_tuning_applies(sample, spec)
    _check_index_terms(sample, spec.tuning)
    if uses_index(sample, spec):
        _check_variation(sample, arms)
        profile_rows(sample, spec)
    else:
        _check_cells(sample, arms, spec)
    _check_memory(sample, make_plan(sample, arms, spec), spec)


def _check_arms(sample: Sample, arms: Sequence[Arm]) -> None:
    if len(arms) > 2:
        raise DataError(
            f"the bounds compare two arms, but the treatment has {len(arms):,} levels "
            f"({listing(arm_level(sample, arm) for arm in arms)}). Keep two of them with "
            "data.where.",
            key="data.treatment",
        )
    for arm in arms:
        if not arm.event.any():
            raise DataError(
                f"there is no event in the {counted(arm.size, 'row')} where "
                f"{arm_label(sample, arm)}, so that arm's survival cannot be estimated. Check the "
                "event coding, or use more rows.",
                key="data.event",
            )


def _check_tuning_applies(sample: Sample, spec: BoundsSpec) -> None:
    idle: tuple[str, ...]
    if not uses_index(sample, spec):
        idle, reason = (
            ("bandwidth", "min_window", "recentre", *_INDEX_KEYS),
            "no covariate is continuous",
        )
    elif len(sample.covariate_terms) == 1:
        idle, reason = _INDEX_KEYS, "the one covariate is itself the index"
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
            raise DataError(
                f"in the {counted(arm.size, 'row')} where {arm_label(sample, arm)}, {fault}, so "
                "the arms cannot be compared at like covariates. Drop that covariate, merge rare "
                "levels, or keep only comparable rows with data.where.",
                key="data.covariates",
            )


def _check_cells(sample: Sample, arms: Sequence[Arm], spec: BoundsSpec) -> None:
    cells = covariate_cells(sample)
    for arm in arms:
        absent = np.setdiff1d(cells, cells[arm.rows])
        if absent.size:
            named = _cell_label(sample, int(np.argmax(cells == absent[0])))
            others = f" (and {counted(absent.size - 1, 'other cell')})" if absent.size > 1 else ""
            raise DataError(
                f"no row has {arm_label(sample, arm)} in the cell {named}{others}, so the arms "
                "cannot be compared there. Merge levels, drop a covariate, or leave such cells "
                "out with data.where.",
                key="data.covariates",
            )
    for name, terms in profile_rows(sample, spec).items():
        if not (sample.covariate_matrix() == terms).all(axis=1).any():
            raise DataError(
                "no row has this combination of levels. Choose one that occurs in the data.",
                key=f"tuning.profiles.{name}",
            )


def _cell_label(sample: Sample, row: int) -> str:
    factors = (each for each in sample.covariates if isinstance(each, Factor))
    return ", ".join(f"{each.name} = {each.levels[each.codes[row]]}" for each in factors)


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
    stored = sample.n * per_row + spec.inference.resamples * influences
    if stored > _MAX_STORED_VALUES:
        raise DataError(
            f"these settings would need about {stored * 8 / 1e9:.0f} GB of memory for "
            f"{sample.n:,} rows. Use fewer times, quantiles, tau_ranges or resamples, or a larger "
            "tau_step.",
            key="tuning",
        )


def fit_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    """Say what makes these estimates less trustworthy than their intervals suggest."""
    yield from family_warnings(fit.plan.family)
    yield from _size_warnings(fit, sample)
    yield from _overlap_warnings(fit, sample)
    yield from _index_warnings(fit, sample)
    yield from _time_warnings(fit, sample)
    yield from _tie_warnings(fit, sample)


def _size_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    arm = min((each.arm for each in fit.adjustments), key=_adequacy)
    if _adequacy(arm) < 1:
        yield Notice(
            "small_sample",
            f"The arm {arm_label(sample, arm)} has {counted(arm.size, 'row')} and "
            f"{counted(int(arm.event.sum()), 'event')}. With fewer than {_SMALL_ARM} rows or "
            f"{_FEW_EVENTS} events in an arm, intervals and bands tend to be too narrow.",
        )
    n_terms = len(sample.covariate_terms)
    events = min(int(each.arm.event.sum()) for each in fit.adjustments)
    if fit.adjustments[0].index is None:
        sizes = np.min(
            [[w.rows.size for w in a.mixtures[OVERALL].windows] for a in fit.adjustments], 0
        )
        if n_terms and sizes.min() < _SMALL_CELL:
            smallest = _cell_label(
                sample, int(np.argmax(covariate_cells(sample) == sizes.argmin()))
            )
            yield Notice(
                "small_cells",
                f"In {int((sizes < _SMALL_CELL).sum()):,} of {sizes.size:,} cells an arm has fewer "
                f"than {_SMALL_CELL} rows (only {sizes.min()} where {smallest}). Small cells bias "
                "the curves and understate their errors; merge levels or drop a covariate.",
            )
    elif fit.adjustments[0].index.turns.size and events < _EVENTS_PER_TERM * n_terms:
        yield Notice(
            "many_covariates",
            f"One arm's index has {n_terms} terms but {counted(events, 'event')} to fit them, so "
            "it may leave confounding behind. Use fewer covariates, or fix tuning.index.",
        )


def _adequacy(arm: Arm) -> float:
    return min(arm.size / _SMALL_ARM, int(arm.event.sum()) / _FEW_EVENTS)


def _overlap_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    faults = [
        f"{percent(share)} of rows have an index value at which the arm "
        f"{arm_label(sample, each.arm)} is sparse"
        for each in fit.adjustments
        if (share := each.mixtures[OVERALL].widened_mass) > _MAX_UNMATCHED
    ]
    if fit.extreme_propensity_share > _MAX_UNMATCHED:
        faults.append(
            f"{percent(fit.extreme_propensity_share)} of rows have a chance of treatment outside "
            f"{EXTREME_PROPENSITY:g} to {1 - EXTREME_PROPENSITY:g}"
        )
    if faults:
        yield Notice(
            "poor_overlap",
            f"The arms overlap poorly: {'; '.join(faults)}. Expect bias, and intervals that are "
            "too narrow. Keep to comparable rows with data.where.",
        )
    sparse = [
        profile.name
        for profile in fit.profiles[1:]
        if any(each.mixtures[profile.name].widened_mass > 0.5 for each in fit.adjustments)
    ]
    if sparse:
        yield Notice(
            "sparse_profile",
            f"Few rows of one arm resemble the profile {listing(sparse)}, so its estimates come "
            "from the nearest rows, which may be unlike it. Choose more typical values.",
        )


def _index_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    indices = [(arm_label(sample, each.arm), each.index) for each in fit.adjustments if each.index]
    if moving := [label for label, index in indices if not index.converged]:
        yield Notice(
            "index_not_converged",
            f"The index fit was still moving when it stopped, where {' and '.join(moving)}. Try "
            "tuning.index_start, fewer covariates, or a fixed tuning.index.",
        )
    rejected = [
        f"{label} (p = {number(index.sufficiency.p_value, 2)})"
        for label, index in indices
        if index.sufficiency and index.sufficiency.p_value <= (1 - fit.plan.level) / 2  # two tests
    ]
    if rejected:
        yield Notice(
            "index_insufficient",
            f"The covariates seem to matter beyond one index where {' and '.join(rejected)}, which "
            "may leave confounding behind. Add squares or products of covariates as columns, or "
            "split the sample with data.by.",
        )


def _time_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    late = [e for e in fit.plan.effects if any(p.effects[e].late.any() for p in fit.profiles)]
    if late:
        limits = " and ".join(
            f"{number(each.arm.percentile(WELL_OBSERVED))} where {arm_label(sample, each.arm)}"
            for each in fit.adjustments
        )
        yield Notice(
            "extrapolation",
            f"Some estimates ({', '.join(late)}) use times past an arm's {WELL_OBSERVED}th "
            f"percentile ({limits}), where intervals fail; the note column marks them. Lower "
            "tuning.horizon, times or quantiles.",
        )
    for profile in fit.profiles:
        worst = max(profile.arms, key=lambda each: each.stranded_mass.max())
        if (stranded := float(worst.stranded_mass.max())) > _MAX_STRANDED:
            place = "" if profile.name == OVERALL else f" at the profile {profile.name}"
            yield Notice(
                "stranded_mass",
                f"Where {arm_label(sample, worst.arm)}{place}, {number(stranded, 2)} of survival "
                "at the last time comes from covariate values whose follow-up had already ended, "
                "which biases the curve upwards. Lower tuning.horizon and times.",
            )


def _tie_warnings(fit: BoundsFit, sample: Sample) -> Iterator[Notice]:
    for arm in (each.arm for each in fit.adjustments):
        times, counts = np.unique(arm.time[arm.event], return_counts=True)
        if counts.max() >= 5 and (share := counts.max() / counts.sum()) > _MAX_TIED:
            yield Notice(
                "tied_times",
                f"{percent(share)} of the events where {arm_label(sample, arm)} fall at the one "
                f"time {times[counts.argmax()]:g}. The theory assumes continuous times: events "
                "are taken to precede censorings at a tie, and quantile intervals are rough.",
            )
            return
