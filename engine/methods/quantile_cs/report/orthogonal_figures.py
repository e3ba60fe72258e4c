"""Each coefficient along the quantiles, and against tau."""

from __future__ import annotations

import numpy as np

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.figures import GREY, Band, Figure, Intervals, Layer, Line, Panel, Rule
from ....results.wording import percent
from ..inputs import INTERCEPT
from .fits import OrthogonalFit
from .phrases import panel_title, spread_out, tau_label, value_label

_PANELS = 6  # against tau
_MAX_SERIES = 3  # quantiles that share a panel
_NAIVE = "Independent censoring"


def all_figures(fit: OrthogonalFit, spec: QuantileCsSpec) -> tuple[Figure, ...]:
    n_found = sum(each.is_identified for each in fit.quantiles)
    if not n_found:
        return ()
    level = percent(spec.inference.level)
    caption = f"Each coefficient along the quantiles, with its own {level} interval"
    if not fit.is_independent:
        caption += f" for {tau_label(fit.taus)}, beside the fit under independent censoring"
    caption += "." + " A quantile that is not identified is not drawn." * (
        n_found < len(fit.quantiles)
    )
    draw = _bands if n_found > 2 else _forest
    panels = tuple(draw(fit, index, level) for index in range(len(fit.terms)))
    along = Figure("intervals_by_quantile", caption, panels)
    return (along, _against_tau(fit, level)) if len(fit.taus) > 1 else (along,)


def _bands(fit: OrthogonalFit, index: int, level: str) -> Panel:
    found = [each.q for each in fit.quantiles if each.is_identified]
    between = (each for each in fit.quantiles if min(found) <= each.q <= max(found))
    shown = sorted(between, key=lambda each: each.q)
    term, x = fit.terms[index], [each.q for each in shown]
    lower, upper, low, high = np.transpose(
        [(e.lower[index], e.upper[index], e.conf_low[index], e.conf_high[index]) for e in shown]
    )
    naive = [each.independent for each in shown]
    layers: list[Layer] = [] if term == INTERCEPT else [Rule("y", 0.0)]
    layers.append(Band(x, low, high, f"{level} interval"))
    if len(fit.taus) > 1:
        layers.append(Band(x, lower, upper, "Range of the estimates over tau", strong=True))
    else:
        layers.append(Line(x, lower, "Estimate", markers=len(x) < 20))
    if not fit.is_independent:
        estimates = [e.coefficients[index] for e in naive]
        layers += [
            Line(x, estimates, _NAIVE, 1, "dashed", markers=len(x) < 20),
            Line(x, [e.conf_low[index] for e in naive], f"Its {level} interval", 1, "dotted"),
            Line(x, [e.conf_high[index] for e in naive], "", 1, "dotted"),
        ]
    return Panel(
        "Quantile", value_label(fit.time_label), tuple(layers), panel_title(term, fit.labels)
    )


def _forest(fit: OrthogonalFit, index: int, level: str) -> Panel:
    shown = [each for each in fit.quantiles if each.is_identified]
    term, rows = fit.terms[index], tuple(f"{each.q:g}" for each in shown)
    is_range = len(fit.taus) > 1
    ours = [
        (np.nan if is_range else e.lower[index], e.conf_low[index], e.conf_high[index])
        for e in shown
    ]
    naive = [
        (e.coefficients[index], e.conf_low[index], e.conf_high[index])
        for e in (each.independent for each in shown)
    ]
    layers: list[Layer] = [] if term == INTERCEPT else [Rule("x", 0.0)]
    fits = [(ours, f"{level} interval, {tau_label(fit.taus)}", 0), (naive, _NAIVE, GREY)]
    for numbers, label, series in fits[:1] if fit.is_independent else fits:
        estimate, low, high = np.transpose(numbers)
        layers.append(Intervals(rows, estimate, low, high, label, series))
    return Panel(
        value_label(fit.time_label), "Quantile", tuple(layers), panel_title(term, fit.labels)
    )


def _against_tau(fit: OrthogonalFit, level: str) -> Figure:
    shown = spread_out([each for each in fit.quantiles if each.is_identified], _MAX_SERIES)

    def movement(index: int) -> float:
        """How much of an interval's width is due to tau."""
        if fit.terms[index] == INTERCEPT:
            return -1.0
        widths = [((e.upper - e.lower)[index], (e.conf_high - e.conf_low)[index]) for e in shown]
        return max((float(part / whole) for part, whole in widths if whole > 0), default=-2.0)

    panels = []
    for index in sorted(sorted(range(len(fit.terms)), key=movement, reverse=True)[:_PANELS]):
        term = fit.terms[index]
        layers: list[Layer] = [] if term == INTERCEPT else [Rule("y", 0.0)]
        for series, one in enumerate(shown):
            estimate, low, high = np.transpose(
                [(e.coefficients[index], e.conf_low[index], e.conf_high[index]) for e in one.by_tau]
            )
            layers.append(Band(fit.taus, low, high, series=series))
            layers.append(Line(fit.taus, estimate, f"Quantile {one.q:g}", series))
        title = panel_title(term, fit.labels)
        panels.append(Panel("Kendall's tau", value_label(fit.time_label), tuple(layers), title))
    caption = f"Estimates and {level} intervals with each tau taken as known."
    if len(fit.terms) > _PANELS:
        caption += (
            f" These are the {_PANELS} coefficients that tau moves most, for their precision."
        )
    return Figure("intervals_by_tau", caption, tuple(panels))
