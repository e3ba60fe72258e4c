"""Which rows end in an event. A wrong guess would swap events and censorings, so none is made."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ...specs.data import DataSpec, EventColumn
from ..core.arrays import Flags, Floats
from ..core.errors import DataError
from .column import Column
from .durations import planned_follow_up
from .levels import Level, Levels, levels_of
from .log import Log
from .spelling import canonical, in_rows

_NAMES_OF_CENSORING_FLAGS = ("cnsr", "censor", "censored", "censoring", "is_censored")
_LABEL_OF_CENSORING = re.compile(r"^(right.)?censor|^alive|^no event|^0$")


def event_flags(column: Column, spec: EventColumn, log: Log) -> Flags:
    """Flag the rows whose event was seen."""
    levels = levels_of(column, log)
    if spec.observed or spec.censored or _administrative_codes(spec):
        return levels.holding(_mapped(levels, spec, column))
    values = [canonical(level.value) for level in levels.levels]
    observed = [at for at, value in enumerate(values) if value == "1"]
    if not set(values) <= {"0", "1"}:
        raise DataError(_unknown_codes(levels, values, column))
    if any(_LABEL_OF_CENSORING.search(canonical(levels.levels[at].label)) for at in observed):
        raise DataError(
            f'in column "{column.name}" the code 1 is labelled '
            f'"{levels.levels[observed[0]].label}", yet 1 would be read as the event. Say which is '
            f"which, as in  event: {{column: {column.name}, observed: 0, censored: 1}}"
        )
    if column.name.lower() in _NAMES_OF_CENSORING_FLAGS:
        log.warn(
            "event_coding",
            f'In column "{column.name}", 1 is read as the event, though the name suggests that it '
            f"marks censoring. If so, write  event: {{column: {column.name}, observed: 0}}; "
            "if not, write observed: 1 to confirm.",
        )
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
    if not flags.any() and not event.all():
        log.warn(
            "no_administrative",
            "data.event.administrative marks no row, so all censoring counts as drop-out. Check "
            "its codes, or that it is in the unit of data.time.",
        )
    return flags


def _administrative_codes(spec: EventColumn) -> tuple[str, ...]:
    return spec.administrative.values if spec.administrative else ()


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
    for first, second in combinations(held, 2):
        if both := sorted(held[first] & held[second]):
            raise DataError(
                f'in column "{column.name}", {levels.tally(both)} is listed as both {first} and '
                f"{second}. List each value once."
            )
    rest = sorted(set(range(len(levels.levels))).difference(*held.values()))
    may_be_absent = {"censored": bool(spec.observed), "administrative": not rest}
    for kind, written in lists.items():
        if written and not held[kind] and not may_be_absent.get(kind):
            raise DataError(f"{levels.absent(written[0])} Correct the event mapping.")
    if len(rest) > (1 if bool(spec.observed) != bool(spec.censored) else 0):
        raise DataError(
            f'column "{column.name}" also holds {levels.tally(rest)}, first in row '
            f"{column.rows[levels.holding(rest)][0]}, which the event mapping does not cover. "
            "List every value under observed or under censored."
        )
    return sorted(held["observed"]) if spec.observed else rest


def _unknown_codes(levels: Levels, values: list[str], column: Column) -> str:
    message = (
        f'column "{column.name}" must be 0 (censored) or 1 (event), true/false or yes/no, but '
        f"holds {levels.tally()}."
    )
    if {"0", "1"} <= set(values):
        others = levels.holding([at for at, value in enumerate(values) if value not in ("0", "1")])
        message += f" The other values are in {in_rows(column.rows[others])}."
    *censored, observed = map(_as_yaml, levels.levels[-8:])
    mapping = f"column: {column.name}, observed: {observed}"
    if censored:
        mapping += f", censored: {censored[0] if len(censored) == 1 else _as_list(censored)}"
    return (
        f"{message} Guessing could swap events and censorings. If {observed} marks the event, "
        f"write:  event: {{{mapping}}}"
    )


def _as_yaml(level: Level) -> str:
    if re.fullmatch(r"-?\w[\w. -]{0,40}", level.name):
        return level.name
    return "'" + level.name[:60].replace("'", "''") + "'"


def _as_list(items: list[str]) -> str:
    return f"[{', '.join(items)}]"
