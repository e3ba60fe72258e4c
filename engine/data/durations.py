"""Durations, from one column or from two of dates, with rounding noise removed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...specs.data import DataSpec, DateOrder
from ..core.arrays import Floats
from ..core.errors import DataError
from ..results.wording import counted
from .column import Column
from .dates import is_compact_dates, read_dates
from .log import Log
from .placeholders import refuse_impossible_dates, warn_of_codes, warn_of_far_dates
from .spelling import in_rows, number_text
from .units import SECONDS_PER_DAY, SECONDS_PER_UNIT

# Smaller numbers are more likely years or times on a study's own clock, and larger ones seconds.
_LATEST_DAY_NUMBER = (3_000, 100_000)
_START_REMEDY = "Write the true date or, if it is unknown, list the code under data.missing_values."
_END_REMEDY = "If follow-up had not ended, write the date on which the person was last seen."
_PLAN_REMEDY = "Censoring before a row's planned end counts as drop-out, so write the true date."


@dataclass(frozen=True, slots=True)
class Durations:
    """Times from the origin."""

    time: Floats
    treatment_time: Floats | None  # NaN where blank; not yet checked against ``time``


def read_durations(columns: Mapping[str, Column], spec: DataSpec, log: Log) -> Durations:
    """Read ``data.time`` and ``data.treatment_time`` on one scale."""
    treated = None
    if spec.treatment_time:
        treated = _in_unit_of_time(columns, spec.treatment_time, spec, log)
    if spec.time.start and spec.time.end:
        start, end = columns[spec.time.start], columns[spec.time.end]
        durations = _between_dates(start, end, treated, spec, log)
    else:
        durations = _as_given(columns[str(spec.time.column)], treated, spec, log)
    return _with_near_ties_merged(durations, spec.time.tolerance, log)


def planned_follow_up(columns: Mapping[str, Column], name: str, spec: DataSpec, log: Log) -> Floats:
    """Read each row's planned end on the scale of ``data.time``: a duration, or like it a date."""
    planned = _in_unit_of_time(columns, name, spec, log)
    if spec.time.start and spec.time.end:
        start, end = columns[spec.time.start], columns[spec.time.end]
        unit = SECONDS_PER_UNIT[spec.time.unit]
        if _holds_dates(planned):
            origin, _, last = read_dates([start, end, planned], spec.date_order, log)
            warn_of_far_dates(planned, last, _PLAN_REMEDY, log)
            return _not_negative((last - origin) / unit, planned, f'before "{start.name}"')
        is_later = (planned.numbers >= start.numbers)[~planned.missing]
        if not _holds_dates(start) and not planned.unit and 2 * is_later.sum() > is_later.size:
            days = _day_numbers(planned) - _day_numbers(start)
            return _not_negative(days * SECONDS_PER_DAY / unit, planned, f'before "{start.name}"')
    durations = planned.as_finite_numbers(" Dates need data.time to be two dates too.")
    warn_of_codes(planned, log)
    return durations if spec.roles.times == "any" else _not_negative(durations, planned, "below 0")


def _not_negative(durations: Floats, planned: Column, fault: str) -> Floats:
    if (durations < 0).any():
        raise DataError(
            f"{planned.found(durations < 0)}, {fault}, but follow-up cannot be negative. Correct "
            "the file."
        )
    return durations


def _in_unit_of_time(columns: Mapping[str, Column], name: str, spec: DataSpec, log: Log) -> Column:
    """Convert a column whose file states its unit. Plain numbers are taken to need no change."""
    column = columns[name]
    unit = columns[spec.time.column].unit if spec.time.column else spec.time.unit
    if column.unit in ("", unit):
        return column
    if not unit:
        log.warn(
            "unit_assumed",
            f'Column "{name}" is in {column.unit}, and "{spec.time.column}", which states no unit, '
            f"is taken to be in {column.unit} too. If it is not, store both in one unit.",
        )
        return column
    log.detected[f"unit of {name}"] = f"{column.unit}, converted to {unit}"
    numbers = column.numbers * SECONDS_PER_UNIT[column.unit] / SECONDS_PER_UNIT[unit]
    return replace(column, numbers=numbers, unit=unit)


def _as_given(column: Column, treated: Column | None, spec: DataSpec, log: Log) -> Durations:
    time = column.as_finite_numbers(_remedy_for_words(column))
    if spec.roles.times != "any" and (time < 0).any():
        raise DataError(
            f"{column.found(time < 0)}, but a duration cannot be negative. Correct the file or, "
            "if the value is a code for missing, list it under data.missing_values."
        )
    warn_of_codes(column, log)
    return Durations(time + 0.0, None if treated is None else _treatment_durations(treated))


def _remedy_for_words(column: Column) -> str:
    word = column.written(int(column.is_word.argmax()))
    if re.fullmatch(r"[>\u2265].*|.*\d ?[+*]", word):
        return " If it marks censoring, say so in the event column."
    if not re.search(r"\d{4}", word):
        return ""
    return " For dates, write  time: {start: <column>, end: <column>}"


def _treatment_durations(column: Column) -> Floats:
    if (words := column.is_word).any():
        raise DataError(
            f"{column.found(words)}, where a time is expected. Leave the cell empty only if "
            "treatment never started: an unknown start must not count as none. Dates need "
            "data.time to be two dates too.",
            key="data.treatment_time",
        )
    return column.numbers


