"""Turn text, numbers, dates or a pandas column of any type into a ``Column``."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Integral, Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import DataSpec
from ..core.arrays import Floats, Ints
from ..core.errors import DataError
from .column import Column
from .dates import seconds_at
from .log import Log
from .missing_codes import MissingCodes
from .numerals import Numerals, flags
from .spelling import SPACES, in_rows
from .units import SECONDS_PER_DAY
from .zones import Zone, utc_offsets

TRUTH_LABELS: Mapping[float | str, str] = {0.0: "false", 1.0: "true"}

_SPANS = (datetime.timedelta, np.timedelta64, pd.Timedelta)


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
        self._codes = MissingCodes(spec, log)
        planned = spec.event.administrative and spec.event.administrative.column
        self._durations = (spec.time.column, spec.treatment_time, planned)
        self._identifiers = (spec.id, spec.cluster)
        self._numerals = Numerals(spec.decimal, point_is_usual, other_cells, log)

    def numbers(self, name: str, numbers: Floats, rows: Ints) -> Column:
        """Read numbers, with NaN for missing."""
        return self._codes.applied(Column(name, rows, numbers, np.isnan(numbers)))

    def text(self, name: str, cells: pa.Array, rows: Ints) -> Column:
        """Read text, with null for missing."""
        return simplified(self._codes.applied(self._parsed(name, cells, rows)))

    def moments(
        self,
        name: str,
        seconds: Floats,
        rows: Ints,
        *,
        stored: Floats | None = None,
        zone: Zone = None,
    ) -> Column:
        """Read dates given in seconds since 1970. They become ISO text, as in a CSV.

        ``stored`` holds the numbers by which the file counts them, which may be missing codes.
        """
        if stored is not None:
            seconds = np.where(self._codes.among_dates(stored, seconds), np.nan, seconds)
        missing = np.isnan(seconds)
        earliest = seconds_at(datetime.date.min)
        outside = (seconds < earliest) | (seconds > 2.6e11)  # the year 10,000
        if outside.any():
            raise DataError(
                f'column "{name}" is marked as dates, but is outside the calendar in '
                f"{in_rows(rows[outside])}. Correct the values or the column's format."
            )
        seconds = np.where(missing, 0.0, seconds)
        moments = pa.array(np.rint(seconds * 1e3).astype("datetime64[ms]"), mask=missing)
        if not (seconds % SECONDS_PER_DAY).any():
            moments = moments.cast(pa.date32())
        column = Column(name, rows, np.full(rows.size, np.nan), missing, one_array(moments))
        return self._codes.applied(replace(column, utc_offsets=utc_offsets(seconds, zone)))

    def without_coded_serials(self, column: Column, serials: Floats) -> Column:
        """Apply the missing codes to a workbook's date cells, which are stored as these numbers."""
        return column.without(self._codes.among_dates(serials, serials * SECONDS_PER_DAY))

    def labelled(self, column: Column, labels: Mapping[float | str, str]) -> Column:
        """Add value labels, by which the spec may name a missing code too."""
        return self._codes.applied_to_labels(column.labelled(labels))

    def in_unit(self, column: Column, unit: str) -> Column:
        """Note the unit of time that the file gives a column."""
        self.log.detected[f"unit of {column.name}"] = unit
        return replace(column, unit=unit, could_be_days=unit == "days")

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
            is_whole = series.cat.categories.dtype.kind in "iu"  # a gap would make them doubles
            values = series.astype(object) if is_whole else pd.Series(np.asarray(series))
            return self.categories(name, values, rows)
        if kind in "biuf":
            return _as_stored(self.numbers(name, _as_doubles(series), rows), series)
        if kind == "m":
            days = _in_seconds(series) / SECONDS_PER_DAY
            return self.in_unit(self.numbers(name, days, rows), "days")
        if kind == "M":
            zone = getattr(getattr(series.dtype, "pyarrow_dtype", series.dtype), "tz", None)
            return self.moments(name, _in_seconds(series), rows, zone=zone)
        if pd.api.types.infer_dtype(series) == "string":
            return self.text(name, _as_arrow_text(series), rows)
        return self.objects(name, series.tolist(), rows)

    def objects(self, name: str, values: Sequence[object], rows: Ints) -> Column:
        """Read cells of mixed types. Those stored as numbers owe nothing to a decimal mark."""
        kinds = set(map(type, values))
        if kinds == {float}:
            return self.numbers(name, np.array(values, dtype=np.float64), rows)
        if kinds == {str} and all(map(str.isascii, map(str, values))):
            return self.text(name, pa.array(values, pa.large_string()), rows)
        if kinds == {datetime.date}:
            return self.text(name, one_array(pa.array(values, pa.date32())), rows)
        has_spans = not kinds.isdisjoint(_SPANS)
        if datetime.time in kinds and (has_spans or name in self._durations):
            values, has_spans = [_clock_as_span(value) for value in values], True
        stored = np.array([_stored_number(value) for value in values], dtype=np.float64)
        is_stored = ~np.isnan(stored)
        texts = [None if s else _as_text(v) for v, s in zip(values, is_stored, strict=True)]
        column = self._parsed(name, pa.array(texts, pa.large_string()), rows)
        for at in np.flatnonzero(np.abs(stored) >= column.exact_below).tolist():
            texts[at] = str(values[at]) if isinstance(values[at], Integral | Decimal) else None
        column = replace(
            column,
            numbers=np.where(is_stored, stored, column.numbers),
            missing=column.missing & ~is_stored,
            exact=pc.coalesce(column.exact, pa.array(texts, pa.large_string())),
        )
        column = simplified(self._codes.applied(column))
        return self._as_spans(column, values) if has_spans else column

    def _as_spans(self, column: Column, values: Sequence[object]) -> Column:
        is_span = np.array([isinstance(value, _SPANS) for value in values])
        if (is_plain := ~is_span & (np.abs(column.numbers) > 0)).any():
            raise DataError(
                f"{column.found(is_plain)}, without a unit, among cells formatted as time spans. "
                "Store them all as time spans, or all as numbers in one unit."
            )
        return self.in_unit(column, "days")

    def _parsed(self, name: str, cells: pa.Array, rows: Ints) -> Column:
        cells = self._codes.blanked(name, _trimmed(cells))
        numbers = np.full(rows.size, np.nan)
        if name in self._codes.with_values:
            numbers = self._numerals.read(name, cells, rows)
        elif name in self._identifiers:  # whose numbers only order them
            with suppress(DataError):
                numbers = replace(self._numerals, log=Log()).read(name, cells, rows)
        return Column(name, rows, numbers, flags(cells.is_null()), text=cells, exact=cells)


