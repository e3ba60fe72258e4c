"""Blocks of rows, and each row's cumulative hazard Lambda(Z, Y) under many parameter vectors.

    Lambda(z, t) = exp(x'gamma) * [H0(min(z, t)) + 1(z < t) * (H1(t) - H1(z))]

A full parameter vector holds regime 0, then regime 1, then gamma. ``full`` has one per row.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from .arguments import Subjects
from .families import Family, Piecewise

BLOCK = 16_000  # rows x parameter vectors worked on at a time, so that they stay in the cache


@dataclass(frozen=True, slots=True)
class Term:
    """One of the H in Lambda, for the rows that have it."""

    regime: int
    sign: float
    ends_spell: bool  # taken at the row's time, not at its start of treatment
    rows: slice
    powers: Floats  # 0, 1 and 2 of the log of that scaled time, shape (3, rows)


@dataclass(frozen=True, slots=True)
class Spells:
    """Consecutive rows, in the order of ``path_codes``."""

    family: Family
    rows: slice  # their place among all the rows that were cut into blocks
    event: Flags
    cell: Ints  # where the spell ends: its regime, or regime and interval if piecewise
    terms: tuple[Term, ...]  # none if piecewise
    exposure: Floats  # time in each piecewise cell, shape (cells, rows); else empty
    covariates: Floats  # standardised, shape (terms, rows)


def path_codes(time: Floats, start: Floats) -> Ints:
    """Return 0 for the untreated, 1 for those treated from time 0, and 2 for those who switch."""
    return np.asarray((start < time) * (1 + (start > 0)), np.int64)


def exit_cells(time: Floats, start: Floats, cuts: tuple[float, ...]) -> Ints:
    """Number the regime and interval in which each spell ends. A start at the end is too late."""
    return np.asarray((start < time) * (len(cuts) + 1) + np.searchsorted(cuts, time), np.int64)


def events_by_cell(subjects: Subjects, cuts: tuple[float, ...]) -> Floats:
    """Count the events in each of those cells."""
    cells = exit_cells(subjects.time, subjects.start, cuts)
    return np.bincount(cells, subjects.event, 2 * len(cuts) + 2).astype(np.float64)


def events_by_rate(events: Floats, common_shape: bool) -> Floats:
    """From events by cell, along the last axis, count those behind each free rate or ratio."""
    if not common_shape or events.shape[-1] == 2:
        return events
    by_regime = events.reshape(*events.shape[:-1], 2, -1)
    return np.concatenate([by_regime.sum(axis=-2), by_regime.sum(axis=-1)], axis=-1)


def spell_blocks(
    family: Family, time: Floats, event: Flags, start: Floats, covariates: Floats
) -> tuple[Spells, ...]:
    """Cut rows into blocks. They must be sorted by ``path_codes``."""
    blocks = []
    for first in range(0, time.size, BLOCK):
        rows = slice(first, first + BLOCK)
        end, switch = time[rows], start[rows]
        terms, exposure = _terms(end, switch, family), np.empty((0, 0))
        if isinstance(family, Piecewise):
            before = family.exposure(np.minimum(switch, end))
            exposure = np.hstack([before, family.exposure(end) - before]).T.copy()
        cell = exit_cells(end, switch, family.cuts)
        columns = covariates[rows].T.copy()
        blocks.append(Spells(family, rows, event[rows], cell, terms, exposure, columns))
    return tuple(blocks)


def _terms(time: Floats, start: Floats, family: Family) -> tuple[Term, ...]:
    if isinstance(family, Piecewise):
        return ()
    treated, switchers = np.searchsorted(path_codes(time, start), [1, 2])

    def term(regime: int, sign: float, at: Floats, rows: slice) -> Term:
        log_time = np.log(at[rows]) - np.log(family.time_scale)
        return Term(regime, sign, at is time, rows, np.vander(log_time, 3, True).T.copy())

    return (
        term(0, 1.0, time, slice(treated)),
        term(1, 1.0, time, slice(treated, None)),
        term(1, -1.0, start, slice(switchers, None)),
        term(0, 1.0, start, slice(switchers, None)),
    )


def index_of(term: Term, full: Floats) -> Floats:
    """Return a + exp(b) log t, shape (vectors, rows)."""
    index = np.exp(full[:, 2 * term.regime + 1, None]) * term.powers[1]
    index += full[:, 2 * term.regime, None]
    return np.asarray(index)


def chain_factors(spells: Spells, full: Floats) -> Floats:
    """Return exp of each parameter that is the log of a rate or a shape, and 1 for the others."""
    logs = slice(1, 4, 2) if spells.terms else slice(len(spells.exposure))
    factors = np.ones_like(full)
    factors[:, logs] = np.exp(full[:, logs])
    return factors


def relative_risks(spells: Spells, full: Floats) -> Floats | None:
    """Return exp(x'gamma) with shape (vectors, rows), if there are covariates."""
    n_terms = len(spells.covariates)
    return (
        np.exp(np.einsum("vt,tr->vr", full[:, -n_terms:], spells.covariates)) if n_terms else None
    )


def baseline_hazards(spells: Spells, full: Floats) -> tuple[Floats, Floats]:
    """Return Lambda(Z, Y) at x = 0, and its slopes in the parameters of the two regimes.

    The arrays have the shapes (vectors, rows) and (parameters, vectors, rows). A slope is taken
    in the rate or shape itself, not in its log: ``chain_factors`` completes it.
    """
    family = spells.family
    if isinstance(family, Piecewise):
        rates = np.exp(full[:, : len(spells.exposure)])
        return rates @ spells.exposure, np.repeat(spells.exposure[:, None], len(full), axis=1)
    shape = len(full), spells.event.size
    levels, slopes = np.empty(shape), np.empty((4, *shape))
    untreated, treated, _, switchers = (term.rows for term in spells.terms)
    slopes[2:, :, untreated] = slopes[:2, :, treated.start : switchers.start] = 0.0
    for term in spells.terms:
        level, slope = family.link(index_of(term, full))
        by_location, by_shape = slopes[2 * term.regime : 2 * term.regime + 2, :, term.rows]
        if term.sign < 0:
            levels[:, term.rows] -= level
            by_location -= slope
            by_shape -= slope * term.powers[1]
            continue
        by_location[:] = slope
        np.multiply(slope, term.powers[1], out=by_shape)
        if term.ends_spell:
            levels[:, term.rows] = level
        else:
            levels[:, term.rows] += level
    return levels, slopes


def cumulative_hazards(blocks: tuple[Spells, ...], full: Floats) -> Floats:
    """Return Lambda(Z, Y) of every row, under one parameter vector."""
    levels = []
    for spells in blocks:
        level, risk = baseline_hazards(spells, full[None])[0], relative_risks(spells, full[None])
        levels.append(level[0] if risk is None else level[0] * risk[0])
    return np.concatenate(levels)
