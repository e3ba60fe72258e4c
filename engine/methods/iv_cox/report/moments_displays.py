"""The small tables for people, under the moments estimator."""

from __future__ import annotations

import math

import pandas as pd

from ....results.result import Display
from ....results.wording import number, p_value_text, percent
from ..inputs import instrument_terms
from ..moments.sensitivity import Sensitivity
from . import text
from .answers import MomentAnswer
from .figures import CAUSAL, NAIVE
from .moments_tables import lone_arms, status_of
from .moments_text import ratio_range
from .tables import hazard_ratio

TWO_STAGE = "Two-stage (2SRI)"
_TEST_NAMES = {
    "surplus": "The instruments agree",
    "heterogeneity": "The effect is the same at all risks",
    "proportional_hazards": "Hazards are proportional",
}


def displays(answer: MomentAnswer) -> tuple[Display, ...]:
    fit, shown = answer.fit, [_hazard_ratios(answer)]
    if fit.sets:
        shown.insert(0 if answer.leads_with_sets else 1, _sets(answer))
    if fit.sensitivity and fit.sensitivity.taus.size > 1:
        shown.append(_breakdown(answer, fit.sensitivity))
    covariates = text.plain_covariates(answer.sample)
    if fit.is_solved and 0 < len(covariates) <= text.MAX_SHOWN_TERMS:
        shown.append(_covariates(answer, covariates))
    if fit.tests:
        shown.append(_tests(answer))
    if instrument := lone_arms(answer):
        shown.append(text.take_up(answer.sample, instrument, ""))
    return tuple(shown)


def _hazard_ratios(answer: MomentAnswer) -> Display:
    fit, sample, n_effects = answer.fit, answer.sample, len(answer.treatment.terms)
    n_assigned = min(len(instrument_terms(sample)), text.MAX_SHOWN_TERMS)
    fits = (
        (CAUSAL, answer.shown_iv, n_effects),
        (NAIVE, fit.comparisons["naive"], n_effects),
        (TWO_STAGE, fit.comparisons["2sri"], n_effects),
        ("Intention to treat", fit.comparisons["itt"], n_assigned),
    )
    notes = [
        f"IV: {'sandwich' if sample.cluster is None else 'clustered sandwich'} errors; "
        f"first-stage F {number(answer.first_stage_f)}."
    ]
    if answer.withholds_interval and fit.is_solved:
        notes.append("With so weak an instrument, the Anderson-Rubin set replaces its interval.")
    if n_assigned < len(instrument_terms(sample)):
        notes.append("The table coefficients has the instrument's other terms.")
    notes += [f"{name}: {each.note.rstrip('.')}." for name, each, _ in fits if each.note]
    if sample.expansion.splines or len(sample.covariate_terms) > text.MAX_SHOWN_TERMS:
        notes.append("The table coefficients has every covariate term.")
    return text.hazard_ratios(sample, fits, answer.spec.inference.level, " ".join(notes))


def _covariates(answer: MomentAnswer, labels: dict[int, str]) -> Display:
    iv, level = answer.fit.iv, answer.spec.inference.level
    ratios, limits, p_values = hazard_ratio(iv.values), text.intervals(iv, level), iv.p_values
    rows = [
        (name, ratios[at], limits[at], p_value_text(p_values[at])) for at, name in labels.items()
    ]
    headings = ["Term", "Hazard ratio", f"{percent(level)} interval", "p-value"]
    return Display("Covariates in the causal fit, per unit", pd.DataFrame(rows, columns=headings))


def _sets(answer: MomentAnswer) -> Display:
    rows = []
    for term, found in zip(answer.treatment.term_labels, answer.fit.sets, strict=True):
        pieces = [(ratio_range(each.low, each.high), status_of(each)) for each in found.pieces]
        rows += [(term * (at == 0), *each) for at, each in enumerate(pieces or [("none", "empty")])]
    headings = ["Term", f"Hazard ratios not rejected at {percent(answer.spec.inference.level)}"]
    footnote = "The set is the union of a term's rows."
    if any(status == "undetermined" for *_, status in rows):
        footnote += " Undetermined: too few events are comparable there to test the values."
    table = pd.DataFrame(rows, columns=[*headings, "Status"])
    return Display("Anderson-Rubin set, which needs no strong instrument", table, footnote)


def _breakdown(answer: MomentAnswer, sensitivity: Sensitivity) -> Display:
    def tau(value: float, is_complete: bool) -> str:
        return f"{value:.2f}" if not math.isnan(value) else "none" if is_complete else "n/a"

    rows = [
        (
            term,
            ratio_range(each.lower, each.upper),
            ratio_range(each.conf_low, each.conf_high),
            *(tau(value, not math.isnan(each.lower)) for value in (each.tau, each.tau_conf_low)),
        )
        for term, each in zip(answer.treatment.term_labels, answer.breakdowns, strict=True)
    ]
    level, taus = percent(answer.spec.inference.level), sensitivity.taus
    headings = ["Term", "Hazard ratios", f"{level} interval", "Breakdown tau", "Its limit"]
    return Display(
        f"Under dependent censoring, for tau from {taus[0]:g} to {taus[-1]:g}",
        pd.DataFrame(rows, columns=headings),
        "The interval is Imbens and Manski's. At the breakdown tau the ratio reaches 1, and at "
        f"its limit the one-sided {level} confidence limit does; none: not in this range.",
    )


def _tests(answer: MomentAnswer) -> Display:
    rows = [
        (_TEST_NAMES[name], test.statistic, str(test.df), p_value_text(test.p_value))
        for name, test in answer.fit.tests.items()
    ]
    return Display(
        "Checks on the model",
        pd.DataFrame(rows, columns=["Hypothesis", "Statistic", "df", "p-value"]),
        f"Recensoring keeps {percent(answer.fit.events_kept)} of the events that it applies to.",
    )
