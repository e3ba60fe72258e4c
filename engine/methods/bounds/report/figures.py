"""Figures of the bounds: against tau, against time, and by profile."""

from __future__ import annotations

import math

import numpy as np

from ....data.sample import Sample
from ....results.figures import GREY, Band, Figure, Intervals, Layer, Line, Panel, Rule
from ....results.wording import percent
from ..kernel.fit import BoundsFit
from ..shared.effects import drawn_times
from ..shared.profiles import ArmFit
from .names import arm_label, contrast
from .text import duration, plain, tau_words


def figures(fit: BoundsFit, sample: Sample) -> tuple[Figure, ...]:
    level = percent(fit.plan.level)
    by_tau = [_effect_by_tau(fit, sample, level)] if fit.overall.sensitivity.taus.size > 1 else []
    by_profile = [_profiles(fit, sample, level)] if len(fit.profiles) > 1 else []
    return (*by_tau, _survival(fit, sample, level), _effects(fit, sample, level), *by_profile)


def _scope(fit: BoundsFit, sample: Sample) -> str:
    return f"({contrast(sample, fit.arms)}), for tau {tau_words(fit.plan.assumed)}"


def _mean_label(fit: BoundsFit, sample: Sample) -> str:
    return f"Effect on event-free {sample.time_name}, up to {plain(fit.plan.horizon)}"


def _effect_by_tau(fit: BoundsFit, sample: Sample, level: str) -> Figure:
    found = fit.overall.sensitivity
    taus, ranged, breakdown = found.taus, found.ranged, found.breakdown
    layers: list[Layer] = [
        Band(taus, ranged.interval.low, ranged.interval.high, f"{level} interval"),
        Band(taus, ranged.lower, ranged.upper, "Bounds on the effect", strong=True),
        Line(taus, found.common.lower, "Same tau in both arms"),
        Rule("y", 0.0),
    ]
    if breakdown.sign and not math.isnan(breakdown.tau):
        layers.append(Rule("x", breakdown.tau, f"Breakdown: tau = {breakdown.tau:.2f}", series=1))
    if breakdown.tau_conf_low > taus[0]:
        label = f"Its {level} lower limit: {breakdown.tau_conf_low:.2f}"
        layers.append(Rule("x", breakdown.tau_conf_low, label, series=2))
    horizon = duration(plain(fit.plan.horizon), sample)
    x_label = "Largest dependence of censoring on the outcome (Kendall's tau)"
    return Figure(
        "effect_by_tau",
        f"Effect on the mean event-free time in the first {horizon} "
        f"({contrast(sample, fit.arms)}), when each arm's tau lies between {plain(taus[0])} and "
        "the value on the axis. The sign is lost where the bounds reach 0.",
        (Panel(x_label, _mean_label(fit, sample), tuple(layers)),),
    )


def _survival(fit: BoundsFit, sample: Sample, level: str) -> Figure:
    return Figure(
        "survival",
        "Survival that the whole sample would have in each arm, for tau "
        f"{tau_words(fit.plan.assumed)}, beside the curve under independent censoring and the "
        "bounds under any dependence.",
        tuple(_arm_panel(each, fit, sample, level) for each in fit.overall.arms),
    )


def _arm_panel(arm: ArmFit, fit: BoundsFit, sample: Sample, level: str) -> Panel:
    times, drawn, band = drawn_times(fit.plan), arm.drawn, arm.bands.whole
    low, high = np.clip([band.low, band.high], 0, 1)
    layers = (
        Band(fit.plan.times, low, high, f"{level} uniform band"),
        Band(times, drawn.lower, drawn.upper, "Bounds", steps=True, strong=True),
        Line(times, drawn.independent, "Independent censoring", series=1, steps=True),
        Line(times, drawn.worst, "Any dependence (Peterson)", GREY, "dashed", steps=True),
        Line(times, drawn.best, "", GREY, "dashed", steps=True),
        Rule("y", 0.0),
    )
    return Panel(sample.time_name, "Share without the event", layers, arm_label(sample, arm.arm))


def _effects(fit: BoundsFit, sample: Sample, level: str) -> Figure:
    time = sample.time_name
    labels = {
        "dte": (time, "Effect on the chance of the event", "Distributional effect"),
        "chte": (time, "Effect on the cumulative hazard", "Cumulative-hazard effect"),
        "qte": ("Quantile", f"Effect on {time}", "Quantile effect"),
    }
    panels = []
    for name, (x_label, y_label, title) in labels.items():
        grid, effect = fit.plan.grid(name), fit.overall.effects[name]
        lower, upper = effect.points.lower[: grid.size], effect.points.upper[: grid.size]
        low, high = effect.bands.whole.low[: grid.size], effect.bands.whole.high[: grid.size]
        layers: tuple[Layer, ...] = (
            Band(grid, low, high, f"{level} uniform band"),
            Band(grid, lower, upper, "Bounds on the effect", strong=True),
            *(Line(grid, bound, markers=grid.size < 5) for bound in (lower, upper)),
            Rule("y", 0.0),
        )
        panels.append(Panel(x_label, y_label, layers, title))
    caption = f"Bounds on the effects {_scope(fit, sample)}."
    return Figure("effects", caption, tuple(panels))


def _profiles(fit: BoundsFit, sample: Sample, level: str) -> Figure:
    names = tuple(each.name for each in fit.profiles)
    points = [each.effects["rmst"].points for each in fit.profiles]
    unmarked = np.full(len(names), np.nan)
    ends = np.array(
        [[p.lower[0], p.upper[0], p.interval.low[0], p.interval.high[0]] for p in points]
    )
    lower, upper, low, high = ends.T
    layers = (
        Intervals(
            names,
            np.where(np.isclose(lower, upper, 1e-9, 0), lower, unmarked),
            lower,
            upper,
            "Bounds",
        ),
        Intervals(names, unmarked, low, high, f"{level} interval", series=1),
        Rule("x", 0.0),
    )
    caption = f"Bounds by covariate profile {_scope(fit, sample)}."
    return Figure("profiles", caption, (Panel(_mean_label(fit, sample), "", layers),))
