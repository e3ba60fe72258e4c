"""Data from which the model cannot be estimated."""

from __future__ import annotations

import numpy as np

from .....specs.methods.dynamic_iv import DynamicIvSpec, DynamicIvTuning
from ....core.collinearity import collinearity
from ....core.errors import DataError
from ....data.sample import Factor, Sample
from ....results.wording import counted, listing
from ..inputs import options_of, subjects_of
from ..minimum_distance.arguments import Options, Subjects
from ..minimum_distance.families import Piecewise, choose_family
from ..minimum_distance.spells import events_by_cell

_MAX_LEVELS = 100
_MAX_ENTRIES = 100_000_000  # rows x columns of any one array


def check(sample: Sample, spec: DynamicIvSpec) -> None:
    """Refuse data from which the model cannot be estimated."""
    if not sample.time[sample.event].any():
        raise DataError(
            "every event has a time of 0, so no hazard can be estimated. Check that the column "
            "holds the time from the origin to the event.",
            key="data.time",
        )
    subjects, options = subjects_of(sample), options_of(spec)
    _check_events(subjects, spec.tuning)
    _check_covariates(sample)
    _check_instrument(sample, subjects, spec.tuning)
    _check_parameters(sample, subjects, options)


def _check_events(subjects: Subjects, tuning: DynamicIvTuning) -> None:
    cuts = tuning.cuts or ()
    events = events_by_cell(subjects, cuts).reshape(2, -1)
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
