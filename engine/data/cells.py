"""Turn text, numbers, dates or a pandas column of any type into a ``Column``."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import DataSpec
from ..core.arrays import Floats, Ints
from ..core.errors import DataError
from .column import Column
from .dates import SECONDS_PER_DAY, seconds_at
from .log import Log
from .numerals import Numerals, flags
from .spelling import SPACES, in_rows, number_in

TRUTH_LABELS: Mapping[float | str, str] = {0.0: "false", 1.0: "true"}

_LETTERED_MISSING = r"^\.[a-zA-Z_]$"  # as Stata and SAS export their special missing values


class CellReader:
    """Applies the conventions of one file: its missing values and its decimal mark."""

    def __init__(
        self,
        spec: DataSpec,
        log: Log,
        *,
        point_is_usual: bool = True,
        other_cells: Sequence[str] = (),
    ) -> None:
        self.log = log
        self._missing_words = spec.missing_values
        self._missing_codes = [c for c in map(number_in, spec.missing_values) if c is not None]
        self._numerals = Numerals(spec.decimal, point_is_usual, other_cells, log)

    def numbers(self, name: str, numbers: Floats, rows: Ints) -> Column:
        """Read numbers, with NaN for missing."""
        return self._without_missing_codes(Column(name, rows, numbers, np.isnan(numbers)))

    def text(self, name: str, cells: pa.Array, rows: Ints) -> Column:
        """Read text, with null for missing."""
        return _simplified(self._without_missing_codes(self._parsed(name, cells, rows)))

    def moments(self, name: str, seconds: Floats, rows: Ints) -> Column:
        """Read dates given in seconds since 1970. They become ISO text, as in a CSV."""
        missing = np.isnan(seconds)
        outside = (seconds < seconds_at(datetime.date.min)) | (seconds > 2.6e11)  # the year 10,000
        if outside.any():
            raise DataError(
                f'column "{name}" is marked as dates, but is outside the calendar in '
                f"{in_rows(rows[outside])}. Correct the values or the column's format."
            )
        seconds = np.where(missing, 0.0, seconds)
        moments = pa.array(np.rint(seconds * 1e3).astype("datetime64[ms]"), mask=missing)
        if not (seconds % SECONDS_PER_DAY).any():
            moments = moments.cast(pa.date32())
        return Column(name, rows, np.full(rows.size, np.nan), missing, one_array(moments))

    def categories(self, name: str, series: pd.Series, rows: Ints) -> Column:
        """Read the values of an R factor or a pandas categorical."""
        column = self.series(name, series, rows)
        if pd.api.types.infer_dtype(series) == "string" and not column.labels:
            written = pc.utf8_trim(_as_arrow_text(series), SPACES)
            is_number = ~np.isnan(column.numbers)
            n_spellings = len(written.filter(pa.array(is_number)).unique())
            if n_spellings > np.unique(column.numbers[is_number]).size:  # such as 1.1 and 1.10
                column = replace(column, numbers=np.full(rows.size, np.nan), text=written)
        return replace(column, is_category=True)

    def series(self, name: str, series: pd.Series, rows: Ints) -> Column:
        """Read a column that pandas has typed."""
        kind = series.dtype.kind
        if isinstance(series.dtype, pd.CategoricalDtype):
            return self.categories(name, pd.Series(np.asarray(series)), rows)
        if kind in "biuf":
            column = self.numbers(name, _as_doubles(series), rows)
            return column.labelled(TRUTH_LABELS) if kind == "b" else column
        if kind == "m":
            self.log.detected[f"unit of {name}"] = "days"
            return self.numbers(name, _in_seconds(series) / SECONDS_PER_DAY, rows)
        if kind == "M":
            return self.moments(name, _in_seconds(series), rows)
        if pd.api.types.infer_dtype(series) == "string":
            return self.text(name, _as_arrow_text(series), rows)
        return self.objects(name, series.tolist(), rows)

    def objects(self, name: str, values: Sequence[object], rows: Ints) -> Column:
        """Read cells of mixed types. Those stored as numbers owe nothing to a decimal mark."""
        stored = np.array([_stored_number(value) for value in values], dtype=np.float64)
        is_stored = ~np.isnan(stored)
        texts = [None if s else _as_text(v) for v, s in zip(values, is_stored, strict=True)]
        column = self._parsed(name, pa.array(texts, pa.large_string()), rows)
        numbers, missing = np.where(is_stored, stored, column.numbers), column.missing & ~is_stored
        return _simplified(
            self._without_missing_codes(replace(column, numbers=numbers, missing=missing))
        )

    def _parsed(self, name: str, cells: pa.Array, rows: Ints) -> Column:
        cells = pc.utf8_trim(cells, SPACES)
        absent = pc.is_in(cells, pa.array(["", *self._missing_words], cells.type))
        if "." in self._missing_words and pc.any(pc.starts_with(cells, ".")).as_py():
            absent = pc.or_(absent, pc.match_substring_regex(cells, _LETTERED_MISSING))
        cells = pc.if_else(absent, None, cells)
        numbers = self._numerals.read(name, cells, rows)
        return Column(name, rows, numbers, flags(cells.is_null()), cells)

    def _without_missing_codes(self, column: Column) -> Column:
        if not self._missing_codes:
            return column
        return column.without(np.isin(column.numbers, self._missing_codes))


def one_array(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return text as one Arrow array, which may hold more than 2 GB."""
    cells = cells.cast(pa.large_string())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _simplified(column: Column) -> Column:
    """Drop the text of a column of numbers, and read a column of TRUE and FALSE as 1 and 0."""
    words = column.is_word
    if not words.any():
        return replace(column, text=None)
    if column.written(int(words.argmax())).lower() not in TRUTH_LABELS.values():
        return column
    lower = pc.utf8_lower(column.text)
    numbers = np.where(flags(pc.equal(lower, "true")), 1.0, column.numbers)
    numbers[flags(pc.equal(lower, "false"))] = 0.0
    if not (np.isin(numbers, (0, 1)) | column.missing).all():
        return column
    return replace(column, numbers=numbers, text=None, labels=TRUTH_LABELS)


