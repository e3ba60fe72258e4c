"""Stata, SAS and SPSS files, with their labels, missing codes and dates."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd
import pyreadstat

from ....specs.data import DataSpec
from ...core.arrays import Ints
from ...core.errors import DataError
from ..cells import CellReader
from ..column import Column
from ..header import date_columns, locate
from ..log import Log
from ..spelling import tidy
from .choice import table_named, table_with_columns
from .decoding import LabelDecoder, warn_of_guess
from .files import DataFile
from .table import Columns, check_row_count, check_row_limit, parsing, read_each
from .transport import data_sets

_SECONDS_1960_TO_1970 = 315_619_200
_SECONDS_1582_TO_1970 = 12_219_379_200
_UNICODE_STATA = rb"<release>(11[89]|1[2-9]\d)"
_BYTE_FOR_BYTE = "iso-8859-1"  # leaves the decoding to us


class _DateFormat(NamedTuple):
    """How a program stores the dates that it shows in some display formats."""

    pattern: str
    seconds_per_unit: float
    origin: int  # seconds before 1970
    is_rare: bool = False  # then it stays a number, unless the spec uses it as a date


_SAS_DATES = (
    _DateFormat(r"DATETIME|DATEAMPM|NLDATM|MDYAMPM|(E|B|IS)8601D[TZNX]", 1, _SECONDS_1960_TO_1970),
    _DateFormat(
        r"DATE|NLDATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|WEEKDAT|WORDDAT|(E|B|IS)8601DA",
        86_400,
        _SECONDS_1960_TO_1970,
    ),
    _DateFormat(
        r"(DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[A-Z]{3}DFDT|[EB]8601LX|ND8601D[TZN])[\d.]*$",
        1,
        _SECONDS_1960_TO_1970,
        is_rare=True,
    ),
    _DateFormat(
        r"([A-Z]{3}DF(DD|DE|MY|WDX|WKX)|JULIAN|YYMON|YYQR?[CDNPS]?|WEEK[UVW]|ND8601DA|MINGUO|NENGO)"
        r"[\d.]*$",
        86_400,
        _SECONDS_1960_TO_1970,
        is_rare=True,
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
_PERIODS = r"%-?t[wmqhyb]"
_SECONDS = r"([DM]?TIME|HHMM|MMSS|HOUR|(E|B|IS)8601TM)[\d.]*$"  # time spans in SAS and SPSS
_PARSERS: dict[str, tuple[str, Callable[..., Any]]] = {
    "stata": ("a Stata file", pyreadstat.read_dta),
    "spss": ("an SPSS file", pyreadstat.read_sav),
    "sas": ("a SAS file", pyreadstat.read_sas7bdat),
    "xport": ("a SAS transport file", pyreadstat.read_xport),
}


class _Parsed(NamedTuple):
    positions: dict[str, int]
    stored_names: list[str]
    frame: pd.DataFrame
    about: Any


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use. Rows are the program's observation numbers."""
    with _chosen_data_set(file, spec, log) if file.format == "xport" else file.open() as stream:
        is_old_stata = file.format == "stata" and not re.search(_UNICODE_STATA, stream.read(32))
        is_raw = spec.encoding is not None or file.format == "xport" or is_old_stata
        parsed = None
        if not is_raw:  # the file names its encoding, though not always truly
            with suppress(_Undecodable):
                parsed = _parsed(stream, file.format, spec, log, is_raw=False)
        is_raw = parsed is None
        positions, stored_names, frame, about = parsed or _parsed(
            stream, file.format, spec, log, is_raw=True
        )
    check_row_count(len(frame))
    decoder = LabelDecoder(_texts(frame, about), spec) if is_raw else None
    cells, rows = CellReader(spec, log), np.arange(1, len(frame) + 1)
    as_dates = date_columns(spec)

    def read_column(name: str, position: int) -> Column:
        series, decoded = frame[stored_names[position]], decoder or str
        if decoder and about.readstat_variable_types[series.name] == "string":
            series = series.map({text: decoder(text) for text in series.dropna().unique()})
        formats = [f for f in _DATE_FORMATS[file.format] if not f.is_rare or name in as_dates]
        column = _column(name, series, rows, about, formats, cells)
        labels = about.variable_value_labels.get(series.name, {})
        labels = {decoded(c) if isinstance(c, str) else c: decoded(t) for c, t in labels.items()}
        title = about.column_names_to_labels.get(series.name) or ""
        title = decoder.leniently(title) if decoder else title
        return replace(cells.labelled(column, labels), title=tidy(title))

    columns = read_each(positions, read_column, spec, log)
    if decoder and decoder.encoding:
        log.detected["encoding"] = decoder.encoding
        if decoder.is_guess and not (is_old_stata and decoder.encoding == "cp1252"):  # its usual
            warn_of_guess(decoder.encoding, columns, spec, log)
    return columns


