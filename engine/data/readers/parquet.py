"""Parquet files."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from ....specs.data import DataSpec
from ...core.errors import DataError
from ..cells import CellReader
from ..column import Column
from ..header import locate
from ..log import Log
from ..spelling import tidy
from .files import DataFile, check_size
from .table import Columns, check_row_count, parsing, read_each

# With a missing value among them, they would otherwise be rounded to doubles.
_LONG_INTEGERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use, and no others."""
    with parsing("Parquet"), file.open() as stream:
        parquet = pyarrow.parquet.ParquetFile(stream)
        header = parquet.schema_arrow.names
        positions = locate(spec, header, log)
        check_row_count(parquet.metadata.num_rows)
        names = sorted({header[position] for position in positions.values()})
        check_size(_unpacked_size(parquet.metadata, names), stored=file.size)
        table = parquet.read(columns=names, use_threads=False)
        table.validate(full=True)
    check_row_count(table.num_rows)
    cells, rows = CellReader(spec, log), np.arange(1, table.num_rows + 1)

    def read_column(name: str, position: int) -> Column:
        values = table[header[position]]
        if pa.types.is_nested(values.type):
            raise DataError(f'column "{name}" holds lists or records. Store one value per row.')
        with parsing("Parquet"):
            series = values.to_pandas(date_as_object=False, types_mapper=_LONG_INTEGERS.get)
        about = table.schema.field(header[position]).metadata or {}
        title = tidy(about.get(b"label", b"").decode(errors="replace"))
        return replace(cells.series(name, series, rows), title=title)

    return read_each(positions, read_column, spec, log)


def _unpacked_size(metadata: pyarrow.parquet.FileMetaData, names: list[str]) -> int:
    groups = (metadata.row_group(at) for at in range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    return sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
