"""The orthogonal estimator's formulas, one row and one bin at a time."""

import math

import numpy as np
from scipy.integrate import trapezoid
from scipy.optimize import minimize

EVENT, DROP_OUT, ADMINISTRATIVE = 1, 2, 3


def exposures(time, knots):
    """Return the share of each bin that each row lives through, shape (rows, bins)."""
    return np.clip((time[:, None] - knots[:-1]) / np.diff(knots), 0, 1)


def failures(time, chosen, knots):
    return chosen[:, None] & (knots[:-1] < time[:, None]) & (time[:, None] <= knots[1:])


def hazards(time, chosen, covariates, weights, knots, penalties):
    """Maximise the ridge Poisson likelihood over the baseline and the coefficients together."""
    centred = covariates - np.average(covariates, axis=0, weights=weights)
    z = centred / np.sqrt(np.average(centred**2, axis=0, weights=weights))
    lived, fails = exposures(time, knots), failures(time, chosen, knots)
    counts = weights @ fails
    stage = math.sqrt(12) * ((np.cumsum(counts) - counts / 2) / counts.sum() - 0.5)
    used = counts > 0

    def unpack(parameters):
        slopes = parameters[used.sum() :].reshape(len(penalties), -1)
        effects = sum(np.outer(z @ c, stage[used] ** power) for power, c in enumerate(slopes))
        return parameters[: used.sum()] + effects, slopes

    def loss(parameters):
        log_hazard, slopes = unpack(parameters)
        terms = fails[:, used] * log_hazard - lived[:, used] * np.exp(log_hazard)
        return -weights @ terms.sum(axis=1) + np.dot(penalties, (slopes**2).sum(axis=1)) / 2

    start = np.append(np.full(used.sum(), -2.0), np.zeros(len(penalties) * z.shape[1]))
    fitted = np.zeros(lived.shape)
    fitted[:, used] = np.exp(unpack(minimize(loss, start, method="BFGS").x)[0])
    return fitted


def row_curves(time, cause, event, drop_out, administrative, knots, copula):
    """Return one row's 1 - S, P and O at the end of each bin, given its three hazards."""

    def phi(u):
        return copula.phi(np.array([u]))[0]

    def psi(u):
        return -u * copula.phi_prime(np.array([u]))[0]

    m, g, j_sum, phi_sum, influence, curves = 1.0, 1.0, 0.0, 0.0, 0.0, []
    for k, lived in enumerate(exposures(np.array([time]), knots)[0]):
        total = event[k] + drop_out[k]
        share, m_next = event[k] / total, m * math.exp(-total)
        g_middle, g = g * math.exp(-administrative[k] / 2), g * math.exp(-administrative[k])
        fails = cause != ADMINISTRATIVE and knots[k] < time <= knots[k + 1]
        j_next = j_sum + (1 if fails else 1 - math.exp(total * lived)) / (m * g_middle)
        phi_sum += share * (phi(m_next) - phi(m))
        influence += share * (psi(m_next) * j_next - (psi(m) * j_sum if k else 0))
        if fails:
            surprise = (cause == EVENT) - share
            influence += surprise * (phi(m_next) - phi(m)) / (g_middle * (m - m_next))
        m, j_sum, s = m_next, j_next, copula.phi_inverse(np.array([phi_sum]))[0]
        seen = min(1, g * m * psi(s) / (s * psi(m)))
        curves.append((1 - s, 1 - s + influence * s / psi(s), seen))
    return np.transpose(curves)


def window_mean(knots, values, event_time, centre, half_width):
    """Average one row's pseudo-values: straight between knots, but a step at an untied event."""
    if event_time is not None:
        after = np.searchsorted(knots, event_time)
        knots = np.insert(knots, after, [event_time - 1e-9, event_time])
        values = np.insert(values, after, values[after - 1 : after + 1])
    points = np.clip(np.r_[-np.inf, knots, np.inf], centre - half_width, centre + half_width)
    return trapezoid(np.interp(points, knots, values), points) / (2 * half_width)
