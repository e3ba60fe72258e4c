"""Split the rows of a text file into cells, refusing any row that does not fit the header."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...core.arrays import Ints
from ...core.errors import DataError
from ...results.wording import counted
from ..cells import one_array
from ..numerals import flags
from ..spelling import SPACES, in_rows, number_in


@dataclass(frozen=True, slots=True)
class Shape:
    """What the rows below the header look like."""

    delimiter: str
    first_row: int  # number of the first of them in the file
    width: int  # cells in a row
    n_named: int  # a row may end after this many, since the columns beyond have no name
    n_headed: int  # cells beyond this many have no place in the header, and must be empty


@dataclass(frozen=True, slots=True)
class Records:
    """The rows that are not empty."""

    rows: Ints
    cells: dict[int, pa.Array]  # by position in the row


def count_line_ends(content: bytes) -> int:
    """Count in blocks with NumPy, which is several times faster than ``bytes.count``."""
    codes, block = np.frombuffer(content, dtype=np.uint8), 1024**2
    starts = range(0, codes.size, block)
    return sum(int(np.count_nonzero(codes[at : at + block] == ord("\n"))) for at in starts)


def split_records(body: bytes, shape: Shape, positions: Sequence[int]) -> Records:
    """Read the cells at some positions: with Arrow if each line is one whole row, else slowly."""
    return split_regular(body, shape, positions) or split_carefully(body, shape, positions)


def split_regular(body: bytes, shape: Shape, positions: Sequence[int]) -> Records | None:
    """Return ``None`` unless every line is empty or a row of the full width."""
    surplus = range(shape.n_headed, shape.width)
    kept = [str(position) for position in (*positions, *surplus)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(
                column_names=[str(position) for position in range(shape.width)], use_threads=False
            ),
            pyarrow.csv.ParseOptions(
                delimiter=shape.delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=kept, column_types=dict.fromkeys(kept, pa.large_string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count_line_ends(body) + 1:
        return None
    if any(not _is_blank(table[str(position)]).all() for position in surplus):
        return None
    is_empty = np.ones(table.num_rows, dtype=np.bool_)
    for position in positions:
        if is_empty.any():
            is_empty &= _is_blank(table[str(position)])
    if is_empty.any():  # so far as the columns in use go; the others decide
        lines, filler = body.split(b"\n"), f'{SPACES}"{shape.delimiter}'
        is_empty[is_empty] = [
            not lines[at].decode().strip(filler) for at in np.flatnonzero(is_empty)
        ]
        table = table.filter(pa.array(~is_empty))
    cells = {position: one_array(table[str(position)]) for position in positions}
    return Records(np.flatnonzero(~is_empty) + shape.first_row, cells)


def _is_blank(cells: pa.ChunkedArray) -> np.typing.NDArray[np.bool_]:
    return flags(pc.equal(pc.utf8_trim(one_array(cells), SPACES), ""))


def split_carefully(body: bytes, shape: Shape, positions: Sequence[int]) -> Records:
    """Read row by row, allowing for line breaks in cells and naming the rows that are ragged."""
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(body), "utf-8"), delimiter=shape.delimiter)
    columns: list[list[str]] = [[] for _ in positions]
    rows, ragged = [], {}
    row, n_lines = shape.first_row - 1, 0
    try:
        for row, record in enumerate(reader, shape.first_row):
            if reader.line_num > n_lines + 1 and any(_holds_rows(cell, shape) for cell in record):
                raise _unclosed_quote(row)
            n_lines = reader.line_num
            if not "".join(record).strip(SPACES):
                continue
            is_spilling = "".join(record[shape.n_headed :]).strip(SPACES)
            if is_spilling or not shape.n_named <= len(record) <= shape.width:
                ragged[row] = len(record)
                continue
            rows.append(row)
            for column, position in zip(columns, positions, strict=True):
                column.append(record[position])
    except csv.Error:
        raise DataError(
            f"a cell in row {row + 1} runs on for over {csv.field_size_limit():,} characters. Look "
            'there for a quotation mark (") that is not closed.'
        ) from None
    if ragged:
        raise _ragged(ragged, shape)
    cells = (pa.array(column, pa.large_string()) for column in columns)
    return Records(np.array(rows, dtype=np.int64), dict(zip(positions, cells, strict=True)))


def _holds_rows(cell: str, shape: Shape) -> bool:
    """Tell rows swallowed by a stray quote from a remark that runs over several lines."""
    _, *later = cell.split("\n")
    n_delimiters = shape.width - 1
    fits = any(line.count(shape.delimiter) == n_delimiters for line in later)
    fits |= cell.count(shape.delimiter) == n_delimiters * len(later)
    pieces = re.split(f"[\n{re.escape(shape.delimiter)}]", cell)
    return bool(later) and fits and any(number_in(piece.strip()) is not None for piece in pieces)


def _unclosed_quote(row: int) -> DataError:
    return DataError(
        f'a quotation mark (") opens a cell in row {row} and is not closed there, so the rows '
        "after it would be lost in that cell. Close or remove it."
    )


def _ragged(widths: dict[int, int], shape: Shape) -> DataError:
    row, width = next(iter(widths.items()))
    return DataError(
        f"the file is ragged in {in_rows(np.array(list(widths)))}: row {row} has "
        f"{counted(width, 'cell')} where the header calls for {shape.n_headed}, so values could "
        "land in the wrong columns. Put quotes around cells that hold the delimiter, give each row "
        "all its cells, and remove notes below the table."
    )
