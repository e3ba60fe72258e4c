"""Tables as CSV and as strict JSON, at full precision and the same on every platform."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

Cell = float | int | bool | str | None
Row = dict[str, Cell]

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|-inf")


def rows_of(table: pd.DataFrame) -> list[Row]:
    """Return a table as JSON values: ``None`` for undefined, "inf" and "-inf" for infinities."""
    names = [str(name) for name in table.columns]
    columns = ([_cell(value) for value in column.tolist()] for _, column in table.items())
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value) + 0.0  # adding zero turns -0.0 into 0.0
        return None if math.isnan(value) else str(float(value))
    if isinstance(value, str | int):
        return value
    return None if value is None or value is pd.NA else _cell(value.item())


def csv_cell(value: Cell) -> str:
    """Write a value; text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else repr(value)


def csv_bytes(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for values in (columns, *(row.values() for row in rows)):
        cells = [csv_cell(value) for value in values]
        # Unquoted, a carriage return would start a row, and a semicolon or tab would start a
        # cell in a spreadsheet that splits on them.
        splits = re.search(r"\r|[;\t]\s*[=+\-@]", "\n".join(cells))
        (quoted if splits else plain).writerow(cells)
    return text.getvalue().encode()


def json_bytes(record: Mapping[str, Any]) -> bytes:
    """Write a record indented, but with one line per table row, which keeps diffs readable."""
    compact = json.JSONEncoder(allow_nan=False).encode
    rest = {key: value for key, value in record.items() if key != "tables"}
    text = json.dumps(rest, indent=2, allow_nan=False)
    if "tables" in record:
        tables = (
            f"\n    {compact(name)}: ["
            + ",".join(f"\n      {compact(row)}" for row in rows)
            + "\n    ]"
            for name, rows in record["tables"].items()
        )
        text = text.removesuffix("\n}") + ',\n  "tables": {' + ",".join(tables) + "\n  }\n}"
    return (text + "\n").encode()
