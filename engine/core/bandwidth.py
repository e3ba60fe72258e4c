"""The data-driven bandwidth of the paper's variant."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from .arrays import Floats

_GRID_POINTS = 2048
_REACH = 20  # robust standard deviations; rows further out have no neighbours that matter


def plug_in_bandwidth(values: Floats) -> float:
    """Return the Epanechnikov half-width that minimises a density estimate's integrated error.

    This is the two-stage direct plug-in of Sheather and Jones: h = (15 / (n ψ4))^(1/5), where
    ψr, the mean r-th derivative of the density, is estimated at a bandwidth chosen from ψ(r+2),
    and ψ8 is that of a normal law.
    """
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    scale = min(values.std(ddof=1), (high - low) / 1.349 or math.inf)
    gaps, pair_shares = _binned_pairs((values - median) / scale)
    psi = 105 / (32 * math.sqrt(math.pi))
    for order in (6, 4):
        hermite = [0] * order + [1]
        at_zero = hermeval(0, hermite) / math.sqrt(2 * math.pi)
        pilot = (-2 * at_zero / (psi * values.size)) ** (1 / (order + 3))
        derivative = hermeval(gaps / pilot, hermite) * np.exp(-0.5 * (gaps / pilot) ** 2)
        psi = pair_shares @ derivative / (math.sqrt(2 * math.pi) * pilot ** (order + 1))
    return float(scale * (15 / (psi * values.size)) ** 0.2)


def _binned_pairs(values: Floats) -> tuple[Floats, Floats]:
    """Return a grid of gaps, and the share of all ordered pairs of values that lie so far apart."""
    near = values[np.abs(values) <= _REACH]
    spacing = max(float(np.ptp(near)), 1.0) / (_GRID_POINTS - 2)
    part, whole = np.modf((near - near.min()) / spacing)
    point = whole.astype(np.int64)
    counts = np.bincount(point, 1 - part, _GRID_POINTS) + np.bincount(point + 1, part, _GRID_POINTS)
    pairs = np.fft.irfft(np.abs(np.fft.rfft(counts, 2 * _GRID_POINTS)) ** 2)[:_GRID_POINTS]
    pairs[1:] *= 2
    return spacing * np.arange(_GRID_POINTS, dtype=np.float64), pairs / values.size**2
