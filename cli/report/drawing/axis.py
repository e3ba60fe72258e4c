"""The horizontal axis, which curves and forest plots share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .lettering import LEADING, SMALL_SIZE, balanced, widest
from .scales import Scale
from .shapes import Block, Stroke, Words

TICK_LENGTH = 2.5
TICK_GAP = 5.0  # the least space between two labels


def add_x_axis(
    block: Block, scale: Scale, ticks: Mapping[float, str], label: str, span: tuple[float, float]
) -> None:
    """Add the axis at the bottom of a block. Its label is centred on it, as ``span`` allows."""
    y, places = block.height, scale.place(list(ticks))
    block.shapes.append(Stroke([scale.start, scale.end], [y, y]))
    block.shapes.append(Stroke(np.repeat(places, 3), [y, y + TICK_LENGTH, np.nan] * len(ticks)))
    block.height += TICK_LENGTH + 0.5
    add_under_ticks(block, scale, ticks)
    lines = balanced(label, span[1] - span[0])
    half = widest(lines) / 2
    block.height += 1
    middle = min(max((scale.start + scale.end) / 2, span[0] + half), span[1] - half)
    block.write(lines, middle, align="center")


def add_under_ticks(block: Block, scale: Scale, texts: Mapping[float, str]) -> None:
    for x, text in zip(scale.place(list(texts)), texts.values(), strict=True):
        block.shapes.append(Words(text, x, block.height + SMALL_SIZE, SMALL_SIZE, "center"))
    block.height += LEADING * SMALL_SIZE
