"""A smooth outline around the points of a grid that lie in a set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....engine.core.arrays import Flags, Floats
from ....engine.results.figures import Layer, Region

_PASSES = 8
_MARGIN = 0.04  # how firmly a point is held on its own side


def stacked(layers: Sequence[Layer]) -> list[Layer]:
    """Put the regions first, each grown by those before it and lying under them.

    What shows of each is the same. But a sliver between two outlines is smooth, where an outline
    of its own would follow single points of the grid.
    """
    regions: list[Region] = []
    for layer in layers:
        if isinstance(layer, Region):
            above = regions[0].inside if regions else False
            regions.insert(0, replace(layer, inside=np.logical_or(layer.inside, above)))
    return [*regions, *(layer for layer in layers if not isinstance(layer, Region))]


def outline(x: Floats, y: Floats, inside: Flags) -> list[Floats]:
    """Return closed rings that hold exactly the points ``inside``, of shape (len(y), len(x)).

    The indicator is blurred, but no point may change its sign. So the stairs of the grid go, and
    even a single point or hole stays.
    """
    from contourpy import contour_generator

    if min(inside.shape, default=0) < 2:
        return []
    field = np.where(inside, 1.0, -1.0)
    for _ in range(_PASSES):
        padded = np.pad(field, 1, mode="edge")
        rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
        field = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16
        field = np.where(inside, np.maximum(field, _MARGIN), np.minimum(field, -_MARGIN))
    points, offsets, *_ = contour_generator(x, y, field, fill_type="OuterOffset").filled(0, 2)
    return [
        ring
        for corners, starts in zip(points, offsets, strict=True)
        for ring in np.split(np.asarray(corners, dtype=float), np.asarray(starts)[1:-1])
    ]
