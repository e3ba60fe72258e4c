"""A table in a web page, which many systems export under the name .xls."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress
from html.parser import HTMLParser

from ....specs.data import DataSpec
from ....specs.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from ...core.errors import DataError
from ..header import locate
from ..log import Log
from .choice import table_named
from .decoding import decode, spec_words, warn_of_guess
from .files import DataFile
from .grid import Grid, find_header, read_grid
from .table import Columns, parsing


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the table that ``sheet`` numbers, or else the one that has the spec's columns."""
    raw = file.content()
    text = decode(raw, spec.encoding or _declared_encoding(raw), spec_words(spec))
    log.detected["encoding"] = text.encoding
    page = _Page()
    with parsing("a web page"):
        page.feed(text.content.decode())
        page.close()
    if not page.tables:
        raise DataError(
            f"{file.path.name} is a web page with no table in it. If a download failed, fetch the "
            "data again; if a spreadsheet program opens it, save it as .xlsx."
        )
    if page.open_tables:
        raise DataError("the HTML table is never closed, so the file may be cut short. Check it.")
    tables = {str(number): table.grid() for number, table in enumerate(page.tables, 1)}
    if spec.sheet is not None:
        title = table_named(spec.sheet, list(tables), "table", "sheet")
        tables = {title: tables[title]}
    header = find_header(tables, spec, "table", log)
    positions = locate(spec, header.names, log)
    columns = read_grid(tables[header.table], header, positions, spec, log, point_is_usual=False)
    if text.is_guess:
        warn_of_guess(text.encoding, columns, spec, log)
    return columns


def _declared_encoding(raw: bytes) -> str | None:
    """Return the page's own claim, if its bytes bear it out. Exports often claim wrongly."""
    declared = re.search(rb"""(?i)charset=["']?([\w-]+)""", raw[:4096])
    with suppress(UnicodeError):
        raw.decode()
        return None
    with suppress(UnicodeError, LookupError):
        if declared and raw.decode(encoding := declared[1].decode()):
            return codecs.lookup(encoding).name.replace("iso8859-1", "cp1252")  # as browsers do
    return None


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[list[str]]] = []  # each cell is its pieces of text
        self.cell: list[str] | None = None
        self._tall: dict[int, tuple[int, list[str]]] = {}  # column -> rows reached, and the cell

    def start_row(self) -> None:
        self.rows.append([])
        self.cell = None
        self._fill_from_above()

    def start_cell(self, n_rows: int, n_columns: int) -> None:
        """A tall cell gives its value to each of its rows; a wide one, to its first column."""
        if not self.rows:
            self.start_row()
        self.cell = []
        for cell in (self.cell, *([] for _ in range(n_columns - 1))):
            if n_rows > 1:
                self._tall[len(self.rows[-1])] = (len(self.rows) + n_rows - 1, cell)
            self.rows[-1].append(cell)
        self._fill_from_above()

    def _fill_from_above(self) -> None:
        row = self.rows[-1]
        while (above := self._tall.get(len(row))) and above[0] >= len(self.rows):
            row.append(above[1])
        if len(row) > MAX_COLUMNS or len(row) * len(self.rows) > MAX_SHEET_CELLS:
            raise DataError("the HTML table has too many cells. Export the data as CSV.")

    def grid(self) -> Grid:
        width = max(map(len, self.rows), default=0)
        return [[*map("".join, row), *[""] * (width - len(row))] for row in self.rows]


class _Page(HTMLParser):
    """Collects every table. End tags of rows and cells are optional, as in HTML."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self.open_tables.append(self.tables[-1])
        elif self.open_tables and tag == "tr":
            self.open_tables[-1].start_row()
        elif self.open_tables and tag in ("td", "th"):
            spans = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            n_rows, n_columns = (int(span) if span.isdecimal() else 1 for span in spans)
            self.open_tables[-1].start_cell(n_rows, min(n_columns, 1000))  # HTML's own limit
        elif tag in ("br", "p", "div", "sup"):  # so that a footnote mark joins no number
            self.handle_data("^" if tag == "sup" else "\n")

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in ("td", "th", "tr"):
            self.open_tables[-1].cell = None

    def handle_data(self, data: str) -> None:
        is_code = self.cdata_elem in ("script", "style")
        if self.open_tables and not is_code and (cell := self.open_tables[-1].cell) is not None:
            cell.append(data)
