"""Differential evolution on many small problems at once.

T is a step function, so gradients are useless, and its accepted set is ragged at the edge.
Populations have the shape (taus, terms, problems, members). All problems share their random
numbers, so the answer to one never depends on which others are solved with it.
"""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from .surface import Surface

TEAM = 8  # members among which one leader is chosen; populations are multiples of it


def propose(members: Floats, merit: Floats, rng: np.random.Generator) -> Floats:
    """Move each member towards the best of some team, and by the difference of two others.

    The moves are differences of members, so a coordinate that all share stays as it is.
    """
    *problems, size = members.shape
    best_in_team = merit.reshape(*merit.shape[:-1], -1, TEAM).argmax(axis=-1)
    first_of_team = np.arange(0, members.size, TEAM).reshape(*problems, -1)
    leaders = members.ravel()[first_of_team + best_in_team[:, None]]
    shuffle, follows = rng.permutation(size), rng.integers(0, size // TEAM, size)
    # One matrix product does all the gathering, and is several times quicker than indexing.
    steps, each = rng.uniform(0.3, 1.0, size), np.arange(size)
    mix = np.zeros((size + size // TEAM, size))
    mix[each, each] = 1 - steps
    mix[shuffle, each] += steps
    mix[shuffle[each - 1], each] -= steps
    mix[size + follows, each] = steps
    moved: Floats = np.concatenate([members, leaders], axis=-1) @ mix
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
