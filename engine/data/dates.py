"""Dates written as text, read as seconds since 1970."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import DateOrder
from ..core.arrays import Flags, Floats
from ..core.errors import DataError
from .column import Column
from .log import Log
from .numerals import flags
from .units import SECONDS_PER_DAY

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {
    **{name[:length]: at for at, name in enumerate(_MONTHS, 1) for length in (3, 9)},
    "sept": 9,
}
_DAY_AND_CLOCK = (
    r"(?is)^(?P<day>.*?)(?:[T :,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT|(?P<zone_hour>[+-]\d\d):?(?P<zone_minute>\d\d)?)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})", re.ASCII)
_DAY_THEN_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*(\d{4})", re.ASCII)
_NAME_THEN_DAY = re.compile(r"([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4})", re.ASCII)
_FEWEST_SWAPPED = 5  # dates that all have a day up to 12, which chance gives once in 100 times
_SHORT_YEAR = re.compile(r'"\d\d?([-/.]\d\d?[-/.]|[- ]?[a-zA-Z]{3}[- ]?)\d\d\b')


@dataclass(frozen=True, slots=True)
class _Readings:
    """What the clock showed, under each order; NaN where a cell is missing or is no date."""

    column: Column
    day_first: Floats
    month_first: Floats
    utc_offsets: Floats
    is_year_last: Flags
    year_first_day: Floats  # the day of the month in 2020-12-31; NaN in other forms

    def only(self, order: DateOrder) -> Flags:
        """Flag the cells that are dates in this order and not in the other."""
        day, month = np.isnan(self.day_first), np.isnan(self.month_first)
        only: Flags = month & ~day if order == "day_first" else day & ~month
        return only


def seconds_at(day: date) -> float:
    """Return the start of a day in seconds since 1970."""
    return (day.toordinal() - date(1970, 1, 1).toordinal()) * SECONDS_PER_DAY


def read_dates(
    columns: Sequence[Column], order: DateOrder | None, log: Log, *, on_the_clock: bool = False
) -> list[Floats]:
    """Read columns that share one order of day and month. Missing cells give NaN.

    Time zones count, unless all times are local midnights or ``on_the_clock`` is set.
    """
    readings = [_read_both_ways(column) for column in columns]
    for reading in readings:
        _refuse_other_text(reading)
        _check_for_swaps(reading, log)
    if any(not np.array_equal(r.day_first, r.month_first, equal_nan=True) for r in readings):
        order = order or _only_possible_order(readings)
        log.detected["dates"] = order.replace("_", " ")
    moments = [r.month_first if order == "month_first" else r.day_first for r in readings]
    for column, values in zip(columns, moments, strict=True):
        if (impossible := np.isnan(values) & ~column.missing).any():
            raise DataError(
                f"{column.found(impossible)}, which is no date when read {log.detected['dates']}. "
                "Correct the file or data.date_order."
            )
    if on_the_clock or not any(reading.utc_offsets.any() for reading in readings):
        return moments
    if not any((values % SECONDS_PER_DAY > 0).any() for values in moments):
        log.detected["times of day"] = "local midnights, so whole days"
        return moments
    return [values - r.utc_offsets for values, r in zip(moments, readings, strict=True)]


def day_named(text: str, order: DateOrder | None) -> float:
    """Return the start of the day that a spec value names beyond doubt, or NaN."""
    day_first, month_first = _read_day(re.sub(r"[T ]\d\d?:.*", "", text))[:2]
    if np.isnan(day_first) or order == "month_first":
        return month_first
    return day_first if order or not abs(day_first - month_first) > 0 else np.nan


def falls_on(column: Column, days: Sequence[float], order: DateOrder | None) -> Flags:
    """Flag the cells that are dates on any of these days."""
    reading = _read_both_ways(column)
    orders = {"day_first": reading.day_first, "month_first": reading.month_first}
    moments = np.array([orders[order]] if order else list(orders.values()))
    return np.asarray(np.isin(moments - moments % SECONDS_PER_DAY, days).any(axis=0))


def is_compact_dates(column: Column) -> bool:
    """Say whether a column of numbers holds dates such as 20201231."""
    numbers = column.numbers[~column.missing]
    in_range = (numbers >= 1000_01_01) & (numbers <= 9999_12_31) & (numbers == np.floor(numbers))
    return bool(numbers.size and in_range.all())


def _only_possible_order(readings: Sequence[_Readings]) -> DateOrder:
    orders: tuple[DateOrder, ...] = ("day_first", "month_first")
    proofs = {
        order: reading.column.found(_first_only(reading.only(order)))
        for order in orders
        for reading in reversed(readings)
        if reading.only(order).any()
    }
    if len(proofs) == 1:
        return next(iter(proofs))
    if proofs:
        raise DataError(
            f"the dates mix two orders: {proofs['day_first']}, which has the day first, and "
            f"{proofs['month_first']}, which has the month first. Write them all as 2020-12-31."
        )
    unclear = ((r.column, np.abs(r.day_first - r.month_first) > 0) for r in readings)
    example = next(column.found(_first_only(cells)) for column, cells in unclear if cells.any())
    raise DataError(
        f"day and month cannot be told apart: {example}, and no date has a day above 12. Under "
        "data, write  date_order: day_first  or  date_order: month_first",
        key="data.date_order",
    )


def _first_only(cells: Flags) -> Flags:
    first: Flags = np.arange(cells.size) == cells.argmax()
    return first


def _read_both_ways(column: Column) -> _Readings:
    text = column.text
    if text is None:
        whole = np.where(np.abs(column.numbers) < 1e9, column.numbers, 0).astype(np.int64)
        text = pa.array(whole, mask=whole != column.numbers).cast(pa.string())
    cells = text.fill_null("").dictionary_encode()
    parts = pc.extract_regex(cells.dictionary, _DAY_AND_CLOCK)
    days = parts.field("day").dictionary_encode()  # few, even if the times are many
    table = np.array([_read_day(day) for day in days.dictionary.to_pylist()]).reshape(-1, 4)
    positions = cells.indices.to_numpy()
    table = table[days.indices.to_numpy()[positions]]
    table[column.missing] = np.nan
    clock, offsets = (each[positions] for each in _clock_seconds(parts))
    if column.utc_offsets is not None:
        clock, offsets = clock + column.utc_offsets, column.utc_offsets
    day_first, month_first, is_year_last, day = table.T
    return _Readings(
        column, day_first + clock, month_first + clock, offsets, is_year_last == 1, day
    )


def _refuse_other_text(reading: _Readings) -> None:
    column = reading.column
    if (
        unread := np.isnan(reading.day_first) & np.isnan(reading.month_first) & ~column.missing
    ).any():
        is_short = _SHORT_YEAR.match(column.cell(int(unread.argmax())))
        reason = "A two-digit year leaves the century open" if is_short else "That is not a date"
        raise DataError(
            f"{column.found(unread)}. {reason}. Write dates such as 2020-12-31, 31/12/2020, "
            "12/31/2020 or 31dec2020."
        )


def _check_for_swaps(reading: _Readings, log: Log) -> None:
    """Find the trace of a spreadsheet program that expected the other order of day and month.

    It makes a date of 03/04/2020, wrongly, and leaves 13/04/2020 as text.
    """
    column, is_text, day = reading.column, reading.is_year_last, reading.year_first_day
    is_left = reading.only("day_first") | reading.only("month_first")
    if not (day <= 12).any() or not is_text.any() or not is_left[is_text].all():
        return
    as_date, as_text = (column.cell(int(cells.argmax())) for cells in (day <= 12, is_text))
    found = (
        f'column "{column.name}" mixes date cells, such as {as_date}, with text, such as {as_text} '
        f"in row {column.rows[is_text][0]}. A spreadsheet program leaves this mixture when it "
        "expects the other order, and day and month may then be swapped in the date cells"
    )
    remedy = "import the original file again with this column as text."
    if not (day > 12).any() and (day <= 12).sum() >= _FEWEST_SWAPPED:
        raise DataError(
            f"{found}: none has a day above 12. Converting the rest would not mend them, so "
            f"{remedy}"
        )
    message = f"The {found}. Check them against their source, or {remedy}"
    log.warn("mixed_dates", message, "day and month may be swapped in some dates")


def _read_day(text: str) -> tuple[float, float, bool, float]:
    """Return the start of a day if read day first and if read month first, and its form."""
    text = text.lower()
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        return _start_of(year, second, first), _start_of(year, first, second), True, np.nan
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return _start_of(year, month, day), _start_of(year, month, day), False, day
    moment = np.nan
    if match := _DAY_THEN_NAME.fullmatch(text):
        moment = _start_of(int(match[3]), _MONTH_NUMBERS.get(match[2], 0), int(match[1]))
    elif match := _NAME_THEN_DAY.fullmatch(text):
        moment = _start_of(int(match[3]), _MONTH_NUMBERS.get(match[1], 0), int(match[2]))
    return moment, moment, False, np.nan


def _start_of(year: int, month: int, day: int) -> float:
    try:
        return seconds_at(date(year, month, day))
    except ValueError:
        return np.nan


def _clock_seconds(parts: pa.StructArray) -> tuple[Floats, Floats]:
    """Return the time of day, 0 if none is given and NaN if it is impossible, and its offset."""

    def field(name: str) -> Floats:
        digits = pc.if_else(pc.equal(parts.field(name), ""), "0", parts.field(name))
        return np.asarray(digits.cast(pa.float64()), dtype=np.float64)

    hour, minute, second, zone = map(field, ("hour", "minute", "second", "zone_hour"))
    half = pc.utf8_lower(parts.field("half"))
    has_half = flags(pc.not_equal(half, ""))
    possible = (hour <= np.where(has_half, 12, 24)) & (minute < 60) & (second < 61)
    hour = np.where(has_half, hour % 12 + 12 * flags(pc.equal(half, "pm")), hour)
    offset = 3600 * zone + 60 * np.copysign(field("zone_minute"), zone)
    return np.where(possible, 3600 * hour + 60 * minute + second, np.nan), offset
