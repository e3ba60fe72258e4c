"""The tidy tables of the moments estimator."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from ....core.influence import Wald
from ....data.sample import Factor
from ....results.result import settings_table
from ..moments.sensitivity import Breakdown, Sensitivity
from ..moments.weak_iv import Piece
from .answers import MomentAnswer
from .tables import coefficients, first_stage, hazard_ratio, ratio_columns

_UNTESTABLE = {
    "surplus": "there are no more instrument columns than treatment terms",
    "heterogeneity": "there are no covariates that predict the hazard",
    "proportional_hazards": "there is only one period",
}
_PIECE_NOTES = {
    "bounded": "",
    "unbounded": "values are accepted as far out as they can be tested",
    "undetermined": "not ruled out only because too few events are comparable at these values",
    "empty": "every value is rejected",
}


def tables(answer: MomentAnswer) -> dict[str, pd.DataFrame]:
    """Return the tables by name, the main one first."""
    fit, level = answer.fit, answer.spec.inference.level
    found = {"coefficients": coefficients({"iv": fit.iv, **fit.comparisons}, level)}
    if fit.sets:
        found["weak_iv"] = _weak_iv(answer)
    found |= {"tests": _tests(answer), "survival": _survival(answer)}
    if fit.sensitivity:
        taus = fit.sensitivity.taus.repeat(len(fit.iv.terms))
        columns = ratio_columns(fit.sensitivity.fits, level)
        found["sensitivity"] = pd.DataFrame({"term": columns.pop("term"), "tau": taus, **columns})
        found["breakdown"] = _breakdown(answer, fit.sensitivity)
    if instrument := lone_arms(answer):
        found["first_stage"] = first_stage(answer.sample, instrument)
    return found | {"settings": _settings(answer)}


def lone_arms(answer: MomentAnswer) -> Factor | None:
    """Return the instrument if it is the only one, and it and the treatment are categorical."""
    instrument, *others = answer.sample.instruments
    is_table = isinstance(answer.treatment, Factor) and not others
    return instrument if is_table and isinstance(instrument, Factor) else None


def status_of(piece: Piece) -> str:
    if not piece.is_determined:
        return "undetermined"
    return "bounded" if piece.is_bounded else "unbounded"


def _weak_iv(answer: MomentAnswer) -> pd.DataFrame:
    rows = []
    by_term = zip(answer.treatment.terms, answer.fit.sets, answer.fit.first_stage_f, strict=True)
    for term, found, f_statistic in by_term:
        pieces = [(each.low, each.high, status_of(each)) for each in found.pieces]
        for low, high, status in pieces or [(math.nan, math.nan, "empty")]:
            ratios, note = hazard_ratio([low, high]), _PIECE_NOTES[status]
            if math.isnan(f_statistic):
                note = "there are too few clusters for so many instruments"
            rows.append((term, low, high, status, *ratios, *found.searched, f_statistic, note))
    columns = (
        *("term", "conf_low", "conf_high", "status", "hazard_ratio_low", "hazard_ratio_high"),
        *("searched_low", "searched_high", "first_stage_f", "note"),
    )
    return pd.DataFrame(rows, columns=columns)


def _tests(answer: MomentAnswer) -> pd.DataFrame:
    rows = []
    for name, reason in _UNTESTABLE.items():
        test = answer.fit.tests.get(name)
        if test is not None:
            reason = "" if test.df else "there are too few clusters or events for this test"
        elif name == "proportional_hazards" and answer.fit.is_coarse:
            reason = "the periods are so long that this test would too often reject a true model"
        note = reason if answer.fit.is_solved else "there is no estimate"
        rows.append({"test": name, **asdict(test or Wald(math.nan, 0, math.nan)), "note": note})
    return pd.DataFrame(rows)


def _survival(answer: MomentAnswer) -> pd.DataFrame:
    curves, size = answer.fit.curves, answer.fit.curves.naive.size
    note = "" if answer.spec.inference.resamples else "no band, since inference.resamples is 0"
    if not answer.fit.has_curve_limits:
        note = "no limits, since they would not allow for the bias from long periods"
    limits = {
        name: np.append(getattr(curves, name), np.full(size, np.nan))
        for name in ("conf_low", "conf_high", "band_low", "band_high")
    }
    notes = [answer.fit.iv.note or note, "for comparison only, so without limits"]
    return pd.DataFrame(
        {
            "estimator": np.repeat(["iv", "naive"], size),
            "treatment": np.tile(np.repeat(answer.curve_names, curves.times.size), 2),
            "time": np.tile(curves.times, 2 * len(curves.naive)),
            "survival": np.append(curves.survival, curves.naive),
            **limits,
            "note": np.repeat(notes, size),
        }
    )


def _breakdown(answer: MomentAnswer, sensitivity: Sensitivity) -> pd.DataFrame:
    def note(found: Breakdown) -> str:
        if math.isnan(found.lower):
            return (
                f"the search failed at {sum(not f.is_found for f in sensitivity.fits)} of the taus"
            )
        if math.isnan(found.tau_conf_low):
            return "neither the estimate nor its limit reaches 0 in the range of tau"
        return "the estimate does not reach 0 in the range of tau" * math.isnan(found.tau)

    by_term = zip(answer.treatment.terms, answer.breakdowns, strict=True)
    return pd.DataFrame([{"term": t, **asdict(each), "note": note(each)} for t, each in by_term])


def _settings(answer: MomentAnswer) -> pd.DataFrame:
    fit = answer.fit
    settings = {
        "first_stage_f": answer.first_stage_f,
        "share_events_kept": fit.events_kept,
        "largest_variance_share": fit.largest_part,
        "heaviest_period": fit.heaviest_period,
        "whole_periods": fit.by_whole_periods,
        "hazard_bins": fit.n_bins,
        "baseline_terms": fit.n_baseline_terms,
    }
    return settings_table({name: value for name, value in settings.items() if not np.isnan(value)})
