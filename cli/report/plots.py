"""Draw the figures that methods describe."""

from __future__ import annotations

import io
import math
import textwrap
import threading
import warnings
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from ...engine.core.arrays import Floats
from ...engine.results.figures import (
    GREY,
    Area,
    Band,
    Figure,
    Histogram,
    Intervals,
    Line,
    Marks,
    Panel,
    Region,
    Rule,
)
from ...engine.results.wording import interval, number
from ..text import visible

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_GREY = "#666666"
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # a label with dollar signs is not a formula
}
_MAX_LEGEND_ENTRIES = 16
_drawing = threading.Lock()  # matplotlib's style is global, and cluster workers run threads


def render(figure: Figure, heading: str = "") -> dict[str, bytes]:
    """Return the figure as ``png`` and ``pdf``, free of dates and versions."""
    with _drawing, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A letter that the font lacks, or an overlong label, mars a figure but not the run.
        warnings.simplefilter("ignore")
        drawing = _draw(figure, heading)
        png, pdf = io.BytesIO(), io.BytesIO()
        drawing.savefig(png, format="png", dpi=200, metadata={"Software": None})
        drawing.set_layout_engine("none")  # keep the layout just found
        drawing.savefig(
            pdf, format="pdf", metadata=dict.fromkeys(["CreationDate", "Creator", "Producer"])
        )
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def _draw(figure: Figure, heading: str) -> matplotlib.figure.Figure:
    n_columns = 1 if any(map(_row_names, figure.panels)) else min(2, len(figure.panels))
    n_rows = math.ceil(len(figure.panels) / n_columns)
    width, height = (7.2, 2.8) if n_columns == 2 else (6.0, 3.5)
    height = max(height, *(0.8 + 0.2 * _n_intervals(panel) for panel in figure.panels))
    size = width, min(n_rows * height + 0.5, 40.0)
    drawing = matplotlib.figure.Figure(figsize=size, layout="constrained")
    legend: dict[str, Any] = {}
    for position, panel in enumerate(figure.panels, start=1):
        axes = drawing.add_subplot(n_rows, n_columns, position)
        legend = legend | _draw_panel(axes, panel, label_width=95 // n_columns)
    if heading:
        drawing.suptitle(_wrapped(heading, 80), fontsize=10)
    if entries := list(legend.items())[:_MAX_LEGEND_ENTRIES]:
        labels = [_wrapped(label, 60) for label, _ in entries]
        per_row = max(1, int(14 * width) // (7 + min(60, max(map(len, labels)))))
        n_lines = math.ceil(len(labels) / per_row)
        drawing.legend(
            [handle for _, handle in entries],
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(labels) / n_lines),
        )
    return drawing


def _draw_panel(axes: Axes, panel: Panel, label_width: int) -> dict[str, Any]:
    """Returns the panel's legend entries."""
    _scale(axes, panel)
    entries = {}
    for layer in panel.layers:
        colour = _colour(layer.series)
        match layer:
            case Line():
                handle = _line(axes, layer, colour)
            case Band():
                handle = _band(axes, layer, colour)
            case Histogram():
                axes.hist(_finite(layer.values), bins=40, color=colour, alpha=0.6)
                handle = Patch(color=colour, alpha=0.6, linewidth=0)
            case Region():
                handle = _region(axes, layer, colour)
            case Area():
                (handle,) = axes.fill(layer.x, layer.y, color=colour, alpha=0.4, linewidth=0)
            case Marks():
                handle = _marks(axes, layer, colour)
            case Rule():
                handle = _rule(axes, layer, colour)
            case Intervals():
                handle = _intervals(axes, layer, colour, panel)
        if layer.label:
            entries[layer.label] = handle
    axes.set_xlabel(_wrapped(panel.x_label, label_width))
    axes.set_ylabel(_wrapped(panel.y_label, 40))
    axes.set_title(_wrapped(panel.title, label_width - 4))
    if names := _row_names(panel):
        axes.set_yticks(range(len(names)), [_wrapped(name, 24) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="x" if names else "y")
    _at_risk(axes, panel)
    return entries


def _colour(series: int) -> str:
    return _GREY if series == GREY else PALETTE[series % len(PALETTE)]


def _at_risk(axes: Axes, panel: Panel) -> None:
    left, right = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if max(left, 0) <= tick <= right]
    for row, group in enumerate(panel.at_risk):
        place: Any = {"textcoords": "offset points", "fontsize": 8, "color": _colour(group.series)}
        down = -44 - 22 * row
        axes.annotate(f"At risk: {group.label}", (0, 0), (0, down), "axes fraction", **place)
        for tick in ticks:
            count = f"{np.count_nonzero(np.asarray(group.time) >= tick):,}"
            below = (0, down - 10)
            axes.annotate(count, (tick, 0), below, axes.get_xaxis_transform(), ha="center", **place)


def _marks(axes: Axes, marks: Marks, colour: str) -> Any:
    edge = axes.get_xaxis_transform()
    for at, name in zip(marks.at, marks.names, strict=True):
        axes.text(at, 0.04, _wrapped(name, 24), transform=edge, rotation=90, ha="center", size=7)
    return axes.plot(marks.at, [0.01] * len(marks.at), "^", color=colour, transform=edge)[0]


def _n_intervals(panel: Panel) -> int:
    return len(_row_names(panel)) * len(_interval_layers(panel))


def _scale(axes: Axes, panel: Panel) -> None:
    for axis, is_log, set_scale in (
        (axes.xaxis, panel.log_x, axes.set_xscale),
        (axes.yaxis, panel.log_y, axes.set_yscale),
    ):
        if is_log:
            set_scale("log")
            axis.set_major_locator(_RatioLocator())
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


class _RatioLocator(LogLocator):
    """Round ticks on a log axis, whether it spans 0.9 to 1.3 or many powers of ten."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        span = vmax / max(vmin, 1e-300)
        if span < 5:
            return MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        return LogLocator(subs=(1, 2, 5) if span < 300 else (1,), numticks=8).tick_values(
            vmin, vmax
        )


def _line(axes: Axes, line: Line, colour: str) -> Any:
    x, y = _with_gaps(line.x), _with_gaps(line.y)
    return axes.plot(
        x,
        y,
        color=colour,
        linestyle=line.dash,
        drawstyle="steps-post" if line.steps else "default",
        marker="o" if line.markers or x.size == 1 else "",
        markersize=3.5,
    )[0]


def _band(axes: Axes, band: Band, colour: str) -> Any:
    x, low, high = (_with_gaps(values) for values in (band.x, band.low, band.high))
    alpha = 0.45 if band.strong else 0.16
    if x.size == 1:  # an area of no width would not show
        axes.vlines(x, low, high, color=colour, alpha=alpha, linewidth=10)
    step: Any = "post" if band.steps else None
    return axes.fill_between(x, low, high, step=step, color=colour, alpha=alpha, linewidth=0)


def _region(axes: Axes, region: Region, colour: str) -> Any:
    inside = np.where(np.asarray(region.inside, dtype=bool), 1.0, np.nan)
    colours = ListedColormap([colour])
    axes.pcolormesh(region.x, region.y, inside, cmap=colours, alpha=0.5, rasterized=True)
    return Patch(color=colour, alpha=0.5, linewidth=0)


def _rule(axes: Axes, rule: Rule, colour: str) -> Any:
    draw = axes.axvline if rule.axis == "x" else axes.axhline
    if rule.label:
        return draw(rule.at, color=colour, linewidth=1.2, linestyle="dashed")
    return draw(rule.at, color=colour, linewidth=0.7, zorder=1)


def _intervals(axes: Axes, layer: Intervals, colour: str, panel: Panel) -> Any:
    """Layers that share a row are stacked in it, each with its own marker."""
    names, siblings = _row_names(panel), _interval_layers(panel)
    position = next(place for place, each in enumerate(siblings) if each is layer)
    offset = 0.6 / len(siblings) * (position - (len(siblings) - 1) / 2)
    y = np.array([names.index(row) for row in layer.rows]) + offset
    known = np.concatenate([_finite(v) for s in siblings for v in (s.low, s.high, s.estimate)])
    left, right = (known.min(), known.max()) if known.size else (-1.0, 1.0)
    margin = 0.1 * (right - left or 1.0)
    left, right = (left / 1.3, right * 1.3) if panel.log_x else (left - margin, right + margin)
    low, high = np.asarray(layer.low, dtype=float), np.asarray(layer.high, dtype=float)
    axes.hlines(y, np.maximum(low, left), np.minimum(high, right), color=colour, linewidth=1.6)
    for is_open, edge, arrow in ((low == -np.inf, left, "<"), (high == np.inf, right, ">")):
        axes.plot(np.full(is_open.sum(), edge), y[is_open], arrow, color=colour, markersize=5)
    estimate = _with_gaps(layer.estimate)
    for height, point, ends in zip(y, estimate, zip(low, high, strict=True), strict=True):
        parts = number(point), interval(*ends)
        text = " ".join(part for part in parts if part != "n/a")
        axes.text(1.02, height, text, transform=axes.get_yaxis_transform(), va="center", size=8)
    marker = "osD^v"[position % 5] if np.isfinite(estimate).any() else ""
    axes.plot(estimate, y, linestyle="", marker=marker, color=colour, markersize=4.5)
    return axes.plot([], [], marker=marker, color=colour, markersize=4.5)[0]


def _interval_layers(panel: Panel) -> list[Intervals]:
    return [layer for layer in panel.layers if isinstance(layer, Intervals)]


def _row_names(panel: Panel) -> list[str]:
    return list(dict.fromkeys(row for layer in _interval_layers(panel) for row in layer.rows))


def _with_gaps(values: ArrayLike) -> Floats:
    numbers = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _finite(values: ArrayLike) -> Floats:
    numbers = _with_gaps(values)
    finite: Floats = numbers[~np.isnan(numbers)]
    return finite


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(visible(text), width, max_lines=3, placeholder=" ...")
