"""Cells of categorical columns, and ranks."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .arrays import Floats, Ints


def cross_codes(columns: Iterable[Ints], n: int) -> tuple[Ints, Ints]:
    """Number the combinations of codes that occur, in lexical order.

    Returns each row's cell and the first row of each cell. No columns give one cell.
    """
    cell, first_rows = np.zeros(n, dtype=np.int64), np.zeros(1, dtype=np.int64)
    for codes in columns:
        combined = cell * (int(codes.max()) + 1) + codes
        _, first_rows, cell = np.unique(combined, return_index=True, return_inverse=True)
    return cell, first_rows


def rows_by_code(codes: Ints) -> list[Ints]:
    """Return the row numbers of each code that occurs, keeping their order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def midranks(values: Floats) -> Floats:
    """Return ranks from 1, with tied values sharing the mean of theirs."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - (counts - 1) / 2)[position]
    return ranks
