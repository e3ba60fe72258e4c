"""The naive likelihood, which takes the start of treatment as unrelated to prognosis."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from .families import PIECEWISE
from .spells import Spells, link


@kernel
def negative_log_likelihood(
    spells: Spells, rows: Ints, counts: Floats, full: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Return the sum of Lambda - event * log hazard, up to a constant, per event.

    ``gradient`` and ``curvature`` must arrive as zeros; they receive the exact derivatives.
    """
    family, event, cell, log_time, log_start, exposure, covariates = spells
    n_terms = covariates.shape[1]
    n_base = full.size - n_terms
    scales, slopes = np.empty(n_base), np.empty(n_base)  # rates or shapes; a row's dLambda
    for parameter in range(n_base):
        scales[parameter] = math.exp(full[parameter])
    total = n_events = 0.0
    for row in rows:
        log_risk = 0.0
        for term in range(n_terms):
            log_risk += covariates[row, term] * full[n_base + term]
        at_risk = counts[row] * math.exp(log_risk) if n_terms else counts[row]
        events = counts[row] * event[row]
        expected = 0.0
        if family == PIECEWISE:
            for piece in range(n_base):
                slopes[piece] = at_risk * scales[piece] * exposure[row, piece]
                expected += slopes[piece]
                gradient[piece] += slopes[piece]
                curvature[piece, piece] += slopes[piece]
            total -= events * full[cell[row]]
            gradient[cell[row]] -= events
        else:
            slopes[0] = slopes[1] = slopes[2] = slopes[3] = 0.0
            # The spell's end; then, for a switch, H0 at the switch and minus H1 at the switch.
            for point in range(3 if log_start[row] > -math.inf else 1):
                location = 2 * (cell[row] if point == 0 else point - 1)
                shape = location + 1
                stretch = scales[shape] * (log_time[row] if point == 0 else log_start[row])
                weight, exits = -at_risk if point == 2 else at_risk, events if point == 0 else 0.0
                level, slope, log_slope, bend, bend_slope = link(family, full[location] + stretch)
                expected += weight * level
                total -= exits * (log_slope + full[shape])
                first = weight * slope - exits * bend
                second = weight * slope * bend - exits * bend_slope
                gradient[location] += first
                gradient[shape] += first * stretch - exits
                curvature[location, location] += second
                curvature[shape, location] += second * stretch
                curvature[shape, shape] += (second * stretch + first) * stretch
                if n_terms:
                    slopes[location] += weight * slope
                    slopes[shape] += weight * slope * stretch
        total += expected - events * log_risk
        n_events += events
        for term in range(n_terms):
            value = covariates[row, term]
            gradient[n_base + term] += (expected - events) * value
            for parameter in range(n_base):
                curvature[n_base + term, parameter] += slopes[parameter] * value
            for other in range(term + 1):
                curvature[n_base + term, n_base + other] += (
                    expected * value * covariates[row, other]
                )
    for parameter in range(full.size):
        gradient[parameter] /= n_events
        for other in range(parameter + 1):
            curvature[parameter, other] /= n_events
            curvature[other, parameter] = curvature[parameter, other]
    return total / n_events
