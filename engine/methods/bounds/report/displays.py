"""The tables for people."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....data.sample import Sample
from ....results.result import Display
from ....results.wording import counted, interval, number, p_value_text, percent
from ..orthogonal.fit import OrthogonalFit
from ..shared.fit import BoundsFit, Comparison
from ..shared.inference import Pointwise
from ..shared.plan import Plan, TauRange
from .adjustment_tables import endings
from .names import (
    arm_label,
    arm_level,
    contrast,
    dependent_censoring,
    follow_up_ends,
    plain,
    population_words,
    tau_words,
    up_to,
)
from .text import dependence_matters

Row = list[str]

_SHOWN_TAUS, _SHOWN_TAUS_OF_SEVERAL_ARMS = 12, 4


def displays(fit: BoundsFit, sample: Sample) -> tuple[Display, ...]:
    followed = [each for each in fit.comparisons if not each.unfollowed(fit.plan.horizon)]
    found = [_restricted_mean_display(fit, sample)]
    if (
        followed
        and dependence_matters(fit, sample)
        and followed[0].overall.sensitivity.taus.size > 1
    ):
        found.append(_sensitivity_display(fit, followed, sample))
    found.append(_other_effects_display(fit, sample))
    if isinstance(fit, OrthogonalFit):
        found.append(_arms_display(fit, sample))
    return tuple(found)


def _frame(
    parts: list[tuple[Comparison, list[Row]]], columns: Row, fit: BoundsFit, sample: Sample
) -> pd.DataFrame:
    """Stack the comparisons' rows. If there are several, each has its arm in its first row."""
    if len(fit.comparisons) == 1:
        return pd.DataFrame(parts[0][1], columns=columns)
    rows = [
        ["" if position else arm_level(sample, comparison.treated), *row]
        for comparison, own in parts
        for position, row in enumerate(own)
    ]
    return pd.DataFrame(rows, columns=["Arm", *columns])


def _heading(plan: Plan) -> str:
    return f"{percent(plan.level)} interval"


def _cells(points: Pointwise, at: int = 0) -> list[str]:
    lower, upper = float(points.lower[at]), float(points.upper[at])
    effect = number(lower) if number(lower) == number(upper) else interval(lower, upper)
    return [effect, interval(float(points.interval.low[at]), float(points.interval.high[at]))]


def _restricted_mean_display(fit: BoundsFit, sample: Sample) -> Display:
    plan, parts = fit.plan, []
    for comparison in fit.comparisons:
        rows = list(_restricted_mean_rows(comparison, plan, sample))
        if comparison.unfollowed(plan.horizon):
            rows = [[rows[0][0], "n/a", "n/a"]]
        parts.append((comparison, rows))
    footnote = f"For {contrast(sample, fit.arms)}{population_words(fit)}."
    if len(parts) > 1:
        footnote = f"Each arm against {arm_label(sample, fit.arms[0])}{population_words(fit)}."
    if short := [arm for arm in fit.arms if arm.ends_before(plan.horizon)]:
        footnote += f" n/a: {follow_up_ends(sample, short)}."
    elif dependence_matters(fit, sample):
        footnote += " A range under Effect is a pair of bounds, which more data would not close."
    return Display(
        f"Effect on mean event-free time {up_to(plan.horizon, sample)}",
        _frame(parts, ["Assumption", "Effect", _heading(plan)], fit, sample),
        footnote,
    )


def _restricted_mean_rows(comparison: Comparison, plan: Plan, sample: Sample) -> Iterator[Row]:
    overall = comparison.overall
    for position, taus in enumerate(plan.ranges):
        yield [f"Tau {tau_words(taus)}", *_cells(overall.effects["rmst"].points, position)]
        for each in comparison.profiles[1:]:
            yield [f"  at {each.name}", *_cells(each.effects["rmst"].points, position)]
    yield ["Any dependence (Peterson)", *_cells(overall.worst_case)]
    if sample.covariates:
        yield ["Independent censoring", *_cells(overall.independent)]
    yield ["Naive: Kaplan-Meier, unadjusted", *_cells(comparison.unadjusted)]


