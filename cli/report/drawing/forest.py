"""A forest plot: names on the left, intervals in the middle, and their numbers on the right."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....engine.results.figures import Intervals, Panel, Rule
from ....engine.results.wording import digits_apart, interval, number
from .axis import TICK_GAP, add_x_axis
from .inks import Inks, Pen
from .layers import extent, rule_in
from .lettering import LEADING, SMALL_SIZE, TEXT_SIZE, typeset, widest, width_of, wrapped
from .scales import Scale, drawable, floats
from .shapes import Block, Box, Dots, Fill, Shape, Stroke, Words, centred

_STRIPE = "#F2F2F2"
_BAR_HEIGHT = 8.5
_GAP, _ESTIMATE_GAP = 6.0, 4.5  # between columns
_WIDEST_NAME, _NARROWEST_PLOT = 76.0, 75.0


@dataclass(frozen=True, slots=True)
class _Bar:
    layer: Intervals
    estimate: float
    low: float
    high: float
    decimals: int | None  # of the estimate, if not by its own size

    @property
    def estimate_text(self) -> str:
        if math.isnan(self.estimate):
            return ""
        if self.decimals is None:
            return typeset(number(self.estimate, digits_apart(self.low, self.high)))
        return typeset(f"{self.estimate:z.{self.decimals}f}")

    @property
    def interval_text(self) -> str:
        if math.isnan(self.low) and math.isnan(self.high):
            return "" if self.estimate_text else "none"
        opening, closing = "[("[math.isinf(self.low)], "])"[math.isinf(self.high)]
        return typeset(opening + interval(self.low, self.high)[1:-1] + closing)


def is_forest(panel: Panel) -> bool:
    return any(isinstance(layer, Intervals) for layer in panel.layers)


def _rows(panel: Panel) -> dict[str, list[_Bar]]:
    layers = [layer for layer in panel.layers if isinstance(layer, Intervals)]
    decimals = _shared_decimals(layers)
    rows: dict[str, list[_Bar]] = {}
    for layer in layers:
        numbers = (floats(each).tolist() for each in (layer.estimate, layer.low, layer.high))
        for name, estimate, low, high in zip(layer.rows, *numbers, strict=True):
            rows.setdefault(name, []).append(_Bar(layer, estimate, low, high, decimals))
    return rows


def _shared_decimals(layers: list[Intervals]) -> int | None:
    """Points without intervals are read against each other, so the largest sets the decimals."""
    if not all(np.isnan(floats(np.fmax(each.low, each.high))).all() for each in layers):
        return None
    largest = number(np.abs(drawable((each.estimate for each in layers), False)).max(initial=0))
    return None if "e" in largest else len(largest.partition(".")[2])


@dataclass(frozen=True, slots=True)
class Columns:
    """Where the columns lie, alike in all forest plots of a figure."""

    name_width: float  # 0 if the names are too long for a column, and stand above their rows
    plot: tuple[float, float]
    intervals: float  # their left edge; the estimates end just before it
    width: float

    @classmethod
    def of(cls, panels: Sequence[Panel], width: float) -> Columns:
        rows = [row for panel in panels for row in _rows(panel).items()]
        bars = [bar for _, each in rows for bar in each]
        intervals = width - 1 + _ESTIMATE_GAP
        if texts := [bar.interval_text for bar in bars if bar.interval_text]:
            intervals -= widest([*texts, "Interval"], SMALL_SIZE) + _ESTIMATE_GAP
        right = intervals - _GAP
        if texts := [bar.estimate_text for bar in bars if bar.estimate_text]:
            right -= widest([*texts, "Estimate"], SMALL_SIZE) + _ESTIMATE_GAP
        names = [name for name, _ in rows] + [panel.y_label for panel in panels]
        room = min(_WIDEST_NAME, right - _NARROWEST_PLOT - _GAP)
        words = [word for name in names for word in name.split()]
        lines = [wrapped(name, room) for name in names] if widest(words) <= room else None
        if lines is None or any(len(each) > 2 for each in lines):
            return cls(0.0, (2 * _GAP, right), intervals, width)
        name_width = max(widest([line for each in lines for line in each]), _GAP) + 0.01
        return cls(name_width, (name_width + _GAP + 2, right), intervals, width)


def forest_blocks(
    panel: Panel, columns: Columns, inks: Inks, top: float, most_height: float
) -> Iterator[Block]:
    """Yield the plot, which starts at ``top``, in parts that each fit a page and have an axis."""
    values = (each for layer in panel.layers for each in extent(layer)[0])
    scale = Scale.around(values, panel.log_x, 0.07).between(*columns.plot)
    ticks = scale.ticks(lambda _, label: width_of(label, SMALL_SIZE) + TICK_GAP)
    ticks = {
        value: label
        for value, label in ticks.items()
        if scale.place(value)[0] >= width_of(label, SMALL_SIZE) / 2
    }
    rows = list(_rows(panel).items())
    while rows:
        block = Block(height=top)
        _add_headings(block, panel.y_label, columns, [bar for _, bars in rows for bar in bars])
        for position, (name, bars) in enumerate(rows.copy()):
            if position and block.height > most_height:
                break
            _add_row(block, panel, name, bars, columns, scale, inks, is_striped=position % 2 == 0)
            rows.pop(0)
        add_x_axis(block, scale, ticks, panel.x_label, (0, columns.width))
        yield block


def _add_headings(block: Block, names: str, columns: Columns, bars: list[_Bar]) -> None:
    lines = wrapped(names, columns.plot[1] - 30, SMALL_SIZE)
    block.write(lines or [""], 2, SMALL_SIZE)
    y = block.height - (LEADING - 1) * SMALL_SIZE
    if any(bar.interval_text for bar in bars):
        block.shapes.append(Words("Interval", columns.intervals, y, SMALL_SIZE))
    if any(bar.estimate_text for bar in bars):
        block.shapes.append(
            Words("Estimate", columns.intervals - _ESTIMATE_GAP, y, SMALL_SIZE, "right")
        )
    block.height += 1.5


def _add_row(
    block: Block,
    panel: Panel,
    name: str,
    bars: list[_Bar],
    columns: Columns,
    scale: Scale,
    inks: Inks,
    *,
    is_striped: bool,
) -> None:
    lines = wrapped(name, columns.name_width or columns.width - 4)
    name_height, bars_height = LEADING * TEXT_SIZE * len(lines), _BAR_HEIGHT * len(bars)
    top = block.height
    start = top if columns.name_width else top + name_height + 1
    bottom = max(start + bars_height, top + name_height) + 4
    if is_striped:
        block.shapes.append(Fill([Box(0, top, columns.width, bottom).corners], _STRIPE))
    box = Box(scale.start, start, scale.end, bottom)
    rules = (layer for layer in panel.layers if isinstance(layer, Rule) and layer.axis == "x")
    block.shapes += [rule_in(box, rule, scale, inks) for rule in rules]
    block.height = (top + bottom - name_height) / 2 if columns.name_width else top + 1.5
    block.write(lines, 2)
    for position, bar in enumerate(bars):
        y = (start + bottom - bars_height) / 2 + _BAR_HEIGHT * (position + 0.5)
        block.shapes += _bar_shapes(bar, y, scale, inks.bar(bar.layer))
        block.shapes.append(
            centred(bar.estimate_text, columns.intervals - _ESTIMATE_GAP, y, SMALL_SIZE, "right")
        )
        block.shapes.append(centred(bar.interval_text, columns.intervals, y, SMALL_SIZE))
    block.height = bottom


def _bar_shapes(bar: _Bar, y: float, scale: Scale, pen: Pen) -> list[Shape]:
    """An end that lies beyond the axis gets an arrow."""
    places = scale.place([bar.low, bar.high, bar.estimate])
    low, high, estimate = np.clip(places, scale.start, scale.end)
    shapes: list[Shape] = [Stroke([low, high], [y, y], pen.colour, pen.width, pen.dashes)]
    for end, place in zip((low, high), places, strict=False):
        if end == place:
            shapes.append(Stroke([end, end], [y - 1.8, y + 1.8], pen.colour, 0.7))
        elif not math.isnan(place):
            shapes.append(Dots([end], [y], pen.colour, "<" if place < end else ">"))
    if estimate == places[2]:
        shapes.append(Dots([estimate], [y], pen.colour, pen.marker, pen.hollow, size=3.8))
    return shapes
