"""The contents of a result folder: ``result.json``, the CSV tables and ``run.json``."""

from __future__ import annotations

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...engine.results.result import Result
from .. import __version__
from ..process import UsageError
from ..text import assumptions_of, finding_of
from .tables import csv_bytes, json_bytes, rows_of

FORMAT = 1
RESULT_FILE = "result.json"
RUN_FILE = "run.json"
REPORT_FILE = "report.html"

Record = dict[str, Any]
Files = dict[str, bytes]  # path within the folder, with forward slashes -> content

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pydantic", "matplotlib")


def result_record(result: Result) -> Record:
    """Return the content of ``result.json``: nothing in it depends on when or where it ran."""
    return {
        "format": FORMAT,
        "method": result.method,
        "spec": result.spec,
        "data": asdict(result.data),
        "warnings": [warning.record() for warning in result.warnings],
        "findings": [{"group": dict(g.key), "text": finding_of(g)} for g in result.groups],
        "assumptions": assumptions_of(result),
        "contents": {  # so that ``verify`` can tell a later addition from a removal by hand
            "warnings": len(result.warnings),
            "tables": {
                name: {"rows": len(table), "columns": table.shape[1]}
                for name, table in result.tables.items()
            },
        },
        "tables": {name: rows_of(table) for name, table in result.tables.items()},
    }


def result_files(result: Result) -> Files:
    """Return ``result.json`` and the CSV tables."""
    record = result_record(result)
    files = {RESULT_FILE: json_bytes(record)}
    for name, table in result.tables.items():
        files[f"{name}.csv"] = csv_bytes(list(table.columns), record["tables"][name])
    return files


def with_run_file(
    files: Files, *, seconds: float, elsewhere: Mapping[str, str] | None = None, **details: object
) -> Files:
    """Add ``run.json``: versions, timing, and the checksum of each file that censor-iv wrote.

    ``elsewhere`` holds the versions of libraries that another process loaded for this run.
    """
    loaded = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    run = {
        "format": FORMAT,
        "censor_iv": __version__,
        "python": platform.python_version(),
        "libraries": {**loaded, **(elsewhere or {})},
        "platform": f"{platform.system()} {platform.machine()}",
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 3),
        **details,
        "files": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }
    return {RUN_FILE: json_bytes(run), **files}


def file_checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def read_json(path: Path) -> Record:
    """Return a file of ours; anything missing, damaged or of another kind is an empty record."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) and isinstance(record.get("format"), int) else {}


def written_files(folder: Path) -> Mapping[str, str | None]:
    """Return the files that censor-iv wrote in a folder, with their checksums where known."""
    listed = read_json(folder / RUN_FILE).get("files")
    if isinstance(listed, dict):
        return {RUN_FILE: None, **listed}
    tables = read_json(folder / RESULT_FILE).get("tables")  # run.json is often left out of git
    if isinstance(tables, dict):
        return dict.fromkeys([RESULT_FILE, *(f"{name}.csv" for name in tables)])
    return {}


def complete_result(folder: Path) -> Record:
    """Return a folder's result if this version wrote it and every file is intact, else nothing."""
    if read_json(folder / RUN_FILE).get("censor_iv") != __version__:
        return {}
    files = written_files(folder).items()
    intact = all(checksum in (None, file_checksum(folder / name)) for name, checksum in files)
    return read_json(folder / RESULT_FILE) if intact else {}


def stored_result(folder: Path) -> Record:
    """Return the result of an analysis that was stored in a folder."""
    record = read_json(folder / RESULT_FILE)
    if record.get("format", FORMAT) > FORMAT:
        raise UsageError(
            f"{folder / RESULT_FILE} has format {record['format']}, and this version reads format "
            f"{FORMAT}. Upgrade censor-iv."
        )
    sections = {"spec": dict, "data": dict, "warnings": list, "tables": dict}
    if not all(isinstance(record.get(key), kind) for key, kind in sections.items()) or not all(
        isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        for rows in (record["warnings"], *record["tables"].values())
    ):
        raise UsageError(
            f"{folder} holds no readable {RESULT_FILE} of an analysis. "
            f"To store one, run:  censor-iv run SPEC --out {folder}"
        )
    return record
