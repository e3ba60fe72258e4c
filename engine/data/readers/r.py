"""Data frames in R's .rds and .rda files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import RObjectType

from ....specs.data import DataSpec
from ...core.arrays import Floats, Ints
from ...core.errors import DataError
from ..cells import TRUTH_LABELS, CellReader
from ..column import Column
from ..header import folded, locate
from ..log import Log
from ..spelling import tidy
from ..units import SECONDS_PER_DAY, unit_named
from ..zones import in_utc
from .choice import table_named, table_with_columns
from .decoding import LabelDecoder, warn_of_guess
from .files import DataFile
from .layout import wanted_names
from .r_objects import RObject, parse
from .table import Columns, check_row_count, parsing, read_each

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the named data frame, or else the one that has the spec's columns."""
    content = file.content()
    with parsing("an R data file"):
        root = parse(content, spec.encoding)
        if spec.encoding is None and (encoding := _code_page(root, spec)):
            columns = _read_frame(replace(root, encoding=encoding), spec, log)
            warn_of_guess(encoding, columns, spec, log)
            return columns
        return _read_frame(root, spec, log)


def _code_page(root: RObject, spec: DataSpec) -> str:
    """Guess the encoding of a file from before R 3.6, which names none; nothing if it is sound."""
    wanted = wanted_names(spec)
    for frame in _data_frames(root).values():
        for name, vector in zip(frame.words("names"), frame.items(), strict=False):
            if folded(name) in wanted:
                vector.words("levels")
                if vector.kind is RObjectType.STR:
                    replace(vector, node=_accented(vector.node)).strings()
    return LabelDecoder([each.decode("latin-1") for each in root.undecodable], spec).encoding


def _accented(node: Any) -> Any:
    return replace(node, value=[each for each in node.value if not (each.value or b"").isascii()])


def _read_frame(root: RObject, spec: DataSpec, log: Log) -> Columns:
    frame = _choose_frame(_data_frames(root), spec, log)
    positions = locate(spec, frame.words("names"), log)
    vectors, n_rows = frame.items(), _n_rows(frame)
    check_row_count(n_rows)
    titles = frame.words("var.labels") or frame.words("variable.labels")  # of the package foreign
    titles = titles if len(titles) == len(vectors) else []  # or else columns came or went since
    cells, rows = CellReader(spec, log), np.arange(1, n_rows + 1)

    def read_column(name: str, position: int) -> Column:
        title = "".join(vectors[position].words("label")[:1] or titles[position : position + 1])
        return replace(_column(name, vectors[position], rows, cells), title=tidy(title))

    return read_each(positions, read_column, spec, log)


def _data_frames(root: RObject) -> dict[str, RObject]:
    objects = dict(root.pairs()) or {"": root}
    if root.kind is RObjectType.VEC and "data.frame" not in root.words("class"):
        objects = dict(zip(root.words("names"), root.items(), strict=False))
    return {
        name: each
        for name, each in objects.items()
        if each.kind is RObjectType.VEC and "data.frame" in each.words("class")
    }


def _choose_frame(frames: dict[str, RObject], spec: DataSpec, log: Log) -> RObject:
    if not frames:
        raise DataError(
            "the R file holds no data frame. Save one, with as.data.frame() if need be."
        )
    if spec.object is not None:
        chosen = table_named(spec.object, list(frames), "data frame", "object")
    else:
        names = {title: frame.words("names") for title, frame in frames.items()}
        chosen = table_with_columns(names, spec, "data frame", "object")
    if chosen:
        log.detected["object"] = chosen
    return frames[chosen]


def _n_rows(frame: RObject) -> int:
    """Go by the plain columns: a matrix is longer than the frame, and a list may be shorter."""
    plain = (each for each in frame.items() if each.kind in (*_NUMBERS, RObjectType.STR))
    return min((len(each.node.value) for each in plain if not each.attribute("dim")), default=0)


