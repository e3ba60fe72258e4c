"""Look for half-lines that stay inside the accepted set, and so make interval ends infinite.

Far along a direction, each node's fitted time has gone to -inf or +inf, where its term of T is a
known constant, unless the direction leaves that node where it is. The cheapest directions thus
hold as many nodes still as can be: one fewer independent nodes than there are coefficients.
Such a piece of the set may be thin or detached, so a local search cannot be trusted to find it.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.resampling import random_stream
from .evolution import TEAM, minimise, scatter
from .surface import ACCEPTED, Surface

_DISTANCES = 4.0 ** np.arange(1, 12)
_STILL = 1e-7  # a smaller cosine is a right angle
_MOVED = 1e-6
_PER_END = 4


def accepted_rays(
    surface: Surface, centre: Floats, outward: Floats, seed: int
) -> tuple[Floats, Flags]:
    """Find the accepted rays of one tau's surface.

    Returns a point on each ray, shape (rays, terms), and which interval ends they make infinite.
    """
    rng, n_terms = random_stream(seed, "rays"), surface.n_terms
    directions = _affordable_directions(surface, outward, rng)
    starts, endless = [], np.zeros(outward.shape[1], dtype=bool)
    if not directions.size:
        return np.empty((0, n_terms)), endless
    far = centre[:, None] + _DISTANCES[-1] * directions
    members = far[None, :, :, None] + scatter(n_terms, TEAM * n_terms, rng)
    points, ratios = minimise(surface, members, 8 * n_terms, rng)
    for index in np.flatnonzero(ratios[0] <= ACCEPTED):
        moved = directions[:, index] @ outward > _MOVED
        if (moved & ~endless).any():
            endless |= moved
            back = np.outer(directions[:, index], _DISTANCES[-1] - _DISTANCES)
            line = points[0, :, index, None] - back
            starts.append(line[:, np.argmax(surface.ratio(line[None])[0] <= ACCEPTED)])
    return np.reshape(starts, (-1, n_terms)), endless


def _affordable_directions(surface: Surface, outward: Floats, rng: np.random.Generator) -> Floats:
    """Return, for each end, the cheapest few directions whose moving nodes pass the test."""
    normals = surface.loadings[0] / _lengths(surface.loadings[0])[:, None]
    below, above = (limit[0] for limit in surface.limits())
    directions = _directions(normals, below, above, rng)
    cosines = normals @ directions
    cost = below @ (cosines < -_STILL) + above @ (cosines > _STILL)
    directions = directions[:, np.argsort(cost, kind="stable")[: (cost <= ACCEPTED).sum()]]
    repeated = np.triu(directions.T @ directions > 1 - 1e-12, k=1).sum(axis=0) > 0
    moves_end = (directions.T @ outward > _MOVED) & ~repeated[:, None]
    return directions[:, (moves_end & (moves_end.cumsum(axis=0) <= _PER_END)).any(axis=1)]


def _directions(normals: Floats, below: Floats, above: Floats, rng: np.random.Generator) -> Floats:
    """Draw unit directions, shape (terms, draws), and their opposites.

    Each holds nodes still in a random order: any order, or one that favours the nodes which
    cost most to send down, or up.
    """
    n_nodes, n_terms = normals.shape
    preference = np.log(np.stack([np.ones(n_nodes), below, above]) + 1e-6)
    sharpness = np.geomspace(0.5, 8, 16 * n_terms)[:, None, None]
    priority = (sharpness * preference).reshape(-1, n_nodes)
    priority += rng.gumbel(size=priority.shape)
    draws = np.arange(len(priority))
    remainders = np.repeat(normals[None], draws.size, axis=0)
    for step in range(n_terms):
        lengths = _lengths(remainders)
        chosen = np.where(lengths > 1e-6, priority, -np.inf).argmax(axis=1)
        unit = remainders[draws, chosen] / lengths[draws, chosen, None]
        if step < n_terms - 1:
            remainders -= (remainders @ unit[..., None]) * unit[:, None]
    return np.concatenate([unit, -unit]).T


def _lengths(vectors: Floats) -> Floats:
    """Return lengths along the last axis, never quite zero."""
    lengths: Floats = np.sqrt(np.einsum("...d,...d->...", vectors, vectors)) + 1e-300
    return lengths
