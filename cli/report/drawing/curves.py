"""A panel with two axes, and under it the numbers at risk and the named marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....engine.results.figures import AtRisk, Histogram, Line, Marks, Panel, Region
from .axis import TICK_GAP, TICK_LENGTH, add_under_ticks, add_x_axis
from .inks import Inks, colour_of, outlined_bands
from .layers import Frame, extent, shapes_of
from .legend import KEY_WIDTH, key_of
from .lettering import LEADING, SMALL_SIZE, TEXT_SIZE, balanced, widest, width_of, wrapped
from .regions import stacked
from .scales import Scale, drawable
from .shapes import BLACK, Block, Dots, Fill, Stroke, Words, centred

_GRID = "#E6E6E6"
_MOST_MARKS, _MOST_AT_RISK = 15, 10


@dataclass(frozen=True, slots=True)
class Curves:
    """A panel with its limits and its vertical axis settled."""

    panel: Panel
    x: Scale
    y: Scale
    height: float  # of the frame
    y_ticks: dict[float, str]
    y_label: list[str]

    @classmethod
    def of(cls, panel: Panel, others: Sequence[Panel], height: float) -> Curves:
        """Survival curves that stand side by side get the same axes, so that they compare."""
        names = panel.x_label, panel.y_label
        alike = [p for p in others if p.at_risk and (p.x_label, p.y_label) == names]
        extents = [extent(each) for p in (alike if panel.at_risk else [panel]) for each in p.layers]
        margin = 0.0 if any(isinstance(each, Region) for each in panel.layers) else 0.035
        xs = [values for each, _ in extents for values in each] + [0.0] * bool(panel.at_risk)
        x = Scale.around(xs, panel.log_x, margin)
        y = Scale.around((values for _, each in extents for values in each), panel.log_y, margin)
        if any(isinstance(each, Histogram) for each in panel.layers):
            y = replace(y, low=0.0)
        ticks = y.between(height, 0).ticks(lambda *_: 2 * SMALL_SIZE)
        return cls(panel, x, y, height, ticks, balanced(panel.y_label, height + 12))

    @property
    def left_margin(self) -> float:
        label = LEADING * TEXT_SIZE * len(self.y_label) + 2 * bool(self.y_label)
        axis = label + widest(list(self.y_ticks.values()), SMALL_SIZE) + TICK_LENGTH + 2
        return max(axis, self._overhang(self.x.between(0, 150), at_start=True))

    @property
    def right_margin(self) -> float:
        return max(
            self._overhang(self.x.between(0, length), at_start=False) for length in (80, 200)
        )

    def _overhang(self, x: Scale, *, at_start: bool) -> float:
        """Half the room of the outermost tick."""
        rooms = [self._room(*tick) - TICK_GAP for tick in x.ticks(self._room).items()]
        return (rooms[0 if at_start else -1] if rooms else 0) / 2

    def _room(self, value: float, label: str) -> float:
        counts = [_at_risk(group, value) for group in self.panel.at_risk]
        return widest([label, *counts], SMALL_SIZE) + TICK_GAP

    def block(
        self, top: float, span: tuple[float, float], margins: tuple[float, float], inks: Inks
    ) -> Block:
        """Draw within ``span``. ``margins`` part the frame from its ends."""
        left, right, bottom = span[0] + margins[0], span[1] - margins[1], top + self.height
        frame = Frame(self.x.between(left, right), self.y.between(bottom, top))
        block = Block(height=bottom)
        self._add_y_axis(block, frame, span[0])
        outlined = outlined_bands(self.panel)
        shapes = [
            shape
            for layer in stacked(self.panel.layers)
            for shape in shapes_of(layer, frame, inks, outlined=layer.series in outlined)
        ]
        if not any(isinstance(layer, Region) for layer in self.panel.layers):
            shapes.sort(key=lambda shape: not isinstance(shape, Fill))  # no band dims a line
        block.shapes += shapes
        ticks = frame.x.ticks(self._room)
        ticks = {
            value: label
            for (value, label), x in zip(ticks.items(), frame.x.place(list(ticks)), strict=True)
            if (self._room(value, label) - TICK_GAP) / 2 <= min(x - span[0], span[1] - x) + 1
        }
        add_x_axis(block, frame.x, ticks, self.panel.x_label, span)
        self._add_at_risk(block, frame.x, [tick for tick in ticks if tick >= 0], span, inks)
        for layer in self.panel.layers:
            if isinstance(layer, Marks):
                _add_marks(block, layer, frame.x, span)
        return block

    def _add_y_axis(self, block: Block, frame: Frame, edge: float) -> None:
        box, places = frame.box, frame.y.place(list(self.y_ticks))
        for end, colour in ((box.right, _GRID), (box.left - TICK_LENGTH, BLACK)):
            across = [box.left, end, np.nan] * places.size
            block.shapes.append(Stroke(across, np.repeat(places, 3), colour))
        block.shapes.append(Stroke([box.left] * 2, [box.top, box.bottom]))
        for y, text in zip(places, self.y_ticks.values(), strict=True):
            block.shapes.append(centred(text, box.left - TICK_LENGTH - 1.5, y, SMALL_SIZE, "right"))
        middle = (box.top + box.bottom) / 2 + max(widest(self.y_label) - self.height, 0) / 2
        for position, line in enumerate(self.y_label):
            x = edge + TEXT_SIZE * (0.85 + LEADING * position)
            block.shapes.append(Words(line, x, middle, align="center", upright=True))

    def _add_at_risk(
        self, block: Block, x: Scale, ticks: list[float], span: tuple[float, float], inks: Inks
    ) -> None:
        groups = self.panel.at_risk
        if not groups:
            return
        block.height += 1
        is_named = len(groups) > 1 or groups[0].label not in self.panel.title
        heading = "Number at risk" + f": {groups[0].label}" * (is_named and len(groups) == 1)
        heading += f" in the first {_MOST_AT_RISK} groups" * (len(groups) > _MOST_AT_RISK)
        block.write(wrapped(heading, span[1] - span[0], SMALL_SIZE), span[0], SMALL_SIZE)
        lines = [each for each in self.panel.layers if isinstance(each, Line) and np.size(each.x)]
        for group in groups[:_MOST_AT_RISK]:
            if len(groups) > 1:
                start = span[0]
                if line := next((each for each in lines if each.series == group.series), None):
                    block.shapes += key_of(line, start, block.height + 0.65 * SMALL_SIZE, inks)
                    start += KEY_WIDTH + 3
                block.write(wrapped(group.label, span[1] - start, SMALL_SIZE), start, SMALL_SIZE)
            add_under_ticks(block, x, {tick: _at_risk(group, tick) for tick in ticks})
            block.height += 1.5


def _at_risk(group: AtRisk, time: float) -> str:
    return f"{np.count_nonzero(np.asarray(group.time) >= time):,}"


def _add_marks(block: Block, marks: Marks, scale: Scale, span: tuple[float, float]) -> None:
    """Each mark has a row of its own, so that close ones cannot collide."""
    named = zip(marks.at, marks.names, strict=True)
    known = sorted((each for each in named if drawable([each[0]], scale.is_log).size), reverse=True)
    block.height += 2
    heading = marks.label
    if len(known) > _MOST_MARKS:
        heading += f" (the largest {_MOST_MARKS} of {len(known)} are named)"
    block.write(wrapped(heading, span[1] - span[0], SMALL_SIZE), span[0], SMALL_SIZE)
    for at, name in known[:_MOST_MARKS]:
        x = float(scale.place(at)[0])
        middle = block.height + 0.65 * SMALL_SIZE
        block.shapes.append(Dots([x], [middle], colour_of(marks.series), "v"))
        before, after = x - span[0] - 4, span[1] - x - 4
        if after >= min(before, width_of(name, SMALL_SIZE)):
            block.write(wrapped(name, after, SMALL_SIZE) or [""], x + 4, SMALL_SIZE)
        else:
            block.write(wrapped(name, before, SMALL_SIZE), x - 4, SMALL_SIZE, "right")
