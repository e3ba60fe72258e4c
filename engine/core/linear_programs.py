"""The range of each coordinate over a polyhedron with few variables.

A dual simplex method. It exists because importing ``scipy.optimize`` takes longer than a whole
analysis; the tests hold it to that library's answers.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .errors import EstimationError

_TOLERANCE = 1e-9


def coordinate_ranges(matrix: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the least and greatest x[j] subject to lower <= matrix @ x <= upper.

    ``matrix`` must have full column rank. Limits may be infinite, and so may the answers. All
    answers are NaN if no x is feasible.
    """
    n_variables = matrix.shape[1]
    # Orthonormal columns and limits of size one make a single tolerance right in any units.
    orthonormal, triangle = np.linalg.qr(matrix)
    limits = np.concatenate([upper, -lower])
    finite = np.isfinite(limits)
    unit = np.abs(limits[finite]).max(initial=0.0) or 1.0
    normals = np.vstack([orthonormal, -orthonormal])[finite]
    objectives = np.linalg.inv(triangle)
    lengths = np.linalg.norm(objectives, axis=1)
    directions = objectives / lengths[:, None]
    maxima = [
        _maximise(each, normals, limits[finite] / unit) for each in (*-directions, *directions)
    ]
    down, up = np.reshape(maxima, (2, n_variables)) * lengths * unit
    if np.isnan(maxima).any():
        return np.full(n_variables, np.nan), np.full(n_variables, np.nan)
    return -down, up


def _maximise(objective: Floats, normals: Floats, limits: Floats) -> float:
    """Maximise objective @ x subject to normals @ x <= limits; NaN if that is infeasible.

    The start is a corner of the box |x| <= M. M stays symbolic and larger than any number, so
    limits and vertices have two columns: the multiple of M, and the rest.
    """
    size = objective.size
    normals = np.vstack([np.eye(size), -np.eye(size), normals])
    sides = np.zeros((len(normals), 2))
    sides[: 2 * size, 0], sides[2 * size :, 1] = 1.0, limits
    basis = np.arange(size) + size * (objective < 0)
    for iteration in range(200 * len(normals)):
        inverse = np.linalg.inv(normals[basis])
        vertex, multipliers = inverse @ sides[basis], objective @ inverse
        gross, fine = (normals @ vertex - sides).T
        violation = gross if gross.max() > _TOLERANCE else np.where(gross < -_TOLERANCE, 0.0, fine)
        if violation.max() <= _TOLERANCE:
            of_m, rest = objective @ vertex
            return np.inf if of_m > _TOLERANCE else float(rest)
        # The worst violation is quickest; Bland's rule of the lowest index cannot cycle.
        entering = np.argmax(violation if iteration < 20 * size else violation > _TOLERANCE)
        pivots = normals[entering] @ inverse
        usable = np.flatnonzero(pivots > _TOLERANCE)
        if not usable.size:
            return np.nan
        steps = np.maximum(multipliers[usable], 0.0) / pivots[usable]
        tied = usable[steps <= steps.min() + 1e-12]
        basis[tied[np.argmin(basis[tied])]] = entering
    raise EstimationError("a linear program did not converge. Drop nearly collinear covariates.")
