"""The finding of the moments estimator, in words."""

from __future__ import annotations

import math

from ....results.wording import interval, number, percent
from ..moments.sensitivity import Breakdown, Sensitivity
from ..moments.weak_iv import ConfidenceSet, Piece
from . import text
from .answers import MomentAnswer
from .tables import hazard_ratio


def summary(answer: MomentAnswer) -> tuple[str, ...]:
    """With a weak instrument or no estimate, the finding is the Anderson-Rubin set."""
    fit, treatment = answer.fit, answer.treatment
    if answer.leads_with_sets:
        sentences = [_sets(answer), _beside_the_sets(answer)]
    else:
        sentences = [text.finding(treatment, fit.iv, answer.spec.inference.level)]
        if fit.comparisons["naive"].is_found:
            sentences.append(text.naive_finding(treatment, fit.comparisons["naive"]))
    if fit.sensitivity:
        sentences.append(_under_dependence(answer, fit.sensitivity))
    return tuple(sentences)


def assumptions(answer: MomentAnswer) -> tuple[str, ...]:
    censoring = text.INDEPENDENT_CENSORING
    if copula := answer.spec.copula:
        censoring = (
            f"Given treatment, instrument and covariates, a {copula.family} copula in the stated "
            "range ties drop-out to the duration, and administrative censoring is independent."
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
    def union(pieces: list[Piece]) -> str:
        return " or ".join(ratio_range(each.low, each.high) for each in pieces)

    if not found.pieces:
        return "empty"
    remarks = [] if all(each.is_bounded for each in found.determined) else ["unbounded"]
    if untested := [each for each in found.pieces if not each.is_determined]:
        remarks.append(f"too few events to rule out {union(untested)}")
    supported = union(list(found.determined)) or "undetermined"
    return f"{supported} ({'; '.join(remarks)})" if remarks else supported


def _sets(answer: MomentAnswer) -> str:
    phrases, against = text.contrasts(answer.treatment)
    sets = [f"{_set_text(s)} {phrase}" for s, phrase in zip(answer.fit.sets, phrases, strict=True)]
    return (
        f"The {percent(answer.spec.inference.level)} Anderson-Rubin set for the causal hazard "
        f"ratio, which needs no strong instrument, is {text.joined(sets)}{against}."
    )


def _beside_the_sets(answer: MomentAnswer) -> str:
    iv, strength = answer.fit.iv, f"The first-stage F is {number(answer.first_stage_f)}"
    if not iv.is_found:
        return f"{strength}, and there is no point estimate, since {iv.note}."
    ratios = [number(each) for each in hazard_ratio(iv.values[: len(answer.treatment.terms)])]
    return f"{strength}, and the point estimate is {text.joined(ratios)}."


def _under_dependence(answer: MomentAnswer, sensitivity: Sensitivity) -> str:
    assert answer.spec.copula is not None
    taus, level = sensitivity.taus, percent(answer.spec.inference.level)
    opening = (
        f"That is at Kendall's tau = {taus[sensitivity.anchor]:g} between drop-out and the "
        f"duration ({answer.spec.copula.family} copula)."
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
