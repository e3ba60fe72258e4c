"""The shapes of each kind of layer, inside a panel's frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....engine.core.arrays import Flags, Floats
from ....engine.results.figures import Area, Band, Histogram, Layer, Line, Marks, Region, Rule
from .inks import Inks, Pen, colour_of, opacity_of
from .regions import outline
from .scales import Scale, drawable, floats
from .shapes import Box, Dots, Fill, Shape, Stroke

_BINS = 40
_MARKER_GAP = 38.0  # points between the markers that only name a series
_FINEST = 0.05  # points; closer corners are one corner


@dataclass(frozen=True, slots=True)
class Frame:
    x: Scale
    y: Scale

    @property
    def box(self) -> Box:
        return Box(self.x.start, self.y.end, self.x.end, self.y.start)

    def holds(self, x: Floats, y: Floats) -> Flags:
        box = self.box
        across = (box.left - _FINEST <= x) & (x <= box.right + _FINEST)
        return across & (box.top - _FINEST <= y) & (y <= box.bottom + _FINEST)


def extent(layer: Layer) -> tuple[list[ArrayLike], list[ArrayLike]]:
    """Return the values that each axis has to hold."""
    match layer:
        case Area() | Region():
            return [layer.x], [layer.y]
        case Line():
            return [_where_known(layer, layer.y)], [layer.y]
        case Band():
            return [_where_known(layer, np.maximum(layer.low, layer.high))], [layer.low, layer.high]
        case Histogram():
            counts, edges = _histogram(layer)
            return ([edges], [counts, 0]) if counts.any() else ([], [])
        case Rule():
            return ([layer.at], []) if layer.axis == "x" else ([], [layer.at])
        case Marks():
            return [layer.at], []
    return [layer.estimate, layer.low, layer.high], []


def _where_known(layer: Line | Band, values: ArrayLike) -> Floats:
    is_known = ~np.isnan(floats(values))
    is_known[1:] |= is_known[:-1] & layer.steps  # a step reaches to the next x
    return floats(layer.x)[is_known]


def shapes_of(layer: Layer, frame: Frame, inks: Inks, *, outlined: bool = False) -> list[Shape]:
    """``outlined`` gives a band the line of its series along both edges."""
    colour, box = colour_of(layer.series), frame.box
    match layer:
        case Line():
            return _line(layer, frame, inks.line(layer.series, layer.dash, markers=layer.markers))
        case Band():
            return _band(layer, frame, inks.line(layer.series) if outlined else None)
        case Histogram():
            counts, edges = _histogram(layer)
            x, y = np.repeat(edges, 2), np.pad(np.repeat(counts, 2), 1)
            ring = np.column_stack([frame.x.place(x), frame.y.place(y)])
            return [Fill([ring], colour, opacity_of(layer), clip=box)]
        case Region() | Area():
            return _area(layer, frame, inks.hatch(layer.series))
        case Rule():
            return [rule_in(box, layer, frame.x if layer.axis == "x" else frame.y, inks)]
        case Marks():
            x = frame.x.place(drawable([layer.at], frame.x.is_log))
            return [Dots(x, np.full(x.size, box.bottom - 2), colour, "v")]
    return []


def rule_in(box: Box, rule: Rule, scale: Scale, inks: Inks) -> Stroke:
    pen, at = inks.rule(rule), [float(scale.place(rule.at)[0])] * 2
    x, y = (at, [box.top, box.bottom]) if rule.axis == "x" else ([box.left, box.right], at)
    return Stroke(x, y, pen.colour, pen.width, pen.dashes, box)


def _histogram(layer: Histogram) -> tuple[Floats, Floats]:
    values = drawable([layer.values], is_log=False)
    span = Scale.around([values], is_log=False, margin=0)
    counts, edges = np.histogram(values, _BINS, (span.low, span.high))
    return counts.astype(float), edges


def _line(line: Line, frame: Frame, pen: Pen) -> list[Shape]:
    x, y = frame.x.place(line.x), frame.y.place(line.y)
    y = np.where(frame.holds(x, y), y, np.nan)
    path = _thinned(*_stepped(x, y)) if line.steps else _thinned(x, y)
    is_dot = _alone(~np.isnan(y))
    if line.markers:
        is_dot = ~np.isnan(y)
    elif pen.marker and (known := np.flatnonzero(~np.isnan(y))).size:
        # Each series starts elsewhere, so that the markers of close curves do not cover each other.
        first = frame.x.start + _MARKER_GAP * (0.3 + 0.38 * line.series) % _MARKER_GAP
        spots = np.arange(first, frame.x.end, _MARKER_GAP)
        is_dot[known[np.abs(x[known] - spots[:, None]).argmin(axis=1)]] = True
    dots = Dots(x[is_dot], y[is_dot], pen.colour, pen.marker or "o", pen.hollow, size=2.8)
    return [Stroke(*path, pen.colour, pen.width, pen.dashes, frame.box), dots]


def _band(band: Band, frame: Frame, edge: Pen | None) -> list[Shape]:
    colour, opacity = colour_of(band.series), opacity_of(band)
    x, low, high = frame.x.place(band.x), frame.y.place(band.low), frame.y.place(band.high)
    is_known = ~np.isnan(x + low + high)
    low, high = np.where(is_known, low, np.nan), np.where(is_known, high, np.nan)
    rings: list[ArrayLike] = [  # an area of no width would not show
        Box(x[at] - 2.5, high[at], x[at] + 2.5, low[at]).corners
        for at in np.flatnonzero(_alone(is_known))
    ]
    if band.steps:
        (_, low), (x, high) = _stepped(x, low), _stepped(x, high)
    breaks = np.flatnonzero(np.diff(~np.isnan(low), prepend=False, append=False))
    for run in map(slice, breaks[::2], breaks[1::2]):
        there, back = _thinned(x[run], low[run]), _thinned(x[run][::-1], high[run][::-1])
        rings.append(np.hstack([there, back]).T)
    shapes: list[Shape] = [Fill(rings, colour, opacity, clip=frame.box)]
    if edge or band.strong:  # bounds that meet would otherwise vanish
        dashes = edge.dashes if edge else ()
        shapes += [Stroke(*_thinned(x, y), colour, 0.5, dashes, frame.box) for y in (low, high)]
    return shapes


def _area(layer: Area | Region, frame: Frame, hatch: str) -> list[Shape]:
    x, y = frame.x.place(layer.x), frame.y.place(layer.y)
    if isinstance(layer, Region):
        rings = outline(x, y, np.asarray(layer.inside, dtype=bool))
    else:
        corners = np.column_stack([x, y])[~np.isnan(x + y)]
        rings = [np.vstack([corners, corners[:1]])] if len(corners) else []
    colour = colour_of(layer.series)
    edges = (Stroke(ring[:, 0], ring[:, 1], colour, clip=frame.box) for ring in rings)
    cover = [Fill(list(rings), "white", clip=frame.box)] * isinstance(layer, Region)
    return [*cover, Fill(list(rings), colour, opacity_of(layer, hatch), hatch, frame.box), *edges]


def _stepped(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Drop the corners that no print could show, so that a million rows make a small file."""
    moves = [np.diff(np.round(each / _FINEST), prepend=np.nan) != 0 for each in (x, y)]
    return x[moves[0] | moves[1]], y[moves[0] | moves[1]]


def _alone(is_known: Flags) -> Flags:
    padded = np.pad(is_known, 1)
    return is_known & ~padded[:-2] & ~padded[2:]
