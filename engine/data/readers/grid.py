"""A table held as rows of cells, with "" for an empty one: a sheet, or a table in a web page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ....specs.data import MISSING_VALUES, DataSpec
from ...core.errors import DataError
from ..cells import CellReader
from ..column import Column
from ..header import uses_of
from ..log import Log
from ..spelling import number_text, quoted, tidy
from .choice import table_with_columns
from .layout import HEADER_SEARCH_ROWS, header_score, wanted_names
from .table import Columns, check_row_count, read_each

Grid = list[list[Any]]

_EVIDENCE_ROWS = 200  # whose text may show the decimal mark
_EXCEL_DIGITS = 1e15  # it turns further digits into zeros
_EXCEL_ORIGIN = date(1899, 12, 30).toordinal()


class Header(NamedTuple):
    table: str
    row: int  # from 1
    names: list[str]


def n_top_rows(spec: DataSpec) -> int:
    """Return how many rows ``find_header`` looks at."""
    return spec.header_row or HEADER_SEARCH_ROWS


def find_header(tables: Mapping[str, Grid], spec: DataSpec, kind: str, log: Log) -> Header:
    """Find the table, and its row, with the most of the spec's columns."""
    headers = {title: _header_of(title, grid, spec) for title, grid in tables.items()}
    names = {title: header.names for title, header in headers.items()}
    header = headers[table_with_columns(names, spec, kind, "sheet")]
    if not any(header.names):
        raise DataError(
            f"the {kind} {quoted(header.table)} has no column names where they were looked for. "
            "Check data.sheet and data.header_row."
        )
    log.detected[kind] = header.table
    if header.row > 1:
        log.detected["header"] = f"row {header.row}"
    return header


def _header_of(title: str, grid: Grid, spec: DataSpec) -> Header:
    wanted, first = wanted_names(spec), spec.header_row or 1
    candidates = (
        Header(title, row, [number_text(c) if type(c) is float else tidy(str(c)) for c in cells])
        for row, cells in enumerate(grid[first - 1 : n_top_rows(spec)], first)
    )
    return max(
        candidates, key=lambda each: header_score(each.names, wanted), default=Header(title, 1, [])
    )


def read_grid(
    grid: Grid,
    header: Header,
    positions: Mapping[str, int],
    spec: DataSpec,
    log: Log,
    *,
    point_is_usual: bool,
) -> Columns:
    """Read the rows below the header that are not empty. All rows have one length."""
    probe = positions[spec.event.column]
    kept = [
        at
        for at, cells in enumerate(grid[header.row :], header.row)
        if type(cells[probe]) is float or not _is_empty(cells)
    ]
    check_row_count(len(kept))
    body, rows = [grid[at] for at in kept], np.array(kept, dtype=np.int64) + 1
    in_use = sorted({positions[use.name] for use in uses_of(spec)})
    evidence = [cells[at] for cells in body[:_EVIDENCE_ROWS] for at in in_use]
    texts = [cell for cell in evidence if isinstance(cell, str)]
    reader = CellReader(spec, log, point_is_usual=point_is_usual, other_cells=texts)

    def read_column(name: str, position: int) -> Column:
        values = [cells[position] for cells in body]
        column = replace(reader.objects(name, values, rows), exact_below=_EXCEL_DIGITS)
        if spec.missing_values == MISSING_VALUES or column.text is None:
            return column
        serials = [v.toordinal() - _EXCEL_ORIGIN if type(v) is date else np.nan for v in values]
        return reader.without_coded_serials(column, np.array(serials, dtype=np.float64))

    return read_each(positions, read_column, spec, log)


def _is_empty(cells: Sequence[object]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)