def _between_dates(
    start: Column, end: Column, treated: Column | None, spec: DataSpec, log: Log
) -> Durations:
    unit = SECONDS_PER_UNIT[spec.time.unit]
    if _holds_dates(start) or _holds_dates(end):
        durations = _from_calendar(start, end, treated, unit, spec.date_order, log)
    else:
        log.detected["dates"] = "day numbers"
        durations = _from_day_numbers(start, end, treated, unit)
        for column, remedy in ((start, _START_REMEDY), (end, _END_REMEDY)):
            warn_of_far_dates(column, column.numbers * SECONDS_PER_DAY, remedy, log)
    time = durations.time
    if (early := time < 0).any():
        first = int(early.argmax())
        raise DataError(
            f'"{end.name}" is before "{start.name}" in {in_rows(end.rows[early])}: the first runs '
            f"from {start.cell(first)} to {end.cell(first)}. Correct the dates."
        )
    return durations


def _from_calendar(
    start: Column,
    end: Column,
    treated: Column | None,
    unit: float,
    order: DateOrder | None,
    log: Log,
) -> Durations:
    dated = [treated] if treated is not None and _holds_dates(treated) else []
    origin, last, *started = read_dates([start, end, *dated], order, log)
    for column, moments, remedy in ((start, origin, _START_REMEDY), (end, last, _END_REMEDY)):
        refuse_impossible_dates(column, moments, remedy)
        warn_of_far_dates(column, moments, remedy, log)
    if unit >= SECONDS_PER_DAY:
        _warn_of_clock_change(origin, last, log)
    if started:
        return Durations((last - origin) / unit, (started[0] - origin) / unit)
    return Durations((last - origin) / unit, _treatment_durations(treated) if treated else None)


def _warn_of_clock_change(origin: Floats, last: Floats, log: Log) -> None:
    """Local midnights whose zone was not stored fall on two neighbouring hours of UTC."""
    hours = np.unique(np.append(origin, last) % SECONDS_PER_DAY) / 3600
    n_off = int(np.count_nonzero((last - origin) % SECONDS_PER_DAY))
    if n_off and hours.size == 2 and hours[1] - hours[0] in (1, 23):
        log.warn(
            "clock_change",
            f"In {counted(n_off, 'row')} the duration is exactly one hour off a whole number of "
            "days, as daylight saving time leaves it, which breaks ties. If whole days are meant, "
            "store dates without a time of day, or local midnights with their time zone.",
        )


def _holds_dates(column: Column) -> bool:
    return 2 * column.is_word.sum() > (~column.missing).sum() or is_compact_dates(column)


def _day_numbers(column: Column) -> Floats:
    """Read the serial dates of Excel, Stata, SAS or R. Their origin cancels in a difference."""
    days = column.as_finite_numbers()
    least, most = _LATEST_DAY_NUMBER
    if not column.could_be_days or not least <= np.fmax.reduce(np.abs(days)) <= most:
        raise DataError(
            f'column "{column.name}" holds plain numbers from {number_text(np.nanmin(days))} to '
            f"{number_text(np.nanmax(days))}, which do not look like serial dates. Store dates, or "
            "work out the duration in a column of its own and name that under data.time."
        )
    return days


def _from_day_numbers(start: Column, end: Column, treated: Column | None, unit: float) -> Durations:
    origin = _day_numbers(start)
    time = (_day_numbers(end) - origin) * SECONDS_PER_DAY / unit
    if treated is None:
        return Durations(time, None)
    as_durations = _treatment_durations(treated)
    if treated.unit:
        return Durations(time, as_durations)
    as_dates = (as_durations - origin) * SECONDS_PER_DAY / unit
    n_faults = [((each < 0) | (each > time)).sum() for each in (as_durations, as_dates)]
    if n_faults == [0, 0] and not np.array_equal(as_dates, as_durations, equal_nan=True):
        raise DataError(
            f'column "{treated.name}" could hold day numbers, like the start and end, or times '
            "since the start. Store all three as dates, or name columns of durations.",
            key="data.treatment_time",
        )
    return Durations(time, as_durations if n_faults[0] <= n_faults[1] else as_dates)


def _with_near_ties_merged(durations: Durations, tolerance: float, log: Log) -> Durations:
    """Give each run of nearly equal times the value among them that is shortest to write."""
    time, treated = durations.time, durations.treatment_time
    values = np.unique(time if treated is None else np.append(time, treated[np.isfinite(treated)]))
    is_whole = values == np.floor(values)  # two whole numbers never differ by rounding
    is_near = values[1:] / 2 - values[:-1] / 2 <= tolerance * np.abs(values[1:] / 2)
    is_near &= ~(is_whole[1:] & is_whole[:-1])
    if not tolerance or not is_near.any():
        return durations
    merged = values.copy()
    edges = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges:
        run = values[first : last + 1].tolist()
        merged[first : last + 1] = min(run, key=lambda value: len(repr(value)))

    def snapped(times: Floats) -> Floats:
        positions = np.searchsorted(values, times).clip(max=values.size - 1)
        return np.where(np.isfinite(times), merged[positions], times)

    moved = snapped(time) != time
    if treated is not None:
        moved |= np.isfinite(treated) & (snapped(treated) != treated)
    example = int((merged != values).argmax())
    log.warn(
        "times_merged",
        f"Times that differ only by rounding (by at most {tolerance:g} of their size) count as one "
        f"time. This changes {counted(int(moved.sum()), 'row')}: for example, "
        f"{number_text(values[example])} becomes {number_text(merged[example])}.",
    )
    return Durations(snapped(time), None if treated is None else snapped(treated))
