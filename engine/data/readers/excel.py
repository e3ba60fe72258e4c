"""Excel workbooks (.xlsx and .xlsm)."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from ....specs.data import DataSpec
from ....specs.errors import suggestion
from ...core.errors import DataError
from ...results.wording import listing
from ..cells import CellReader
from ..header import folded, locate
from ..log import Log
from ..spelling import in_rows, quoted, tidy
from .files import DataFile, check_size
from .layout import HEADER_SEARCH_ROWS, header_score, wanted_names
from .table import Columns, check_row_count, parsing, read_each

_ROWS_IN_A_SHEET = 1_048_576


@dataclass(frozen=True, slots=True)
class _Header:
    sheet: str
    row: int
    names: list[str]
    score: tuple[int, int]


@dataclass(frozen=True, slots=True)
class _Body:
    rows: list[int]
    values: dict[int, list[object]]  # by position in the row
    valueless: set[tuple[int, int]]  # row and position of cells that exist but hold no value


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the named sheet, or else the one sheet that has the spec's columns."""
    _check_archive(file)
    with _workbook(file, formulas=False) as workbook:
        header = _find_header(workbook, spec)
        log.detected["sheet"] = header.sheet
        if header.row > 1:
            log.detected["header"] = f"row {header.row}"
        positions = locate(spec, header.names, log)
        body = _read_body(workbook, header, sorted(set(positions.values())))
    if body.valueless:
        _refuse_uncomputed_formulas(file, header, body)
    check_row_count(len(body.rows))
    texts = [v for values in body.values.values() for v in values[:200] if isinstance(v, str)]
    cells, rows = CellReader(spec, log, other_cells=texts), np.array(body.rows, dtype=np.int64)
    return read_each(
        positions, lambda name, at: cells.objects(name, body.values[at], rows), spec, log
    )


def _check_archive(file: DataFile) -> None:
    with parsing("an Excel workbook"), zipfile.ZipFile(file.path) as archive:
        members = archive.infolist()
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise DataError(
            f"{file.path.name} is a zip archive but not an .xlsx workbook. Unpack it or, if it is "
            "a spreadsheet of another kind, save it as .xlsx or CSV."
        )
    check_size(sum(member.file_size for member in members), stored=file.size)


@contextmanager
def _workbook(file: DataFile, *, formulas: bool) -> Iterator[Any]:
    with parsing("an Excel workbook"), file.path.open("rb") as stream:
        workbook = openpyxl.load_workbook(
            stream, read_only=True, data_only=not formulas, keep_links=False
        )
        with closing(workbook):
            yield workbook


def _rows(workbook: Any, sheet: str) -> Iterator[tuple[int, Sequence[Any]]]:
    workbook[sheet].reset_dimensions()  # some programs state too small a range
    for row, cells in enumerate(workbook[sheet].iter_rows(), 1):
        if row > _ROWS_IN_A_SHEET:
            raise DataError("the sheet has more rows than Excel allows. Export the data as CSV.")
        yield row, cells


def _find_header(workbook: Any, spec: DataSpec) -> _Header:
    if spec.sheet is None:
        sheets = [sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    else:
        sheets = [_sheet_named(spec.sheet, [sheet.title for sheet in workbook.worksheets])]
    headers = [_header_of(workbook, sheet, spec) for sheet in sheets]
    best = max(headers, key=lambda header: header.score)
    complete = [header.sheet for header in headers if header.score[0] == len(wanted_names(spec))]
    if len(complete) > 1:
        raise DataError(
            f"the sheets {listing(map(quoted, complete))} all have the spec's columns. Under data, "
            f"name one:  sheet: {complete[0]}",
            key="data.sheet",
        )
    if not any(best.names):
        raise DataError(
            f"the sheet {quoted(best.sheet)} has no column names where they were looked for. "
            "Check data.sheet and data.header_row."
        )
    return best


def _sheet_named(name: str, titles: list[str]) -> str:
    by_number = {str(number): title for number, title in enumerate(titles, 1)}
    if title := (by_number | {folded(title): title for title in titles}).get(folded(name)):
        return title
    raise DataError(
        f'the workbook has no sheet "{name}". Its sheets are {listing(map(quoted, titles), 20)}.'
        f"{suggestion(name, titles)}",
        key="data.sheet",
    )


def _header_of(workbook: Any, sheet: str, spec: DataSpec) -> _Header:
    wanted, best = wanted_names(spec), _Header(sheet, 1, [], (0, 0))
    span = (spec.header_row - 1, spec.header_row) if spec.header_row else (0, HEADER_SEARCH_ROWS)
    for row, cells in islice(_rows(workbook, sheet), *span):
        names = ["" if cell.value is None else tidy(str(cell.value)) for cell in cells]
        if (score := header_score(names, wanted)) > best.score:
            best = _Header(sheet, row, names, score)
    return best


def _read_body(workbook: Any, header: _Header, positions: list[int]) -> _Body:
    body = _Body([], {position: [] for position in positions}, set())
    for row, cells in islice(_rows(workbook, header.sheet), header.row, None):
        if all(cell.value is None or not str(cell.value).strip() for cell in cells):
            continue
        body.rows.append(row)
        for position, values in body.values.items():
            cell = cells[position] if position < len(cells) else EMPTY_CELL
            values.append(cell.value)
            if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n":
                body.valueless.add((row, position))
    return body


def _refuse_uncomputed_formulas(file: DataFile, header: _Header, body: _Body) -> None:
    """A workbook written by a script holds formulas without results, which look like blanks."""
    with _workbook(file, formulas=True) as workbook:
        formulas = [
            (row, position)
            for row, cells in _rows(workbook, header.sheet)
            for position in body.values
            if (row, position) in body.valueless and cells[position].data_type == "f"
        ]
    if formulas:
        rows = np.array([row for row, position in formulas if position == formulas[0][1]])
        raise DataError(
            f'column "{header.names[formulas[0][1]]}" holds a formula with no stored result in '
            f"{in_rows(rows)}. Open the workbook in a spreadsheet program and save it again."
        )
