"""Which rows end in an event. A wrong guess would swap events and censorings, so none is made."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...specs.data import DataSpec, EventColumn
from ..core.arrays import Flags, Floats
from ..core.errors import DataError
from ..results.wording import counted
from .column import Column
from .durations import planned_follow_up
from .event_coding import check_one_is_event, unknown_codes
from .levels import Levels, levels_of
from .log import Log
from .spelling import canonical, number_in

_LETTERS = ({"n": "0", "y": "1"}, {"f": "0", "t": "1"})
_FAR_PAST_PLAN = 2.0  # times the planned follow-up


def event_flags(column: Column, spec: EventColumn, log: Log) -> Flags:
    """Flag the rows whose event was seen."""
    levels = levels_of(column, log)
    if spec.observed or spec.censored or _administrative_codes(spec):
        return levels.holding(_mapped(levels, spec, column))
    values = [canonical(level.value) for level in levels.levels]
    for letters in _LETTERS:
        if values == list(letters):
            values = list(letters.values())
    if not set(values) <= {"0", "1"}:
        raise unknown_codes(column, levels)
    observed = [at for at, value in enumerate(values) if value == "1"]
    check_one_is_event(column, levels, observed, log)
    return levels.holding(observed)


def administrative_flags(
    columns: Mapping[str, Column], spec: DataSpec, time: Floats, event: Flags, log: Log
) -> Flags | None:
    """Flag the censorings that the spec declares independent of the outcome."""
    rule = spec.event.administrative
    if rule is None:
        return None
    if rule.values:
        levels = levels_of(columns[spec.event.column], log)
        flags = levels.holding(sorted(_positions(levels, rule.values)))
    else:
        planned = planned_follow_up(columns, rule.column, spec, log) if rule.column else rule.from_
        assert planned is not None
        flags = ~event & (time >= planned - spec.time.tolerance * np.abs(planned))
        if rule.column and (beyond := (time / _FAR_PAST_PLAN > planned) & (time > 0)).mean() > 0.25:
            log.warn(
                "beyond_planned_end",
                f"{counted(int(beyond.sum()), 'row')} last more than twice their planned follow-up "
                f'in "{rule.column}". Check that it is in the unit of data.time.',
                "drop-out may have been counted as administrative censoring",
            )
    if not flags.any() and not event.all():
        log.warn(
            "no_administrative",
            "data.event.administrative marks no row, so all censoring counts as drop-out. Check "
            "its codes, or that it is in the unit of data.time.",
        )
    return flags


def _administrative_codes(spec: EventColumn) -> tuple[str, ...]:
    return spec.administrative.values if spec.administrative else ()


def _absent(levels: Levels, kind: str, written: str) -> str:
    message = f"{levels.absent(written)} Correct the event mapping."
    if kind == "administrative" and number_in(written) is not None:
        message += f" For a time, write  administrative: {{from: {written}}}"
    return message


def _positions(levels: Levels, values: tuple[str, ...]) -> set[int]:
    return {at for written in values for at in levels.matching(written)}


def _mapped(levels: Levels, spec: EventColumn, column: Column) -> list[int]:
    """Return the levels that are events. If one side is left out, it may be one value only."""
    lists = {
        "observed": spec.observed,
        "censored": spec.censored,
        "administrative": _administrative_codes(spec),
    }
    held = {kind: _positions(levels, values) for kind, values in lists.items()}
    for kind in ("censored", "administrative"):  # a value may be both of these
        if both := sorted(held["observed"] & held[kind]):
            raise DataError(
                f'in column "{column.name}", {levels.tally(both)} is listed as both observed and '
                f"{kind}. List each value once."
            )
    rest = sorted(set(range(len(levels.levels))).difference(*held.values()))
    may_be_absent = {"censored": bool(spec.observed), "administrative": not rest}
    for kind, written in lists.items():
        if written and not held[kind] and not may_be_absent.get(kind):
            raise DataError(_absent(levels, kind, written[0]))
    if len(rest) > (0 if spec.observed and spec.censored else 1):
        raise DataError(
            f'column "{column.name}" also holds {levels.tally(rest)}, first in row '
            f"{column.rows[levels.holding(rest)][0]}, which the event mapping does not cover. "
            "List every value under observed or under censored or, if it means unknown, under "
            "data.missing_values."
        )
    return sorted(held["observed"]) if spec.observed else rest
