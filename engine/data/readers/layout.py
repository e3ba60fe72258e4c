"""Find the header of a table below any title, and the delimiter of a text file."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ....specs.data import DataSpec
from ...core.errors import DataError
from ..header import folded, loosely, uses_of
from ..spelling import tidy

HEADER_SEARCH_ROWS = 100
DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}

_SAMPLE_CHARACTERS = 100_000
_SAMPLE_LINES = 2 * HEADER_SEARCH_ROWS
_LONGEST_SAMPLE = 4 * 1024**2


@dataclass(frozen=True, slots=True)
class Layout:
    """Where the table of a text file is."""

    delimiter: str
    header: list[str]
    header_row: int  # from 1
    n_lines_above: int  # lines above the data, the header's included


def header_score(cells: Sequence[str], wanted: frozenset[str]) -> tuple[int, int, int]:
    """Rank a row as the header.

    What counts is how many of the spec's columns it has; then how many of them with the same marks
    between their words; and, if it has none, its width.
    """
    names = set(map(folded, cells))
    loose = set(map(loosely, names))
    n_found = sum(loosely(name) in loose for name in wanted)
    return n_found, len(wanted & names), 0 if n_found else sum(map(bool, cells))


def wanted_names(spec: DataSpec) -> frozenset[str]:
    """Return the spec's column names as ``header_score`` takes them."""
    return frozenset(folded(use.name) for use in uses_of(spec))


def first_lines(content: bytes, start: int = 0) -> list[str]:
    """Return enough whole lines, from an offset on, to judge a file by."""
    sample = content[start : start + _LONGEST_SAMPLE].split(b"\n", _SAMPLE_LINES)
    is_whole = len(sample) <= _SAMPLE_LINES and len(content) <= start + _LONGEST_SAMPLE
    lines = sample if is_whole else sample[:-1] or sample
    return [line.decode(errors="ignore") + "\n" for line in lines]


def offset_of_line(content: bytes, n_lines_above: int) -> int:
    """Return where a line starts, or the length of the content if there is no such line."""
    if not n_lines_above:
        return 0
    ends = islice(re.finditer(b"\n", content), n_lines_above - 1, None)
    return next((end.end() for end in ends), len(content))


def find_layout(content: bytes, spec: DataSpec) -> Layout:
    """Choose the first row, and the delimiter, that give the most of the spec's columns."""
    n_skipped = spec.header_row - 1 if spec.header_row else 0
    lines = first_lines(content, offset_of_line(content, n_skipped))
    stated = {"tab": "\t", "space": " "}.get(spec.delimiter or "", spec.delimiter)
    wanted, best, best_score = wanted_names(spec), None, (0, 0, 0)
    for layout in _candidates(lines, [stated] if stated else list(DELIMITER_NAMES), spec):
        score = header_score(layout.header, wanted)
        # Any title splits at spaces, so they count only if they give the spec's columns.
        if score > best_score and (score[0] > 1 or layout.delimiter != " " or stated):
            best, best_score = layout, score
        if score[1] == len(wanted):
            break
    if best is None:
        place = f"row {spec.header_row}" if spec.header_row else "the top of the file"
        raise DataError(
            f"there are no column names in {place}. Check the file and data.header_row."
        )
    return Layout(
        best.delimiter, best.header, best.header_row + n_skipped, best.n_lines_above + n_skipped
    )


def _candidates(lines: list[str], delimiters: list[str], spec: DataSpec) -> Iterator[Layout]:
    """Try each line afresh, so that a stray quote in a title cannot swallow the header."""
    n_characters = 0
    for at, line in enumerate(lines[: 1 if spec.header_row else HEADER_SEARCH_ROWS]):
        for delimiter in delimiters:
            reader = csv.reader(lines[at : at + 20], delimiter=delimiter, skipinitialspace=True)
            try:
                header = [tidy(cell) for cell in next(reader)]
            except csv.Error:
                continue
            yield Layout(delimiter, header, at + 1, at + reader.line_num)
        if (n_characters := n_characters + len(line)) > _SAMPLE_CHARACTERS:
            return
