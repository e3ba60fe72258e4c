"""What the user is warned of. A failed check has a caveat, which qualifies the finding."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .....specs.methods.dynamic_iv import DynamicIvSpec, DynamicIvTuning
from ....data.sample import Factor, Sample
from ....data.spelling import in_rows
from ....results.result import Notice
from ....results.wording import counted, listing, number, percent
from ..minimum_distance.arguments import Subjects
from ..minimum_distance.diagnostics import BOUNDARY_SHARE, Diagnostics
from ..minimum_distance.estimates import Estimates
from ..minimum_distance.estimator import TimingEffects
from ..minimum_distance.fitting import Fit
from ..minimum_distance.reach import USED_SHARE
from ..minimum_distance.spells import events_by_cell, events_by_rate
from ..minimum_distance.targets import Targets
from ..report.intervals import why_no_sets

_EVENTS_PER_PARAMETER = 10
_ROWS_PER_LEVEL = 20
_CENSORING_ALPHA = 0.05
_COVARIATE_CENSORING_ALPHA = 0.01  # stricter, since no setting answers a false alarm
_COARSE_SHARE = 1 / 15  # step of the recorded times, as a share of the median
_MANY_ZEROS = 0.05  # of the events


def sample_warnings(
    sample: Sample, subjects: Subjects, tuning: DynamicIvTuning
) -> Iterator[Notice]:
    """Warn of thin or coarsely recorded data."""
    events = events_by_rate(events_by_cell(subjects, tuning.cuts or ()), tuning.common_shape)
    if events.min() < 2 * _EVENTS_PER_PARAMETER:
        where = "regime or interval" if tuning.cuts else "regime (before or after treatment)"
        yield Notice(
            "small_sample",
            f"One {where} has only {counted(int(events.min()), 'event')}, so the estimates and "
            "their intervals are unreliable.",
            "there are few events",
        )
    n_events, n_terms = int(sample.event.sum()), len(sample.covariate_terms)
    if n_events < _EVENTS_PER_PARAMETER * n_terms:
        yield Notice(
            "many_covariates",
            f"There are {counted(n_events, 'event')} for {counted(n_terms, 'covariate term')}; "
            f"about {_EVENTS_PER_PARAMETER} per term are needed. Use fewer covariates.",
            "there are too few events for the covariates",
        )
    instrument = sample.instrument
    assert instrument is not None
    if isinstance(instrument, Factor) or tuning.censoring_weights == "by_instrument":
        sizes = np.unique(subjects.instrument, return_counts=True)[1]
        if sizes.min() < _ROWS_PER_LEVEL:
            yield Notice(
                "small_cells",
                f'A level of "{instrument.name}" has only {counted(int(sizes.min()), "row")}. '
                "Small levels pull the estimate towards the naive one; merge them.",
                "a level of the instrument has few rows",
            )
    yield from _zero_times(sample, subjects)
    yield from _coarse_times(sample)


def _zero_times(sample: Sample, subjects: Subjects) -> Iterator[Notice]:
    at_zero = sample.time == 0
    if not at_zero.any():
        return
    n_events = int(sample.event[at_zero].sum())
    many = n_events > _MANY_ZEROS * sample.event.sum()
    yield Notice(
        "zero_times",
        f"The time is 0 in {in_rows(np.sort(sample.rows[at_zero]))}, with "
        f"{counted(n_events, 'event')}. The model is continuous, so 0 is read as "
        f"{number(float(subjects.time[at_zero][0]))}, half the shortest positive time or start. "
        + (
            "So many events at once may not suit the family: compare with a piecewise hazard "
            "whose first cut is early."
            if many
            else "To use another value, write it in the file."
        ),
        "many events have a time of 0" if many else "",
    )


def _coarse_times(sample: Sample) -> Iterator[Notice]:
    times = sample.time[sample.event]
    distinct = np.unique(times)
    if not 1 < distinct.size <= times.size / 2:
        return
    step, median = float(np.median(np.diff(distinct))), float(np.median(times))
    are_midpoints = abs(distinct[0] / step % 1 - 0.5) < 0.01
    if step >= _COARSE_SHARE * median and not are_midpoints:
        yield Notice(
            "coarse_times",
            f"Times are recorded in steps of about {step:g}, against a median event time of "
            f"{median:g}. The model is continuous, and times that were rounded up bias it. If they "
            "were, use the midpoints of their intervals, for the treatment times too.",
            "the times are coarsely recorded",
        )


def fit_warnings(sample: Sample, spec: DynamicIvSpec, answer: TimingEffects) -> Iterator[Notice]:
    """Warn of what the diagnostics show."""
    name, tuning, found = f'"{sample.instruments[0].name}"', spec.tuning, answer.diagnostics
    remedy = "Report the limits in the table weak_iv, which hold if the family is right."
    if answer.robust is None:
        remedy = f"There are no robust limits, since {why_no_sets(spec)}."
    if found.weak_instrument:
        yield Notice(
            "weak_instrument",
            f"The instrument {name} has little bearing on when treatment starts (log-rank "
            f"chi-square {number(found.strength.statistic)}; {found.strength_needed:.3g} or more "
            f"is wanted). The estimates may be far off, and percentile intervals too narrow. "
            f"{remedy}",
            "the instrument is weak",
        )
    if tuning.censoring_weights == "pooled" and found.censoring.p_value < _CENSORING_ALPHA:
        yield Notice(
            "censoring_differs",
            f"Censoring depends on {name} (log-rank chi-square {number(found.censoring.statistic)}"
            f", p = {number(found.censoring.p_value, 2)}), which biases the estimates. If the "
            "instrument has few levels, under tuning write:  censoring_weights: by_instrument",
            "censoring depends on the instrument",
        )
    test = found.censoring_by_covariates
    if test and test.p_value < _COVARIATE_CENSORING_ALPHA:
        yield Notice(
            "censoring_by_covariates",
            f"Censoring depends on the covariates (log-rank chi-square {number(test.statistic)}, "
            f"p = {number(test.p_value, 2)}), but the censoring weights do not, which biases the "
            "estimates. If one covariate sets the length of follow-up, move it to data.by.",
            "censoring depends on the covariates",
        )
    if found.fit.p_value <= 1 - spec.inference.level:
        yield Notice(
            "poor_fit",
            f"The fit test rejects the model (p = {number(found.fit.p_value, 2)}). The "
            f"{tuning.family} family may not suit the data, or {name} may not be a valid "
            f"instrument. Try another family{', or splines' if sample.covariates else ''}.",
            "the fit test rejects the model",
        )
    if answer.robust and answer.robust.rejects_model:
        yield Notice(
            "weak_iv_misfit",
            "No parameters pass the test behind the robust limits, so these only surround the "
            f"values that come nearest. The {tuning.family} family may not suit the data, or "
            f"{name} may not be a valid instrument. Try another family.",
            "the fit test rejects the model",
        )
    yield from _boundary_warnings(found, remedy)
    yield from _grid_warnings(sample, tuning, answer.fit)


def _grid_warnings(sample: Sample, tuning: DynamicIvTuning, fit: Fit) -> Iterator[Notice]:
    """An automatic grid is as long as follow-up allows, so only the data can be at fault there."""
    in_grid = f"{fit.events_in_grid:,} of {counted(int(sample.event.sum()), 'event')}"
    if not tuning.p_max:
        if fit.overshoots:
            yield Notice(
                "short_follow_up",
                "The fit has run so far out that follow-up supports too few ranks to determine "
                "it, so it rests on ranks that cannot be observed. The instrument is probably too "
                "weak. Try a simpler family, or common_shape.",
                "the fit reaches beyond follow-up",
            )
        elif (
            fit.share_in_grid < USED_SHARE
            and fit.events_in_grid < _EVENTS_PER_PARAMETER * fit.iv.size
        ):
            yield Notice(
                "short_follow_up",
                f"Under the fitted model, only {in_grid} would have happened within follow-up "
                "whenever treatment started, and the fit rests on those. Either the effect is "
                "vast or the fit has run far out. Try a simpler family, or common_shape.",
                "the fit rests on few events",
            )
        return
    if fit.share_in_grid < USED_SHARE:
        yield Notice(
            "few_events_in_grid",
            f"Only {in_grid} have ranks below p_max = {number(fit.grid.p_max)}, and the fit rests "
            "on those. Raise p_max, or leave it at auto.",
            "the fit rests on few of the events",
        )
    if fit.overshoots:
        yield Notice(
            "p_max_too_high",
            f"p_max is {number(fit.grid.p_max)}, but under the fitted model follow-up "
            f"reaches only to rank {number(fit.supported_p_max)}. Ranks that cannot be observed "
            "bias the estimates. Lower p_max, or leave it at auto.",
            "p_max lies beyond follow-up",
        )


def _boundary_warnings(found: Diagnostics, remedy: str) -> Iterator[Notice]:
    if found.iv_on_boundary or found.naive_on_boundary:
        yield Notice(
            "boundary_estimate",
            f"The {'IV' if found.iv_on_boundary else 'naive'} estimate lies on the edge of the "
            "parameter box, so the limits set it, not the data. Choose a simpler family; if the "
            "times truly vary very little, raise tuning.shape_limit.",
            "an estimate lies on the edge of the parameter box",
        )
    if found.boundary_share > BOUNDARY_SHARE:
        yield Notice(
            "boundary_draws",
            f"{percent(found.boundary_share)} of the resampled estimates lie on the edge of the "
            "parameter box: the data say little about some parameter, and its interval ends "
            "where the box does. Choose a simpler family, or common_shape."
            + ("" if found.weak_instrument else f" {remedy}"),
            "the data say little about some parameter",
        )


def extrapolation_warnings(targets: Targets, iv: Estimates) -> Iterator[Notice]:
    """Say which of the requested results rest on the family's form alone."""
    support, starts, reasons = targets.support, np.array(targets.starts), []
    quantiles = [each for each in iv.quantile.values() if each.extrapolated.any()]
    if max(targets.horizon, targets.times[-1]) > support.follow_up:
        reasons.append(f"times after {number(support.follow_up)}, where follow-up ends")
    if targets.quantiles[-1] > support.p_max:
        reasons.append(f"quantiles above p_max = {number(support.p_max)}")
    if (unseen := starts[support.lacks_start(starts)]).size:
        reasons.append(f"a start at {listing(map(number, unseen))}, when nobody started")
    if quantiles and not reasons:
        reasons.append(
            f"quantiles that fall after {number(support.follow_up)}, where follow-up ends"
        )
    if reasons:
        is_headline = iv.rmst[targets.starts[0]].difference_extrapolated[0]
        yield Notice(
            "extrapolation",
            f"Some results rest on the family's form rather than on data: {'; '.join(reasons)}. "
            "The tables mark them as extrapolated.",
            "the finding rests on the family's form rather than on data" if is_headline else "",
        )
