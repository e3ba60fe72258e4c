"""Project the accepted set of each tau on each coefficient, with no box from the user.

Every finite end belongs to an accepted point, so the errors of the search are inward.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.resampling import random_stream
from .evolution import TEAM, minimise, propose, scatter
from .rays import accepted_rays
from .surface import ACCEPTED, Surface

INFINITE = 1e4  # an end this many units out is infinite; a typical set has a radius of one
_MAX_ROUNDS = 40
_SETTLED = 0.004  # share of an interval's width that a further round must add to count
_NARROW_ABOVE = (0.65, 0.8, 0.9)  # smallest ratios beyond which a set gets more rounds
_ROUNDS = np.array([2, 3, 6, 16])
_SPREAD = 0.6  # of a new population
_LOOK_AHEAD = 0.06  # share of the distance covered
_PENALTY = 3.0  # distances covered that one unit of ratio costs


@dataclass(frozen=True, slots=True)
class Projections:
    """One row per tau. The ends of an empty set are NaN."""

    low: Floats  # (taus, terms)
    high: Floats
    centre: Floats  # (taus, terms): the best point found, in the surface's coordinates
    smallest_ratio: Floats  # (taus,): T / critical value there
    extremes: tuple[Floats, ...]  # (points, terms): where the ends were found, likewise


@dataclass(frozen=True, slots=True)
class Search:
    """How hard to look, and with which random numbers."""

    n_terms: int
    effort: int
    seed: int

    @property
    def size(self) -> int:
        return 2 * TEAM * self.n_terms

    @property
    def generations(self) -> int:
        return 12 * self.n_terms


def project(surface: Surface, search: Search) -> Projections:
    """Find the lowest and highest accepted value of each coefficient at each tau."""
    centre, smallest = _find_centres(surface, search)
    lengths = np.linalg.norm(surface.basis, axis=2)
    upward = (surface.basis / lengths[..., None]).transpose(0, 2, 1)
    outward = np.concatenate([-upward, upward], axis=2)  # (taus, terms, ends)
    reach, furthest = _reach(surface, centre, smallest, outward, search)
    extremes = [points.T for points in furthest]
    for tau in range(len(centre)):
        starts, endless = accepted_rays(surface.only([tau]), centre[tau], outward[tau], search.seed)
        if len(starts):
            copies = np.full(len(starts), tau)
            along = surface.only(copies)
            ratios = along.ratio(starts)
            further, points = _reach(along, starts, ratios, outward[copies], search, endless)
            reach[tau] = np.fmax(reach[tau], np.fmax.reduce(further))
            extremes[tau] = np.vstack([extremes[tau], starts, *points.transpose(0, 2, 1)])
            if smallest[tau] > ACCEPTED:
                centre[tau], smallest[tau] = starts[ratios.argmin()], ratios.min()
    down, up = np.split(reach, 2, axis=1)
    low, high = surface.origin - lengths * down, surface.origin + lengths * up
    return Projections(low, high, centre, smallest, tuple(extremes))


def _find_centres(surface: Surface, search: Search) -> tuple[Floats, Floats]:
    """Minimise the ratio. Where it stays just above 1, try again before calling the set empty."""
    centre, smallest = np.zeros_like(surface.origin), np.full(len(surface.origin), np.inf)
    active = np.arange(len(centre))
    for attempt in range(12 * search.effort):
        rng = random_stream(search.seed, "centre", attempt)
        offsets = _SPREAD * scatter(search.n_terms, search.size, rng)
        members = centre[active, :, None, None] + offsets
        if attempt % 2:  # the best point so far would draw the others back to itself
            members[..., 0] = members[..., 1]
        point, ratio = minimise(surface.only(active), members, search.generations, rng)
        better = ratio[:, 0] < smallest[active]
        centre[active[better]], smallest[active[better]] = point[better, :, 0], ratio[better, 0]
        in_doubt = (smallest > ACCEPTED) & ((smallest < 1.1) | (attempt < 2 * search.effort))
        if not (active := np.flatnonzero(in_doubt)).size:
            break
    return centre, smallest


def _reach(
    surface: Surface,
    start: Floats,
    start_ratio: Floats,
    outward: Floats,
    search: Search,
    endless: Flags | None = None,
) -> tuple[Floats, Floats]:
    """Return how far the set extends along each outward direction, and the points that do so.

    Rounds of search repeat until one adds nothing. A set that is nearly empty breaks up into
    islands, and gets more rounds. From a start that is rejected, the answer is NaN.
    """
    at_start = np.einsum("tde,td->te", outward, start)
    best = np.repeat(start[..., None], outward.shape[2], axis=2)
    gained = np.zeros_like(at_start)
    infinite = np.zeros(gained.shape, dtype=bool) | (False if endless is None else endless)
    min_rounds = search.effort * _ROUNDS[np.searchsorted(_NARROW_ABOVE, start_ratio)]
    inside = start_ratio <= ACCEPTED
    active = np.flatnonzero(inside & ~infinite.all(axis=1))
    for number in range(_MAX_ROUNDS * search.effort):
        if not active.size:
            break
        rng = random_stream(search.seed, "ends", number)
        before = gained.copy()
        best[active], gained[active] = _push(
            surface.only(active), start[active], best[active], outward[active], search, rng
        )
        infinite |= gained > INFINITE
        best = np.where(infinite[:, None], start[..., None], best)
        gained[infinite] = 0.0
        width = gained + np.roll(gained, search.n_terms, axis=1)
        moving = (gained - before > _SETTLED * width).any(axis=1)
        active = active[(moving | (number + 1 < min_rounds))[active]]
    return np.where(inside[:, None], np.where(infinite, np.inf, at_start + gained), np.nan), best


def _push(
    surface: Surface,
    start: Floats,
    best: Floats,
    outward: Floats,
    search: Search,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Run one round from the best points so far; return the new ones, and their distances.

    Members are rewarded for distance only up to a little beyond the best accepted point, and
    pay for a ratio above 1. They thus gather on a plane just outside the known set and look
    for a gap in it, but do not run off to where T levels out.
    """
    base = np.einsum("tde,td->te", outward, start)[..., None]

    def distance_of(points: Floats) -> Floats:
        distance: Floats = np.einsum("tde,tdem->tem", outward, points) - base
        return distance

    gained = distance_of(best[..., None])
    trial = _SPREAD * scatter(search.n_terms, search.size, rng) * np.maximum(gained, 0.5)[:, None]
    trial += best[..., None] + outward[..., None] * np.where(gained > 1e-6, 0.0, 0.5)[:, None]
    members, distance, excess = trial, 0.0 * gained, np.full_like(gained, np.inf)
    for remaining in np.linspace(1, 0, search.generations):
        trial_ratio, trial_distance = surface.ratio(trial), distance_of(trial)
        _keep_furthest(best, gained, trial, np.where(trial_ratio <= ACCEPTED, trial_distance, 0.0))
        unit = np.maximum(gained, 0.3)
        plane = gained + unit * (_SETTLED + _LOOK_AHEAD * remaining)
        trial_excess = _PENALTY * np.maximum(trial_ratio - 1, 0.0)
        merit = np.minimum(distance, plane) - unit * excess
        trial_merit = np.minimum(trial_distance, plane) - unit * trial_excess
        better = trial_merit > merit
        members = np.where(better[:, None], trial, members)
        distance = np.where(better, trial_distance, distance)
        excess = np.where(better, trial_excess, excess)
        trial = propose(members, np.maximum(merit, trial_merit), rng)
    return best, gained[..., 0]


def _keep_furthest(best: Floats, gained: Floats, points: Floats, distances: Floats) -> None:
    """Update ``best`` and ``gained`` in place where one of the points lies further out."""
    tau, end = np.nonzero(distances.max(axis=-1) > gained[..., 0])
    member = distances[tau, end].argmax(axis=-1)
    best[tau, :, end] = points[tau, :, end, member]
    gained[tau, end, 0] = distances[tau, end, member]
