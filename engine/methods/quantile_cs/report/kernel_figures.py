"""Intervals against tau and against the quantile, and the accepted region of a pair."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....core.arrays import Floats
from ....results.figures import GREY, Band, Figure, Intervals, Layer, Line, Panel, Region, Rule
from ....results.wording import percent
from ..inputs import INTERCEPT
from ..kernel.sets import Box, QuantileSets
from .fits import KernelFit
from .phrases import panel_title, spread_out, tau_label, value_label

_MAX_SHOWN = 4  # quantiles that share a panel, or that get a panel each
_MAX_ROWS = 6  # more quantiles than this are drawn as bands
_SET_LABELS = {
    "union": "Union set",
    "outer": "Outer set",
    "t_hat_bootstrap": "T-hat bootstrap",
    "t_hat_normal": "T-hat normal",
    "t_tilde_bootstrap": "T-tilde bootstrap",
    "t_tilde_normal": "T-tilde normal",
}


def all_figures(fit: KernelFit, spec: QuantileCsSpec) -> tuple[Figure, ...]:
    """A figure that would have nothing to show is left out."""
    level = percent(spec.inference.level)
    found = [sets for sets in fit.quantiles if not sets.main.is_empty]
    figures = []
    if found and len(fit.taus) > 1:
        figures.append(_against_tau(fit, spread_out(found, _MAX_SHOWN), level))
    if found:
        figures.append(_against_quantile(fit, level))
    if found and spec.tuning.region:
        figures.append(_regions(fit, spread_out(found, _MAX_SHOWN), spec.tuning.region, level))
    return tuple(figures)


def _axis_label(fit: KernelFit, term: str) -> str:
    name = "Intercept" if term == INTERCEPT else f"Coefficient of {fit.labels[term]}"
    return f"{name} ({fit.time_label})"


def _ends(boxes: Sequence[Box], term: int) -> tuple[Floats, Floats]:
    return np.array([box.low[term] for box in boxes]), np.array([box.high[term] for box in boxes])


def _band(x: Sequence[float], low: Floats, high: Floats, label: str, series: int) -> list[Layer]:
    """The edges are lines of their own, so that one shows where the other is infinite."""
    edges = (Line(x, edge, series=series, markers=len(x) <= 21) for edge in (low, high))
    return [Band(x, low, high, label, series), *edges]


def _against_tau(fit: KernelFit, shown: Sequence[QuantileSets], level: str) -> Figure:
    panels = []
    for index, term in enumerate(fit.terms):
        layers: list[Layer] = [] if term == INTERCEPT else [Rule("y", 0.0)]
        for series, sets in enumerate(shown):
            ends = _ends([each.box for each in sets.by_tau], index)
            layers += _band(fit.taus, *ends, f"Quantile {sets.q:g}", series)
        title = panel_title(term, fit.labels)
        panels.append(Panel("Kendall's tau", value_label(fit.time_label), tuple(layers), title))
    caption = (
        f"Simultaneous {level} intervals with each tau taken as known. There is no band where "
        "that tau is rejected, and one that runs to the frame has an infinite end."
    )
    return Figure("intervals_by_tau", caption, tuple(panels))


def _against_quantile(fit: KernelFit, level: str) -> Figure:
    draw = _forest if len(fit.quantiles) <= _MAX_ROWS else _bands
    caption = (
        f"Simultaneous {level} intervals at each quantile with {tau_label(fit.taus)}, beside the "
        "estimate under independent censoring. An empty set is not drawn."
    )
    panels = tuple(draw(fit, index) for index in range(len(fit.terms)))
    return Figure("intervals_by_quantile", caption, panels)


def _estimates(fit: KernelFit, term: int) -> list[float]:
    return [np.nan if sets.estimate is None else sets.estimate[term] for sets in fit.quantiles]


def _forest(fit: KernelFit, index: int) -> Panel:
    term, rows = fit.terms[index], tuple(f"{sets.q:g}" for sets in fit.quantiles)
    layers: list[Layer] = [] if term == INTERCEPT else [Rule("x", 0.0)]
    no_estimates = np.full(len(rows), np.nan)
    for series, name in enumerate(fit.quantiles[0].boxes):
        ends = _ends([sets.boxes[name] for sets in fit.quantiles], index)
        layers.append(Intervals(rows, no_estimates, *ends, _SET_LABELS[name], series))
    ends = _ends([sets.independent.box for sets in fit.quantiles], index)
    layers.append(Intervals(rows, _estimates(fit, index), *ends, "Independent censoring", GREY))
    return Panel(
        value_label(fit.time_label), "Quantile", tuple(layers), panel_title(term, fit.labels)
    )


def _bands(fit: KernelFit, index: int) -> Panel:
    term, quantiles = fit.terms[index], [sets.q for sets in fit.quantiles]
    layers: list[Layer] = [] if term == INTERCEPT else [Rule("y", 0.0)]
    ends = _ends([sets.main for sets in fit.quantiles], index)
    layers += _band(quantiles, *ends, _SET_LABELS[fit.quantiles[0].main_name], 0)
    layers.append(Line(quantiles, _estimates(fit, index), "Independent censoring", GREY, "dashed"))
    return Panel(
        "Quantile", value_label(fit.time_label), tuple(layers), panel_title(term, fit.labels)
    )


def _regions(
    fit: KernelFit, shown: Sequence[QuantileSets], terms: Sequence[str], level: str
) -> Figure:
    panels = []
    for sets in shown:
        if (region := sets.region) is not None:
            inside, if_independent = region.accepted, region.accepted_if_independent
            parts = (
                (inside & if_independent, "In the set, and accepted under independence", 0),
                (inside & ~if_independent, "In the set only with dependent censoring", 1),
                (~inside & if_independent, "Accepted only under independence", GREY),
            )
            layers = tuple(Region(region.x, region.y, *part) for part in parts if part[0].any())
            labels = (_axis_label(fit, terms[0]), _axis_label(fit, terms[1]))
            panels.append(Panel(*labels, layers, f"Quantile {sets.q:g}"))
    caption = (
        f"The pairs of coefficients of {terms[0]} and {terms[1]} that the {level} confidence set "
        f"holds with {tau_label(fit.taus)}. A region that runs into the frame goes on beyond it."
    )
    return Figure("region", caption, tuple(panels))