def _as_doubles(series: pd.Series) -> Floats:
    """Return float64 values. A single-precision 0.1 becomes 0.1, as it would in a CSV."""
    if series.dtype.kind == "f" and series.dtype.itemsize == 4:
        singles = pa.array(series.to_numpy(dtype=np.float32, na_value=np.nan))
        return np.array(singles.cast(pa.string()).cast(pa.float64()), dtype=np.float64)
    if isinstance(series.dtype, np.dtype):
        return np.array(series.to_numpy(), dtype=np.float64)
    return np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))


def _in_seconds(series: pd.Series) -> Floats:
    """Return time spans in seconds, or moments in seconds since 1970 in UTC."""
    values = pa.array(series, from_pandas=True).to_numpy(zero_copy_only=False)
    spans = values - np.datetime64(0, "D") if values.dtype.kind == "M" else values
    return np.asarray(spans / np.timedelta64(1, "s"), dtype=np.float64)


def _as_arrow_text(series: pd.Series) -> pa.Array:
    try:
        return one_array(pa.array(series, from_pandas=True))
    except (UnicodeError, pa.ArrowException):  # half of a surrogate pair, or NaT among the text
        return pa.array([_as_text(value) for value in series], pa.large_string())


def _stored_number(value: object) -> float:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, float | Real | Decimal):
        return np.nan
    try:
        return float(value)
    except OverflowError:
        return np.inf


def _as_text(value: object) -> str | None:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float | np.floating | Decimal):  # not a stored number, so NaN
        return None
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    raw = value if isinstance(value, bytes) else str(value).encode(errors="backslashreplace")
    return raw.decode(errors="backslashreplace")
