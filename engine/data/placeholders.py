"""Values that a file uses for "unknown" or "not yet", and that the spec has not declared."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import DataError
from .column import Column
from .dates import seconds_at
from .log import Log
from .units import SECONDS_PER_UNIT

_CAVEAT = "a placeholder may have been taken for a real value"
_REAL_DATES = (seconds_at(date(1000, 1, 2)), seconds_at(date(2900, 1, 1)))
_USUAL_DATES = [  # the ends of centuries, and the days from which programs count
    *(seconds_at(date(year, 1, 1)) for year in (1753, 1800, 1900, 1901, 1904, 1960, 1970, 2099)),
    *(seconds_at(date(year, 12, 31)) for year in (1899, 2099, 2100, 2199)),
    *map(seconds_at, (date(1582, 10, 14), date(1899, 12, 30), date(2100, 1, 1))),
]
_LEAST_GAP = 5 * SECONDS_PER_UNIT["years"]
_FEWEST_OTHERS = 5  # distinct dates, by which to judge one as far off
_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_LABEL_OF_NO_ANSWER = re.compile(
    r"(?i)missing|unknown|refus|don.?t know|not (known|applicable|asked|stated)|no answer|^n/?a$"
)


def refuse_impossible_dates(column: Column, moments: Floats, remedy: str) -> None:
    """Refuse dates such as 9999-12-31."""
    if (unreal := _unreal(moments)).any():
        raise DataError(f"{column.found(unreal)}, which looks like a placeholder. {remedy}")


def warn_of_far_dates(column: Column, moments: Floats, remedy: str, log: Log) -> None:
    """Warn of a first or last date that stands apart: 1900-01-01, or 2202 typed for 2020."""
    far, distinct = _unreal(moments), np.unique(moments[~np.isnan(moments)])
    if distinct.size > _FEWEST_OTHERS:
        span = distinct[-2] - distinct[1]
        for end, neighbour in (distinct[:2], distinct[:-3:-1]):
            if abs(end - neighbour) > max(_LEAST_GAP, 0 if end in _USUAL_DATES else 2 * span):
                far |= moments == end
    if far.any():
        log.warn(
            "placeholder",
            f"The {column.found(far)}, far from its other dates. That looks like a placeholder or "
            f"a slip, but is read as a date. {remedy}",
            _CAVEAT,
        )


def warn_of_codes(column: Column, log: Log) -> None:
    """Warn of a quantity that holds 999 or -99 far from the rest, or a code labelled "refused"."""
    values = column.numbers
    coded = np.isin(
        values,
        [
            code
            for code, label in column.labels.items()
            if not isinstance(code, str) and _LABEL_OF_NO_ANSWER.search(label)
        ],
    )
    reason = "whose label says that the value is not known"
    if not coded.any():
        coded, reason = _outlying_nines(values), "far from its other values"
    if coded.any():
        log.warn(
            "placeholder",
            f"The {column.found(coded)}, {reason}. That looks like a placeholder, but is read as a "
            "number. If it is one, list it under data.missing_values, which holds for all columns.",
            _CAVEAT,
        )


def _unreal(moments: Floats) -> Flags:
    unreal: Flags = (moments < _REAL_DATES[0]) | (moments >= _REAL_DATES[1])
    return unreal


def _outlying_nines(values: Floats) -> Flags:
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    outlying = np.zeros(values.size, dtype=np.bool_)
    if high in _NINES or -low in _NINES:
        rest = values[~np.isin(np.abs(values), _NINES) & ~np.isnan(values)]
        if rest.size and high in _NINES and high / 3 > np.abs(rest).max():
            outlying |= values == high
        if rest.size and -low in _NINES and low / 3 < rest.min():
            outlying |= values == low
    return outlying
