"""The naive likelihood, which takes the start of treatment as unrelated to prognosis."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from .families import Shaped
from .solver import Quadratic
from .spells import BLOCK, Spells, index_of, relative_risks


def negative_log_likelihood(blocks: tuple[Spells, ...], shares: Floats, full: Floats) -> Quadratic:
    """Return the sum of Lambda - event * log hazard, up to a constant, per event.

    ``shares`` weighs the rows, and has one row per vector; or there is one vector, which is then
    taken under each row of ``shares``. The derivatives are exact.
    """
    n_vectors, size = len(shares), full.shape[1]
    value, n_events = np.zeros((2, n_vectors))
    gradient, curvature = np.zeros((n_vectors, size)), np.zeros((n_vectors, size, size))
    for spells in blocks:
        step = n_vectors if len(full) == 1 else max(1, BLOCK // spells.event.size)
        for first in range(0, n_vectors, step):
            some = slice(first, first + step)
            sums = Quadratic(value[some], gradient[some], curvature[some])
            n_events[some] += _add_block(spells, shares[some, spells.rows], full[some], sums)
    curvature += np.tril(curvature, -1).mT
    per_event = 1 / n_events
    return Quadratic(
        value * per_event, gradient * per_event[:, None], curvature * per_event[:, None, None]
    )


def _add_block(spells: Spells, shares: Floats, full: Floats, sums: Quadratic) -> Floats:
    """Add to the value, the gradient and the lower triangle of the curvature. Count the events."""
    value, gradient, curvature = sums
    covariates, risk = spells.covariates, relative_risks(spells, full)
    at_risk, n_base = shares if risk is None else shares * risk, full.shape[1] - len(covariates)
    if isinstance(spells.family, Shaped):
        levels = _add_shaped(spells, spells.family, shares, at_risk, full, sums)
    else:
        rates, cells = np.exp(full[:, :n_base]), np.arange(n_base)
        levels, slopes = rates @ spells.exposure, rates * (at_risk @ spells.exposure.T)
        events = shares @ (np.eye(n_base)[spells.cell] * spells.event[:, None])
        value -= np.vecdot(events, full[:, :n_base])
        gradient[:, :n_base] += slopes - events
        curvature[:, cells, cells] += slopes
        cross = (at_risk[:, None] * covariates) @ spells.exposure.T
        curvature[:, n_base:, :n_base] += cross * rates[:, None]
    value += np.vecdot(at_risk, levels)
    if risk is not None:
        expected, observed = at_risk * levels, shares @ (covariates * spells.event).T
        value -= np.vecdot(observed, full[:, n_base:])
        gradient[:, n_base:] += expected @ covariates.T - observed
        curvature[:, n_base:, n_base:] += np.tril((expected[:, None] * covariates) @ covariates.T)
    return shares @ spells.event.astype(np.float64)


def _add_shaped(
    spells: Spells, family: Shaped, shares: Floats, at_risk: Floats, full: Floats, sums: Quadratic
) -> Floats:
    """Add all that involves a location or shape, but for Lambda at x = 0, which is returned."""
    value, gradient, curvature = sums
    levels = np.zeros((len(full), spells.event.size))
    for term in spells.terms:
        index, location = index_of(term, full), 2 * term.regime
        level, slope = family.link(index)
        log_slope, bend, bend_slope = family.log_slope(index, level, slope)
        stretches = np.exp(full[:, location + 1, None]) ** np.arange(3)
        levels[:, term.rows] += level if term.sign > 0 else -level
        weight, powers = at_risk[:, term.rows], term.sign * term.powers
        # The first and second derivatives in the index, summed against the powers of log time
        first = _sums(weight, slope, powers)
        second = first if family.name == "weibull" else _sums(weight, slope * bend, powers)
        if len(spells.covariates):
            columns = spells.covariates[:, term.rows]
            for power in (0, 1):
                cross = _sums(weight, slope, columns * powers[power])
                curvature[:, 4:, location + power] += cross * stretches[:, power, None]
        if term.ends_spell:
            own, exits = shares[:, term.rows], powers * spells.event[term.rows]
            n_events = own @ exits[0]
            value -= _sums(own, log_slope, exits[:1])[:, 0] + n_events * full[:, location + 1]
            gradient[:, location + 1] -= n_events
            first, second = first - _sums(own, bend, exits), second - _sums(own, bend_slope, exits)
        first, second = first * stretches, second * stretches
        gradient[:, location : location + 2] += first[:, :2]
        curvature[:, location : location + 2, location] += second[:, :2]
        curvature[:, location + 1, location + 1] += second[:, 2] + first[:, 1]
    return levels


def _sums(weights: Floats, values: Floats | float, columns: Floats) -> Floats:
    """Sum weights * values * each column over the rows. Values that all share are used once."""
    if isinstance(values, float) or len(values) == 1:
        return weights @ (values * columns).T
    return (weights * values) @ columns.T
