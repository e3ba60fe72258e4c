"""What every reader returns, and the steps that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from warnings import catch_warnings

from ....specs.data import DataSpec
from ....specs.limits import MAX_ROWS
from ...core.errors import DataError
from ..column import Column
from ..header import uses_of
from ..log import Log

Columns = dict[str, Column]
"""The columns in use, under the spec's names, and any that could show the table to be stacked."""


def check_row_count(n_rows: int) -> None:
    """Refuse a table that is empty or too long."""
    if n_rows == 0:
        raise DataError("the data have column names but no rows. Check the file.")
    check_row_limit(n_rows)


def check_row_limit(n_rows: int) -> None:
    """Refuse too many rows, before they are read."""
    if n_rows > MAX_ROWS:
        raise DataError(
            f"the data have {n_rows:,} rows, above the limit of {MAX_ROWS:,}. Use a random sample."
        )


def read_each(
    positions: Mapping[str, int], read: Callable[[str, int], Column], spec: DataSpec, log: Log
) -> Columns:
    """Read each column by name and position, and report all that cannot be read."""
    keys = {use.name: use.key for use in reversed(uses_of(spec))}
    columns = {}
    for name, position in positions.items():
        with log.gathering(keys[name]) if name in keys else suppress(DataError):
            columns[name] = read(name, position)
    log.raise_problems()
    return columns


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around a library's parser, which on a damaged file may raise an error of any type."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except DataError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # Rust's
            raise
        detail = str(error).partition("\n")[0][:100].rstrip(". ") or type(error).__name__
        raise DataError(
            f"the file cannot be read as {kind} ({detail}). It may be damaged or cut short: save "
            "it again, or export it as CSV."
        ) from None
