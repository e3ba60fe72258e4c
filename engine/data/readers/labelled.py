"""Stata, SAS and SPSS files, with their value labels, missing codes and dates."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from ....specs.data import DataSpec
from ...core.arrays import Ints
from ...core.errors import DataError
from ..cells import CellReader
from ..column import Column
from ..header import locate
from ..log import Log
from .files import DataFile
from .table import Columns, check_row_count, check_row_limit, parsing, read_each

_XPORT_RECORD_BYTES = 80
_SECONDS_1960_TO_1970 = 315_619_200
_SECONDS_1582_TO_1970 = 12_219_379_200


@dataclass(frozen=True, slots=True)
class _DateFormat:
    """How a program stores the dates that it shows in some display formats."""

    pattern: str
    seconds_per_unit: float
    origin: int  # seconds before 1970


_SAS_DATES = (
    _DateFormat(r"DATETIME|DATEAMPM|NLDATM|MDYAMPM|(E|B|IS)8601D[TZNX]", 1, _SECONDS_1960_TO_1970),
    _DateFormat(
        r"DATE|NLDATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|WEEKDAT|WORDDAT|(E|B|IS)8601DA",
        86_400,
        _SECONDS_1960_TO_1970,
    ),
)
_DATE_FORMATS = {
    "stata": (
        _DateFormat(r"%-?t?d", 86_400, _SECONDS_1960_TO_1970),
        _DateFormat(r"%-?t[cC]", 0.001, _SECONDS_1960_TO_1970),
    ),
    "spss": (_DateFormat(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR", 1, _SECONDS_1582_TO_1970),),
    "sas": _SAS_DATES,
    "xport": _SAS_DATES,
}
_NOT_DAYS = r"%-?t[wmqhyb]|D?TIME|HHMM"  # periods and clock times, which stay plain numbers
_PARSERS = {
    "stata": ("a Stata file", pyreadstat.read_dta),
    "spss": ("an SPSS file", pyreadstat.read_sav),
    "sas": ("a SAS file", pyreadstat.read_sas7bdat),
    "xport": ("a SAS transport file", pyreadstat.read_xport),
}


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use. Rows are the program's observation numbers."""
    program = file.format
    kind, parser = _PARSERS[program]
    parse = partial(
        parser, str(file.path), encoding=spec.encoding, disable_datetime_conversion=True
    )
    with parsing(kind):
        _, header = parse(metadataonly=True)
    if program == "xport" and file.size % _XPORT_RECORD_BYTES:  # it states no number of rows
        raise DataError("the SAS transport file is damaged or cut short. Get a whole copy of it.")
    positions = locate(spec, [name or "" for name in header.column_names], log)
    check_row_limit(header.number_rows or 0)  # some files do not state it
    with parsing(kind):
        frame, about = parse(usecols=sorted({header.column_names[at] for at in positions.values()}))
    check_row_count(len(frame))
    cells, rows = CellReader(spec, log), np.arange(1, len(frame) + 1)

    def read_column(name: str, position: int) -> Column:
        return _column(name, frame[header.column_names[position]], rows, about, program, cells)

    return read_each(positions, read_column, spec, log)


def _column(
    name: str, series: pd.Series, rows: Ints, about: Any, program: str, cells: CellReader
) -> Column:
    shown_as = about.original_variable_types.get(series.name) or ""
    storage = about.readstat_variable_types[series.name]
    if storage != "string":
        series = series.astype(np.float32 if storage == "float" else np.float64)
        for dates in _DATE_FORMATS[program]:
            if re.match(dates.pattern, shown_as):
                seconds = series.to_numpy(np.float64) * dates.seconds_per_unit - dates.origin
                return cells.moments(name, seconds, rows)
    column = cells.series(name, series, rows)
    column = column.labelled(about.variable_value_labels.get(series.name, {}))
    return replace(column, could_be_days=not re.match(_NOT_DAYS, shown_as))
