"""Durations, from one column or from two of dates, with rounding noise removed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...specs.data import DataSpec, DateOrder
from ..core.arrays import Floats
from ..core.errors import DataError
from ..results.wording import counted
from .column import Column
from .dates import SECONDS_PER_DAY, is_compact_dates, read_dates
from .log import Log
from .spelling import in_rows, number_text

_SECONDS_PER_UNIT = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": SECONDS_PER_DAY,
    "weeks": 7 * SECONDS_PER_DAY,
    "months": 365.25 / 12 * SECONDS_PER_DAY,
    "years": 365.25 * SECONDS_PER_DAY,
}
# Smaller numbers are more likely years or times on a study's own clock, and larger ones seconds.
_LATEST_DAY_NUMBER = (3_000, 100_000)


@dataclass(frozen=True, slots=True)
class Durations:
    """Times from the origin."""

    time: Floats
    treatment_time: Floats | None  # NaN where blank; not yet checked against ``time``


def read_durations(columns: Mapping[str, Column], spec: DataSpec, log: Log) -> Durations:
    """Read ``data.time`` and ``data.treatment_time`` on one scale."""
    treated = columns[spec.treatment_time] if spec.treatment_time else None
    if spec.time.start and spec.time.end:
        start, end = columns[spec.time.start], columns[spec.time.end]
        durations = _between_dates(start, end, treated, spec, log)
    else:
        durations = _as_given(columns[str(spec.time.column)], treated, spec)
    return _with_near_ties_merged(durations, spec.time.tolerance, log)


def planned_follow_up(columns: Mapping[str, Column], name: str, spec: DataSpec, log: Log) -> Floats:
    """Read each row's planned end on the scale of ``data.time``: a duration, or like it a date."""
    planned = columns[name]
    if spec.time.start and spec.time.end:
        start, end = columns[spec.time.start], columns[spec.time.end]
        unit = _SECONDS_PER_UNIT[spec.time.unit]
        if _holds_dates(planned):
            origin, _, last = read_dates([start, end, planned], spec.date_order, log)
            return (last - origin) / unit
        if not _holds_dates(start) and (planned.numbers >= start.numbers).all():
            return (_day_numbers(planned) - _day_numbers(start)) * SECONDS_PER_DAY / unit
    durations = planned.as_finite_numbers(" Dates need data.time to be two dates too.")
    if spec.roles.times != "any" and (durations < 0).any():
        raise DataError(
            f"{planned.found(durations < 0)}, but follow-up cannot be negative. Correct the file."
        )
    return durations


def _as_given(column: Column, treated: Column | None, spec: DataSpec) -> Durations:
    time = column.as_finite_numbers(" For dates, write  time: {start: <column>, end: <column>}")
    if spec.roles.times != "any" and (time < 0).any():
        raise DataError(
            f"{column.found(time < 0)}, but a duration cannot be negative. Correct the file or, "
            "if the value is a code for missing, list it under data.missing_values."
        )
    if spec.roles.times == "positive" and (time == 0).any():
        raise DataError(
            f'column "{column.name}" is 0 in {in_rows(column.rows[time == 0])}, but this method '
            "needs durations above zero. Record them more finely, or leave them out with  "
            f"where: {{{column.name}: {{min: {number_text(time[time > 0].min(initial=1))}}}}}"
        )
    return Durations(time + 0.0, None if treated is None else _treatment_durations(treated))


def _treatment_durations(column: Column) -> Floats:
    try:
        return column.as_numbers(" Leave the cell empty if treatment never started.")
    except DataError as error:
        raise DataError(error.problems[0].message, key="data.treatment_time") from None


def _between_dates(
    start: Column, end: Column, treated: Column | None, spec: DataSpec, log: Log
) -> Durations:
    unit = _SECONDS_PER_UNIT[spec.time.unit]
    if _holds_dates(start) or _holds_dates(end):
        durations = _from_calendar(start, end, treated, unit, spec.date_order, log)
    else:
        log.detected["dates"] = "day numbers"
        durations = _from_day_numbers(start, end, treated, unit)
    time = durations.time
    if (early := time < 0).any():
        first = int(early.argmax())
        raise DataError(
            f'"{end.name}" is before "{start.name}" in {in_rows(end.rows[early])}: the first runs '
            f"from {start.cell(first)} to {end.cell(first)}. Correct the dates."
        )
    if spec.roles.times == "positive" and (time == 0).any():
        raise DataError(
            f'"{end.name}" equals "{start.name}" in {in_rows(end.rows[time == 0])}, but this '
            "method needs durations above zero. Add the time of day, or remove those rows."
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
    if treated is not None and _holds_dates(treated):
        origin, last, started = read_dates([start, end, treated], order, log)
        return Durations((last - origin) / unit, (started - origin) / unit)
    origin, last = read_dates([start, end], order, log)
    return Durations((last - origin) / unit, _treatment_durations(treated) if treated else None)


def _holds_dates(column: Column) -> bool:
    return 2 * column.is_word.sum() > (~column.missing).sum() or is_compact_dates(column)


def _day_numbers(column: Column) -> Floats:
    """Read the serial dates of Excel, Stata, SAS or R. Their origin cancels in a difference."""
    days = column.as_finite_numbers()
    least, most = _LATEST_DAY_NUMBER
    if not column.could_be_days or not least <= np.abs(days).max() <= most:
        raise DataError(
            f'column "{column.name}" holds plain numbers from {number_text(days.min())} to '
            f"{number_text(days.max())}, which do not look like serial dates. Store dates, or "
            "work out the duration in a column of its own and name that under data.time."
        )
    return days


def _from_day_numbers(start: Column, end: Column, treated: Column | None, unit: float) -> Durations:
    origin = _day_numbers(start)
    time = (_day_numbers(end) - origin) * SECONDS_PER_DAY / unit
    if treated is None:
        return Durations(time, None)
    as_durations = _treatment_durations(treated)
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
