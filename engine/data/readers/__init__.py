"""One reader per file format. Each is imported only when a file needs it."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pandas as pd

from ....specs.data import DataSpec, Format
from ...core.errors import DataError
from ..log import Log
from .files import DataFile, open_file
from .frames import digest_of, read_frame
from .margins import without_margins
from .table import Columns


@dataclass(frozen=True, slots=True)
class _Reader:
    module: str  # has ``read(file, spec, log)``
    options: tuple[str, ...] = ()  # those of _OPTIONS that it takes


_OPTIONS = ("sheet", "object", "header_row", "encoding", "delimiter")
_READERS: dict[Format, _Reader] = {
    "csv": _Reader("delimited", ("header_row", "encoding", "delimiter")),
    "excel": _Reader("excel", ("header_row", "sheet")),
    "html": _Reader("html", ("header_row", "sheet", "encoding")),
    "stata": _Reader("labelled", ("encoding",)),
    "sas": _Reader("labelled", ("encoding",)),
    "xport": _Reader("labelled", ("object", "encoding")),
    "spss": _Reader("labelled", ("encoding",)),
    "rds": _Reader("r", ("object", "encoding")),
    "rda": _Reader("r", ("object", "encoding")),
    "parquet": _Reader("parquet"),
}


@dataclass(frozen=True, slots=True)
class Table:
    """The columns in use, and a fingerprint of their source."""

    columns: Columns
    sha256: str


def read_table(spec: DataSpec, source: Path | pd.DataFrame, log: Log) -> Table:
    """Read the columns that a spec names."""
    with log.gathering("data.path" if isinstance(source, Path) else "data"):
        if isinstance(source, pd.DataFrame):
            columns = read_frame(source, spec, log)
            return Table(columns, digest_of(columns, spec))
        if not isinstance(source, Path):
            raise DataError(
                f"the data must be a pandas DataFrame, not {type(source).__name__}. To read a "
                "file, name it under data.path."
            )
        file = open_file(source, spec.format)
        return Table(_read_file(file, spec, log), file.sha256())
    raise DataError(log.problems)


def _read_file(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    name = file.format
    reader = _READERS[name]
    log.detected["format"] = name
    if file.compression:
        log.detected["compression"] = file.compression
    for option in _OPTIONS:
        if getattr(spec, option) is not None and option not in reader.options:
            message = (
                f"{file.path.name} is in {name} format, which has no {option}. Remove the key."
            )
            log.refuse(message, f"data.{option}")
    log.raise_problems()
    columns: Columns = import_module(f".{reader.module}", __name__).read(file, spec, log)
    return without_margins(columns, spec, log) if "header_row" in reader.options else columns
