"""The union set's projection on a pair of coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.resampling import random_stream
from .criterion import Criterion
from .evolution import minimise, scatter
from .search import Search
from .sets import Box, PairRegion, TauSet, hull
from .surface import ACCEPTED, LOOK_UPS, Surface, tabulate

_MARGIN = 0.05  # share of the intervals' width that is shown around them
_TOWARDS_INFINITY = 4.0  # search units shown where an end is infinite


@dataclass(frozen=True, slots=True)
class Searched:
    """One tau after its search."""

    criterion: Criterion
    result: TauSet
    centre: Floats  # the best point found, in the coordinates of ``tabulate([criterion])``
    extremes: Floats  # likewise, the points at the intervals' ends
    best: Floats  # the centre as coefficients
    unit: Floats  # the change in each coefficient over one unit of those coordinates


def pair_region(
    in_range: Sequence[Searched],
    independent: Searched,
    pair: list[int],
    n_values: int,
    search: Search,
) -> PairRegion | None:
    """Mark the pairs of values that some values of the other coefficients make acceptable."""
    if all(each.result.box.is_empty for each in in_range):
        return None
    window = hull(_finite_box(each) for each in (*in_range, independent))
    margin = _MARGIN * (window.high - window.low)
    x, y = np.linspace(window.low - margin, window.high + margin, n_values).T[pair]
    cells = np.stack([values.ravel() for values in np.meshgrid(x, y)])
    nothing = np.zeros(cells.shape[1], dtype=bool)
    if_independent = _accepted(independent, cells, nothing, pair, search)
    accepted = nothing
    for each in in_range:
        if each is independent:
            accepted = accepted | if_independent
        else:
            accepted = _accepted(each, cells, accepted, pair, search)
    return PairRegion(x, y, accepted.reshape(y.size, -1), if_independent.reshape(y.size, -1))


def _finite_box(searched: Searched) -> Box:
    box, reach = searched.result.box, _TOWARDS_INFINITY * searched.unit
    low = np.where(np.isinf(box.low), searched.best - reach, box.low)
    return Box(low, np.where(np.isinf(box.high), searched.best + reach, box.high))


def _accepted(
    searched: Searched, cells: Floats, known: Flags, pair: list[int], search: Search
) -> Flags:
    """Add the cells that this tau accepts to those already known to be accepted."""
    box = searched.result.box
    in_box = ((box.low[pair, None] <= cells) & (cells <= box.high[pair, None])).all(axis=0)
    open_cells = np.flatnonzero(in_box & ~known)
    accepted = known.copy()
    if search.n_terms == 2:
        statistic = searched.criterion.statistic(cells[np.argsort(pair)][:, open_cells].T)
        accepted[open_cells] = statistic <= searched.criterion.critical_value
        return accepted
    surface = tabulate([searched.criterion])
    per_block = max(1, LOOK_UPS // (search.size * len(searched.criterion.curves)))
    for start in range(0, open_cells.size, per_block):
        block = open_cells[start : start + per_block]
        smallest = _profile(surface, searched, cells[:, block], pair, search)
        accepted[block] = smallest <= ACCEPTED
    return accepted


def _profile(
    surface: Surface, searched: Searched, cells: Floats, pair: list[int], search: Search
) -> Floats:
    """Minimise the ratio over the other coefficients, with the pair held at each cell.

    The set may have long arms, so members start near the spokes from its centre to its extremes.
    """
    held = surface.basis[0, pair]
    lengths = np.linalg.norm(held, axis=1, keepdims=True)
    held, targets = held / lengths, (cells - surface.origin[0, pair, None]) / lengths
    onto_cell, centre = np.linalg.pinv(held), searched.centre[:, None]
    free = np.eye(search.n_terms) - onto_cell @ held
    moves = onto_cell @ (targets - held @ centre)  # from the centre to each cell
    spokes = np.resize(searched.extremes, (search.size, search.n_terms)).T - centre
    shadows = spokes - free @ spokes
    along = np.maximum(moves.T @ shadows, 0.0) / (np.square(shadows).sum(axis=0) + 0.01)
    rng = random_stream(search.seed, "region")
    offsets = scatter(search.n_terms, search.size, rng)[:, 0] * np.geomspace(0.02, 1, search.size)
    members = along * (free @ spokes)[:, None] + (free @ offsets)[:, None]
    members += (centre + moves)[:, :, None]
    generations = 6 * (search.n_terms - 2) * search.effort
    smallest: Floats = minimise(surface, members[None], generations, rng)[1][0]
    return smallest
