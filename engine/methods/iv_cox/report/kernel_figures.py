"""The forest plot, the quantile curves and the check over u_max."""

from __future__ import annotations

import numpy as np

from ....results.figures import Band, Figure, Layer, Line, Panel, Rule
from ....results.wording import percent
from ..inputs import factors
from .answers import KernelAnswer
from .figures import CAUSAL, NAIVE, RATIO_AXIS, forest
from .tables import hazard_ratio


def figures(answer: KernelAnswer) -> tuple[Figure, ...]:
    """Return the figures, the main one first."""
    fits = {CAUSAL: answer.fit.iv, NAIVE: answer.fit.naive}
    shown = (forest(answer.sample, fits, answer.spec.inference.level), _quantiles(answer))
    return (
        (*shown, _refits(answer))
        if sum(each.estimates.is_found for each in answer.fit.refits) > 1
        else shown
    )


def _quantiles(answer: KernelAnswer) -> Figure:
    sample, curves = answer.sample, answer.fit.quantiles
    treatment, _ = factors(sample)
    layers: list[Layer] = []
    for code, label in enumerate(treatment.level_labels):
        layers.append(Line(curves.ranks, curves.iv[code], f"{label}, causal", code))
        layers.append(Line(curves.ranks, curves.naive[code], f"{label}, naive", code, "dotted"))
    caption = (
        f"Quantiles of {sample.time_label} if everyone took each treatment, estimated "
        "without the Cox model, and among those who did take it (dotted)."
    )
    panel = Panel("Quantile (share that has had the event)", sample.time_label, tuple(layers))
    return Figure("quantiles", caption, (panel,))


def _refits(answer: KernelAnswer) -> Figure:
    level = answer.spec.inference.level
    u_max = [each.u_max for each in answer.fit.refits]
    fits = [(each.estimates.values, *each.estimates.limits(level)) for each in answer.fit.refits]
    estimate, low, high = hazard_ratio(np.array(fits)).transpose(1, 2, 0)
    panels = tuple(
        Panel(
            "Earliest share of exits used",
            RATIO_AXIS,
            (
                Rule("y", 1.0),
                Band(u_max, low[place], high[place], f"{percent(level)} interval"),
                Line(u_max, estimate[place], CAUSAL, markers=True),
            ),
            term,
            log_y=True,
        )
        for place, term in enumerate(answer.sample.arms.term_labels)
    )
    caption = (
        "The causal hazard ratio when only the earliest exits are used. Under proportional "
        "hazards it differs by chance alone."
    )
    return Figure("u_max_checks", caption, panels)