def _column(name: str, vector: RObject, rows: Ints, cells: CellReader) -> Column:
    kind, classes = vector.kind, vector.words("class")
    zone = "".join(vector.words("tzone")[:1])
    if "POSIXlt" in classes:
        return cells.moments(name, _broken_down_times(vector, rows.size, zone), rows, zone=zone)
    if kind not in (*_NUMBERS, RObjectType.STR) or len(vector.node.value) != rows.size:
        raise DataError(
            f'column "{name}" is a list, matrix or Surv object. Store one plain value per row.'
        )
    if "Period" in classes:  # its numbers are the seconds alone
        raise DataError(
            f'column "{name}" holds periods of months and days, which have no fixed length. '
            "Store them as numbers, with lubridate's time_length()."
        )
    if "factor" in classes and kind is not RObjectType.STR:
        codes = np.nan_to_num(vector.numbers()).astype(np.int64)  # NA becomes 0
        levels = np.array([None, *vector.words("levels")], dtype=object)
        return cells.categories(name, pd.Series(levels[codes], dtype=object), rows)
    if kind is RObjectType.STR:
        column = cells.text(name, pa.array(_texts(vector), pa.large_string()), rows)
    elif "Date" in classes or "POSIXct" in classes:
        stored = _numbers(vector)
        seconds = stored * (SECONDS_PER_DAY if "Date" in classes else 1.0)
        return cells.moments(name, seconds, rows, stored=stored, zone=zone)
    elif "integer64" in classes:
        whole = pd.arrays.IntegerArray(vector.integers64(), np.isnan(_numbers(vector)))
        column = cells.series(name, pd.Series(whole), rows)
    else:
        column = cells.numbers(name, _numbers(vector), rows)
    if kind is RObjectType.LGL:
        return column.labelled(TRUTH_LABELS)
    is_in_seconds = "Duration" in classes or "Interval" in classes  # of lubridate
    if unit := "seconds" if is_in_seconds else unit_named("".join(vector.words("units"))):
        column = cells.in_unit(column, unit)
    labels = vector.attribute("labels") or vector.attribute("value.labels")
    if labels and (names := labels.words("names")):
        is_text = labels.kind is RObjectType.STR
        values: list[Any] = labels.strings() if is_text else labels.numbers().tolist()
        column = cells.labelled(column, dict(zip(values, names, strict=True)))
    return column


def _numbers(vector: RObject) -> Floats:
    """Return the numbers, without those that haven keeps as SPSS's user-missing values."""
    numbers = vector.numbers()
    if (values := vector.attribute("na_values")) and values.kind in _NUMBERS:
        numbers[np.isin(numbers, values.numbers())] = np.nan
    if (span := vector.attribute("na_range")) and span.kind in _NUMBERS:
        low, high = span.numbers()
        numbers[(numbers >= low) & (numbers <= high)] = np.nan
    return numbers


def _texts(vector: RObject) -> list[str | None]:
    """Return the strings, likewise. SPSS pads them with spaces."""
    texts, span = vector.strings(), vector.words("na_range")
    codes = {code.strip() for code in vector.words("na_values")}
    if not codes and not span:
        return texts
    low, high = span or ("", "")
    return [
        None if text is None or text.strip() in codes or low <= text.strip() <= high else text
        for text in texts
    ]


def _broken_down_times(vector: RObject, n_rows: int, zone: str) -> Floats:
    """Read a POSIXlt, which is a list of each part of the clock. R recycles a short part."""
    parts = dict(zip(vector.words("names"), vector.items(), strict=False))
    names = ("year", "mon", "mday", "hour", "min", "sec", "isdst")
    year, month, day, hour, minute, second, is_summer = (
        np.resize(parts[name].numbers(), n_rows) for name in names
    )
    months = np.nan_to_num(12 * (year - 70) + month).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.float64) + day - 1
    on_the_clock = days * SECONDS_PER_DAY + 3600 * hour + 60 * minute + second
    return in_utc(np.where(np.isnan(year + month), np.nan, on_the_clock), zone, is_summer > 0)
