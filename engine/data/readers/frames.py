"""A pandas DataFrame handed over in place of a file."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ....specs.data import DataSpec
from ..cells import CellReader
from ..column import Column
from ..header import locate, uses_of
from ..log import Log
from ..spelling import tidy
from .table import Columns, check_row_count, read_each


def read_frame(frame: pd.DataFrame, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use. Rows are numbered from 1, whatever the index."""
    positions = locate(spec, [str(name) for name in frame.columns], log)
    check_row_count(len(frame))
    cells, rows = CellReader(spec, log), np.arange(1, len(frame) + 1)
    titles = frame.attrs.get("column_names_to_labels")  # as pandas.read_spss leaves them

    def read_column(name: str, position: int) -> Column:
        title = titles.get(frame.columns[position]) if isinstance(titles, Mapping) else None
        column = cells.series(name, frame.iloc[:, position], rows)
        return replace(column, title=tidy(str(title or "")))

    return read_each(positions, read_column, spec, log)


def digest_of(columns: Columns, spec: DataSpec) -> str:
    """Return a SHA-256 of the values in use, which the version of pandas does not change."""
    digest = hashlib.sha256()
    for name in sorted({use.name for use in uses_of(spec)}):
        column = columns[name]
        digest.update(name.encode(errors="replace") + b"\0")
        numbers = np.where(np.isnan(column.numbers), np.nan, column.numbers)  # one kind of NaN
        digest.update(numbers.astype("<f8").tobytes())
        exact = column.exact if name in (spec.id, spec.cluster) else None
        for text in (each for each in (column.text, exact) if each is not None):
            encoded = text.fill_null("").dictionary_encode()
            digest.update("\0".join(encoded.dictionary.to_pylist()).encode())
            digest.update(encoded.indices.to_numpy().astype("<i4").tobytes())
    return digest.hexdigest()
