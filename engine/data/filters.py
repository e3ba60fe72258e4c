"""Choose rows by ``data.where``."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date

import numpy as np

from ...specs.data import Condition, DataSpec
from ..core.arrays import Flags
from ..core.errors import DataError
from ..results.wording import counted, listing
from .column import Column
from .dates import read_dates, seconds_at
from .levels import levels_of
from .log import Log
from .placeholders import warn_of_far_dates
from .spelling import in_rows
from .units import SECONDS_PER_DAY


def rows_wanted(columns: Mapping[str, Column], spec: DataSpec, log: Log) -> Flags:
    """Flag the rows that meet every condition of ``where``."""
    met = np.ones(columns[spec.event.column].rows.size, dtype=np.bool_)
    not_failed = met.copy()
    # Lists go first, so that they can keep a row with a stray word away from a range.
    for name, condition in sorted(spec.where.items(), key=lambda item: not item[1].values):
        with log.gathering(f"data.where.{name}"):
            column, meets = columns[name], np.zeros_like(met)
            if condition.values:
                meets = _among(column, condition, log)
            else:
                meets[not_failed] = _within(column.keeping(not_failed), condition, spec, log)
            met &= meets
            not_failed &= meets | column.missing
    log.raise_problems()
    if not met.any():
        raise DataError(
            f"none of the {counted(met.size, 'row')} meets every condition. Widen the filter.",
            key="data.where",
        )
    if (unknown := not_failed & ~met).any():
        names = [f'"{name}"' for name in spec.where if columns[name].missing[unknown].any()]
        log.warn(
            "filter_missing",
            f"data.where leaves out {in_rows(columns[spec.event.column].rows[unknown])} for a "
            f"missing value in {listing(names)}.",
        )
    return met


def _among(column: Column, condition: Condition, log: Log) -> Flags:
    levels = levels_of(column, log)
    matches = {written: levels.matching(written) for written in condition.values}
    for written, positions in matches.items():
        if not positions:
            raise DataError(f"{levels.absent(written)} Correct it, or remove it from the filter.")
    return levels.holding([at for positions in matches.values() for at in positions])


def _within(column: Column, condition: Condition, spec: DataSpec, log: Log) -> Flags:
    low, high = condition.min, condition.max
    if isinstance(low, date) or isinstance(high, date):
        (moments,) = read_dates([column], spec.date_order, log, on_the_clock=True)
        remedy = "If it stands for an unknown date, list it under data.missing_values."
        warn_of_far_dates(column, moments, remedy, log)
        values = moments - moments % SECONDS_PER_DAY  # max keeps the whole of its day
    else:
        values = column.as_numbers()
    low, high = (seconds_at(each) if isinstance(each, date) else each for each in (low, high))
    meets: Flags = values >= (-np.inf if low is None else low)
    return meets & (values <= (np.inf if high is None else high))
