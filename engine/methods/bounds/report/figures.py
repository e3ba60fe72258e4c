"""Figures of the bounds: against tau, against time, and by profile."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ....data.sample import Sample
from ....results.figures import (
    GREY,
    AtRisk,
    Band,
    Figure,
    Intervals,
    Layer,
    Line,
    Marks,
    Panel,
    Rule,
)
from ....results.wording import percent
from ..orthogonal.fit import OrthogonalFit
from ..shared.effects import drawn_times
from ..shared.fit import BoundsFit, Comparison
from ..shared.profiles import ArmFit
from .adjustment_figures import adjustment_figures
from .names import (
    dependent_censoring,
    legend_contrast,
    legend_label,
    plain,
    population_of,
    population_words,
    tau_words,
    time_axis,
    time_unit,
    up_to,
)
from .text import NEGLIGIBLE_BENCHMARK

_MOST_MARKS = 3


def figures(fit: BoundsFit, sample: Sample) -> tuple[Figure, ...]:
    followed = [each for each in fit.comparisons if not each.unfollowed(fit.plan.horizon)]
    found = []
    if followed and followed[0].overall.sensitivity.taus.size > 1:
        found.append(_effect_by_tau(fit, followed, sample))
    found += [_survival(fit, sample), *_effects(fit, sample)]
    if followed and len(followed[0].profiles) > 1:
        found.append(_profiles(fit, followed, sample))
    if isinstance(fit, OrthogonalFit) and sample.covariates:
        found += adjustment_figures(fit, sample)
    return tuple(found)


def _scope(fit: BoundsFit, sample: Sample) -> str:
    treated = " or ".join(legend_label(sample, arm) for arm in fit.arms[1:])
    return f"({treated} against {legend_label(sample, fit.arms[0])}){population_words(fit)}"


def _mean_label(sample: Sample) -> str:
    return f"Event-free {time_unit(sample) or 'time'} gained"


def _mean_title(fit: BoundsFit, comparison: Comparison, sample: Sample) -> str:
    return f"{legend_contrast(sample, comparison.arms)}, {up_to(fit.plan.horizon, sample)}"


def _effect_by_tau(fit: BoundsFit, followed: list[Comparison], sample: Sample) -> Figure:
    taus, censoring = followed[0].overall.sensitivity.taus, dependent_censoring(sample)
    marks = list(_benchmark_marks(fit, sample))
    x_label = f"Dependence of {censoring} allowed (Kendall's tau)"
    panels = tuple(
        Panel(
            x_label,
            _mean_label(sample),
            (*_sensitivity_layers(fit, each, is_alone=len(followed) == 1), *marks),
            _mean_title(fit, each, sample),
        )
        for each in followed
    )
    scale = " The marks show the size of the tau that leaving out measured covariates would create."
    return Figure(
        "effect_by_tau",
        f"Effect on the mean event-free time "
        f"{up_to(fit.plan.horizon, sample)} {_scope(fit, sample)}, when each arm's tau "
        f"lies between {plain(taus[0])} and the value on the axis. The sign is lost where the "
        f"bounds reach 0.{scale * bool(marks)}",
        panels,
    )


def _sensitivity_layers(fit: BoundsFit, comparison: Comparison, is_alone: bool) -> Iterator[Layer]:
    """Panels share a legend, so only a single one can name its own values there."""
    found, level = comparison.overall.sensitivity, percent(fit.plan.level)
    taus, ranged, breakdown = found.taus, found.ranged, found.breakdown
    yield Band(taus, ranged.lower, ranged.upper, "Bounds on the effect", strong=True)
    yield Band(taus, ranged.interval.low, ranged.interval.high, f"{level} interval")
    yield Line(taus, found.common.lower, "Both arms at this tau")
    yield Rule("y", 0.0)
    if breakdown.tau_conf_low == taus[0]:  # the sign is in doubt from the start
        return
    if not math.isnan(breakdown.tau):
        value = f": tau = {breakdown.tau:.2f}" * is_alone
        yield Rule("x", breakdown.tau, f"Bounds reach 0{value}", series=1)
    if not math.isnan(breakdown.tau_conf_low):
        value = f": tau = {breakdown.tau_conf_low:.2f}" * is_alone
        yield Rule("x", breakdown.tau_conf_low, f"Interval reaches 0{value}", series=2)


def _benchmark_marks(fit: BoundsFit, sample: Sample) -> Iterator[Marks]:
    """Mark all covariates together, the strongest one, and a few more that are not negligible."""
    if not isinstance(fit, OrthogonalFit) or not fit.benchmarks.any():
        return
    sizes, names = np.abs(fit.benchmarks), [each.label for each in sample.covariates]
    first, *others = np.argsort(-sizes[:-1], kind="stable")[:_MOST_MARKS].tolist()
    shown = (
        [-1] * bool(others) + [first] + [at for at in others if sizes[at] >= NEGLIGIBLE_BENCHMARK]
    )
    labels = tuple(f"{[*names, 'All covariates'][at]}: {sizes[at]:.3f}" for at in shown)
    yield Marks(tuple(sizes[shown].tolist()), labels, "For scale, the tau from leaving out")


def _survival(fit: BoundsFit, sample: Sample) -> Figure:
    panels: dict[str, Panel] = {}
    is_reweighted = population_of(fit) == "treated" and len(fit.comparisons) > 1
    for comparison in fit.comparisons:
        for each in comparison.overall.arms:
            title = legend_label(sample, each.arm)
            if is_reweighted and not each.arm.code:
                title += f", weighted to {legend_label(sample, comparison.treated)}"
            panels.setdefault(title, _arm_panel(each, title, fit, sample))
    whom = {
        "all": "the whole sample",
        "treated": "the treated",
        "overlap": "the overlap population",
    }
    return Figure(
        "survival",
        f"Survival that {whom[population_of(fit)]} would have in each arm, for tau "
        f"{tau_words(fit.plan.assumed)}, beside the curve under independent censoring and the "
        f"bounds under any dependence. The band holds from {plain(fit.plan.times[0])} on.",
        tuple(panels.values()),
    )


def _arm_panel(arm: ArmFit, title: str, fit: BoundsFit, sample: Sample) -> Panel:
    times, drawn, band = drawn_times(fit.plan), arm.drawn, arm.bands.whole
    low, high = np.clip([band.low, band.high], 0, 1)
    layers = (
        Band(fit.plan.times, low, high, f"{percent(fit.plan.level)} uniform band"),
        Band(times, drawn.lower, drawn.upper, "Bounds", steps=True, strong=True),
        Line(times, drawn.independent, "Independent censoring", series=1, steps=True),
        Line(times, drawn.worst, "Any dependence (Peterson)", GREY, "dashed", steps=True),
        Line(times, drawn.best, "", GREY, "dashed", steps=True),
        Rule("y", 0.0),
    )
    own = sample.time[sample.arms.codes == arm.arm.code]
    at_risk = (AtRisk(legend_label(sample, arm.arm), own, GREY),)
    return Panel(time_axis(sample), "Share without the event", layers, title, at_risk=at_risk)


def _effects(fit: BoundsFit, sample: Sample) -> Iterator[Figure]:
    labels = {
        "dte": (time_axis(sample), "Effect on the chance of the event", "Distribution"),
        "chte": (time_axis(sample), "Effect on the cumulative hazard", "Cumulative hazard"),
        "qte": ("Quantile", f"Effect in {time_unit(sample) or 'time'}", "Quantiles"),
    }
    panels, level = [], percent(fit.plan.level)
    for name, (x_label, y_label, title) in labels.items():
        for comparison in fit.comparisons:
            grid, effect = fit.plan.grid(name), comparison.overall.effects[name]
            ends = effect.points.lower, effect.points.upper
            band = effect.bands.whole.low, effect.bands.whole.high
            lower, upper, low, high = (each[: grid.size] for each in (*ends, *band))
            if not (n_known := int(np.isfinite(lower + upper).sum())):
                continue
            layers: tuple[Layer, ...] = (
                Band(grid, low, high, f"{level} uniform band"),
                Band(grid, lower, upper, "Bounds on the effect", strong=True),
                *(Line(grid, bound, markers=n_known < 5) for bound in (lower, upper)),
                Rule("y", 0.0),
            )
            arm = f": {legend_label(sample, comparison.treated)}" * (len(fit.comparisons) > 1)
            panels.append(Panel(x_label, y_label, layers, title + arm))
    caption = f"Bounds on the effects {_scope(fit, sample)}, for tau {tau_words(fit.plan.assumed)}."
    if panels:
        yield Figure("effects", caption, tuple(panels))


def _profiles(fit: BoundsFit, followed: list[Comparison], sample: Sample) -> Figure:
    panels = []
    for comparison in followed:
        names = tuple(each.name for each in comparison.profiles)
        points = [each.effects["rmst"].points for each in comparison.profiles]
        lower, upper, low, high = np.array(
            [[p.lower[0], p.upper[0], p.interval.low[0], p.interval.high[0]] for p in points]
        ).T
        unmarked = np.full(len(names), np.nan)
        marked = np.where(np.isclose(lower, upper, 1e-9, 0), lower, unmarked)
        layers = (
            Intervals(names, marked, lower, upper, "Bounds"),
            Intervals(names, unmarked, low, high, f"{percent(fit.plan.level)} interval", series=1),
            Rule("x", 0.0),
        )
        title = _mean_title(fit, comparison, sample)
        panels.append(Panel(_mean_label(sample), "", layers, title))
    taus = tau_words(fit.plan.assumed)
    caption = f"Bounds by covariate profile {_scope(fit, sample)}, for tau {taus}."
    return Figure("profiles", caption, tuple(panels))
