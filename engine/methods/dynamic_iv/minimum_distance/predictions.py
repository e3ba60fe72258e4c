"""What a fitted model says of starting treatment at a time z, at the covariates' means.

``theta`` holds full parameters, one row per draw, and results have the shape (draws, points).
Never treating is z = infinity.
"""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from .families import Family

# Five-point Gauss-Legendre rule on [0, 1].
_INNER, _OUTER = (math.sqrt(5 + sign * 2 * math.sqrt(10 / 7)) / 6 for sign in (-1, 1))
_NODES = 0.5 + np.array([-_OUTER, -_INNER, 0.0, _INNER, _OUTER])
_NODE_WEIGHTS = (
    np.array([322, 322, 512, 322, 322]) + np.array([-13, 13, 0, 13, -13]) * 70**0.5
) / 1800
_EVEN_PANELS = 25
_BATCH = 2_000_000  # draws x panels at a time


def cumulative_hazard(family: Family, theta: Floats, start: Floats, times: Floats) -> Floats:
    """Return Lambda(z, t), for one start and many times or for many starts and one time."""
    switch = np.minimum(start, times)
    after = family.cumulative(theta, 1, times) - family.cumulative(theta, 1, switch)
    return family.cumulative(theta, 0, switch) + np.where(start < times, after, 0.0)


def hazard(family: Family, theta: Floats, start: float, times: Floats) -> Floats:
    """Return equation (1): the untreated hazard before the start, the treated one from then on."""
    before, after = times[times < start], times[times >= start]
    return np.hstack([family.hazard(theta, 0, before), family.hazard(theta, 1, after)])


def quantiles(family: Family, theta: Floats, start: float, shares: Floats) -> Floats:
    """Return phi(z, u) of equation (3) at u = -log(1 - share)."""
    levels = -np.log1p(-shares)
    untreated = family.inverse(theta, 0, levels)
    if math.isinf(start):
        return untreated
    spent, skipped = (family.cumulative(theta, regime, np.array([start])) for regime in (0, 1))
    treated = family.inverse(theta, 1, np.maximum(levels - spent, 0.0) + skipped)
    return np.where(levels <= spent, untreated, treated)


def restricted_means(family: Family, theta: Floats, starts: Floats, horizon: float) -> Floats:
    """Return the mean of min(T, horizon) for each start.

    All starts share one set of quadrature panels, which end at every start and cut, and shrink
    towards 0, where a hazard may be infinite.
    """
    halvings = 14 + max(0, math.ceil(math.log2(horizon) - math.log2(family.time_scale)))
    shrinking = horizon * 0.5 ** np.arange(1, halvings + 1)
    even = np.linspace(0, horizon, _EVEN_PANELS + 1)
    edges = np.unique(np.minimum(np.concatenate([even, shrinking, starts, family.cuts]), horizon))
    chosen = np.searchsorted(edges, np.minimum(starts, horizon))
    batches = np.array_split(theta, math.ceil(len(theta) * edges.size / _BATCH))
    return np.vstack([_means_by_edge(family, batch, edges)[:, chosen] for batch in batches])


def _means_by_edge(family: Family, theta: Floats, edges: Floats) -> Floats:
    """Time lived untreated up to each edge, plus survivors' time under treatment from there."""
    untreated, untreated_time = _panels(family, theta, 0, edges)
    treated, treated_time = _panels(family, theta, 1, edges)
    survival, passes = np.exp(-untreated), np.exp(-np.fmax(np.diff(treated), 0.0))
    lived, remaining = np.zeros_like(survival), np.zeros_like(survival)
    lived[:, 1:] = np.cumsum(survival[:, :-1] * untreated_time, axis=1)
    for panel in reversed(range(edges.size - 1)):
        remaining[:, panel] = treated_time[:, panel] + passes[:, panel] * remaining[:, panel + 1]
    return np.asarray(lived + survival * remaining)


def _panels(family: Family, theta: Floats, regime: int, edges: Floats) -> tuple[Floats, Floats]:
    """Return H at the edges, and the mean time spent in each panel by those who enter it."""
    levels, widths = family.cumulative(theta, regime, edges), np.diff(edges)
    shares = np.zeros((len(theta), widths.size))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        inside = family.cumulative(theta, regime, edges[:-1] + node * widths)
        shares += weight * np.fmax(np.exp(levels[:, :-1] - inside), 0.0)  # 0 if H overflows
    return levels, shares * widths
