"""The finding in words, its assumptions, and the tables for people."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ....data.sample import Sample
from ....results.result import Display
from ....results.wording import interval, listing, number, percent
from ..kernel.fit import BoundsFit
from ..shared.inference import Pointwise
from ..shared.plan import TauRange
from ..shared.sensitivity import Sensitivity
from .names import arm_label, contrast

_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "quarters", "years")
_SHOWN_TAUS = 12


def duration(amount: str, sample: Sample) -> str:
    """Write ``1.5 years``, or ``1.5 units of spell`` if the time column does not name a unit."""
    name = sample.time_name
    return f"{amount} {name.lower()}" if name.lower() in _UNITS else f"{amount} units of {name}"


def plain(value: float) -> str:
    """Write a setting without trailing zeros."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def tau_words(taus: TauRange) -> str:
    """Write ``0 to 0.5``, or the one value."""
    return plain(taus.low) + ("" if taus.low == taus.high else f" to {plain(taus.high)}")


def summary(fit: BoundsFit, sample: Sample) -> tuple[str, ...]:
    level = fit.plan.level
    effect = _effect_clause(fit, sample, level)
    if not _dependence_matters(fit):
        return f"Treatment {effect}.", "No row is censored before then, so tau plays no part."
    return (
        f"If Kendall's tau between event and censoring times is {tau_words(fit.plan.assumed)}, "
        f"treatment {effect}.",
        _breakdown_sentence(fit.overall.sensitivity, level),
    )


def _dependence_matters(fit: BoundsFit) -> bool:
    return bool(fit.overall.worst_case.lower[0] < fit.overall.worst_case.upper[0])


def _effect_clause(fit: BoundsFit, sample: Sample, level: float) -> str:
    points = fit.overall.effects["rmst"].points
    lower, upper = float(points.lower[0]), float(points.upper[0])
    if lower > 0:
        change = f"adds {duration(_span(lower, upper), sample)} to"
    elif upper < 0:
        change = f"takes {duration(_span(-upper, -lower), sample)} off"
    else:
        change = f"makes a difference of {duration(_span(lower, upper), sample)} to"
    clause = (
        f"({arm_label(sample, fit.arms[1])}) {change} the mean event-free time in the first "
        f"{duration(plain(fit.plan.horizon), sample)}"
    )
    low, high = float(points.interval.low[0]), float(points.interval.high[0])
    if math.isnan(low + high):
        return clause
    return f"{clause} ({percent(level)} interval for the effect: {_span(low, high)})"


def _span(low: float, high: float) -> str:
    """Write both ends to the same decimal place, keeping at least one digit of the smaller."""
    magnitudes = [math.floor(math.log10(abs(end))) if end else 0 for end in (low, high)]
    first, second = (
        number(end, max(1, 3 - max(magnitudes) + magnitude))
        for end, magnitude in zip((low, high), magnitudes, strict=True)
    )
    return first if first == second else f"{first} to {second}"


def _breakdown_sentence(sensitivity: Sensitivity, level: float) -> str:
    breakdown, first, last = sensitivity.breakdown, sensitivity.taus[0], sensitivity.taus[-1]
    at_first = "under independent censoring" if first == 0 else f"at tau = {plain(first)}"
    if breakdown.sign == 0 or breakdown.tau_conf_low == first:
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


def assumptions(fit: BoundsFit, sample: Sample) -> tuple[str, ...]:
    names = listing(each.name for each in sample.covariates)
    given = f"Given {names}, treatment" if names else "Treatment"
    index = (
        "Within each arm, event and censoring times depend on the covariates through one linear "
        "index. Its test has low power, so passing it is weak evidence. Where treatment "
        "depends strongly on the covariates, intervals cover less often than they claim."
    )
    return (
        f"{given} is as good as random, and Kendall's tau between event and censoring times is "
        f"{tau_words(fit.plan.assumed)} in each arm ({fit.plan.family} copula). The data cannot "
        "confirm that range.",
        "Tau is the dependence that remains given the covariates, so other covariates give it "
        "another meaning. It may differ between the arms, but not within one.",
        "All censoring is treated as dependent, the end of the study included.",
        *([index] if fit.adjustments[0].index and len(sample.covariate_terms) > 1 else []),
        "The restricted mean counts time up to the horizon only; it is not the mean. A positive "
        "effect on the chance of the event, or on the cumulative hazard, means earlier events.",
        "The theory assumes continuous times. At a tie, events are taken to precede censorings.",
    )


