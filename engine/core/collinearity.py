"""Find, and name, a column that adds nothing to the ones before it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .notices import listing

_TOLERANCE = 1e-7  # share of a column's spread that must be its own


def collinearity(matrix: Floats, terms: Sequence[str]) -> str:
    """Describe the first column that is constant, or is a constant plus a mix of earlier ones.

    Returns a clause such as ``"b" is a linear combination of "a"``, or nothing at full rank.
    """
    for term, spread in zip(terms, np.ptp(matrix, axis=0), strict=True):
        if spread == 0:
            return f'"{term}" is constant'
    centred = matrix / np.abs(matrix).max(axis=0)
    centred -= centred.mean(axis=0)
    products = centred.T @ centred
    lengths = np.sqrt(np.diag(products))
    if (np.linalg.eigvalsh(products / lengths / lengths[:, None]) > _TOLERANCE).all():
        return ""  # each column's own share is at least the root of that, so no QR is needed
    triangle = np.asarray(np.linalg.qr(centred / lengths, mode="r"))
    for column, term in enumerate(terms):
        if column >= len(triangle) or abs(triangle[column, column]) < _TOLERANCE:
            mix = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
            others = (f'"{terms[int(each)]}"' for each in np.flatnonzero(np.abs(mix) > 1e-6))
            return f'"{term}" is a linear combination of {listing(others)}'
    return ""
