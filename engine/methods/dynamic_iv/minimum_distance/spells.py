"""The rows as the kernels read them, and each row's cumulative hazard Lambda(Z, Y).

    Lambda(z, t) = exp(x'gamma) * [H0(min(z, t)) + 1(z < t) * (H1(t) - H1(z))]

A full parameter vector holds regime 0, then regime 1, then gamma.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.compiled import kernel
from .families import LOG_ROOT_TWO_PI, LOGLOGISTIC, PIECEWISE, WEIBULL, Family, Piecewise

_NORMAL_TAIL = 30.0  # beyond this the normal tail is about to underflow


class Spells(NamedTuple):
    """A named tuple, since kernels cannot read a dataclass."""

    family: int
    event: Flags
    cell: Ints  # where the spell ends: its regime, or regime and interval if piecewise
    log_time: Floats
    log_start: Floats  # of treatment; -inf if the spell lies in one regime throughout
    exposure: Floats  # time in each piecewise cell, shape (n, cells); else (n, 0)
    covariates: Floats  # standardised, shape (n, terms)


def exit_cells(time: Floats, start: Floats, cuts: tuple[float, ...]) -> Ints:
    """Number the regime and interval in which each spell ends. A start at the end is too late."""
    return np.asarray((start < time) * (len(cuts) + 1) + np.searchsorted(cuts, time), np.int64)


def events_by_rate(cells: Ints, cuts: tuple[float, ...], common_shape: bool) -> Ints:
    """Count the events, given by their cells, that bear on each free rate or ratio of rates."""
    events = np.bincount(cells, minlength=2 * len(cuts) + 2)
    if not (common_shape and cuts):
        return events
    by_regime = events.reshape(2, -1)
    return np.concatenate([by_regime.sum(axis=0), by_regime.sum(axis=1)])


def build_spells(
    family: Family, time: Floats, event: Flags, start: Floats, covariates: Floats
) -> Spells:
    """Arrange rows for the kernels. ``start`` is infinite for the never treated."""
    switches = (start > 0) & (start < time)
    log_scale = math.log(family.time_scale)
    log_start = np.full(time.size, -np.inf)
    log_start[switches] = np.log(start[switches]) - log_scale
    exposure = np.empty((time.size, 0))
    if isinstance(family, Piecewise):
        before = family.exposure(np.minimum(start, time))
        exposure = np.hstack([before, family.exposure(time) - before])
    return Spells(
        family.code,
        event,
        exit_cells(time, start, family.cuts),
        np.log(time) - log_scale,
        log_start,
        exposure,
        np.ascontiguousarray(covariates),
    )


@kernel
def link(family: int, index: float) -> tuple[float, float, float, float, float]:
    """Return B and B' at ``index``, then log B' with its first two derivatives."""
    if family == WEIBULL:
        level = math.exp(index)
        return level, level, index, 1.0, 0.0
    if family == LOGLOGISTIC:
        small = math.exp(-abs(index))
        level = (index if index > 0 else 0.0) + math.log1p(small)
        slope = (1.0 if index > 0 else small) / (1.0 + small)
        return level, slope, index - level, 1.0 - slope, slope * (slope - 1.0)
    log_density = -0.5 * index * index - LOG_ROOT_TWO_PI
    if index < _NORMAL_TAIL:
        level = -math.log(0.5 * math.erfc(index * math.sqrt(0.5)))
        slope = math.exp(log_density + level)
    else:  # Laplace's continued fraction for the normal hazard
        slope = index + 1.0 / (index + 2.0 / (index + 3.0 / (index + 4.0 / index)))
        level = math.log(slope) - log_density
    return level, slope, log_density + level, slope - index, slope * (slope - index) - 1.0


@kernel
def cumulative_hazards(
    spells: Spells, full: Floats, rows: Ints, levels: Floats, slopes: Floats
) -> None:
    """Fill ``levels[k]`` with Lambda(Z, Y) of ``rows[k]``, and ``slopes[k]`` with its gradient."""
    family, _, cell, log_time, log_start, exposure, covariates = spells
    n_base = full.size - covariates.shape[1]
    if family == PIECEWISE:
        for k in range(rows.size):
            levels[k] = 0.0
        for piece in range(n_base):
            rate = math.exp(full[piece])
            for k in range(rows.size):
                slopes[k, piece] = rate * exposure[rows[k], piece]
                levels[k] += slopes[k, piece]
    else:
        location0, shape0, location1, shape1 = (
            full[0],
            math.exp(full[1]),
            full[2],
            math.exp(full[3]),
        )
        for k in range(rows.size):
            row = rows[k]
            treated, switches = cell[row] == 1, log_start[row] > -math.inf
            level = by_location0 = by_shape0 = by_location1 = by_shape1 = 0.0
            if switches or not treated:
                stretch = shape0 * (log_start[row] if switches else log_time[row])
                level, by_location0, _, _, _ = link(family, location0 + stretch)
                by_shape0 = by_location0 * stretch
            if treated:
                stretch = shape1 * log_time[row]
                after, by_location1, _, _, _ = link(family, location1 + stretch)
                by_shape1 = by_location1 * stretch
                if switches:
                    stretch = shape1 * log_start[row]
                    skipped, slope, _, _, _ = link(family, location1 + stretch)
                    after -= skipped
                    by_location1 -= slope
                    by_shape1 -= slope * stretch
                level += after
            levels[k] = level
            slopes[k, 0], slopes[k, 1] = by_location0, by_shape0
            slopes[k, 2], slopes[k, 3] = by_location1, by_shape1
    if n_base == full.size:
        return
    for k in range(rows.size):
        log_risk = 0.0
        for term in range(covariates.shape[1]):
            log_risk += covariates[rows[k], term] * full[n_base + term]
        risk = math.exp(log_risk)
        levels[k] *= risk
        for parameter in range(n_base):
            slopes[k, parameter] *= risk
        for term in range(covariates.shape[1]):
            slopes[k, n_base + term] = levels[k] * covariates[rows[k], term]
