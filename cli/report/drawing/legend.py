"""The legend that all panels of a sheet share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....engine.results.figures import (
    Area,
    Band,
    Intervals,
    Layer,
    Line,
    Marks,
    Panel,
    Region,
    Rule,
)
from .inks import Inks, Pen, colour_of, opacity_of, outlined_bands
from .lettering import TEXT_SIZE, widest, wrapped
from .scales import floats
from .shapes import Block, Box, Dots, Fill, Shape, Stroke

KEY_WIDTH = 17.0
_GAP = 7.0  # between columns
_MOST_ENTRIES = 20


def legend_block(panels: Sequence[Panel], inks: Inks, width: float) -> Block:
    entries: dict[str, list[Layer]] = {}
    for panel in panels:
        for layer in panel.layers:
            if layer.label and not isinstance(layer, Marks):
                entries.setdefault(layer.label, _with_companions(layer, panel))
    labels = list(entries)[:_MOST_ENTRIES]
    indent = KEY_WIDTH + 3
    columns = _columns(labels, width, indent)
    block, x = Block(), 0.0
    for column in columns:
        part = Block()
        for label in column:
            for layer in entries[label]:
                part.shapes += key_of(layer, x, part.height + 0.65 * TEXT_SIZE, inks)
            part.write(wrapped(label, width - x - indent), x + indent)
            part.height += 1
        block = Block(block.shapes + part.shapes, max(block.height, part.height))
        x += indent + widest(column) + _GAP
    if len(entries) > len(labels):
        block.write([f"and {len(entries) - len(labels):,} more"], indent)
    return block


def _columns(labels: list[str], width: float, indent: float) -> list[list[str]]:
    """Use as few rows as the width allows."""
    for n_rows in range(1, len(labels)):
        columns = [labels[start : start + n_rows] for start in range(0, len(labels), n_rows)]
        if sum(indent + widest(column) + _GAP for column in columns) <= width + _GAP:
            return columns
    return [labels]


def _with_companions(layer: Layer, panel: Panel) -> list[Layer]:
    """A band is known by the unnamed line of its series, and a line by its unnamed band."""
    unnamed = [each for each in panel.layers if each.series == layer.series and not each.label]
    if isinstance(layer, Band):
        lines = [each for each in unnamed if isinstance(each, Line)]
        if layer.series in outlined_bands(panel):
            lines = [Line([], [], series=layer.series)]
        bands = [e for e in panel.layers if isinstance(e, Band) and e.series == layer.series]
        if len(bands) == 1:
            return [layer, *lines[:1]]
        around = [each for each in bands if layer.strong and not each.strong]
        return [*around[:1], layer]  # in the panel too, a strong band is darkened by the faint one
    if isinstance(layer, Line) and layer.dash == "solid":
        return [*[each for each in unnamed if isinstance(each, Band)][:1], layer]
    return [layer]


def key_of(layer: Layer, x: float, y: float, inks: Inks) -> list[Shape]:
    """Return a small sample of a layer, from ``x`` on and level with ``y``."""
    match layer:
        case Line():
            return _line_key(inks.line(layer.series, layer.dash, markers=layer.markers), x, y)
        case Rule():
            return _line_key(inks.rule(layer), x, y)
        case Intervals():
            line, point = _line_key(inks.bar(layer), x, y)
            parts = (line, np.fmax(layer.low, layer.high)), (point, layer.estimate)
            return [shape for shape, values in parts if not np.isnan(floats(values)).all()]
    hatch = inks.hatch(layer.series) if isinstance(layer, Area | Region) else ""
    patch = Box(x, y - 3, x + KEY_WIDTH, y + 3).corners
    return [Fill([patch], colour_of(layer.series), opacity_of(layer, hatch), hatch)]


def _line_key(pen: Pen, x: float, y: float) -> list[Shape]:
    line = Stroke([x, x + KEY_WIDTH], [y, y], pen.colour, pen.width, pen.dashes)
    if not pen.marker:
        return [line]
    return [line, Dots([x + KEY_WIDTH / 2], [y], pen.colour, pen.marker, pen.hollow)]