def displays(fit: BoundsFit, sample: Sample) -> tuple[Display, ...]:
    heading = f"{percent(fit.plan.level)} interval"
    by_tau = fit.overall.sensitivity
    is_telling = _dependence_matters(fit) and by_tau.taus.size > 1
    return (
        _restricted_mean_display(fit, sample, heading),
        *([_sensitivity_display(by_tau, heading)] if is_telling else []),
        _other_effects_display(fit, heading),
    )


def _cells(points: Pointwise, at: int = 0) -> list[str]:
    lower, upper = float(points.lower[at]), float(points.upper[at])
    effect = number(lower) if number(lower) == number(upper) else interval(lower, upper)
    return [effect, interval(float(points.interval.low[at]), float(points.interval.high[at]))]


def _restricted_mean_display(fit: BoundsFit, sample: Sample, heading: str) -> Display:
    overall = fit.overall
    rows = []
    for position, taus in enumerate(fit.plan.ranges):
        rows.append([f"Tau {tau_words(taus)}", *_cells(overall.effects["rmst"].points, position)])
        rows += [
            [f"  at {each.name}", *_cells(each.effects["rmst"].points, position)]
            for each in fit.profiles[1:]
        ]
    rows.append(["Any dependence (Peterson)", *_cells(overall.worst_case)])
    if sample.covariates:
        rows.append(["Independent censoring", *_cells(overall.independent)])
    rows.append(["Naive: Kaplan-Meier, unadjusted", *_cells(fit.unadjusted)])
    bounds_are = " A range under Effect is a pair of bounds, which more data would not close."
    return Display(
        f"Effect on mean event-free time to {duration(plain(fit.plan.horizon), sample)}",
        pd.DataFrame(rows, columns=["Assumption", "Effect", heading]),
        f"For {contrast(sample, fit.arms)}." + (bounds_are if _dependence_matters(fit) else ""),
    )


def _sensitivity_display(sensitivity: Sensitivity, heading: str) -> Display:
    taus = sensitivity.taus
    shown = np.unique(
        np.linspace(0, taus.size - 1, min(taus.size, _SHOWN_TAUS)).round().astype(int)
    )
    rows = [
        [
            tau_words(TauRange(taus[0], taus[at])),
            *_cells(sensitivity.ranged, at),
            number(float(sensitivity.common.lower[at])),
        ]
        for at in shown.tolist()
    ]
    return Display(
        "The same effect as the range of tau widens",
        pd.DataFrame(rows, columns=["Tau", "Effect", heading, "If arms share tau"]),
        "The last column puts both arms at the range's top, a stronger assumption.",
    )


def _other_effects_display(fit: BoundsFit, heading: str) -> Display:
    plan, effects = fit.plan, fit.overall.effects
    late = int(np.abs(plan.times - plan.horizon).argmin())
    middle = int(np.abs(plan.grid("qte") - 0.5).argmin())
    level = float(plan.quantiles[middle])
    labels = {
        ("dte", late): f"Chance of event by {plain(plan.times[late])}",
        ("qte", middle): "Median time" if level == 0.5 else f"Time until {percent(level)} have it",
        ("chte", late): f"Cumulative hazard at {plain(plan.times[late])}",
    }
    rows = [
        [label, *_cells(effects[name].points, at), number(effects[name].tests[0].p_value, 2)]
        for (name, at), label in labels.items()
    ]
    footnote = "p tests that the effect is 0 at every time, or at every quantile, of its grid."
    if any("n/a" in cell for row in rows for cell in row):
        footnote += " The effects table says why a value is n/a."
    return Display(
        f"Other effects, for tau {tau_words(plan.assumed)}",
        pd.DataFrame(rows, columns=["Effect on", "Effect", heading, "p"]),
        footnote,
    )