def _trimmed(cells: pa.Array) -> pa.Array:
    """Remove the spaces around each cell. Most columns have none, as their bytes show sooner."""
    content = np.frombuffer(cells.buffers()[2] or b"", np.int8)  # beyond ASCII they are negative
    return cells if (content > ord(" ")).all() else pc.utf8_trim(cells, SPACES)


def one_array(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return text as one Arrow array, which may hold more than 2 GB."""
    cells = cells.cast(pa.large_string())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def simplified(column: Column) -> Column:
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
    return replace(column, numbers=numbers, text=None, exact=None, labels=TRUTH_LABELS)


def _as_stored(column: Column, series: pd.Series) -> Column:
    """Keep what the type of a numeric column says beyond its values as doubles."""
    if series.dtype.kind == "b":
        return column.labelled(TRUTH_LABELS)
    if series.dtype.kind == "f":
        return replace(column, exact_below=2.0**24) if series.dtype.itemsize == 4 else column
    if (np.abs(column.numbers) >= column.exact_below).any():
        return replace(column, exact=one_array(pa.array(series, from_pandas=True)))
    return column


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


def _clock_as_span(value: object) -> object:
    """A spreadsheet's span of less than a day may come as a time of day."""
    if not isinstance(value, datetime.time):
        return value
    return datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min


def _stored_number(value: object) -> float:
    if type(value) is float:
        return value
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return float(pd.Timedelta(value).total_seconds()) / SECONDS_PER_DAY
    if isinstance(value, str | bool) or not isinstance(value, Real | Decimal):
        return np.nan
    try:
        return float(value)
    except OverflowError:
        return np.inf


def _as_text(value: object) -> str | None:
    if type(value) is str and value.isascii():
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(
        value, float | np.floating | Decimal | np.timedelta64
    ):  # not a stored number, so NaN
        return None
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    raw = value if isinstance(value, bytes) else str(value).encode(errors="backslashreplace")
    return raw.decode(errors="backslashreplace")
