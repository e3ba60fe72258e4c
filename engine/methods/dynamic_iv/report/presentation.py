"""The finding in words and small tables, led by the time gained or lost."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ....core.log_rank import ChiSquare
from ....data.sample import Sample
from ....results.result import Display
from ....results.wording import interval, number, p_value_text, percent
from ..minimum_distance.diagnostics import Diagnostics, FitTest
from ..minimum_distance.estimates import NEVER, Interval, Profile
from ..minimum_distance.estimator import TimingEffects
from ..minimum_distance.fitting import Fit
from ..minimum_distance.targets import Targets
from .intervals import (
    Limits,
    coefficient_limits,
    gain_limits,
    percentile_limits,
    too_few,
    why_no_sets,
)

FAMILY_NAMES = {
    "weibull": "Weibull",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "exponential": "exponential",
    "piecewise": "piecewise constant",
}
_MAX_EFFECT_ROWS = 12
_MOST_EVENTS = 0.8  # a common grid that holds a smaller share costs much precision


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
    gain = float(profile.difference.estimate[0])
    first = (
        f"Starting treatment at {moment(start)} rather than never "
        f"{'lengthens' if gain >= 0 else 'shortens'} the mean time to the event, counted up to "
        f"{horizon}, by an estimated {number(abs(gain))} ({sample.time_label})"
        f"{', at the covariate means' if sample.covariates else ''}"
        f"{', by extrapolation' if profile.difference_extrapolated[0] else ''}."
    )
    compared = f"the naive fit gives {number(float(naive.rmst[start].difference.estimate[0]))}"
    if not spec.inference.resamples:
        return first, f"Without resamples there is no interval; for the change, {compared}."
    limits = gain_limits(found, start)
    if limits is None:
        return first, (
            "No interval is given: the bootstrap cannot be trusted under weak identification, and "
            f"as for robust limits, {why_no_sets(spec)}. For the change, {compared}."
        )
    verdict = ", so no effect is established" if limits[0] <= 0 <= limits[1] else ""
    if not verdict and not found.diagnostics.strength.p_value <= 1 - spec.inference.level:
        verdict = (
            ", but the instrument has no detectable bearing on treatment, so the "
            f"{FAMILY_NAMES[spec.tuning.family]} form alone may exclude 0 and no effect is "
            "established"
        )
    kind = ", robust to weak identification," if found.robust else ""
    level = percent(spec.inference.level)
    return (
        first,
        f"The {level} interval for the change{kind} is {interval(*limits)}{verdict}; {compared}.",
    )


def advice(sample: Sample, spec: DynamicIvSpec, fit: Fit) -> str:
    """Point to the rows' own grids where the common one leaves many events unused."""
    is_common = sample.covariates and not spec.tuning.p_max and fit.grid.tops is None
    if not is_common or fit.share_in_grid >= _MOST_EVENTS:
        return ""
    return (
        f"The fit uses the ranks of {percent(round(fit.share_in_grid, 2))} of the events. To use "
        "more, which narrows the intervals, under tuning write  p_max_rule: by_row"
    )


def assumptions(sample: Sample, spec: DynamicIvSpec) -> tuple[str, ...]:
    name, family = f'"{sample.instruments[0].name}"', FAMILY_NAMES[spec.tuning.family]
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
        _effects(sample, spec, found),
        _parameters(sample, spec, found),
        _diagnostics(spec, found.fit, found.diagnostics, found.targets),
    )


def _cells(
    iv: Interval, naive: Interval, point: int, limits: Limits | None, spec: DynamicIvSpec
) -> dict[str, object]:
    """Return the IV estimate with its interval, and the naive estimate beside it."""
    cells: dict[str, object] = {"IV": float(iv.estimate[point])}
    if spec.inference.resamples:
        heading = f"{percent(spec.inference.level)} interval"
        cells[heading] = interval(*limits) if limits else "withheld"
    return cells | {"Naive": float(naive.estimate[point])}


def _weak_footnote(spec: DynamicIvSpec, found: TimingEffects) -> str:
    if not (spec.inference.resamples and found.diagnostics.weakly_identified):
        return ""
    if found.robust:
        return " Identification is weak, so only intervals that are robust to that are shown."
    return " Identification is weak, so the bootstrap's intervals may be too narrow."


def _effects(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> Display:
    targets, iv, naive = found.targets, found.iv, found.naive
    measures: list[tuple[str, Mapping[float, Profile], Mapping[float, Profile], int]]
    measures = [(f"mean up to {moment(targets.horizon)}", iv.rmst, naive.rmst, 0)]
    for point, share in enumerate(targets.quantiles):
        label = "median" if share == 0.5 else f"{percent(share)} quantile"
        measures.append((label, iv.quantile, naive.quantile, point))
    rows = []
    for label, ours, theirs, point in measures:
        for start in targets.starts:
            gain = ours[start].difference
            limits = (
                gain_limits(found, start)
                if ours is iv.rmst
                else percentile_limits(found, gain, point)
            )
            rows.append(
                {
                    "Measure": label + (" *" if ours[start].difference_extrapolated[point] else ""),
                    "Start": moment(start),
                    "If never": float(ours[NEVER].level.estimate[point]),
                    **_cells(gain, theirs[start].difference, point, limits, spec),
                }
            )
    shown = rows[:_MAX_EFFECT_ROWS]
    footnote = '"If never" is the IV estimate of the measure without treatment.'
    if any(str(row["Measure"]).endswith("*") for row in shown):
        footnote += " * Extrapolated."
    if len(rows) > len(shown):
        footnote += f" The effects table has {len(rows) - len(shown):,} more."
    title = f"Time gained (+) or lost (-) against never treating ({sample.time_label})"
    return Display(title, pd.DataFrame(shown), footnote + _weak_footnote(spec, found))


def _parameters(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> Display:
    iv, naive, labels = found.iv, found.naive, sample.term_labels
    names = (*iv.parameters, *(labels[term] for term in sample.covariate_terms))
    rows = []
    for point, term in enumerate(iv.parameters + sample.covariate_terms):
        limits = coefficient_limits(found, term, point)
        cells = _cells(iv.coefficients, naive.coefficients, point, limits, spec)
        rows.append({"Parameter": names[point], **cells})
    footnote = "0: before treatment; 1: from its start."
    if sample.covariates:
        footnote += " Both at the covariate means; a covariate's figure is a log hazard ratio."
    title = f"Parameters of the {FAMILY_NAMES[spec.tuning.family]} hazards"
    return Display(title, pd.DataFrame(rows), footnote + _weak_footnote(spec, found))


def _diagnostics(spec: DynamicIvSpec, fit: Fit, found: Diagnostics, targets: Targets) -> Display:
    tests: dict[str, ChiSquare | FitTest | None] = {
        "Instrument shifts treatment": found.strength,
        "Censoring depends on instrument": found.censoring,
        "Censoring depends on covariates": found.censoring_by_covariates,
        "Model misfit": found.fit,
    }
    rows = [
        {"Test for": name, "Statistic": number(t.statistic), "p-value": p_value_text(t.p_value)}
        for name, t in tests.items()
        if t
    ]
    footnote = (
        f"Ranks fitted up to {number(fit.grid.p_max)}"
        f"{'' if fit.grid.tops is None else ' at the covariate means'}; follow-up to "
        f"{moment(targets.support.follow_up)}; largest censoring weight "
        f"{number(fit.largest_weight)}."
    )
    if found.fit.df == 0:
        footnote += f" Misfit cannot be tested, since {too_few(spec)}."
    return Display("Diagnostics", pd.DataFrame(rows), footnote)
