"""Smoothing kernels, as densities on [-1, 1]."""

from __future__ import annotations

import numpy as np

from .arrays import Floats


def epanechnikov(distance: Floats) -> Floats:
    """3/4 (1 - d^2), for a distance in bandwidths."""
    return 0.75 * np.maximum(1.0 - distance * distance, 0.0)


def bisquare(distance: Floats) -> Floats:
    """15/16 (1 - d^2)^2, for a distance in bandwidths."""
    return 15 / 16 * np.square(np.maximum(1.0 - distance * distance, 0.0))
