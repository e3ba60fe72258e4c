"""What makes the kernel estimator less trustworthy than its intervals suggest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core.notices import Notice
from ....data.sample import Sample
from ....results.wording import counted, number, percent
from ..inputs import covariate_cells
from ..kernel.fit import KernelFit
from ..report.names import arm_label, cell_label
from ..shared.arms import Arm
from ..shared.fit import EXTREME_PROPENSITY
from ..shared.plan import OVERALL
from .shared_warnings import POOR_OVERLAP, TOO_SMALL, sparse_profile_warning

_SMALL_ARM, _FEW_EVENTS, _SMALL_CELL, _EVENTS_PER_TERM = 200, 50, 20, 10
_MAX_UNMATCHED = 0.05


def kernel_warnings(fit: KernelFit, sample: Sample) -> Iterator[Notice]:
    yield from _size_warnings(fit, sample)
    yield from _overlap_warnings(fit, sample)
    yield from _index_warnings(fit, sample)


def _size_warnings(fit: KernelFit, sample: Sample) -> Iterator[Notice]:
    arm = min((each.arm for each in fit.adjustments), key=_adequacy)
    if _adequacy(arm) < 1:
        yield Notice(
            "small_sample",
            f"The arm {arm_label(sample, arm)} has {counted(arm.size, 'row')} and "
            f"{counted(int(arm.event.sum()), 'event')}. With fewer than {_SMALL_ARM} rows or "
            f"{_FEW_EVENTS} events in an arm, intervals and bands tend to be too narrow.",
            TOO_SMALL,
        )
    n_terms = len(sample.covariate_terms)
    events = min(int(each.arm.event.sum()) for each in fit.adjustments)
    if fit.adjustments[0].index is None:
        sizes = np.min(
            [[w.rows.size for w in a.mixtures[OVERALL].windows] for a in fit.adjustments], 0
        )
        if n_terms and sizes.min() < _SMALL_CELL:
            smallest = cell_label(sample, int(np.argmax(covariate_cells(sample) == sizes.argmin())))
            yield Notice(
                "small_cells",
                f"In {int((sizes < _SMALL_CELL).sum()):,} of {sizes.size:,} cells an arm has fewer "
                f"than {_SMALL_CELL} rows (only {sizes.min()} where {smallest}). Small cells bias "
                "the curves and understate their errors; merge levels or drop a covariate.",
                "some cells of the covariates are small",
            )
    elif fit.adjustments[0].index.turns.size and events < _EVENTS_PER_TERM * n_terms:
        yield Notice(
            "many_covariates",
            f"One arm's index has {n_terms} terms but {counted(events, 'event')} to fit them, so "
            "it may leave confounding behind. Use fewer covariates, or fix tuning.index.",
            "there are few events for so many covariates",
        )


def _adequacy(arm: Arm) -> float:
    return min(arm.size / _SMALL_ARM, int(arm.event.sum()) / _FEW_EVENTS)


def _overlap_warnings(fit: KernelFit, sample: Sample) -> Iterator[Notice]:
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
            POOR_OVERLAP,
        )
    sparse = [
        profile.name
        for profile in fit.comparisons[0].profiles[1:]
        if any(each.mixtures[profile.name].widened_mass > 0.5 for each in fit.adjustments)
    ]
    if sparse:
        yield sparse_profile_warning(sparse, "come from the nearest rows, which may be unlike it")


def _index_warnings(fit: KernelFit, sample: Sample) -> Iterator[Notice]:
    indices = [(arm_label(sample, each.arm), each.index) for each in fit.adjustments if each.index]
    if moving := [label for label, index in indices if not index.converged]:
        yield Notice(
            "index_not_converged",
            f"The index fit was still moving when it stopped, where {' and '.join(moving)}. Try "
            "tuning.index_start, fewer covariates, or a fixed tuning.index.",
            "the index fit did not converge",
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
            "one index does not capture the covariates",
        )
