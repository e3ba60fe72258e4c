"""CSV, TSV and other delimited text."""

from __future__ import annotations

import csv
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

from ....specs.data import DataSpec
from ....specs.limits import MAX_ROWS
from ..cells import CellReader
from ..header import locate
from ..log import Log
from ..spelling import quoted
from .decoding import decode, spec_words, warn_of_guess
from .files import DataFile
from .layout import DELIMITER_NAMES, Layout, find_layout, first_lines, offset_of_line
from .records import Shape, count_line_ends, split_records
from .table import Columns, check_row_count, check_row_limit, read_each


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the columns in use, with rows numbered as a spreadsheet would show them."""
    text = decode(file.content(), spec.encoding, spec_words(spec))
    content = _without_fence(text.content)
    if len(content) > MAX_ROWS:  # or else it cannot have too many
        check_row_limit(count_line_ends(content))
    layout = find_layout(content, spec)
    log.detected["encoding"] = text.encoding
    log.detected["delimiter"] = DELIMITER_NAMES.get(layout.delimiter, layout.delimiter)
    if layout.header_row > 1:
        log.detected["header"] = f"row {layout.header_row}"
    positions = locate(spec, layout.header, log)
    body = _without_padding(content[offset_of_line(content, layout.n_lines_above) :], layout)
    lines = first_lines(body)
    sample = _parsed(lines, layout.delimiter)
    shift = int(_has_row_names(lines, sample, layout, log))
    shape = _shape(sample, layout, shift)
    records = split_records(body, shape, sorted({at + shift for at in positions.values()}))
    check_row_count(records.rows.size)
    cells = CellReader(
        spec,
        log,
        point_is_usual=layout.delimiter == ",",
        other_cells=[cell for record in sample for cell in record],
    )
    columns = read_each(
        positions,
        lambda name, at: cells.text(name, records.cells[at + shift], records.rows),
        spec,
        log,
    )
    if text.is_guess:
        warn_of_guess(text.encoding, columns, spec, log)
    return columns


def _without_fence(content: bytes) -> bytes:
    """Remove the closing mark of a Markdown code block. The opening one passes as a title."""
    return content.removesuffix(b"\n```") if content.startswith(b"```") else content


def _without_padding(body: bytes, layout: Layout) -> bytes:
    """Remove the spaces that would hide an opening quote, or that align columns."""
    if layout.delimiter == " ":
        return re.sub(rb'(?m)("[^"\n]*")|^ +| ++$|( ) *', rb"\1\2", body)
    delimiter = re.escape(layout.delimiter.encode())
    if (
        b'"' not in body
        or b' "' not in body
        or not re.search(rb"(?m)(^|" + delimiter + rb') +"', body)
    ):
        return body
    return re.sub(rb'(?m)("[^"]*")|(?:^|(?<=' + delimiter + rb')) +(?=")', rb"\1", body)


def _parsed(lines: list[str], delimiter: str) -> list[list[str]]:
    records = []
    with suppress(csv.Error):  # reported, with its row, when the whole file is read
        for record in csv.reader(lines, delimiter=delimiter):
            records.append([cell.strip() for cell in record])
    return [record for record in records if any(record)]


def _has_row_names(lines: list[str], sample: list[list[str]], layout: Layout, log: Log) -> bool:
    """Recognise R's ``write.table``, whose header has no cell above the row names."""
    header = _header_cells(layout)
    whole = sample[:-1] or sample  # the last may be cut short
    if {len(record) for record in whole} != {len(header) + 1}:
        return False
    names = [record[0] for record in whole]
    if not any(record[-1] for record in whole) or len(set(names)) < len(names):
        return False
    is_quoted = all(line.startswith('"') for line in lines if line.strip())
    is_counting = all(re.fullmatch("[0-9]{1,9}", name) for name in names) and all(
        int(first) < int(second) for first, second in pairwise(names)
    )
    # They could also be identifiers, in a file that lacks a name or has split its decimal commas.
    if not is_quoted and (layout.delimiter == "," or not is_counting):
        return False
    if not (is_quoted and is_counting):
        log.warn(
            "row_names",
            "Each row has one more cell than the header. The first is taken as a row name, as R "
            f"writes them, so that {quoted(header[0])} starts with {quoted(whole[0][1])}. If that "
            "is wrong, give every column a name.",
        )
    log.detected["row names"] = "first column"
    return True


def _header_cells(layout: Layout) -> list[str]:
    is_padded = layout.delimiter == " " and not layout.header[-1]
    return layout.header[:-1] if is_padded else layout.header


def _shape(sample: list[list[str]], layout: Layout, shift: int) -> Shape:
    header = _header_cells(layout)
    n_headed = len(header) + shift
    n_named = max(at for at, name in enumerate(header, 1) if name) + shift
    # Some programs end every row, but not the header, with a delimiter.
    widths = Counter(len(record) for record in sample)
    width = max(n_headed, widths.most_common(1)[0][0] if widths else 0)
    return Shape(layout.delimiter, layout.header_row + 1, width, n_named, n_headed)
