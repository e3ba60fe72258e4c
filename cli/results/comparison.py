"""What differs between a stored result and a fresh one, and why."""

from __future__ import annotations

import csv
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...engine.results.wording import counted
from ...specs.errors import SpecError
from ...specs.loader import load_spec
from ..process import UsageError
from .origin import Origin, removals
from .record import RUN_FILE, Record, written_files
from .tables import Cell, csv_cell

DATA_CHANGED, SPEC_CHANGED, NUMBERS_CHANGED = "data changed", "spec changed", "numbers changed"

_LOCATION_KEYS = ("data.path", "output.dir")  # moving a file changes no result

Rows = Sequence[Mapping[str, Cell]]


@dataclass(frozen=True, slots=True)
class Tolerance:
    rtol: float
    atol: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.rtol + self.atol):
            raise UsageError("--rtol and --atol must be finite numbers, such as 1e-6.")

    def __str__(self) -> str:
        return f"rtol {self.rtol:g}, atol {self.atol:g}"

    def accepts(self, stored: Cell, fresh: Cell) -> bool:
        if isinstance(stored, int | float) and isinstance(fresh, int | float):
            return abs(fresh - stored) <= self.atol + self.rtol * abs(stored)
        return stored == fresh


@dataclass(frozen=True, slots=True)
class Difference:
    cause: str
    where: str
    stored: str
    now: str


@dataclass(frozen=True, slots=True)
class Comparison:
    differences: list[Difference]
    additions: list[str]  # what this release writes and the stored one did not; no failure


def spec_differences(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> list[Difference]:
    """Compare resolved specs. A key that is newer than the stored spec counts at its default."""
    with suppress(SpecError):
        stored = load_spec(stored).resolved()
    before, now = dict(_flatten(stored)), dict(_flatten(fresh))
    return [
        Difference(SPEC_CHANGED, key, json.dumps(before.get(key)), json.dumps(now.get(key)))
        for key in {**before, **now}
        if key not in _LOCATION_KEYS and before.get(key) != now.get(key)
    ]


def compare(stored: Record, fresh: Record, folder: Path, tolerance: Tolerance) -> Comparison:
    """Compare data, spec, warning codes and tables, in ``result.json`` and in the CSV files."""
    found = [
        Difference(
            DATA_CHANGED, key, str(stored["data"].get(key))[:12], str(fresh["data"][key])[:12]
        )
        for key in ("sha256", "rows_read")
        if stored["data"].get(key) != fresh["data"][key]
    ]
    found += spec_differences(stored["spec"], fresh["spec"])
    found += [Difference(NUMBERS_CHANGED, *each) for each in removals(stored)]
    before, now = (Counter(str(w.get("code")) for w in r["warnings"]) for r in (stored, fresh))
    if before - now:
        listed = (", ".join(codes.elements()) or "none" for codes in (before, now))
        found.append(Difference(NUMBERS_CHANGED, "warnings", *listed))
    comparison = Comparison(found, [f"warning {code}" for code in now - before])
    origin = Origin.of(stored, folder)
    for name in {**stored["tables"], **fresh["tables"]}:
        old, new = stored["tables"].get(name), fresh["tables"].get(name)
        if old is None and origin.may_lack_table(name):
            comparison.additions.append(f"table {name}")
            continue
        if old is not None and new is not None:
            new, added = _as_stored(name, old, new, origin, tolerance)
            comparison.additions.extend(added)
        found += _table_differences(name, old, new, tolerance) or _csv_differences(
            folder / f"{name}.csv", new, tolerance
        )
    return comparison


def _as_stored(
    name: str, stored: Rows, fresh: Rows, origin: Origin, tolerance: Tolerance
) -> tuple[Rows, list[str]]:
    """Cut a fresh table down to what the stored release wrote, and name what was cut."""
    added = []
    paired = _counterparts(stored, fresh, tolerance)
    extra = sorted(set(range(len(fresh))) - set(paired))
    if extra and all(origin.may_lack_row(name, fresh[at]) for at in extra):
        added.append(f"{counted(len(extra), 'row')} of {name}")
        fresh = [fresh[at] for at in paired]
    if not stored or len(stored) != len(fresh):
        return fresh, added
    known = {column for row in stored for column in row}
    later = [c for c in fresh[0] if c not in known and origin.may_lack_column(name, c)]
    kept = [{c: cell for c, cell in row.items() if c not in later} for row in fresh]
    added += [f"column {column} of {name}" for column in later]
    for old, new in zip(stored, kept, strict=True):
        for column, cell in new.items():
            if old.get(column, 0) in (None, "") and cell and _is_words(cell):
                new[column] = old[column]  # words where there were none; never a number
                added.append(f"text in column {column} of {name}")
    return kept, list(dict.fromkeys(added))


def _is_words(cell: Cell) -> bool:
    return isinstance(cell, str) and cell not in ("inf", "-inf")


def _counterparts(stored: Rows, fresh: Rows, tolerance: Tolerance) -> list[int]:
    """Return, in order, the fresh row that each stored row has become, if there are enough."""
    if len(fresh) <= len(stored):
        return list(range(len(fresh)))
    paired, start = [], 0
    for position, row in enumerate(stored):
        best, fewest = start, len(row) + 1
        for at in range(start, len(fresh) - len(stored) + position + 1):
            n_unlike = sum(not tolerance.accepts(row[c], fresh[at].get(c)) for c in row)
            if n_unlike < fewest:
                best, fewest = at, n_unlike
            if not fewest:
                break
        paired.append(best)
        start = best + 1
    return paired


def _flatten(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _table_differences(
    name: str, stored: Rows | None, fresh: Rows | None, tolerance: Tolerance
) -> list[Difference]:
    """Return one difference per column: its first differing row, and how many more there are."""
    if stored is None or fresh is None or len(stored) != len(fresh):
        sizes = ("absent" if rows is None else f"{len(rows)} rows" for rows in (stored, fresh))
        return [Difference(NUMBERS_CHANGED, name, *sizes)]
    found = []
    for column in {**stored[0], **fresh[0]} if fresh else ():
        pairs = [
            (old.get(column, "absent"), new.get(column, "absent"))
            for old, new in zip(stored, fresh, strict=True)
        ]
        if rows := [row for row, pair in enumerate(pairs) if not tolerance.accepts(*pair)]:
            more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
            where = f"{name}: {column}, row {rows[0] + 1}{more}"
            found.append(Difference(NUMBERS_CHANGED, where, *map(_shown, pairs[rows[0]])))
    return found


def _shown(value: Cell) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "empty" if value is None else str(value)


def _csv_differences(path: Path, fresh: Rows, tolerance: Tolerance) -> list[Difference]:
    """People read the CSV files, so one that was edited or lost must not pass."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            stored = [{k: _parsed(v) for k, v in row.items()} for row in csv.DictReader(file)]
    except FileNotFoundError:
        written = written_files(path.parent)
        if RUN_FILE not in written or path.name not in written:
            return []  # only result.json was kept
        return [Difference(NUMBERS_CHANGED, path.name, "absent", f"{len(fresh)} rows")]
    except (OSError, ValueError, csv.Error):
        return [Difference(NUMBERS_CHANGED, path.name, "unreadable", f"{len(fresh)} rows")]
    as_csv = [{csv_cell(k): _parsed(csv_cell(v)) for k, v in row.items()} for row in fresh]
    return _table_differences(path.name, stored, as_csv, tolerance)


def _parsed(text: Any) -> Cell:
    try:
        return float(text) if math.isfinite(float(text)) else str(text)
    except (TypeError, ValueError):
        return str(text)
