"""What calamine does not tell, looked up in the workbook itself.

It gives an error such as #DIV/0!, and a formula that was never computed, as an empty cell. That
would pass for a missing value or, in a treatment time, for "never treated".
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import lru_cache, reduce
from itertools import product
from xml.etree import ElementTree

from ....specs.limits import MAX_SHEET_CELLS
from ...core.errors import DataError
from ..spelling import quoted
from .files import OLE_MARK, check_size
from .grid import Grid

UNCOMPUTED = "="

Fault = tuple[int, int, str]
"""A cell's row and column, both from 0, and its error or ``UNCOMPUTED``."""

_TIME_SPAN = re.compile(r"(-?)PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class SheetSource:
    """An .xls workbook. The other kinds override what differs."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def sound(self, titles: Sequence[str]) -> Sequence[str]:
        """Return the sheets, refusing any that would not fit in memory as a full rectangle."""
        return titles

    def mend(self, grid: Grid, positions: Iterable[int]) -> None:
        """Give the cells in some columns the type that calamine has not given them."""

    def faults(self, title: str) -> Iterator[Fault]:
        import xlrd

        book = xlrd.open_workbook(file_contents=self.content, on_demand=True, logfile=io.StringIO())
        sheet = book.sheet_by_name(title)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code[sheet.cell_value(row, column)]


def source_of(content: bytes, stored: int) -> SheetSource:
    """Tell the kind of a workbook, and refuse one that unpacks too far."""
    if content.startswith(OLE_MARK):
        return SheetSource(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), stored)
        return (_OpenDocument if "content.xml" in archive.namelist() else _OfficeXml)(content)


class _OpenDocument(SheetSource):
    def mend(self, grid: Grid, positions: Iterable[int]) -> None:
        for cells, at in product(grid, positions):
            if isinstance(cells[at], str) and (span := _TIME_SPAN.fullmatch(cells[at])):
                hours, minutes, seconds = map(float, span.groups()[1:])
                length = timedelta(hours=hours, minutes=minutes, seconds=seconds)
                cells[at] = -length if span[1] else length

    def faults(self, title: str) -> Iterator[Fault]:
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            xml = archive.read("content.xml")
        if b":formula=" not in xml:
            return
        row, is_wanted = 0, False
        for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                row, is_wanted = 0, element.get(f"{_TABLE}name") == title
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                n_rows = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, fault in _faults_in_row(element) if is_wanted else ():
                    yield from ((row + each, column, fault) for each in range(n_rows))
                row += n_rows
                element.clear()


def _faults_in_row(cells: ElementTree.Element) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in cells:
        n_columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        kinds = [kind for key, kind in cell.items() if key.endswith("}value-type")]
        shown = "".join(cell.itertext()).strip()
        if "error" in kinds or (cell.get(f"{_TABLE}formula") and not kinds and not len(cell)):
            fault = UNCOMPUTED if not kinds else shown if shown.startswith("#") else "#VALUE!"
            yield from ((column + each, fault) for each in range(n_columns))
        column += n_columns


class _OfficeXml(SheetSource):
    """Searched with regular expressions: an XML parser would take longer than calamine does."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._xml = lru_cache(maxsize=1)(self._unpacked)

    def sound(self, titles: Sequence[str]) -> Sequence[str]:
        for title in titles:
            xml = self._xml(title)
            if not re.search(rb' r="[A-Z]{2}', xml):  # up to column Z, any sheet fits
                continue
            filled = rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>'
            n_rows = n_columns = 0
            for letters, digits in re.findall(filled, xml):
                if len(letters) > 1:
                    n_columns = max(n_columns, _column_of(letters) + 1)
                n_rows = int(digits)
            if n_rows * n_columns > MAX_SHEET_CELLS:
                raise DataError(
                    f"the sheet {quoted(title)} spans {n_rows:,} rows and {n_columns:,} columns, "
                    f"above the limit of {MAX_SHEET_CELLS:,} cells. Delete stray cells far from "
                    "the table, name another under data.sheet, or export the table as CSV."
                )
        return titles

    def faults(self, title: str) -> Iterator[Fault]:
        xml = self._xml(title)
        for found in re.finditer(rb""" t=["']e["']""", xml):
            cell = xml[found.end() : xml.index(b">", found.end()) + 1]
            if not cell.endswith(b"/>"):
                error = re.search(
                    rb"<v>(#[^<]*)", xml[found.end() : xml.index(b"</c>", found.end())]
                )
                yield *_place_of(xml, found.start()), error[1].decode() if error else "#VALUE!"
        for found in re.finditer(rb"<f\b(?:[^>]*/>|[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>", xml):
            start = _start_of_cell(xml, found.start())
            if not re.search(rb""" t=["'][^n]""", xml[start : found.start()]):  # else empty text
                yield *_place_of(xml, found.start()), UNCOMPUTED

    def _unpacked(self, title: str) -> bytes:
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            book = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
            folder, name = posixpath.split(book)
            sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
            sheet = next(each for each in sheets if each.get("name") == title)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            links = ElementTree.fromstring(archive.read(f"{folder}/_rels/{name}.rels".lstrip("/")))
            target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
            xml = archive.read(posixpath.normpath(posixpath.join(folder, target)).lstrip("/"))
        if prefix := re.search(rb"<(\w+:)worksheet", xml[:2000]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        return xml


def _column_of(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0) - 1


def _start_of_cell(xml: bytes, inside: int) -> int:
    spaced = xml.rfind(b"<c ", max(0, inside - 1000), inside + 1)
    return max(spaced, xml.rfind(b"<c>", max(0, inside - 1000), inside))


def _place_of(xml: bytes, inside: int) -> tuple[int, int]:
    """Return the row and column of the cell around an offset. Stating them is optional."""
    start = _start_of_cell(xml, inside)
    if stated := re.search(rb""" r=["']([A-Z]+)(\d+)""", xml[start : xml.index(b">", start)]):
        return int(stated[2]) - 1, _column_of(stated[1])
    row_start = xml.rfind(b"<row", 0, start)
    numbered = re.match(rb"""<row[^>]* r=["'](\d+)""", xml[row_start:start])
    row = int(numbered[1]) - 1 if numbered else xml.count(b"<row", 0, row_start)
    return row, len(re.findall(rb"<c[ />]", xml[row_start:start]))
