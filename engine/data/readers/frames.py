"""A pandas DataFrame handed over in place of a file."""

from __future__ import annotations

import hashlib

import numpy as np
import pandas as pd

from ....specs.data import DataSpec
from ..cells import CellReader
from ..header import locate
from ..log import Log
from .table import Columns, check_row_count, read_each


def read_frame(frame: pd.DataFrame, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use. Rows are numbered from 1, whatever the index."""
    positions = locate(spec, [str(name) for name in frame.columns], log)
    check_row_count(len(frame))
    cells, rows = CellReader(spec, log), np.arange(1, len(frame) + 1)
    return read_each(
        positions, lambda name, at: cells.series(name, frame.iloc[:, at], rows), spec, log
    )


def digest_of(columns: Columns) -> str:
    """Return a SHA-256 of the values in use, which the version of pandas does not change."""
    digest = hashlib.sha256()
    for name, column in sorted(columns.items()):
        digest.update(name.encode(errors="replace") + b"\0")
        numbers = np.where(np.isnan(column.numbers), np.nan, column.numbers)  # one kind of NaN
        digest.update(numbers.astype("<f8").tobytes())
        if column.text is not None:
            encoded = column.text.fill_null("").dictionary_encode()
            digest.update("\0".join(encoded.dictionary.to_pylist()).encode())
            digest.update(encoded.indices.to_numpy().astype("<i4").tobytes())
    return digest.hexdigest()
