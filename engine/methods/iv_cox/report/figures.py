"""The forest plot, the quantile curves and the check over u_max."""

from __future__ import annotations

import numpy as np

from ....results.figures import Band, Figure, Intervals, Layer, Line, Panel, Rule
from ....results.wording import percent
from ..inputs import factors
from ..shared.estimates import Estimates
from .answer import Answer
from .tables import hazard_ratio

_RATIO_AXIS = "Hazard ratio (log scale)"


def figures(answer: Answer) -> tuple[Figure, ...]:
    """Return the figures, the main one first."""
    shown = (_forest(answer), _quantiles(answer))
    return (*shown, _refits(answer)) if len(answer.fit.refits) > 1 else shown


def _forest(answer: Answer) -> Figure:
    """Covariates get their own panel, since their units can dwarf the treatment's effect."""
    treatment, _ = factors(answer.sample)
    level = answer.spec.inference.level

    def intervals(fit: Estimates, part: slice, label: str, series: int) -> Intervals:
        estimate, low, high = (
            hazard_ratio(each[part]) for each in (fit.values, *fit.limits(level))
        )
        return Intervals(fit.terms[part], estimate, low, high, label, series)

    def panel(part: slice, title: str) -> Panel:
        layers = (
            Rule("x", 1.0),
            intervals(answer.fit.iv, part, "Causal (IV)", 0),
            intervals(answer.fit.naive, part, "Naive Cox", 1),
        )
        return Panel(_RATIO_AXIS, "", layers, title, log_x=True)

    panels = [panel(slice(answer.n_effects), f"Against {treatment.name} = {treatment.levels[0]}")]
    if answer.sample.covariates:
        panels.append(panel(slice(answer.n_effects, None), "Covariates, per unit"))
    caption = (
        f"Hazard ratios with {percent(level)} intervals, from the instrumental-variable fit and "
        "from a Cox fit that ignores who chose the treatment."
    )
    return Figure("hazard_ratios", caption, tuple(panels))


def _quantiles(answer: Answer) -> Figure:
    sample, curves = answer.sample, answer.fit.quantiles
    treatment, _ = factors(sample)
    layers: list[Layer] = []
    for code, level in enumerate(treatment.levels):
        label = f"{treatment.name} = {level}"
        layers.append(Line(curves.ranks, curves.iv[code], f"{label}, causal", code))
        layers.append(Line(curves.ranks, curves.naive[code], f"{label}, naive", code, "dotted"))
    caption = (
        f"Quantiles of {sample.time_name} if everyone took each treatment (solid), estimated "
        "without the Cox model, and among those who did take it (dotted)."
    )
    panel = Panel("Quantile (share that has had the event)", sample.time_name, tuple(layers))
    return Figure("quantiles", caption, (panel,))


def _refits(answer: Answer) -> Figure:
    level = answer.spec.inference.level
    u_max = [each.u_max for each in answer.fit.refits]
    fits = [(each.estimates.values, *each.estimates.limits(level)) for each in answer.fit.refits]
    estimate, low, high = hazard_ratio(np.array(fits)).transpose(1, 2, 0)
    panels = tuple(
        Panel(
            "u_max (earliest share of exits used)",
            _RATIO_AXIS,
            (
                Rule("y", 1.0),
                Band(u_max, low[place], high[place], f"{percent(level)} interval"),
                Line(u_max, estimate[place], "Causal (IV)", markers=True),
            ),
            term,
            log_y=True,
        )
        for place, term in enumerate(answer.fit.iv.terms[: answer.n_effects])
    )
    caption = (
        "The causal hazard ratio when only the earliest exits are used. Under proportional "
        "hazards it differs by chance alone."
    )
    return Figure("u_max_checks", caption, panels)
