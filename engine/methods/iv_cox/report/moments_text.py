"""The finding of the moments estimator, in words."""

from __future__ import annotations

import math

from ....results.wording import family_name, in_words, interval, number, percent
from ..moments.sensitivity import Breakdown, Sensitivity
from ..moments.weak_iv import ConfidenceSet
from . import text
from .answers import MomentAnswer
from .tables import hazard_ratio


def summary(answer: MomentAnswer) -> tuple[str, ...]:
    """With a weak instrument or no estimate, the finding is the Anderson-Rubin set."""
    fit, treatment, naive = answer.fit, answer.treatment, answer.fit.comparisons["naive"]
    if answer.leads_with_sets:
        finding, beside = _sets(answer), _beside_the_sets(answer)
    else:
        finding = text.finding(treatment, fit.iv, answer.spec.inference.level)
        beside = text.naive_finding(treatment, naive) * naive.is_found
    dependence = _under_dependence(answer, fit.sensitivity) if fit.sensitivity else ""
    return tuple(filter(None, (finding, dependence, beside)))


def assumptions(answer: MomentAnswer) -> tuple[str, ...]:
    censoring = text.INDEPENDENT_CENSORING
    if copula := answer.spec.copula:
        censoring = (
            f"Given treatment, instrument and covariates, the {family_name(copula.family)} copula "
            "ties drop-out to the duration, with tau in the stated range. Administrative "
            "censoring is independent."
        )
    working = "The weights that undo censoring come from Cox models, which are taken as correct."
    return (*text.assumptions(answer.sample, censoring), working)


def ratio_range(low: float, high: float) -> str:
    """Write log hazard ratios as an interval of ratios, or in words if an end is open."""
    ratios = [number(each) for each in hazard_ratio([low, high])]
    if math.isinf(low):
        return "any value" if math.isinf(high) else f"up to {ratios[1]}"
    return f"{ratios[0]} or more" if math.isinf(high) else interval(*hazard_ratio([low, high]))


def _set_text(found: ConfidenceSet) -> str:
    if not found.determined:
        return "undetermined" if found.pieces else "empty"
    union = " or ".join(ratio_range(each.low, each.high) for each in found.determined)
    return union if all(each.is_bounded for each in found.determined) else f"unbounded ({union})"


def _sets(answer: MomentAnswer) -> str:
    (phrases, against), sets = text.contrasts(answer.treatment), answer.fit.sets
    listed = [f"{_set_text(each)} {phrase}" for each, phrase in zip(sets, phrases, strict=True)]
    has_untested = any(each.pieces != each.determined for each in sets)
    return (
        f"The {percent(answer.spec.inference.level)} Anderson-Rubin set for the causal hazard "
        f"ratio, which needs no strong instrument, is {in_words(listed)}{against}."
        + " At some ratios too few events are left for a test, so those are not ruled out."
        * has_untested
    )


def _beside_the_sets(answer: MomentAnswer) -> str:
    iv, strength = answer.fit.iv, f"The first-stage F is {number(answer.first_stage_f)}"
    if not iv.is_found:
        return f"{strength}, and there is no point estimate, since {iv.note}."
    ratios = [number(each) for each in hazard_ratio(iv.values[: len(answer.treatment.terms)])]
    return f"{strength}, and the point estimate is {in_words(ratios)}."


def _under_dependence(answer: MomentAnswer, sensitivity: Sensitivity) -> str:
    assert answer.spec.copula is not None
    taus, level = sensitivity.taus, percent(answer.spec.inference.level)
    opening = (
        f"That is at Kendall's tau = {taus[sensitivity.anchor]:g} between drop-out and the "
        f"duration ({family_name(answer.spec.copula.family)} copula)."
    )
    if taus.size == 1:
        return opening
    span, breakdowns = f"Over tau from {taus[0]:g} to {taus[-1]:g}", answer.breakdowns
    if any(math.isnan(each.lower) for each in breakdowns):
        return f"{opening} {span} there is no range, since the search failed at some values."
    phrases = text.contrasts(answer.treatment)[0] if len(breakdowns) > 1 else [""]
    ranges = [
        f"{f'{phrase} ' * bool(phrase)}the ratio runs from {number(low)} to {number(high)} "
        f"({level} interval {ratio_range(each.conf_low, each.conf_high)}), and {_crossing(each)}"
        for phrase, each in zip(phrases, breakdowns, strict=True)
        for low, high in [hazard_ratio([each.lower, each.upper])]
    ]
    doubt = " These intervals need a strong instrument." * answer.leads_with_sets
    return f"{opening} {span}, {'; '.join(ranges)}.{doubt}"


def _crossing(found: Breakdown) -> str:
    if not math.isnan(found.tau):
        return f"reaches 1 at tau = {found.tau:.2f}"
    return "stays on one side of 1" + (
        ", though its interval does not" if found.conf_low <= 0 <= found.conf_high else ""
    )
