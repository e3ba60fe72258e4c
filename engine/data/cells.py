"""Turn text, or a pandas column of any type, into a ``Column``."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats, Ints
from .column import Column
from .numerals import Numerals, flags
from .spelling import SPACES, number_in

TRUTH_LABELS: Mapping[float, str] = {0.0: "false", 1.0: "true"}

_LETTERED_MISSING = r"^\.[a-zA-Z_]$"  # as Stata and SAS export their special missing values


@dataclass(frozen=True, slots=True)
class CellReader:
    """The conventions of one file."""

    missing_values: Sequence[str]
    numerals: Numerals

    def text(self, name: str, cells: pa.Array, rows: Ints) -> Column:
        """Read a column of text."""
        cells = pc.utf8_trim(cells, SPACES)
        absent = pc.is_in(cells, pa.array(["", *self.missing_values], cells.type))
        if "." in self.missing_values and pc.any(pc.starts_with(cells, ".")).as_py():
            absent = pc.or_(absent, pc.match_substring_regex(cells, _LETTERED_MISSING))
        cells = pc.if_else(absent, None, cells)
        numbers = self.numerals.read(name, cells, rows)
        column = Column(name, rows, numbers, flags(cells.is_null()), cells)
        return self._without_missing_codes(_with_truth_values(column))

    def series(self, name: str, series: pd.Series, rows: Ints) -> Column:
        """Read a column that pandas has typed."""
        dtype = series.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            values = np.append(dtype.categories.to_numpy(dtype=object), [None])  # type: ignore[list-item]
            column = self.objects(name, values[series.cat.codes.to_numpy()].tolist(), rows)
            return replace(column, is_category=True)
        if dtype.kind in "biuf":
            column = self._numbers(name, _as_doubles(series), rows)
            return replace(column, labels=TRUTH_LABELS) if dtype.kind == "b" else column
        if dtype.kind == "m":
            self.numerals.log.detected[f"unit of {name}"] = "days"
            return self._numbers(name, _as_doubles(series / pd.Timedelta(days=1)), rows)
        if dtype.kind == "M" and not isinstance(dtype, pd.ArrowDtype):
            return self.text(name, _iso_dates(series), rows)
        if pd.api.types.infer_dtype(series) == "string":
            return self.text(name, one_array(pa.array(series, from_pandas=True)), rows)
        return self.objects(name, series.tolist(), rows)

    def objects(self, name: str, values: Sequence[object], rows: Ints) -> Column:
        """Read cells of mixed types. Those stored as numbers owe nothing to a decimal mark."""
        stored = np.array([_stored_number(value) for value in values], dtype=np.float64)
        is_stored = ~np.isnan(stored)
        texts = [None if s else _as_text(v) for v, s in zip(values, is_stored, strict=True)]
        column = self.text(name, pa.array(texts, pa.large_string()), rows)
        if column.labels and not np.isin(stored[is_stored], (0, 1)).all():
            # TRUE among other numbers is a stray word after all.
            column = replace(column, numbers=np.full(stored.size, np.nan), labels={})
            column = replace(column, text=pa.array(texts, pa.large_string()))
        numbers, missing = np.where(is_stored, stored, column.numbers), column.missing & ~is_stored
        return self._without_missing_codes(replace(column, numbers=numbers, missing=missing))

    def _numbers(self, name: str, numbers: Floats, rows: Ints) -> Column:
        return self._without_missing_codes(Column(name, rows, numbers, np.isnan(numbers)))

    def _without_missing_codes(self, column: Column) -> Column:
        codes = [code for code in map(number_in, self.missing_values) if code is not None]
        if not codes:
            return column
        coded = np.isin(column.numbers, codes)
        numbers = np.where(coded, np.nan, column.numbers)
        return replace(column, numbers=numbers, missing=column.missing | coded)


def one_array(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return text as one Arrow array, which may hold more than 2 GB."""
    cells = cells.cast(pa.large_string())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _with_truth_values(column: Column) -> Column:
    """Drop the text of a column of numbers, and read a column of TRUE and FALSE as 1 and 0."""
    words = column.is_word
    if not words.any():
        return replace(column, text=None)
    if column.cell(int(words.argmax())).lower() not in ('"true"', '"false"'):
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
        return widened(series.to_numpy(dtype=np.float32, na_value=np.nan))
    if isinstance(series.dtype, np.dtype):
        return np.array(series.to_numpy(), dtype=np.float64)
    return np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))


def widened(singles: np.typing.NDArray[np.float32]) -> Floats:
    """Return the doubles that single-precision numbers print as."""
    return np.array(pa.array(singles).cast(pa.string()).cast(pa.float64()), dtype=np.float64)


def _iso_dates(series: pd.Series) -> pa.Array:
    if series.dt.tz is not None:
        series = series.dt.tz_convert(None)
    moments = pa.array(series, from_pandas=True)
    is_midnight = (series.isna() | (series == series.dt.normalize())).all()
    return one_array(moments.cast(pa.date32()) if is_midnight else moments)


def _stored_number(value: object) -> float:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, float | Real | Decimal):
        return np.nan
    try:
        return float(value)
    except OverflowError:
        return np.inf


def _as_text(value: object) -> str | None:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT or isinstance(value, Real | Decimal):
        return str(value) if isinstance(value, bool) else None
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
