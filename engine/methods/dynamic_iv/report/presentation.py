"""The finding in words and small tables, led by the time gained or lost."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ....data.sample import Sample
from ....results.result import Display
from ....results.wording import interval, number, p_value_text, percent
from ..minimum_distance.diagnostics import Diagnostics
from ..minimum_distance.estimates import NEVER, Estimates, Interval, Profile
from ..minimum_distance.estimator import TimingEffects
from ..minimum_distance.fitting import Fit
from ..minimum_distance.targets import Targets

_FAMILY_NAMES = {
    "weibull": "Weibull",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "exponential": "exponential",
    "piecewise": "piecewise constant",
}
_MAX_EFFECT_ROWS = 12


def moment(time: float) -> str:
    """Write a point in time, without trailing zeros."""
    text = number(time)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def summary(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> tuple[str, ...]:
    targets, iv, naive = found.targets, found.iv, found.naive
    start, horizon = targets.starts[0], moment(targets.horizon)
    if start >= targets.horizon:
        return (
            f"Treatment that starts at {moment(start)} cannot change the time without the event "
            f"up to {horizon}. Ask for an earlier treatment time or a later horizon.",
        )
    profile = iv.rmst[start]
    gain, low, high = (float(each[0]) for each in _limits(profile.difference))
    first = (
        f"Starting treatment at {moment(start)} rather than never "
        f"{'lengthens' if gain >= 0 else 'shortens'} the mean time to the event, counted up to "
        f"{horizon}, by an estimated {number(abs(gain))} ({sample.time_name})"
        f"{', at the covariate means' if sample.covariates else ''}"
        f"{', by extrapolation' if profile.difference_extrapolated[0] else ''}."
    )
    compared = f"the naive fit gives {number(float(naive.rmst[start].difference.estimate[0]))}"
    if not spec.inference.resamples:
        return first, f"Without resamples there is no interval; for the change, {compared}."
    verdict = ", so no effect is established" if low <= 0 <= high else ""
    level = percent(spec.inference.level)
    return (
        first,
        f"The {level} interval for the change is {interval(low, high)}{verdict}; {compared}.",
    )


def assumptions(sample: Sample, spec: DynamicIvSpec) -> tuple[str, ...]:
    name, family = f'"{spec.data.instrument}"', _FAMILY_NAMES[spec.tuning.family]
    stated = [
        f"{name} is unrelated to prognosis and affects the event only through when treatment "
        f"starts, and the hazards before and after that are {family}. A passed fit test does not "
        "show that the instrument is valid.",
        "Treatment has no effect before it starts and is never undone; the hazard under treatment "
        "depends on the time since the origin, not on when treatment began.",
        "A subject keeps the same rank in the distribution of durations whenever treatment starts.",
        "Censoring is independent of prognosis, the start of treatment and any covariates"
        + (
            f", and of {name}."
            if spec.tuning.censoring_weights == "pooled"
            else f", within each level of {name}."
        ),
    ]
    if sample.covariates:
        stated.append(
            "Covariates multiply the hazard by a constant factor and are independent of the "
            "unobserved part of prognosis."
        )
    return tuple(stated)


def displays(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> tuple[Display, ...]:
    return (
        _effects(sample, spec, found.targets, found.iv, found.naive),
        _parameters(sample, spec, found.iv, found.naive),
        _diagnostics(found.fit, found.diagnostics, found.targets),
    )


def _limits(values: Interval) -> tuple[list[float], list[float], list[float]]:
    return values.estimate.tolist(), values.low.tolist(), values.high.tolist()


def _cells(iv: Interval, naive: Interval, point: int, spec: DynamicIvSpec) -> dict[str, object]:
    """Return the IV estimate with its interval, and the naive estimate beside it."""
    cells: dict[str, object] = {"IV": float(iv.estimate[point])}
    if spec.inference.resamples:
        cells[f"{percent(spec.inference.level)} interval"] = interval(iv.low[point], iv.high[point])
    return cells | {"Naive": float(naive.estimate[point])}


def _effects(
    sample: Sample, spec: DynamicIvSpec, targets: Targets, iv: Estimates, naive: Estimates
) -> Display:
    measures: list[tuple[str, Mapping[float, Profile], Mapping[float, Profile], int]]
    measures = [(f"mean up to {moment(targets.horizon)}", iv.rmst, naive.rmst, 0)]
    for point, share in enumerate(targets.quantiles):
        label = "median" if share == 0.5 else f"{percent(share)} quantile"
        measures.append((label, iv.quantile, naive.quantile, point))
    rows = [
        {
            "Measure": label + (" *" if ours[start].difference_extrapolated[point] else ""),
            "Start": moment(start),
            "If never": float(ours[NEVER].level.estimate[point]),
            **_cells(ours[start].difference, theirs[start].difference, point, spec),
        }
        for label, ours, theirs, point in measures
        for start in targets.starts
    ]
    shown = rows[:_MAX_EFFECT_ROWS]
    footnote = '"If never" is the IV estimate of the measure without treatment.'
    if any(str(row["Measure"]).endswith("*") for row in shown):
        footnote += " * Extrapolated."
    if len(rows) > len(shown):
        footnote += f" The effects table has {len(rows) - len(shown):,} more."
    title = f"Time gained (+) or lost (-) against never treating ({sample.time_name})"
    return Display(title, pd.DataFrame(shown), footnote)


def _parameters(sample: Sample, spec: DynamicIvSpec, iv: Estimates, naive: Estimates) -> Display:
    rows = [
        {"Parameter": term, **_cells(iv.coefficients, naive.coefficients, point, spec)}
        for point, term in enumerate(iv.parameters + sample.covariate_terms)
    ]
    footnote = "0: before treatment; 1: from its start."
    if sample.covariates:
        footnote += " Both at the covariate means; a covariate's figure is a log hazard ratio."
    title = f"Parameters of the {_FAMILY_NAMES[spec.tuning.family]} hazards"
    return Display(title, pd.DataFrame(rows), footnote)


def _diagnostics(fit: Fit, found: Diagnostics, targets: Targets) -> Display:
    tests = (
        ("Instrument shifts treatment", found.strength.statistic, found.strength.p_value),
        ("Censoring depends on instrument", found.censoring.statistic, found.censoring.p_value),
        ("Model misfit", found.fit_statistic, found.fit_p_value),
    )
    rows = [
        {"Test for": name, "Statistic": number(statistic), "p-value": p_value_text(p_value)}
        for name, statistic, p_value in tests
    ]
    footnote = (
        f"Ranks fitted up to {number(fit.conditions.p_max)}; follow-up to "
        f"{moment(targets.support.follow_up)}; largest weight {number(fit.largest_weight)}."
    )
    return Display("Diagnostics", pd.DataFrame(rows), footnote)
