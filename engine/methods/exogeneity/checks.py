"""What the test refuses, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.copulas import family_warnings, tau_range
from ...core.errors import DataError
from ...data.sample import Sample
from ...results.result import Notice
from ...results.wording import counted, listing, number, percent
from .cells.diagnostics import Diagnostics
from .cells.inference import Fit
from .inputs import in_cells
from .report.labels import CellLabels

MAX_COUNTS = 50_000_000  # slots times instrument levels, which each resample tabulates
SMALL_CELL = 10
TOP_RANK_GAP = 0.05
COARSE_SHARE = 0.05  # of all events, at one time
WEAK_CHI_SQUARE_PER_DF = 10
CENSORING_LEVEL = 0.05


def check(sample: Sample, spec: ExogeneitySpec) -> None:
    if spec.copula:
        tau_range(spec.copula)
    strata, labels = in_cells(sample, spec.tuning.bins)
    is_mixed = np.count_nonzero(strata.cell_size, axis=1) > 1
    instrument, treatment = labels.instrument.name, labels.treatment.name
    if strata.slot_time.size * strata.n_arms > MAX_COUNTS:
        raise DataError(
            f'"{instrument}" has {strata.n_arms:,} levels, too many for {strata.slot_time.size:,} '
            "distinct times. Merge its levels, or round the times.",
            key="data.instrument",
        )
    if not is_mixed.any():
        raise DataError(
            f'among rows with the same covariates and the same "{treatment}", "{instrument}" never '
            "varies, so there is nothing to compare. If everyone complied, treatment is as "
            "exogenous as the instrument already; if not, use fewer covariates or bins.",
            key="data.instrument",
        )
    if not is_mixed[strata.row_stratum[strata.row_event]].any():
        raise DataError(
            f'wherever "{instrument}" varies among rows with the same covariates and the same '
            f'"{treatment}", all rows are censored, so there is nothing to compare. Use fewer '
            "covariates or bins, or longer follow-up.",
            key="data.event",
        )


def warnings(
    fit: Fit, labels: CellLabels, diagnostics: Diagnostics, spec: ExogeneitySpec
) -> Iterator[Notice]:
    yield from _assumption_warnings(labels, diagnostics)
    yield from _cell_warnings(fit)
    if spec.tuning.reference == "pooled":
        yield from _pooled_warnings(fit)
    if spec.copula:
        yield from family_warnings(spec.copula.family)
    if 1 / (spec.inference.resamples + 1) > 1 - spec.inference.level + 1e-12:
        yield Notice(
            "few_resamples",
            f"With {counted(spec.inference.resamples, 'resample')} the p-value cannot fall to "
            f"{1 - spec.inference.level:.3g}, so the test cannot reject. Use more resamples.",
        )


def _assumption_warnings(labels: CellLabels, diagnostics: Diagnostics) -> Iterator[Notice]:
    instrument, treatment = labels.instrument, labels.treatment
    if diagnostics.censoring.p_value < CENSORING_LEVEL:
        yield Notice(
            "censoring_differs",
            f'Censoring differs by "{instrument.name}" among rows with the same covariates and '
            f"treatment (log-rank p = {number(diagnostics.censoring.p_value, 2)}). The test "
            "assumes that it does not, so its p-value is unreliable.",
        )
    strength = diagnostics.strength
    if not strength.df or strength.statistic < WEAK_CHI_SQUARE_PER_DF * strength.df:
        evidence = f"chi-square {number(strength.statistic)} on {strength.df} degrees of freedom"
        yield Notice(
            "weak_instrument",
            f'"{instrument.name}" says little about "{treatment.name}" '
            f"({evidence if strength.df else 'given the covariates, they never vary together'}). "
            "The test keeps its level but has little power.",
        )
    if len(instrument.levels) < len(treatment.levels):
        yield Notice(
            "few_instrument_levels",
            f'"{instrument.name}" has fewer levels than "{treatment.name}", so the model is not '
            "identified: some forms of endogeneity cannot be detected at any sample size.",
        )
    if labels.binned:
        yield Notice(
            "binned_covariates",
            f"Continuous covariates were cut into bins ({listing(labels.binned)}). Variation "
            "left inside a bin acts as a confounder and can cause a false rejection: check that "
            "the finding holds with a larger tuning.bins.",
        )


def _cell_warnings(fit: Fit) -> Iterator[Notice]:
    sizes = fit.strata.cell_size[fit.strata.cell_size > 0]
    if n_small := int((sizes < SMALL_CELL).sum()):
        yield Notice(
            "small_cells",
            f"Fewer than {SMALL_CELL} rows are in {n_small:,} of {counted(sizes.size, 'cell')} "
            "(see the cells table). Small cells cost power; consider fewer covariates or bins.",
        )
    if n_silent := int((fit.top_ranks == 0).sum()):
        yield Notice(
            "strata_without_events",
            f"There is no event in {n_silent:,} of {fit.top_ranks.size:,} combinations of "
            "covariates and treatment (see the cells table), so nothing is tested there.",
        )


def _pooled_warnings(fit: Fit) -> Iterator[Notice]:
    remedy = "The pooled reference then loses power; tuning.reference: stratum does not."
    if np.ptp(fit.top_ranks) > TOP_RANK_GAP:
        yield Notice(
            "top_ranks_differ",
            f"Follow-up reaches ranks from {fit.top_ranks.min():.2f} to {fit.top_ranks.max():.2f} "
            f"in different strata. {remedy}",
        )
    _, slot_time = np.unique(fit.strata.slot_time, return_inverse=True)
    n_events = np.bincount(slot_time, fit.counts.n_events[-1])
    if n_events.max() > max(1, COARSE_SHARE * n_events.sum()):
        yield Notice(
            "coarse_times",
            f"{percent(n_events.max() / n_events.sum())} of the events share one time. {remedy}",
        )
