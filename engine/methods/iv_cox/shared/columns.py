"""A variable is an array of numbers, or of integer codes from 0 for categories."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, Ints


def is_category(values: Floats | Ints) -> bool:
    return values.dtype.kind == "i"


def columns_of(values: Floats | Ints) -> Floats:
    """Return regressors: the numbers themselves, or a dummy for each code but 0."""
    if is_category(values):
        return np.equal.outer(values, np.arange(1, values.max() + 1)).astype(np.float64)
    return values.astype(np.float64, copy=False)[:, None]
