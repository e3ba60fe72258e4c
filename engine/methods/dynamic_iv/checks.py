"""What is refused before estimating, and what the user is warned of afterwards."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....specs.methods.dynamic_iv import DynamicIvSpec, DynamicIvTuning
from ...core.arrays import Ints
from ...core.collinearity import collinearity
from ...core.errors import DataError
from ...data.sample import Factor, Sample
from ...results.result import Notice
from ...results.wording import counted, listing, number, percent
from .inputs import options_of, subjects_of
from .minimum_distance.arguments import Options, Subjects
from .minimum_distance.diagnostics import Diagnostics
from .minimum_distance.estimates import Estimates
from .minimum_distance.families import Piecewise, choose_family
from .minimum_distance.fitting import Fit
from .minimum_distance.spells import events_by_rate, exit_cells
from .minimum_distance.targets import Targets

_MAX_LEVELS = 100
_MAX_ENTRIES = 100_000_000  # rows x columns of any one array
_EVENTS_PER_PARAMETER = 10
_ROWS_PER_LEVEL = 20
_CENSORING_ALPHA = 0.05
_BOUNDARY_SHARE = 0.1
_USED_SHARE = 0.25
_P_MAX_SLACK = 0.02  # the supported p_max is itself an estimate
_COARSE_SHARE = 1 / 15  # step of the recorded times, as a share of the median


def check(sample: Sample, spec: DynamicIvSpec) -> None:
    """Refuse data from which the model cannot be estimated."""
    subjects, options = subjects_of(sample), options_of(spec)
    _check_events(subjects, spec.tuning)
    _check_covariates(sample)
    _check_instrument(sample, subjects, spec.tuning)
    _check_parameters(sample, subjects, options)


def _event_cells(subjects: Subjects, tuning: DynamicIvTuning) -> Ints:
    return exit_cells(subjects.time, subjects.start, tuning.cuts or ())[subjects.event]


def _check_events(subjects: Subjects, tuning: DynamicIvTuning) -> None:
    cuts = tuning.cuts or ()
    events = events_by_rate(_event_cells(subjects, tuning), cuts, common_shape=False).reshape(2, -1)
    for regime, when in enumerate(("before", "after")):
        if not events[regime].any():
            n_treated = int((subjects.start < subjects.time).sum())
            raise DataError(
                f"no event happens {when} treatment starts ({n_treated:,} of "
                f"{counted(subjects.time.size, 'row')} are treated before their time ends), "
                "so that hazard cannot be estimated. Check that the column holds the start of "
                "treatment, on the same clock as the time, and is blank for the untreated.",
                key="data.treatment_time",
            )
    names = Piecewise(cuts, 1.0, tuning.common_shape).interval_names
    empty = [
        f"{names[piece]} {('before', 'after')[regime]} treatment"
        for regime, piece in np.argwhere(events == 0)
        if not (tuning.common_shape and events[:, piece].any())
    ]
    if empty:
        raise DataError(
            f"there is no event from {listing(empty)}, so no rate can be estimated there. "
            "Use fewer cuts, or move them.",
            key="tuning.cuts",
        )


def _check_covariates(sample: Sample) -> None:
    for covariate in sample.covariates:
        if isinstance(covariate, Factor):
            events = np.bincount(covariate.codes[sample.event], minlength=len(covariate.levels))
            if empty := [covariate.levels[code] for code in np.flatnonzero(events == 0)]:
                raise DataError(
                    f'there is no event where "{covariate.name}" is {listing(empty)}, so the '
                    "hazard there would be estimated as 0. Merge levels, or remove the covariate.",
                    key="data.covariates",
                )


def _check_instrument(sample: Sample, subjects: Subjects, tuning: DynamicIvTuning) -> None:
    instrument = sample.instrument
    assert instrument is not None
    n_levels, name = np.unique(subjects.instrument).size, f'"{instrument.name}"'
    most = min(_MAX_LEVELS, max(2, _MAX_ENTRIES // (5 * sample.n)))
    if isinstance(instrument, Factor) and n_levels > most:
        raise DataError(
            f"the instrument {name} has {n_levels:,} levels; at most {most} can be used. "
            "Merge levels, or replace them by a number that says how they bear on treatment.",
            key="data.instrument",
        )
    if tuning.censoring_weights == "by_instrument" and n_levels > min(_MAX_LEVELS, sample.n / 2):
        raise DataError(
            f"the instrument {name} has {n_levels:,} distinct values, too many for a censoring "
            "curve each. Group them, or write:  censoring_weights: pooled",
            key="tuning.censoring_weights",
        )
    if tuning.variant == "paper" and subjects.unordered:
        raise DataError(
            f"the paper's criterion needs an ordered instrument, but {name} has {n_levels} "
            "unordered levels. Code them as numbers, or write:  variant: recommended",
            key="tuning.variant",
        )
    if sample.covariates:
        columns = np.hstack([sample.covariate_matrix(), instrument.columns()])
        if clause := collinearity(columns, sample.covariate_terms + instrument.terms):
            raise DataError(
                f"the instrument repeats the covariates: {clause}. "
                "Remove those covariates, or choose another instrument.",
                key="data.instrument",
            )


def _check_parameters(sample: Sample, subjects: Subjects, tuning: Options) -> None:
    family, terms = choose_family(tuning, 1.0), sample.covariate_terms
    n_full, n_free = np.add(family.expansion().shape, len(terms))
    if clashes := sorted(set(terms) & set(family.named(np.zeros((1, n_full))))):
        raise DataError(
            f'the covariate "{clashes[0]}" has the name of a parameter. Rename the column.',
            key="data.covariates",
        )
    if sample.event.sum() <= n_free:
        raise DataError(
            f"{counted(int(sample.event.sum()), 'event')} cannot determine {n_free} parameters. "
            "Use more rows, fewer covariates or a simpler family.",
            key="data.event",
        )
    n_functions = np.unique(subjects.instrument).size
    if not subjects.unordered:
        most = (
            tuning.instrument_cells if tuning.variant == "paper" else tuning.instrument_degree + 1
        )
        n_functions = min(n_functions, most)
    if (n_moments := (n_functions + len(terms)) * tuning.knots) <= n_free:
        raise DataError(
            f"the criterion has {n_moments} moments for {n_free} parameters, and needs more "
            "moments than parameters. Use more knots or fewer cuts.",
            key="tuning.knots",
        )
    if sample.n * n_full > _MAX_ENTRIES:
        raise DataError(
            f"{counted(sample.n, 'row')} with {n_full} parameters would take too much memory. "
            "Use fewer cuts or covariates.",
            key="tuning.cuts" if tuning.cuts else "data.covariates",
        )


def sample_warnings(
    sample: Sample, subjects: Subjects, tuning: DynamicIvTuning
) -> Iterator[Notice]:
    """Warn of thin or coarsely recorded data."""
    events = events_by_rate(_event_cells(subjects, tuning), tuning.cuts or (), tuning.common_shape)
    if events.min() < 2 * _EVENTS_PER_PARAMETER:
        where = "regime or interval" if tuning.cuts else "regime (before or after treatment)"
        yield Notice(
            "small_sample",
            f"One {where} has only {counted(int(events.min()), 'event')}, so the estimates and "
            "their intervals are unreliable.",
        )
    n_events, n_terms = int(sample.event.sum()), len(sample.covariate_terms)
    if n_events < _EVENTS_PER_PARAMETER * n_terms:
        yield Notice(
            "many_covariates",
            f"There are {counted(n_events, 'event')} for {counted(n_terms, 'covariate term')}; "
            f"about {_EVENTS_PER_PARAMETER} per term are needed. Use fewer covariates.",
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
            )
    yield from _coarse_times(sample)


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
        )


def fit_warnings(
    sample: Sample, spec: DynamicIvSpec, fit: Fit, found: Diagnostics
) -> Iterator[Notice]:
    """Warn of what the diagnostics show."""
    name, tuning = f'"{spec.data.instrument}"', spec.tuning
    needed = tuning.weak_chi_square * max(1, found.strength.df / 3)
    if not found.strength.statistic >= needed:
        yield Notice(
            "weak_instrument",
            f"The instrument {name} has little bearing on when treatment starts (log-rank "
            f"chi-square {number(found.strength.statistic)}; {needed:.3g} or more is wanted). The "
            "estimates may be far off and the intervals too narrow.",
        )
    if tuning.censoring_weights == "pooled" and found.censoring.p_value < _CENSORING_ALPHA:
        yield Notice(
            "censoring_differs",
            f"Censoring depends on {name} (log-rank chi-square {number(found.censoring.statistic)}"
            f", p = {number(found.censoring.p_value, 2)}), which biases the estimates. If the "
            "instrument has few levels, under tuning write:  censoring_weights: by_instrument",
        )
    if found.fit_p_value <= 1 - spec.inference.level:
        yield Notice(
            "poor_fit",
            f"The fit test rejects the model (p = {number(found.fit_p_value, 2)}). The "
            f"{tuning.family} family may not suit the data, or {name} may not be a valid "
            "instrument. Try another family.",
        )
    yield from _boundary_warnings(found)
    yield from _grid_warnings(sample, tuning, fit)


def _grid_warnings(sample: Sample, tuning: DynamicIvTuning, fit: Fit) -> Iterator[Notice]:
    n_events = int(sample.event.sum())
    if fit.events_in_grid < _USED_SHARE * n_events:
        cause = (
            "Raise p_max, or leave it at auto."
            if tuning.p_max
            else "Follow-up must cover the rank for every start time and for the row with the "
            "lowest risk; look for outlying covariate values, or choose a simpler family."
        )
        yield Notice(
            "few_events_in_grid",
            f"Only {fit.events_in_grid:,} of {counted(n_events, 'event')} have ranks below p_max "
            f"= {number(fit.conditions.p_max)}, and the fit rests on those. {cause}",
        )
    if fit.conditions.p_max > fit.supported_p_max + max(_P_MAX_SLACK, tuning.p_max_tolerance):
        remedy = "Lower p_max, or leave it at auto." if tuning.p_max else "Fix a lower p_max."
        yield Notice(
            "p_max_too_high",
            f"p_max is {number(fit.conditions.p_max)}, but under the fitted model follow-up "
            f"reaches only to rank {number(fit.supported_p_max)}. Ranks that cannot be observed "
            f"bias the estimates. {remedy}",
        )


def _boundary_warnings(found: Diagnostics) -> Iterator[Notice]:
    if found.iv_on_boundary or found.naive_on_boundary:
        yield Notice(
            "boundary_estimate",
            f"The {'IV' if found.iv_on_boundary else 'naive'} estimate lies on the edge of the "
            "parameter box, so the limits set it, not the data. Choose a simpler family; if the "
            "times truly vary very little, raise tuning.shape_limit.",
        )
    if found.boundary_share > _BOUNDARY_SHARE:
        yield Notice(
            "boundary_draws",
            f"{percent(found.boundary_share)} of the resampled estimates lie on the edge of the "
            "parameter box: the data say little about some parameter, and its interval ends "
            "where the box does. Choose a simpler family, or common_shape.",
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
        yield Notice(
            "extrapolation",
            f"Some results rest on the family's form rather than on data: {'; '.join(reasons)}. "
            "The tables mark them as extrapolated.",
        )
