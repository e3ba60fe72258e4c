"""The forest plot, the survival curves and the hazard ratio over tau."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....data.sample import Factor
from ....results.figures import GREY, AtRisk, Band, Figure, Intervals, Layer, Line, Panel, Rule
from ....results.wording import family_name, percent
from ..moments.sensitivity import Sensitivity
from .answers import MomentAnswer
from .figures import CAUSAL, NAIVE, RATIO_AXIS, effect_labels, forest
from .moments_displays import TWO_STAGE
from .tables import hazard_ratio


def figures(answer: MomentAnswer) -> tuple[Figure, ...]:
    """Return the figures, the main one first."""
    shown, sensitivity = [_forest(answer)], answer.fit.sensitivity
    if answer.fit.is_solved:
        shown.append(_survival(answer))
    if sensitivity and sum(each.is_found for each in sensitivity.fits) > 1:
        shown.append(_sensitivity(answer, sensitivity))
    return tuple(shown)


def _forest(answer: MomentAnswer) -> Figure:
    fit, sets, remark = answer.fit, None, ""
    compared = {NAIVE: fit.comparisons["naive"], TWO_STAGE: fit.comparisons["2sri"]}
    fits = {CAUSAL: answer.shown_iv} | compared
    if answer.leads_with_sets and all(each.determined for each in fit.sets):
        ends = [(each.determined[0].low, each.determined[-1].high) for each in fit.sets]
        low, high = hazard_ratio(ends).T
        rows, no_point = effect_labels(answer.treatment), np.full(low.size, np.nan)
        sets = Intervals(rows, no_point, low, high, "Anderson-Rubin", len(fits))
        remark = " The Anderson-Rubin set, drawn by its outer limits, needs no strong instrument."
    return forest(answer.sample, fits, answer.spec.inference.level, sets, remark)


def _survival(answer: MomentAnswer) -> Figure:
    """Each panel sets one treatment beside the first."""
    sample, curves, labels = answer.sample, answer.fit.curves, answer.curve_labels
    times, has_bands = np.append(0.0, curves.times), bool(answer.spec.inference.resamples)
    has_limits = answer.fit.has_curve_limits
    low, high = (
        (curves.band_low, curves.band_high) if has_bands else (curves.conf_low, curves.conf_high)
    )
    # Between the ends of bins that hold several times, the curve falls gradually.
    steps = np.unique(sample.time[sample.event & (sample.time <= times[-1])]).size < times.size

    def from_one(values: Floats) -> Floats:
        return np.append(1.0, values)

    def panel(places: tuple[int, ...]) -> Panel:
        layers: list[Layer] = []
        for at in places:
            if has_limits:
                limits = from_one(low[at]), from_one(high[at])
                layers.append(Band(times, *limits, series=at, steps=steps))
            layers += [
                Line(times, from_one(curves.survival[at]), labels[at], at, steps=steps),
                Line(times, from_one(curves.naive[at]), "", at, "dotted", steps),
            ]
        if places[-1] == len(labels) - 1:  # so that it ends the legend
            layers.append(Line([], [], NAIVE, GREY, "dotted"))
        title = " against ".join(labels[at] for at in places[::-1]) * (len(labels) > 2)
        at_risk = [AtRisk("All rows", sample.time, GREY)]
        if isinstance(answer.treatment, Factor):
            taken = answer.treatment.codes
            at_risk = [AtRisk(labels[at], sample.time[taken == at], at) for at in places]
        return Panel(
            sample.time_label,
            "Share without the event",
            tuple(layers),
            title,
            at_risk=tuple(at_risk),
        )

    pairs: list[tuple[int, ...]] = [(0, at) for at in range(1, len(labels))] or [(0,)]
    kind = "uniform bands" if has_bands else "pointwise intervals"
    shown = f"{percent(answer.spec.inference.level)} {kind}"
    caption = (
        "Survival if everyone took each treatment, averaged over the covariates, with "
        f"{shown if has_limits else 'no limits, since the periods are too long'}. "
        "The dotted curves are the same averages from a Cox fit that ignores who chose the "
        "treatment."
    )
    if isinstance(answer.treatment, Factor):
        caption += " The numbers at risk are by the treatment taken."
    if has_limits and (answer.leads_with_sets or answer.is_weak):
        caption += " The bands need a strong instrument, and may be too narrow here."
    return Figure("survival", caption, tuple(map(panel, pairs)))


def _sensitivity(answer: MomentAnswer, sensitivity: Sensitivity) -> Figure:
    assert answer.spec.copula is not None
    level, taus = answer.spec.inference.level, sensitivity.taus
    fits = [(each.values, *each.limits(level)) for each in sensitivity.fits]
    estimate, low, high = hazard_ratio(fits).transpose(1, 2, 0)
    panels = []
    for place, found in enumerate(answer.breakdowns):
        layers: list[Layer] = [
            Rule("y", 1.0),
            Band(taus, low[place], high[place], f"{percent(level)} interval"),
            Line(taus, estimate[place], CAUSAL, markers=True),
        ]
        if not math.isnan(found.tau):
            layers.append(Rule("x", found.tau, "Breakdown", 1))
        title, axis = answer.treatment.term_labels[place], "Kendall's tau of duration and drop-out"
        panels.append(Panel(axis, RATIO_AXIS, tuple(layers), title, log_y=True))
    caption = (
        f"The causal hazard ratio if the {family_name(answer.spec.copula.family)} copula ties "
        "drop-out to the duration, with pointwise intervals. "
        "The data cannot tell which tau holds."
    )
    return Figure("sensitivity", caption, tuple(panels))
