"""Workbooks: .xlsx, .xlsm, .xls and .ods."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ....specs.data import DataSpec
from ...core.errors import DataError
from ..header import locate, uses_of
from ..log import Log
from ..spelling import in_rows
from .choice import table_named
from .files import DataFile
from .grid import Grid, Header, find_header, n_top_rows, read_grid
from .sheet_source import UNCOMPUTED, SheetSource, source_of
from .table import Columns, parsing


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the named sheet, or else the one visible sheet that has the spec's columns."""
    content = file.content()
    with parsing("a workbook"):
        source = source_of(content, file.size)
        with _opened(content) as workbook:
            titles = _candidates(workbook, spec)
            sheets = {title: workbook.get_sheet_by_name(title) for title in source.sound(titles)}
        tops = {
            title: sheet.to_python(skip_empty_area=False, nrows=n_top_rows(spec))
            for title, sheet in sheets.items()
        }
        header = find_header(tops, spec, "sheet", log)
        positions = locate(spec, header.names, log)
        grid: Grid = sheets[header.table].to_python(skip_empty_area=False)
        in_use = {positions[use.name]: use.name for use in uses_of(spec)}
        _restore_faults(grid, header, in_use, source)
        source.mend(grid, in_use)
    return read_grid(grid, header, positions, spec, log, point_is_usual=True)


def _opened(content: bytes) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise DataError("the workbook needs a password. Save a copy without one.") from None


def _candidates(workbook: CalamineWorkbook, spec: DataSpec) -> list[str]:
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if spec.sheet is not None:
        return [table_named(spec.sheet, [each.name for each in sheets], "sheet", "sheet")]
    return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]


def _restore_faults(
    grid: Grid, header: Header, in_use: Mapping[int, str], source: SheetSource
) -> None:
    """Put back errors such as #REF!, and refuse formulas without a result. Both come as blanks."""
    if not any(cells[at] == "" for cells in grid[header.row :] for at in in_use):
        return
    uncomputed = defaultdict(list)
    for row, position, fault in source.faults(header.table):
        if position in in_use and header.row <= row < len(grid):
            if fault == UNCOMPUTED:
                uncomputed[position].append(row + 1)
            else:
                grid[row][position] = fault
    for position, rows in uncomputed.items():
        raise DataError(
            f'column "{in_use[position]}" holds a formula with no stored result in '
            f"{in_rows(np.array(rows))}. Open the workbook in a spreadsheet program and save it."
        )
