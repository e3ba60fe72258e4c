"""What the adjusted test refuses, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from .....specs.methods.exogeneity import ExogeneitySpec
from ....core.errors import DataError
from ....data.sample import Sample
from ....data.spelling import as_yaml
from ....data.study_design import FEW_EFFECTIVE_CLUSTERS
from ....results.result import Notice
from ....results.wording import counted, listing, number
from ..adjusted.diagnostics import Diagnostics
from ..adjusted.inference import Fit
from ..adjusted.omitted import OmittedProduct
from ..adjusted.options import Rows
from ..adjusted.process import fit_levels
from ..inputs import instruments_of, linear_rows, most_instrument_columns
from ..report.labels import AdjustedLabels, quoted
from ..shared.power import Detectable, weakest
from .shared import WEAK_CAVEAT, WEAK_F, few_levels, power_warnings

CENSORING_LEVEL = 0.01  # stricter than in cells, since this test tolerates some such censoring
LEAST_EVENTS = 20
LEAST_EVENTS_PER_COLUMN = 2
LEAST_EFFECTIVE_EVENTS = 10  # with 5, a 5% test can reject 9% of true nulls


def check(sample: Sample) -> None:
    merged = sample.merged()
    instruments, limit = instruments_of(merged), most_instrument_columns(merged.n)
    if (n_columns := sum(len(each.terms) for each in instruments)) > limit:
        raise DataError(
            f"{quoted(instruments)} makes {n_columns:,} columns; with {sample.n:,} rows the limit "
            f"is {limit}. Merge levels, or give one score in their place, such as each level's "
            "rate of treatment among the other rows.",
            key="data.instrument",
        )
    levels = fit_levels(linear_rows(merged))
    given = f'"{sample.arms.name}"' + " and the covariates" * bool(sample.covariates)
    if not any(level.varies for level in levels):
        raise DataError(
            f"{quoted(instruments)} does not vary given {given}, so there is nothing to compare. "
            "If everyone complied, treatment is as exogenous as the instrument already; if not, "
            "use fewer covariates, and none that determines the instrument.",
            key="data.instrument",
        )
    if not any(level.is_informative(merged.event) for level in levels):
        raise DataError(
            f"{quoted(instruments)} varies given {given} only at levels where all rows are "
            "censored, so there is nothing to compare. Use longer follow-up.",
            key="data.event",
        )


def warnings(
    data: Rows,
    fit: Fit,
    labels: AdjustedLabels,
    diagnostics: Diagnostics,
    omitted: OmittedProduct | None,
    detectable: Sequence[Detectable],
    spec: ExogeneitySpec,
) -> Iterator[Notice]:
    treatment, instruments = labels.treatment, labels.instruments
    if labels.recoded:
        yield Notice(
            "instrument_as_number",
            f"The values of {listing(labels.recoded)} are too many to enter as levels, and are "
            "taken as quantities. If they are codes, merge them into fewer levels; if not, list "
            "the column under data.continuous.",
        )
    if omitted:
        yield _omitted(omitted, labels)
    if diagnostics.censoring.p_value < CENSORING_LEVEL:
        yield Notice(
            "censoring_differs",
            "Censoring depends on the instrument given treatment and covariates (p = "
            f"{number(diagnostics.censoring.p_value, 2)}). The test allows that, but its level "
            "then rests on the Cox regression alone, and on censoring being unrelated to the "
            "duration.",
            "censoring depends on the instrument, so the p-value relies on the hazard model",
        )
    stage = weakest(diagnostics.first_stages)
    if stage.df and stage.f_statistic < WEAK_F:
        level = f" = {treatment.levels[stage.level]}" if len(treatment.levels) > 2 else ""
        yield Notice(
            "weak_instrument",
            f'{quoted(instruments)} says little about "{treatment.name}"{level} given the '
            f"covariates (F = {number(stage.f_statistic)}). That costs power; it does not cause "
            "false rejections.",
            f"the instrument is weak for {treatment.name}{level}, which costs power"
            if level
            else WEAK_CAVEAT,
        )
    yield from few_levels(instruments, treatment)
    yield from _few_events(data, fit)
    yield from _lopsided_clusters(data, fit)
    remedy = "It needs a stronger instrument, or more events."
    yield from power_warnings(fit.test, detectable, treatment, spec, remedy)


def _omitted(omitted: OmittedProduct, labels: AdjustedLabels) -> Notice:
    first, second = (labels.covariate_of[column] for column in omitted.columns)
    term, remedy = (
        f'product of "{first}" and "{second}"',
        f"add  interactions: [[{as_yaml(first)}, {as_yaml(second)}]]",
    )
    if first == second:
        term = f'square of "{first}"'
        remedy = "list it as categorical if it has few values, or give a column of its square"
    return Notice(
        "omitted_interaction",
        f"The {term} predicts both the instrument and the duration, but is in neither regression. "
        f"It shifts the test by about {omitted.shift:.1f} standard errors, which can cause a false "
        f"rejection or hide a true one. Under data, {remedy}",
        f"the {term} is left out and distorts the p-value",
    )


def _few_events(data: Rows, fit: Fit) -> Iterator[Notice]:
    used = list(compress(fit.levels, fit.is_used))
    n_events = sum(int(np.count_nonzero(data.event[level.rows])) for level in used)
    n_columns = sum(level.basis.shape[1] for level in used)
    if n_events < max(LEAST_EVENTS, LEAST_EVENTS_PER_COLUMN * n_columns):
        lack = (
            f"The test rests on {counted(n_events, 'event')}, for "
            f"{counted(n_columns, 'coefficient')} of the hazard. Its p-value is a large-sample "
            "one, and may be off. Use fewer covariates"
        )
    elif fit.support.events < LEAST_EFFECTIVE_EVENTS:
        lack = (
            "Some value of the instrument is rare among rows with the same treatment, as when "
            f"nearly everyone complies, so the test rests on about {fit.support.events:.1f} "
            "expected events. Its p-value can then be far too small. Merge any rare levels, or "
            "list an instrument that is a quantity under data.continuous"
        )
    else:
        return
    yield Notice(
        "few_events",
        f"{lack}; with few covariates or none,  tuning.estimator: cells  is exact.",
        "there are too few events for the p-value and the power to be accurate",
    )


def _lopsided_clusters(data: Rows, fit: Fit) -> Iterator[Notice]:
    """Clusters that are few or unequal in any case are warned of when the data are read."""
    effective, n_clusters = fit.support.clusters, data.sampling.n_units
    if effective and fit.support.absorbed and effective < FEW_EFFECTIVE_CLUSTERS:
        yield Notice(
            "lopsided_clusters",
            f"The comparison between values of the instrument rests on about {effective:.0f} of "
            f"the {n_clusters:,} clusters, as when only a few were offered the treatment. That "
            "costs much power, and makes the p-value and the intervals rough.",
            "few clusters carry the comparison",
        )
