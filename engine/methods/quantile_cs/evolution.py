"""Differential evolution on many small problems at once.

T is a step function, so gradients are useless, and its accepted set is ragged at the edge.
Populations have the shape (taus, terms, problems, members). All problems share their random
numbers, so the answer to one never depends on which others are solved with it.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from .surface import Surface

_LEADERS = 0.125  # share of the members that the others move towards


def propose(members: Floats, merit: Floats, rng: np.random.Generator) -> Floats:
    """Move each member towards a leader, and by the difference of two others.

    The moves are differences of members, so a coordinate that all share stays as it is.
    """
    size = members.shape[-1]
    ranks = rng.integers(0, max(2, int(_LEADERS * size)), size)
    leaders: Ints = np.argsort(-merit, axis=-1, kind="stable")[..., ranks]
    first_members = np.arange(0, members.size, size).reshape(*members.shape[:-1], 1)
    shuffle = rng.permutation(size)
    moved: Floats = members.take(first_members + leaders[:, None])
    moved -= members
    moved += members.take(shuffle, axis=-1)
    moved -= members.take(shuffle.take(np.arange(1, size + 1), mode="wrap"), axis=-1)
    moved *= rng.uniform(0.3, 1.0, size)
    moved += members
    return moved


def minimise(
    surface: Surface, members: Floats, generations: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return each problem's best point, shape (taus, terms, problems), and its ratio."""
    ratio = surface.ratio(members)
    for _ in range(generations):
        trial = propose(members, -ratio, rng)
        trial_ratio = surface.ratio(trial)
        members = np.where((trial_ratio < ratio)[:, None], trial, members)
        ratio = np.minimum(ratio, trial_ratio)
    best = ratio.argmin(axis=-1)[:, None, :, None]
    return np.take_along_axis(members, best, axis=-1)[..., 0], ratio.min(axis=-1)


def scatter(n_terms: int, size: int, rng: np.random.Generator) -> Floats:
    """Return offsets of about unit length, shape (terms, 1, size). The first is zero."""
    offsets: Floats = rng.standard_normal((n_terms, 1, size)) / n_terms**0.5
    offsets[..., 0] = 0.0
    return offsets
