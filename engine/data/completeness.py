"""Rows with a missing value, and whether leaving them out would select on the outcome."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...specs.data import DataSpec
from ..core.arrays import Flags
from ..core.errors import DataError
from ..results.wording import counted, listing, percent
from .column import Column
from .events import event_flags
from .header import Use, uses_of
from .levels import levels_of
from .log import Log
from .spelling import in_rows

# A gap goes with the outcome if the share censored differs by this much, and by this many
# standard errors, between the rows that have it and the rest.
_LEAST_DIFFERENCE, _LEAST_Z = 0.2, 3.0


def rows_complete(columns: Mapping[str, Column], spec: DataSpec, log: Log) -> Flags:
    """Flag the rows with no missing value in use. Under ``missing: error``, log the others."""
    status = columns[spec.event.column]
    complete, counts = np.ones(status.rows.size, dtype=np.bool_), {}
    uses = [
        use
        for use in uses_of(spec)
        if use.role not in ("where", "categorical", "treatment_time")
        and columns[use.name].missing.any()
    ]
    event = _events(status, spec) if uses else None
    for use in uses:
        missing = columns[use.name].missing
        if use.role == "event.administrative":  # a row with an event needs no planned end
            missing = missing & ~(missing if event is None else event)
        if not missing.any():
            continue
        complete &= ~missing
        counts[use.name] = f'{missing.sum():,} in "{use.name}"'
        found = f'column "{use.name}" is missing in {in_rows(status.rows[missing])}'
        if missing.all():
            log.refuse(f'column "{use.name}" is missing in every row. Check the file.', use.key)
        elif harm := _harm_of_dropping(use, missing, status, event):
            if spec.missing == "error":
                log.refuse(f"{found}. {harm}", use.key)
            else:
                caveat = "rows were left out in a way that depends on their outcome"
                log.warn("dropped_by_outcome", f"The {found}, which are left out. {harm}", caveat)
        elif spec.missing == "error":
            log.refuse(
                f"{found}. Fill it in or, if the gaps have nothing to do with the outcome, leave "
                "such rows out by writing under data:  missing: drop",
                use.key,
            )
    if not complete.any():
        if not log.problems:
            log.refuse(
                f"every row has a missing value ({listing(counts.values())}). Use fewer columns.",
                "data.missing",
            )
        log.raise_problems()
    if counts:
        log.warn(
            "rows_dropped",
            f"{(~complete).sum():,} of {counted(complete.size, 'row')} left out for missing "
            f"values: {listing(counts.values(), 10)}.",
        )
    return complete


def _events(status: Column, spec: DataSpec) -> Flags | None:
    """Flag the events, unless their coding is at fault, which is reported in its turn."""
    try:
        return event_flags(status, spec.event, Log())
    except DataError:
        return None


def _harm_of_dropping(use: Use, missing: Flags, status: Column, event: Flags | None) -> str:
    """Say why the rows cannot just be left out, and what to do instead; or nothing."""
    if use.role == "event":
        levels = levels_of(status, Log())
        if len(levels.levels) > 1:
            return ""
        return (
            f"All other rows hold {levels.tally()}, so a blank seems to stand for the other "
            "outcome, and leaving those rows out biases the result. Give them a code."
        )
    if event is None:
        return "Fill it in." if use.role in ("time", "time.end") else ""
    gaps, rest = ~event[missing & ~status.missing], ~event[~missing & ~status.missing]
    if not gaps.size or not rest.size or not _differ(gaps, rest):
        return ""
    if gaps.all() and not rest.any():
        pattern = "These are exactly the censored rows"
    elif gaps.all() or not gaps.any():
        pattern = f"All of these {'are censored' if gaps.all() else 'end in the event'}"
    else:
        pattern = (
            f"Of these {percent(gaps.mean())} are censored, of the rest {percent(rest.mean())}"
        )
    if use.role == "event.administrative":
        remedy = "Give each censored row its planned end of follow-up."
    elif use.role not in ("time", "time.end"):
        remedy = "Fill it in, or do without the column."
    elif gaps.mean() > rest.mean():
        remedy = "A censored row needs its follow-up time: fill in when the person was last seen."
    else:
        remedy = "Fill in when the event happened."
    return f"{pattern}, so leaving them out biases the result. {remedy}"


def _differ(first: Flags, second: Flags) -> bool:
    """Compare two shares: by Pearson's test, or by one being all and the other none."""
    difference = abs(float(first.mean() - second.mean()))
    pooled = (first.sum() + second.sum()) / (first.size + second.size)
    error = math.sqrt(pooled * (1 - pooled) * (1 / first.size + 1 / second.size))
    return difference == 1 or difference > max(_LEAST_DIFFERENCE, _LEAST_Z * error)
