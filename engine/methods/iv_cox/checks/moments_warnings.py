"""The warnings of the moments estimator."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ....core.copulas import family_warnings
from ....data.sample import Factor
from ....results.result import Notice
from ....results.wording import counted, listing, number, percent
from ..report.answers import MomentAnswer
from ..report.text import named_levels, quoted
from .shared_warnings import NOT_PROPORTIONAL, SMALL_SAMPLE, thin_treatment_levels

_FEW_EVENTS, _FEW_EVENTS_PER_TERM, _FEW_CATEGORY_EVENTS = 100, 10, 10
_FEW_EVENTS_KEPT, _FEW_KEPT_BY_ONE = 0.5, 0.25
_LARGE_PART = 0.25  # of a variance
_NOTABLE_BIAS = 0.2  # in standard errors
_FEW_DRAWS = 100

# test -> the warning's code, what the rejection means, and the caveat
_REJECTIONS = {
    "surplus": (
        "surplus_instruments",
        "The instruments point to different hazard ratios ({}). One of them may affect the "
        "duration directly, or the effect may differ between the people whom they move. Fit each "
        "alone, and compare.",
        "the instruments disagree, so one may be invalid",
    ),
    "proportional_hazards": (
        "nonproportional_hazards",
        "The hazard ratio of the treatment or of the covariates changes over time ({}). The "
        "estimate is then an average that depends on the follow-up, and the curves may mislead. "
        "Shorten the follow-up, analyse groups with data.by, or compare the instrument's arms "
        "without a Cox model.",
        NOT_PROPORTIONAL,
    ),
    "heterogeneity": (
        "effect_heterogeneity",
        "The treatment's effect varies with the risk that the covariates predict ({}), or they "
        "enter in the wrong form. Analyse groups with data.by, or add data.splines or "
        "data.interactions.",
        "the effect seems to differ with the covariates, so no single hazard ratio may hold",
    ),
}


def warnings_about(answer: MomentAnswer) -> tuple[Notice, ...]:
    """Return every warning, the gravest first."""
    kinds = (_of_identification, _of_model, _of_times, _of_size, _of_copula, _of_settings)
    return tuple(notice for kind in kinds for notice in kind(answer))


def _of_identification(answer: MomentAnswer) -> Iterator[Notice]:
    fit, f_statistic = answer.fit, answer.first_stage_f
    if not fit.is_solved:
        yield Notice(
            "search_failed",
            f"There is no point estimate, since {fit.iv.note}. The instrument may be too weak, "
            "the events too few or the model wrong. The Anderson-Rubin set needs no estimate.",
            "no hazard ratio was found that solves the equations",
        )
    if answer.is_weak:
        strength = (
            "There are too few clusters to measure the first-stage F"
            if math.isnan(f_statistic)
            else f"The first-stage F is {number(f_statistic)}, below {answer.spec.tuning.weak_f:g}"
        )
        remedy = "Report" if fit.sets else "Remove  tuning.anderson_rubin: false  and report"
        yield Notice(
            "weak_instrument",
            f"{strength}: the estimate may be biased and its interval too short. {remedy} the "
            "Anderson-Rubin set, which needs no strong instrument.",
            "the instrument is too weak for the point estimate's own interval to be trusted",
        )
    elif fit.is_solved and answer.has_loose_set:
        yield Notice(
            "weakly_identified",
            "The first stage is strong, yet the Anderson-Rubin set is unbounded, or holds values "
            "far from the estimate. Too few events may be comparable between treatments. Report "
            "that set in place of the interval.",
            "the data also fit hazard ratios far from the estimate",
        )
    if _is_set_squeezed(answer):
        yield Notice(
            "narrow_confidence_set",
            "The Anderson-Rubin set leaves out the point estimate. With surplus instruments the "
            "set also tests whether they agree, and shrinks as they disagree, so its narrowness is "
            "no sign of precision. Give one instrument or one score, and compare.",
            "the Anderson-Rubin set is narrow through poor fit, not precision",
        )
    if any(not each.determined for each in fit.sets):
        yield Notice(
            "empty_confidence_set",
            "The Anderson-Rubin set is empty, which speaks against the model or an instrument. It "
            "is no sign of precision."
            if any(not each.pieces for each in fit.sets)
            else "The Anderson-Rubin set holds only values that could not be tested. The events "
            "are too few, or the model is wrong.",
            "the Anderson-Rubin set holds no value that the data support",
        )


def _is_set_squeezed(answer: MomentAnswer) -> bool:
    fit = answer.fit
    return fit.is_solved and any(
        found.determined and not any(each.low <= value <= each.high for each in found.pieces)
        for found, value in zip(fit.sets, fit.iv.values, strict=False)
    )


def _of_model(answer: MomentAnswer) -> Iterator[Notice]:
    for name, (code, message, caveat) in _REJECTIONS.items():
        test = answer.fit.tests.get(name)
        if test and test.p_value <= 1 - answer.spec.inference.level:
            yield Notice(code, message.format(f"p = {number(test.p_value, 2)}"), caveat)


def _of_times(answer: MomentAnswer) -> Iterator[Notice]:
    fit = answer.fit
    if not fit.has_curve_limits:
        harm = (
            "That leaves some bias, so the curves have no limits, and proportional hazards are not "
            "tested."
            if fit.is_coarse
            else "In so large a sample the curves' limits would be too narrow, and are left out."
        )
        yield Notice(
            "coarse_times",
            f"{percent(fit.heaviest_period)} of the rows have their event at one recorded time. "
            "The estimator treats it as a period, but must place the events within it by the "
            f"model, whoever chose which treatment. {harm} Use finer times if there are any.",
            "the times are so coarse that some bias may remain" * fit.is_coarse,
        )
    if fit.events_kept < _FEW_EVENTS_KEPT:
        yield Notice(
            "few_events_kept",
            f"Among rows that could have had another treatment, only {percent(fit.events_kept)} of "
            "the events would have been seen under each, and only those are used. The follow-up "
            "is short for so large an effect.",
            f"the estimate rests on the earliest {percent(fit.events_kept)} of the events",
        )
    elif fit.least_kept < _FEW_KEPT_BY_ONE:
        yield Notice(
            "few_events_kept",
            f"Under the treatment of highest hazard, only the earliest {percent(fit.least_kept)} "
            "of the events would have been seen under the others, and only those are used. The "
            "check on proportional hazards cannot see the rest, so the ratio may not hold later, "
            "and that treatment's curve is an extrapolation.",
            f"the estimate rests on the earliest {percent(fit.least_kept)} of one treatment's "
            "events",
        )


def _of_size(answer: MomentAnswer) -> Iterator[Notice]:
    sample, fit = answer.sample, answer.fit
    n_events, n_terms = int(sample.event.sum()), len(fit.iv.terms)
    if n_events < (needed := max(_FEW_EVENTS, _FEW_EVENTS_PER_TERM * n_terms)):
        yield Notice(
            "small_sample",
            f"With {counted(n_events, 'event')} for {counted(n_terms, 'coefficient')}, the "
            f"estimate may be biased and its interval too short. About {needed:,} are needed.",
            SMALL_SAMPLE,
        )
    elif fit.largest_part > _LARGE_PART and sample.cluster is None:
        yield Notice(
            "influential_row",
            f"One row makes {percent(fit.largest_part)} of the variance of the treatment's "
            "coefficient. Look for extreme values of the instruments, covariates and weights.",
            "one row has much influence on the estimate",
        )
    if not answer.leads_with_sets:
        yield from _of_inflation(answer)
    yield from thin_treatment_levels(sample)
    for factor in (each for each in sample.covariates if isinstance(each, Factor)):
        events = np.bincount(factor.codes[sample.event], minlength=len(factor.levels))
        if rare := named_levels(factor, events < _FEW_CATEGORY_EVENTS):
            yield Notice(
                "rare_category",
                f"There are fewer than {_FEW_CATEGORY_EVENTS} events with {rare}, so the "
                "covariate's own interval may be too short. Consider merging levels.",
            )


def _of_inflation(answer: MomentAnswer) -> Iterator[Notice]:
    """As in any Cox fit, coefficients are too large by about half the parameters per event."""
    iv = answer.fit.iv
    excess = (len(iv.terms) + answer.fit.n_baseline_terms) / (2 * answer.sample.event.sum())
    notable = np.flatnonzero(excess * np.abs(iv.values) > _NOTABLE_BIAS * iv.std_errors)
    if notable.size:
        names = listing(f'"{iv.terms[int(place)]}"' for place in notable)
        yield Notice(
            "inflated_coefficients",
            "With this many terms for the events, coefficients lie about "
            f"{percent(round(excess, 3))} too far from 0, as in any Cox fit. For {names} that is "
            "over a fifth of a standard error, so the interval may cover a little too seldom.",
            "the ratio is likely to be a little too far from 1"
            * int(notable[0] < len(answer.treatment.terms)),
        )


def _of_copula(answer: MomentAnswer) -> Iterator[Notice]:
    sensitivity, copula = answer.fit.sensitivity, answer.spec.copula
    if sensitivity is None or copula is None:
        return
    yield from family_warnings(copula.family)
    fits = zip(sensitivity.taus, sensitivity.fits, strict=True)
    if failed := [f"{tau:g}" for tau, fit in fits if fit.note and sensitivity.taus.size > 1]:
        yield Notice(
            "sensitivity_incomplete",
            f"The search failed at tau = {listing(failed)}, so there is no range of hazard ratios "
            "over all values of tau." + " Narrow copula.tau." * answer.fit.is_solved,
            "some values of tau have no estimate",
        )
    if not answer.fit.has_drop_out:
        yield Notice(
            "no_drop_out",
            "Nobody drops out before the last event that is used, so the copula changes nothing.",
        )


def _of_settings(answer: MomentAnswer) -> Iterator[Notice]:
    for each in (each for each in answer.sample.variables if each.name in answer.recoded):
        yield Notice(
            "levels_as_number",
            f"{quoted([each])} has too many values to enter as levels, and is taken as a "
            "quantity. If its values are codes, merge them into fewer levels; if not, list it "
            "under data.continuous.",
        )
    if 0 < (resamples := answer.spec.inference.resamples) < _FEW_DRAWS:
        yield Notice(
            "few_resamples",
            f"Uniform bands from {resamples} draws are noisy. Use several hundred, which cost "
            "almost no time.",
        )
