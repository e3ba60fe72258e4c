"""The finding in words, and its assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ....data.sample import Sample
from ....results.wording import listing, number, percent
from ..kernel.fit import KernelFit
from ..orthogonal.fit import OrthogonalFit
from ..shared.fit import BoundsFit, Comparison
from .names import (
    arm_label,
    arm_level,
    dependent_censoring,
    duration,
    follow_up_ends,
    plain,
    population_words,
    tau_words,
    time_unit,
    up_to,
)

NEGLIGIBLE_BENCHMARK = 0.01  # a ratio to a smaller tau would be mostly noise


def summary(fit: BoundsFit, sample: Sample) -> tuple[str, ...]:
    return (*_effect_sentences(fit, sample), *_benchmark_sentence(fit, sample))


def dependence_matters(fit: BoundsFit, sample: Sample) -> bool:
    return bool((sample.dropout & (sample.time < fit.plan.horizon)).any())


def advice(fit: BoundsFit, sample: Sample) -> str:
    if not isinstance(fit, KernelFit) or not fit.adjustments[0].index:
        return ""
    return (
        "For intervals nearer their level under confounding, write under tuning:  "
        "estimator: orthogonal"
    )


def _effect_sentences(fit: BoundsFit, sample: Sample) -> Iterator[str]:
    plan, matters = fit.plan, dependence_matters(fit, sample)
    condition = (
        f"If Kendall's tau between event and {dependent_censoring(sample)} times is "
        f"{tau_words(plan.assumed)}, treatment"
    )
    n_stated = 0
    for comparison in fit.comparisons:
        if short := comparison.unfollowed(plan.horizon):
            yield (
                f"The data cannot give the effect of {arm_label(sample, comparison.treated)} "
                f"{up_to(plan.horizon, sample)}: {follow_up_ends(sample, short)}. Lower "
                "tuning.horizon."
            )
            continue
        subject = condition if matters and not n_stated else "Treatment"
        yield f"{subject} {_effect_clause(fit, comparison, sample)}."
        if matters:
            yield _breakdown_sentence(comparison, plan.level)
        n_stated += 1
    if n_stated and not matters:
        verb = "is censored" if sample.administrative is None else "drops out"
        yield f"No row {verb} before then, so tau plays no part."


def _effect_clause(fit: BoundsFit, comparison: Comparison, sample: Sample) -> str:
    points = comparison.overall.effects["rmst"].points
    lower, upper = float(points.lower[0]), float(points.upper[0])
    low, high = float(points.interval.low[0]), float(points.interval.high[0])
    has_sign = low > 0 or high < 0
    ends = (-upper, -lower) if high < 0 else (lower, upper)
    amount = duration(_span(*ends), sample)
    mean = f"the mean event-free time {up_to(fit.plan.horizon, sample)}{population_words(fit)}"
    if not has_sign:
        change = f"changes {mean} by {amount}"
    elif time_unit(sample):
        change = f"adds {amount} to {mean}" if lower > 0 else f"takes {amount} off {mean}"
    else:
        change = f"{'raises' if lower > 0 else 'lowers'} {mean} by {amount}"
    against = f", against {arm_level(sample, comparison.arms[0])}" * (len(fit.comparisons) > 1)
    clause = f"({arm_label(sample, comparison.treated)}{against}) {change}"
    if math.isnan(low + high):
        return clause
    return f"{clause} ({percent(fit.plan.level)} interval for the effect: {_span(low, high)})"


def _span(low: float, high: float) -> str:
    """Write both ends to the same decimal place, keeping at least one digit of the smaller."""
    magnitudes = [math.floor(math.log10(abs(end))) if end else 0 for end in (low, high)]
    first, second = (
        number(end, max(1, 3 - max(magnitudes) + magnitude))
        for end, magnitude in zip((low, high), magnitudes, strict=True)
    )
    return first if first == second else f"{first} to {second}"


def _breakdown_sentence(comparison: Comparison, level: float) -> str:
    sensitivity = comparison.overall.sensitivity
    breakdown, first, last = sensitivity.breakdown, sensitivity.taus[0], sensitivity.taus[-1]
    at_first = "under independent censoring" if first == 0 else f"at tau = {plain(first)}"
    if breakdown.sign == 0 or breakdown.tau_conf_low == first:
        interval = comparison.overall.effects["rmst"].points.interval
        if interval.low[0] > 0 or interval.high[0] < 0:  # its critical value is nearer one-sided
            return f"The sign is borderline: {at_first} alone, the two-sided interval includes 0."
        return f"Sampling error leaves the sign uncertain even {at_first}."
    if first == last:
        return f"The sign is clear {at_first}; the copula family allows no larger tau."
    holds = f"The sign found {at_first} holds"
    confidence = f"with {percent(level)} confidence"
    if math.isnan(breakdown.tau_conf_low):
        return f"{holds}, {confidence}, for every tau up to {plain(last)}."
    limit = f"{confidence} it holds up to {breakdown.tau_conf_low:.2f}"
    if math.isnan(breakdown.tau):
        return f"{holds} for every tau up to {plain(last)}; {limit}."
    return f"{holds} unless tau exceeds {breakdown.tau:.2f}; {limit}."


def _benchmark_sentence(fit: BoundsFit, sample: Sample) -> Iterator[str]:
    """Set the smallest breakdown tau beside what the strongest covariate could do."""
    if not isinstance(fit, OrthogonalFit) or not fit.benchmarks.size:
        return
    found = [
        each.overall.sensitivity
        for each in fit.comparisons
        if not each.unfollowed(fit.plan.horizon)
    ]
    taus = [
        each.breakdown.tau
        for each in found
        if each.taus[0] == 0 and each.breakdown.tau > each.breakdown.tau_conf_low > 0
    ]
    if not taus:
        return
    sizes = np.abs(fit.benchmarks[:-1])
    strongest, size = sample.covariates[int(sizes.argmax())].label, float(sizes.max())
    if size < NEGLIGIBLE_BENCHMARK:
        yield (
            "For scale, leaving out any one measured covariate would create an estimated tau below "
            f"{NEGLIGIBLE_BENCHMARK:g}."
        )
    else:
        yield (
            f"To reach {min(taus):.2f}, hidden prognosis would have to matter "
            f"{number(min(taus) / size, 2)} times as much as {strongest} does, the covariate that "
            f"most links the event with {dependent_censoring(sample)}."
        )


def assumptions(fit: BoundsFit, sample: Sample) -> tuple[str, ...]:
    names = listing(each.name for each in sample.covariates)
    given = f"Given {names}, treatment" if names else "Treatment"
    return (
        f"{given} is as good as random, and Kendall's tau between event and "
        f"{dependent_censoring(sample)} times is {tau_words(fit.plan.assumed)} in each arm "
        f"({fit.plan.family} copula). The data cannot confirm that range.",
        "Tau is the dependence that remains given the covariates, so other covariates give it "
        "another meaning. It may differ between the arms, but not within one.",
        "All censoring is treated as dependent, the end of the study included."
        if sample.administrative is None
        else "Administrative censoring is independent of the event and of drop-out, given the "
        "covariates and the arm.",
        *_model_assumptions(fit, sample),
        "The restricted mean counts time up to the horizon only; it is not the mean. A positive "
        "effect on the chance of the event, or on the cumulative hazard, means earlier events.",
        "The theory assumes continuous times. At a tie, events are taken to precede censorings.",
    )


def _model_assumptions(fit: BoundsFit, sample: Sample) -> Iterator[str]:
    if isinstance(fit, KernelFit) and fit.adjustments[0].index and len(sample.covariate_terms) > 1:
        yield (
            "Within each arm, event and censoring times depend on the covariates through one "
            "linear index. Its test has low power, so passing it is weak evidence. Where treatment "
            "depends strongly on the covariates, intervals cover less often than they claim."
        )
    if isinstance(fit, OrthogonalFit) and sample.covariates:
        yield (
            "The regression models of the hazards and of treatment are roughly right. Their errors "
            "cancel to first order, but an interaction that both leave out is confounding. This "
            "estimator goes beyond Xu's paper, and its evidence is simulation."
        )
        if len(fit.comparisons[0].profiles) > 1:
            yield (
                "Effects at a profile have no such protection: they rest on each arm's Cox models "
                "of the event and of drop-out."
            )