class _Undecodable(DataError):
    """The text of a file is not in the encoding that the file names."""


def _parse(stream: BinaryIO, program: str, is_raw: bool, **options: Any) -> Any:
    kind, parser = _PARSERS[program]
    stream.seek(0)
    with parsing(kind):
        try:
            encoding = _BYTE_FOR_BYTE if is_raw else None
            return parser(stream, encoding=encoding, disable_datetime_conversion=True, **options)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not is_raw and re.search("codec|encoding|character set", str(error)):
                raise _Undecodable(str(error)) from None
            raise


def _names(header: Any, spec: DataSpec, is_raw: bool) -> list[str]:
    names = [name or "" for name in header.column_names]
    return list(map(LabelDecoder(names, spec).leniently, names)) if is_raw else names


def _parsed(stream: BinaryIO, program: str, spec: DataSpec, log: Log, *, is_raw: bool) -> _Parsed:
    parse = partial(_parse, stream, program, is_raw)
    _, header = parse(metadataonly=True)
    positions = locate(spec, _names(header, spec, is_raw), log)
    check_row_limit(header.number_rows or 0)  # some files do not state it
    frame, about = parse(usecols=sorted({header.column_names[at] for at in positions.values()}))
    return _Parsed(positions, header.column_names, frame, about)


def _chosen_data_set(file: DataFile, spec: DataSpec, log: Log) -> BinaryIO:
    streams = {name: io.BytesIO(content) for name, content in data_sets(file.content()).items()}
    headers = {n: _parse(each, "xport", True, metadataonly=True)[1] for n, each in streams.items()}
    if "" in streams:
        streams = {headers[""].table_name or "": streams[""]}
    if spec.object is not None:
        chosen = table_named(spec.object, list(streams), "data set", "object")
    elif len(streams) > 1:
        names = {name: _names(header, spec, is_raw=True) for name, header in headers.items()}
        chosen = table_with_columns(names, spec, "data set", "object")
    else:
        return next(iter(streams.values()))
    log.detected["data set"] = chosen
    return streams[chosen]


def _texts(frame: pd.DataFrame, about: Any) -> list[str]:
    """List the text that belongs to the columns in use."""
    texts = [about.column_names_to_labels.get(name) or "" for name in frame]
    for name in frame:
        texts += about.variable_value_labels.get(name, {}).values()
        if about.readstat_variable_types[name] == "string":
            texts += frame[name].dropna().unique().tolist()
    return texts


def _column(
    name: str,
    series: pd.Series,
    rows: Ints,
    about: Any,
    formats: list[_DateFormat],
    cells: CellReader,
) -> Column:
    shown_as = about.original_variable_types.get(series.name) or ""
    storage = about.readstat_variable_types[series.name]
    if storage == "string":
        return cells.series(name, series, rows)
    series = series.astype(np.float32 if storage == "float" else np.float64)
    shown_as = shown_as if shown_as.startswith("%") else shown_as.upper()
    for dates in formats:
        if re.match(dates.pattern, shown_as):
            stored = series.to_numpy(np.float64)
            seconds = stored * dates.seconds_per_unit - dates.origin
            return cells.moments(name, seconds, rows, stored=stored)
    column = cells.series(name, series, rows)
    if re.match(_SECONDS, shown_as):
        return cells.in_unit(column, "seconds")
    return replace(column, could_be_days=not re.match(_PERIODS, shown_as))