def _sensitivity_display(fit: BoundsFit, followed: list[Comparison], sample: Sample) -> Display:
    most = _SHOWN_TAUS if len(fit.comparisons) == 1 else _SHOWN_TAUS_OF_SEVERAL_ARMS
    parts = []
    for comparison in followed:
        found = comparison.overall.sensitivity
        taus = found.taus
        shown = np.linspace(0, taus.size - 1, min(taus.size, most)).round().astype(int)
        rows = [
            [
                tau_words(TauRange(taus[0], taus[at])),
                *_cells(found.ranged, at),
                number(float(found.common.lower[at])),
            ]
            for at in shown.tolist()
        ]
        parts.append((comparison, rows))
    return Display(
        "The same effect as the range of tau widens",
        _frame(parts, ["Tau", "Effect", _heading(fit.plan), "If arms share tau"], fit, sample),
        "The last column puts both arms at the range's top, a stronger assumption.",
    )


def _other_effects_display(fit: BoundsFit, sample: Sample) -> Display:
    parts = [(each, list(_other_effect_rows(each, fit.plan))) for each in fit.comparisons]
    footnote = "p tests that the effect is 0 at every time, or at every quantile, of its grid."
    if any("n/a" in cell for _, rows in parts for row in rows for cell in row):
        footnote += " The effects table says why a value is n/a."
    return Display(
        f"Other effects, for tau {tau_words(fit.plan.assumed)}",
        _frame(parts, ["Effect on", "Effect", _heading(fit.plan), "p"], fit, sample),
        footnote,
    )


def _other_effect_rows(comparison: Comparison, plan: Plan) -> Iterator[Row]:
    """Show the time nearest the horizon, and the quantile nearest the median that is reached."""
    effects, levels = comparison.overall.effects, plan.grid("qte")
    late = int(np.abs(plan.times - plan.horizon).argmin())
    is_missed = np.isnan(effects["qte"].points.lower + effects["qte"].points.upper)[: levels.size]
    middle = int((np.abs(levels - 0.5) + is_missed).argmin())
    level, time = float(levels[middle]), float(plan.times[late])
    labels = {
        ("dte", late): f"Chance of event by {plain(time)}",
        ("qte", middle): "Median time" if level == 0.5 else f"Time until {percent(level)} have it",
        ("chte", late): f"Cumulative hazard at {plain(time)}",
    }
    for (name, at), label in labels.items():
        points = effects[name].points
        if name != "qte" and comparison.unfollowed(time):
            yield [label, "n/a", "n/a", "n/a"]
        else:
            is_known = not math.isnan(points.lower[at] + points.upper[at])
            p_value = effects[name].tests[0].p_value if is_known else math.nan
            yield [label, *_cells(points, at), p_value_text(p_value)]


def _arms_display(fit: OrthogonalFit, sample: Sample) -> Display:
    sizes: dict[int, float] = {}  # the reference's smallest, if each comparison weights it anew
    for comparison, found in zip(fit.comparisons, fit.diagnostics, strict=True):
        for arm, weighting in zip(comparison.arms, found.weighting, strict=True):
            sizes[arm.code] = min(sizes.get(arm.code, math.inf), weighting.effective_size)
    rows = [
        [
            arm_level(sample, arm),
            *(f"{n:,.0f}" for n in (*endings(sample, arm).values(), sizes[arm.code])),
        ]
        for arm in fit.arms
    ]
    columns = ["Arm", "Rows", "Events", "Drop-outs", "Administrative", "Effective size"]
    remarks = _censoring_sentence(sample), *_balance_sentence(fit, sample)
    return Display(
        "Censoring and weighting", pd.DataFrame(rows, columns=columns), " ".join(remarks)
    )


def _censoring_sentence(sample: Sample) -> str:
    n_censored, n_drop_outs = int((~sample.event).sum()), int(sample.dropout.sum())
    if not n_censored:
        return "No row is censored."
    if dependent_censoring(sample) == "censoring":
        return (
            "All censoring counts as drop-out; data.event.administrative can mark the study's end."
        )
    return (
        f"Of {counted(n_censored, 'censored row')}, {percent(n_drop_outs / n_censored)} are "
        f"drop-outs, tied to the outcome by tau, and {percent(1 - n_drop_outs / n_censored)} are "
        "administrative, taken as independent."
    )


def _balance_sentence(fit: OrthogonalFit, sample: Sample) -> Iterator[str]:
    if sample.covariates:
        before, after = np.abs([(d.balance.before, d.balance.after) for d in fit.diagnostics]).max(
            (0, 2)
        )
        yield (
            f"The largest standardised difference in a covariate is {before:.2f} before weighting "
            f"and {after:.2f} after."
        )
