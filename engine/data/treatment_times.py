"""Reconcile the time at which treatment started with follow-up and with a treated flag."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import DataError
from ..results.wording import counted, listing
from .column import Column
from .log import Log
from .sample import Factor
from .spelling import in_rows, quoted


def treated_rows(treatment: Factor, *, has_reference: bool) -> Flags:
    """Read a treatment column as a flag: 0/1, true/false, yes/no, or a reference and one other."""
    untreated, treated = treatment.code_of("0"), treatment.code_of("1")
    if has_reference and len(treatment.levels) <= 2:
        untreated = 0
    elif (untreated is not None) + (treated is not None) < len(treatment.levels):
        raise DataError(
            f'beside a treatment time, column "{treatment.name}" must say whether treatment '
            f"started, as 0/1, but it holds {listing(map(quoted, treatment.levels))}. Remove "
            "data.treatment or, if it has two values, name the untreated one as its reference.",
            key="data.treatment",
        )
    flags: Flags = treatment.codes != (-1 if untreated is None else untreated)
    return flags


def treatment_times(
    column: Column, started: Floats, time: Floats, treated: Flags | None, log: Log
) -> Floats:
    """Return when each row was treated, or infinity if it never was.

    ``started`` is the column on the scale of ``time``, with NaN where it is blank.
    """
    blank = np.isnan(started) | (started == np.inf)
    key = "data.treatment_time"
    if (outside := ~blank & ((started < 0) | (started > time))).any():
        log.refuse(
            f"{column.found(outside)}, outside the time from 0 to the end of that row's follow-up. "
            "Leave the cell empty if treatment had not started by then.",
            key,
        )
    if treated is None:
        _warn_of_filled_blanks(column, started, time, blank, log)
        return np.where(blank, np.inf, started)
    if (untimed := treated & blank).any():
        log.refuse(
            f'column "{column.name}" is missing in {in_rows(column.rows[untimed])}, where the '
            "treatment column says treated. Fill in when treatment started.",
            key,
        )
    # Files often hold the end of follow-up, or 0 throughout, in place of a blank.
    filled = blank | outside | (started == time) | (started[~treated] == 0).all()
    if (contrary := ~treated & ~filled).any():
        log.refuse(
            f"{column.found(contrary)}, where the treatment column says untreated. Correct one of "
            "the two: an untreated row has an empty cell or the end of its follow-up.",
            key,
        )
    if n_ignored := int((~treated & ~blank).sum()):
        log.detected["treatment time"] = f"ignored in {counted(n_ignored, 'untreated row')}"
    return np.where(treated, started, np.inf)


def _warn_of_filled_blanks(
    column: Column, started: Floats, time: Floats, blank: Flags, log: Log
) -> None:
    n_at_zero, n_at_end = int((started == 0).sum()), int((started == time).sum())
    if not blank.any() and (n_at_zero or n_at_end):
        log.warn(
            "everyone_treated",
            f'Column "{column.name}" is never empty, so everyone counts as treated, including '
            f"{counted(n_at_zero, 'row')} at time 0 and {n_at_end:,} at the end of follow-up. If "
            "those stand for never treated, empty them or name a 0/1 column as data.treatment.",
        )
