"""Which columns a spec names, and where they are in a header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ...specs.data import DataSpec
from ...specs.errors import suggestion
from ...specs.limits import MAX_COLUMNS
from ..core.errors import DataError
from ..results.wording import listing
from .log import Log
from .spelling import quoted, tidy

# Columns with these names, as ``loosely`` writes them, show whether people repeat.
SUBJECT_NAMES = (
    "usubjid",
    *(f"{who}id" for who in ("subj", "subject", "patient", "pat", "person", "participant")),
    *("recordid", "id", "pid", "subject", "patient"),
)
ENDPOINT_NAMES = ("paramcd", "param", "endpoint", "etype")


@dataclass(frozen=True, slots=True)
class Use:
    """One mention of a column in the spec."""

    name: str
    role: str
    key: str


def uses_of(spec: DataSpec) -> list[Use]:
    """List every mention of a column."""
    single = {
        "time": spec.time.column,
        "time.start": spec.time.start,
        "time.end": spec.time.end,
        "event": spec.event.column,
        "treatment": spec.treatment and spec.treatment.column,
        "instrument": spec.instruments[0].column if len(spec.instruments) == 1 else None,
        "treatment_time": spec.treatment_time,
        "event.administrative": spec.event.administrative and spec.event.administrative.column,
        "weights": spec.weights,
        "cluster": spec.cluster,
        "id": spec.id,
    }
    lists = {
        "instrument": [each.column for each in spec.instruments if len(spec.instruments) > 1],
        "covariates": spec.covariates,
        "categorical": spec.categorical,
        "by": spec.by,
    }
    return [
        *(Use(name, role, f"data.{role}") for role, name in single.items() if name),
        *(
            Use(name, role, f"data.{role}.{position}")
            for role, names in lists.items()
            for position, name in enumerate(names)
        ),
        *(Use(name, "where", f"data.where.{name}") for name in spec.where),
    ]


def folded(name: str) -> str:
    """Return a name without what a header may freely vary: letter case and spacing."""
    return tidy(name).casefold()


def loosely(name: str) -> str:
    """Return one spelling for ``start_day``, ``Start day``, ``start.day`` and ``startDay``."""
    return re.sub(r"(?<=[^\W\d_])[ _.-]+(?=[^\W_])|(?<=\d)[ _.-]+(?=[^\W\d_])", "", folded(name))


def date_columns(spec: DataSpec) -> set[str]:
    """Return the columns in which the spec would take dates."""
    roles = ("time.start", "time.end", "treatment_time", "event.administrative")
    timed = {use.name for use in uses_of(spec) if use.role in roles and spec.time.start}
    limits = {name: (each.min, each.max) for name, each in spec.where.items()}
    return timed | {name for name in limits if any(isinstance(e, date) for e in limits[name])}


def locate(spec: DataSpec, header: Sequence[str], log: Log) -> dict[str, int]:
    """Return the position of each column that the spec names, or refuse all that have none.

    Columns that could show people to repeat are added under their own names.
    """
    if len(header) > MAX_COLUMNS:
        raise DataError(
            f"the data have {len(header):,} columns, above the limit of {MAX_COLUMNS:,}. "
            "Save the columns in use to a file of their own.",
            key="data.path",
        )
    names = [tidy(name) for name in header]
    by_loose: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        by_loose.setdefault(loosely(name), []).append(position)
    positions, uses = {}, uses_of(spec)
    for use in uses:
        alike = by_loose.get(loosely(use.name), [])
        alike = [each for each in alike if folded(names[each]) == folded(use.name)] or alike
        matches = [each for each in alike if names[each] == tidy(use.name)] or alike
        if len(matches) == 1:
            positions[use.name] = matches[0]
        else:
            log.refuse(_not_located(use.name, names, matches), use.key)
    _refuse_double_duty([use for use in uses if use.name in positions], positions, log)
    log.raise_problems()
    renamed = [f"{names[at]} as {name}" for name, at in positions.items() if names[at] != name]
    if renamed:
        log.detected["columns"] = listing(renamed)
    for known in (ENDPOINT_NAMES, () if spec.id else SUBJECT_NAMES):
        found = [by_loose[name][0] for name in known if len(by_loose.get(name, ())) == 1]
        for at in found[:1]:
            if at not in positions.values():
                positions.setdefault(names[at], at)
    return positions


def _not_located(name: str, names: Sequence[str], matches: Sequence[int]) -> str:
    if matches:
        places = listing(position + 1 for position in matches)
        return (
            f'the header has "{name}" more than once (columns {places}), so it is unclear which '
            "is meant. Rename or remove the duplicates."
        )
    named = [each for each in names if each]
    hint = suggestion(name, named) or f" The columns are: {listing(map(quoted, named), 20)}."
    return f'the data have no column "{name}".{hint if named else ""}'


# Perfect compliance makes the treatment its own instrument, and the date of entry or a covariate
# may define the groups. A site may be the cluster and have a role too.
_COMPATIBLE = (
    {"treatment", "instrument"},
    {"time.start", "by"},
    *({"covariates", role} for role in ("by", "weights", "event.administrative")),
    *({"cluster", role} for role in ("id", "covariates", "instrument", "treatment", "by")),
)


def _refuse_double_duty(uses: Sequence[Use], positions: dict[str, int], log: Log) -> None:
    first_use: dict[int, Use] = {}
    for use in uses:
        if use.role not in ("where", "categorical"):
            first = first_use.setdefault(positions[use.name], use)
            if first is not use and {first.role, use.role} not in _COMPATIBLE:
                log.refuse(
                    f'column "{use.name}" is already used as data.{first.role}, and cannot also '
                    f"serve in data.{use.role}. Remove it from one of the two.",
                    use.key,
                )
