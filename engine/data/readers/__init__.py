"""One reader per file format. Each returns the columns that the spec names."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ....specs.data import DataSpec
from ...errors import DataError
from ..cells import CellReader
from ..column import Column
from ..header import locate
from ..log import Log
from ..numerals import Numerals


@dataclass(frozen=True, slots=True)
class Table:
    columns: dict[str, Column]
    sha256: str


def read_table(spec: DataSpec, source: Path | pd.DataFrame, log: Log) -> Table:
    if isinstance(source, Path):
        try:
            digest = hashlib.sha256(source.read_bytes())
        except OSError as error:
            raise DataError(
                f"cannot read {source.name}: {error.strerror}.", key="data.path"
            ) from None
        frame, first = pd.read_csv(source, dtype=str, keep_default_na=False), 2
    else:
        frame, first, digest = source, 1, hashlib.sha256()
    positions = locate(spec, [str(name) for name in frame.columns], log)
    numerals = Numerals(spec.decimal, "point", lambda: pa.array([], pa.string()), log)
    reader, rows = CellReader(spec.missing_values, numerals), np.arange(len(frame)) + first
    columns = {n: reader.series(n, frame.iloc[:, at], rows) for n, at in positions.items()}
    if first == 1:
        for column in columns.values():
            digest.update(column.numbers.tobytes())
    return Table(columns, digest.hexdigest())
