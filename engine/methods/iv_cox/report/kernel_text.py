"""The kernel estimator's finding in words, and the small tables for people."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ....results.references import COX
from ....results.result import Display, Notice
from ....results.wording import counted, in_words, number, p_value_text, percent
from ..inputs import factors
from . import text
from .answers import KernelAnswer
from .figures import CAUSAL, NAIVE
from .tables import hazard_ratio

UNRELIABLE_F = 10
_CRAGG_DONALD = (
    "Cragg, J. G. and Donald, S. G. (1993). Testing identifiability and specification in "
    "instrumental variable models. Econometric Theory 9, 222-240."
)
REFERENCES = (COX, _CRAGG_DONALD, text.CITATION)


def summary(answer: KernelAnswer) -> tuple[str, ...]:
    """Say what the treatment does to the hazard, and what the naive fit would have said."""
    treatment = answer.sample.arms
    finding = text.finding(treatment, answer.fit.iv, answer.spec.inference.level)
    if answer.first_stage_f < UNRELIABLE_F:
        return (finding, "The instrument is too weak for this estimate to be relied on.")
    return (finding, text.naive_finding(treatment, answer.fit.naive))


def assumptions(answer: KernelAnswer) -> tuple[str, ...]:
    return text.assumptions(answer.sample, text.INDEPENDENT_CENSORING)


def advice(answer: KernelAnswer, warnings: Sequence[Notice]) -> str:
    if answer.spec.tuning.variant == "paper":
        return ""
    codes, gain = {each.code for each in warnings}, "needs no bootstrap, and tests the model"
    if "weak_instrument" in codes:
        gain = "gives a confidence set that allows a weak instrument"
    elif "coarse_times" in codes:
        gain = "has much less bias with grouped times"
    elif answer.sample.covariates:
        gain = "has less bias with covariates in our simulations"
    return f"The moments estimator {gain}. To use it, write  {text.SWITCH}"


def methods(answer: KernelAnswer) -> tuple[str, ...]:
    fit, tuning = answer.fit, answer.spec.tuning
    windows = f" in {counted(int(fit.settings['windows']), 'kernel window')} of the covariates"
    proxies = (
        "One random rank per row gave a proxy duration, as they propose"
        if tuning.variant == "paper"
        else "In place of their random ranks, a weighted grid of "
        f"{fit.settings['grid_points']:,.0f} ranks gave proxy durations, a variant whose "
        "properties rest on simulation"
    )
    errors = (
        f"We report no standard errors ({fit.iv.note})."
        if fit.iv.note
        else f"Standard errors came from {len(fit.draws.replicates):,} bootstrap resamples "
        "of whole rows, with normal intervals for the log hazard ratio."
    )
    limits = [f"{each.u_max:g}" for each in fit.refits if each.u_max != tuning.u_max]
    refits = (
        [f"To check proportional hazards we refitted up to rank {in_words(limits)}."]
        if limits
        else []
    )
    return (
        text.model_sentence(answer.sample),
        "Quantiles of the duration under each treatment were solved from Kaplan-Meier curves"
        f"{windows * bool(answer.sample.covariates)}, up to rank {tuning.u_max:g} or the end of "
        "follow-up, with censoring taken as independent.",
        f"{proxies}. Proxies without a solution were censored, and a Cox model was fitted to all.",
        errors,
        *refits,
        f"The first-stage F (Cragg and Donald 1993) was {number(answer.first_stage_f)}.",
        "For comparison we fitted Cox models on the treatment taken and on the instrument, with "
        "Efron's rule for ties.",
    )


def displays(answer: KernelAnswer) -> tuple[Display, ...]:
    """Return the hazard ratios, the first stage and, if it was made, the check over u_max."""
    shown = (_hazard_ratios(answer), _first_stage(answer))
    return (*shown, _refits(answer)) if len(answer.fit.refits) > 1 else shown


def _hazard_ratios(answer: KernelAnswer) -> Display:
    fit, n_arm_terms = answer.fit, len(factors(answer.sample)[1].terms)
    fits = (
        (CAUSAL, fit.iv, len(fit.iv.terms)),
        (NAIVE, fit.naive, len(fit.naive.terms)),
        ("Intention to treat", answer.itt, min(n_arm_terms, text.MAX_SHOWN_TERMS)),
    )
    source = fit.iv.note or f"bootstrap of {counted(len(fit.draws.replicates), 'resample')}"
    footnote = f"IV: {source}."
    if answer.itt.note:
        footnote += f" Intention to treat: {answer.itt.note}"
    return text.hazard_ratios(answer.sample, fits, answer.spec.inference.level, footnote)


def _first_stage(answer: KernelAnswer) -> Display:
    reached = " to ".join(sorted({f"{end(answer.fit.shares.u_reached):.2f}" for end in (min, max)}))
    footnote = (
        f"First-stage F (Cragg-Donald): {number(answer.first_stage_f)}. "
        f"Rank reached: {reached}, of u_max = {answer.spec.tuning.u_max:g}."
    )
    return text.take_up(answer.sample, factors(answer.sample)[1], footnote)


def _refits(answer: KernelAnswer) -> Display:
    spec = answer.spec
    rows = [
        (
            term if order == 0 else "",
            f"{each.u_max:g}",
            float(hazard_ratio(each.estimates.values)[place]),
            text.intervals(each.estimates, spec.inference.level)[place],
            "" if each.u_max == spec.tuning.u_max else p_value_text(each.change.p_values[place]),
        )
        for place, term in enumerate(answer.sample.arms.term_labels)
        for order, each in enumerate(answer.fit.refits)
    ]
    level = percent(spec.inference.level)
    headings = ["Term", "u_max", "Hazard ratio", f"{level} interval", "p of change"]
    return Display(
        "Check on proportional hazards: only the earliest exits",
        pd.DataFrame(rows, columns=headings),
        "u_max is the share of exits used. A drift suggests that the ratio changes over time.",
    )
