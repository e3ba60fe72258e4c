"""What a stored result held when it was written: was a part added later, or removed by hand?

A result states its own ``contents``. The first release's do not, so they are vouched for by the
checksum in ``run.json`` or, failing that, by ``first_release.json``: the tables, columns and kinds
of row that it could write. That file describes a past release, and so never changes.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from .record import RESULT_FILE, Record, written_files
from .tables import Cell


@dataclass(frozen=True, slots=True)
class Origin:
    """Says what a stored result may lack without anyone having removed it."""

    must_have: Mapping[str, Mapping[str, str]]  # table -> its "columns" and "kinds", space-parted

    @classmethod
    def of(cls, stored: Record, folder: Path) -> Origin:
        if _stated_tables(stored) is not None or _is_untouched(folder):
            return cls({})
        listed = (files(__package__) / "first_release.json").read_text(encoding="utf-8")
        tables = json.loads(listed).get(str(stored.get("method")), {})
        return cls(tables | {"groups": {"columns": "rows events status note"}})

    def may_lack_table(self, name: str) -> bool:
        return name not in self.must_have

    def may_lack_column(self, table: str, column: str) -> bool:
        return table not in self.must_have or column not in self.must_have[table]["columns"].split()

    def may_lack_row(self, table: str, row: Mapping[str, Cell]) -> bool:
        """A row's kind is the value of its table's first column, less any ``[term]``."""
        if table not in self.must_have:
            return True
        listed = self.must_have[table]
        kind = str(row.get(listed["columns"].split()[0])).partition("[")[0]
        return "kinds" in listed and kind not in listed["kinds"].split()


def removals(stored: Record) -> Iterator[tuple[str, str, str]]:
    """Yield where a result departs from its own ``contents``, what it holds, and what it held."""
    tables = _stated_tables(stored)
    if tables is None:
        return
    sizes = [("warnings", "warnings", len(stored["warnings"]), stored["contents"].get("warnings"))]
    for name, size in tables.items():
        rows = stored["tables"].get(name)
        if rows is None:
            yield name, "absent", f"{size.get('rows')} rows"
            continue
        sizes.append((name, "rows", len(rows), size.get("rows")))
        if rows:
            sizes.append((name, "columns", min(map(len, rows)), size.get("columns")))
    for where, unit, held, stated in sizes:
        if held != stated:
            yield where, f"{held} {unit}", f"{stated} {unit}"


def _stated_tables(stored: Record) -> dict[str, Record] | None:
    contents = stored.get("contents")
    tables = contents.get("tables") if isinstance(contents, dict) else None
    if isinstance(tables, dict) and all(isinstance(size, dict) for size in tables.values()):
        return tables
    return None


def _is_untouched(folder: Path) -> bool:
    content = (folder / RESULT_FILE).read_bytes().replace(b"\r\n", b"\n")  # git may convert them
    return written_files(folder).get(RESULT_FILE) == hashlib.sha256(content).hexdigest()
