"""Arrange a figure's panels on sheets, each one column wide and at most a page high."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice
from string import ascii_uppercase

import numpy as np

from ....engine.results.figures import Figure, Intervals, Marks, Panel, Rule
from ....engine.results.wording import listing
from .curves import Curves
from .forest import Columns, forest_blocks, is_forest
from .inks import Inks
from .layers import extent
from .legend import legend_block
from .lettering import SMALL_SIZE, TITLE_SIZE, wrapped
from .scales import drawable, floats
from .shapes import Block

MARGIN = 3.0
WIDTH = 252.0 - 2 * MARGIN  # 89 mm in all
PAGE_HEIGHT = 660.0  # 233 mm
GAP = 7.0  # between blocks
MOST_SHEETS = 10
_MOST_STACKED = 3  # more panels than this go two to a row
_FOREST_FOOT = 110.0  # kept free for a last row and the axis

Sheet = list[Block]


def sheets_of(figure: Figure, heading: str = "") -> list[Sheet]:
    """Return no sheet if there is nothing to draw. Whatever is left out is said on the last."""
    panels = [panel for panel in figure.panels if _has_values(panel)]
    if not panels:
        return []
    inks, head, notes = Inks(panels), Block(), Block()
    head.write(wrapped(heading, WIDTH, TITLE_SIZE), 0, TITLE_SIZE)
    legend = legend_block(panels, inks, WIDTH)
    if blank := [p.title or p.y_label for p in figure.panels if not _has_values(p)]:
        _note(notes, f"Not drawn, for lack of finite values: {listing(blank)}.")
    room = PAGE_HEIGHT - 2 * MARGIN - sum(each.height + GAP for each in (head, legend, notes))
    pages = list(islice(_pages(_blocks(_lettered(panels), inks, room), room), MOST_SHEETS + 1))
    if len(pages) > MOST_SHEETS:
        _note(notes, f"The figure stops after {MOST_SHEETS} sheets. The tables hold the rest.")
    sheets = [[head, *page, legend] for page in pages[:MOST_SHEETS]]
    sheets[-1].append(notes)
    return [[block for block in sheet if block.height] for sheet in sheets]


def _note(block: Block, text: str) -> None:
    block.write(wrapped(text, WIDTH, SMALL_SIZE), 0, SMALL_SIZE)


def _has_values(panel: Panel) -> bool:
    for layer in panel.layers:
        xs, ys = extent(layer)
        if isinstance(layer, Intervals):
            if any((~np.isnan(floats(each))).any() for each in xs):
                return True
        elif not isinstance(layer, Rule | Marks) and drawable(ys, panel.log_y).size:
            return True
    return False


def _lettered(panels: list[Panel]) -> list[Panel]:
    if not 1 < len(panels) <= len(ascii_uppercase):
        return panels
    lettered = zip(ascii_uppercase, panels, strict=False)
    return [replace(panel, title=f"({letter}) {panel.title}") for letter, panel in lettered]


def _pages(blocks: Iterator[Block], room: float) -> Iterator[list[Block]]:
    page: list[Block] = []
    for block in blocks:
        if page and sum(each.height + GAP for each in page) + block.height > room:
            yield page
            page = []
        page.append(block)
    yield page


def _blocks(panels: list[Panel], inks: Inks, room: float) -> Iterator[Block]:
    columns = Columns.of([panel for panel in panels if is_forest(panel)], WIDTH)
    for are_forests, run in groupby(panels, is_forest):
        if not are_forests:
            yield from _curve_blocks(list(run), inks, is_alone=len(panels) == 1)
            continue
        for panel in run:
            title = _titles([panel], [(0, WIDTH)])
            for block in forest_blocks(panel, columns, inks, title.height, room - _FOREST_FOOT):
                yield Block(title.shapes + block.shapes, block.height)


def _curve_blocks(panels: list[Panel], inks: Inks, *, is_alone: bool) -> Iterator[Block]:
    """An odd panel goes first and takes the whole row, so that no cell of the grid is empty."""
    n_wide = len(panels) if len(panels) <= _MOST_STACKED else len(panels) % 2
    height = 145.0 if is_alone else 112.0 if len(panels) == 2 else 95.0
    wide = [Curves.of(panel, panels, height) for panel in panels[:n_wide]]
    yield from _grid([[each] for each in wide], inks)
    narrow = [Curves.of(panel, panels, 85.0) for panel in panels[n_wide:]]
    pairs = [
        [left, replace(right, y_label=[]) if right.y_label == left.y_label else right]
        for left, right in zip(narrow[::2], narrow[1::2], strict=True)
    ]
    yield from _grid(pairs, inks)


def _grid(rows: list[list[Curves]], inks: Inks) -> Iterator[Block]:
    """All frames get the same width, and those of a column line up."""
    margins = [
        (max(each.left_margin for each in column), max(each.right_margin for each in column))
        for column in zip(*rows, strict=True)
    ]
    spans, edge = [], 0.0
    for left, right in margins:
        frame = (WIDTH + GAP - sum(map(sum, margins))) / len(margins) - GAP
        spans.append((edge, edge + left + frame + right))
        edge = spans[-1][1] + GAP
    for row in rows:
        title = _titles([each.panel for each in row], spans)
        parts = [
            each.block(title.height + 3, span, margin, inks)
            for each, span, margin in zip(row, spans, margins, strict=True)
        ]
        shapes = [shape for part in (title, *parts) for shape in part.shapes]
        yield Block(shapes, max(part.height for part in parts))


def _titles(panels: Sequence[Panel], spans: Sequence[tuple[float, float]]) -> Block:
    block = Block()
    for panel, (left, right) in zip(panels, spans, strict=True):
        title = Block()
        title.write(wrapped(panel.title, right - left, TITLE_SIZE), left, TITLE_SIZE)
        block = Block(block.shapes + title.shapes, max(block.height, title.height))
    return block
