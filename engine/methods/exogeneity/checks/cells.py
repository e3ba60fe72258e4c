"""What the test in cells refuses, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .....specs.methods.exogeneity import ExogeneitySpec
from ....core.copulas import family_warnings, tau_range
from ....core.errors import DataError, Outgrown
from ....data.sample import Numeric, Sample
from ....results.result import Notice
from ....results.wording import counted, listing, number, percent
from ..cells.diagnostics import Diagnostics
from ..cells.inference import Fit
from ..cells.strata import Strata
from ..cells.thinness import thinness
from ..inputs import cell_strata
from ..report.labels import CellLabels
from ..shared.power import Detectable, weakest
from .shared import WEAK_CAVEAT, WEAK_F, few_levels, power_warnings

MAX_COUNTS = 50_000_000  # slots times instrument levels, which each resample tabulates
SMALL_CELL = 10
TOP_RANK_GAP = 0.05
COARSE_SHARE = 0.05  # of all events, at one time
CENSORING_LEVEL = 0.05
_SWITCH = "tuning.estimator: adjusted"


def check(sample: Sample, spec: ExogeneitySpec) -> None:
    if spec.copula:
        tau_range(spec.copula)
    if isinstance(sample.instrument, Numeric):
        raise Outgrown(
            f'"{sample.instrument.name}" is continuous, and the test in cells needs an instrument '
            f"with levels. Use  {_SWITCH}, or group its values.",
            key="data.instrument",
        )
    strata, instrument = cell_strata(sample, spec.tuning.bins), sample.instruments[0].name
    if strata.slot_time.size * strata.n_arms > MAX_COUNTS:
        raise Outgrown(
            f'"{instrument}" has {strata.n_arms:,} levels, too many for '
            f"{strata.slot_time.size:,} distinct times. Merge its levels, round the times, or use  "
            f"{_SWITCH}",
            key="data.instrument",
        )
    if (cells := thinness(strata)).is_too_thin:
        raise Outgrown(
            f"the cells are too thin for the test to have power. The covariates split {sample.n:,} "
            f"rows into {cells.n_profiles:,} profiles, and only {percent(cells.compared_share)} of "
            "rows share covariates and treatment with a row that differs in "
            f'"{instrument}". Use  {_SWITCH}, which adjusts by regression, or fewer covariates or '
            "bins.",
            key="data.covariates",
        )
    _refuse_nothing_to_compare(strata, instrument, sample.arms.name)


def _refuse_nothing_to_compare(strata: Strata, instrument: str, treatment: str) -> None:
    is_mixed = np.count_nonzero(strata.cell_size, axis=1) > 1
    refusal = Outgrown if strata.n_profiles > 1 else DataError
    if not is_mixed.any():
        raise refusal(
            f'among rows with the same covariates and the same "{treatment}", "{instrument}" never '
            "varies, so there is nothing to compare. If everyone complied, treatment is as "
            "exogenous as the instrument already; if not, use fewer covariates or bins.",
            key="data.instrument",
        )
    if not is_mixed[strata.row_stratum[strata.row_event]].any():
        raise refusal(
            f'wherever "{instrument}" varies among rows with the same covariates and the same '
            f'"{treatment}", all rows are censored, so there is nothing to compare. Use fewer '
            "covariates or bins, or longer follow-up.",
            key="data.event",
        )


def warnings(
    fit: Fit,
    labels: CellLabels,
    diagnostics: Diagnostics,
    detectable: Sequence[Detectable],
    spec: ExogeneitySpec,
) -> Iterator[Notice]:
    yield from _assumption_warnings(labels, diagnostics)
    yield from _cell_warnings(fit)
    if spec.tuning.reference == "pooled":
        yield from _pooled_warnings(fit)
    if spec.copula:
        yield from family_warnings(spec.copula.family)
    remedy = "It needs a stronger instrument, or more events."
    if len(labels.profiles) > 1 and weakest(diagnostics.first_stages).f_statistic >= WEAK_F:
        remedy = f"Small cells cost power: try  {_SWITCH}"
    yield from power_warnings(fit.test, detectable, labels.treatment, spec, remedy)


def _assumption_warnings(labels: CellLabels, diagnostics: Diagnostics) -> Iterator[Notice]:
    instrument = labels.instrument
    if diagnostics.censoring.p_value < CENSORING_LEVEL:
        yield Notice(
            "censoring_differs",
            f'Censoring differs by "{instrument.name}" among rows with the same covariates and '
            f"treatment (log-rank p = {number(diagnostics.censoring.p_value, 2)}). The test "
            "assumes that it does not, so its p-value is unreliable.",
            "censoring depends on the instrument, so the p-value is unreliable",
        )
    strength = diagnostics.strength
    if not strength.df or strength.statistic < WEAK_F * strength.df:
        yield _weak_instrument(labels, diagnostics)
    yield from few_levels((instrument,), labels.treatment)
    if labels.binned:
        yield Notice(
            "binned_covariates",
            f"Continuous covariates were cut into bins ({listing(labels.binned)}). Variation "
            "left inside a bin acts as a confounder and can cause a false rejection: check that "
            "the finding holds with a larger tuning.bins.",
            "what varies inside a bin of a covariate can cause a false rejection",
        )


def _weak_instrument(labels: CellLabels, diagnostics: Diagnostics) -> Notice:
    """Tell an instrument that is weak from one whose strength the cells cannot use."""
    instrument, treatment = labels.instrument.name, labels.treatment.name
    stage = max(diagnostics.first_stages, key=lambda each: each.f_statistic)
    if stage.f_statistic < WEAK_F:
        return Notice(
            "weak_instrument",
            f'"{instrument}" says little about "{treatment}" (F = {number(stage.f_statistic)}). '
            "The test keeps its level but has little power.",
            WEAK_CAVEAT,
        )
    strength = diagnostics.strength
    return Notice(
        "weak_instrument",
        f'"{instrument}" moves "{treatment}" strongly (F = {number(stage.f_statistic)}), '
        "but the test uses it cell by cell, and there the evidence is spread thin (chi-square "
        f"{number(strength.statistic)} on {strength.df} degrees of freedom). That costs power, "
        f"which  {_SWITCH}  would keep.",
        "small cells cost power",
    )


def _cell_warnings(fit: Fit) -> Iterator[Notice]:
    sizes = fit.strata.cell_size[fit.strata.cell_size > 0]
    if n_small := int((sizes < SMALL_CELL).sum()):
        yield Notice(
            "small_cells",
            f"Fewer than {SMALL_CELL} rows are in {n_small:,} of {counted(sizes.size, 'cell')} "
            "(see the cells table). Small cells cost power; consider fewer covariates or bins.",
            "small cells cost power",
        )
    if n_silent := int((fit.top_ranks == 0).sum()):
        yield Notice(
            "strata_without_events",
            f"There is no event in {n_silent:,} of {fit.top_ranks.size:,} combinations of "
            "covariates and treatment (see the cells table), so nothing is tested there.",
            "strata without events are not tested",
        )


def _pooled_warnings(fit: Fit) -> Iterator[Notice]:
    remedy = "The pooled reference then loses power; tuning.reference: stratum does not."
    if np.ptp(fit.top_ranks) > TOP_RANK_GAP:
        yield Notice(
            "top_ranks_differ",
            f"Follow-up reaches ranks from {fit.top_ranks.min():.2f} to {fit.top_ranks.max():.2f} "
            f"in different strata. {remedy}",
            "the pooled reference loses power on these data",
        )
    _, slot_time = np.unique(fit.strata.slot_time, return_inverse=True)
    n_events = np.bincount(slot_time, fit.counts.n_events[-1])
    if n_events.max() > max(1, COARSE_SHARE * n_events.sum()):
        yield Notice(
            "coarse_times",
            f"{percent(n_events.max() / n_events.sum())} of the events share one time. {remedy}",
            "the pooled reference loses power on these data",
        )
