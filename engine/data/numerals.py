"""Numbers written as text, with either decimal mark and any usual thousands separator."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import DataError
from .log import Log
from .spelling import quoted

_SPACERS = "[ '\u2019\u00a0\u2009\u202f]"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # decimal mark, and thousands separator
_POINT_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")

_START_OF_NUMBER = "(?i)^([-+\u2212.,0-9\uff0b-\uff19]|inf)"
_PROBE = 100  # cells


def _pattern(mark: str) -> str:
    decimal, thousands = (f"[{character}]" for character in _MARKS[mark])
    wholes = [r"\d+", *(rf"[1-9]\d{{0,2}}({each}\d{{3}})+" for each in (thousands, _SPACERS))]
    if mark == "point":
        wholes.append(r"[1-9]\d?(,\d\d)+,\d{3}")  # lakhs and crores
    digits = rf"({'|'.join(wholes)})({decimal}\d*)?|{decimal}\d+"
    return f"(?i)^[-+\u2212]?(({digits})(e[+-]?[0-9]+)?|inf|infinity)$"


def _fits(cells: pa.Array, mark: str) -> Flags:
    return flags(pc.match_substring_regex(cells, _pattern(mark)))


def flags(truths: pa.Array) -> Flags:
    """Return Arrow booleans for NumPy, with null as false."""
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def _floats(cells: pa.Array) -> Floats:
    return np.array(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)


def _plain_numbers(cells: pa.Array) -> Floats | None:
    """Read the usual column quickly: all numbers, with points that cannot separate thousands."""
    try:
        _floats(cells[:_PROBE])  # failing on a whole column is slow
        numbers = _floats(cells)
    except pa.ArrowInvalid:
        return None
    for part in (cells[:_PROBE], cells):
        if len(pointed := part.filter(pc.match_substring(part, "."))):
            return None if _POINT_OR_THOUSANDS.fullmatch(pointed[0].as_py()) else numbers
    return numbers


def _plainly(cells: pa.Array) -> pa.Array:
    """Rewrite full-width digits, and the minus that some systems put after a number.

    A whole number such as ``65-`` may be an age group, so the column must show decimals too.
    """
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        is_wide = pc.match_substring_regex(cells, "^[ -~\uff0b-\uff19]+$")
        cells = pc.if_else(is_wide, pc.utf8_normalize(cells, "NFKC"), cells)
    trailing = cells.filter(pc.ends_with(cells, "-"))
    if len(trailing) and not pc.any(pc.match_substring_regex(cells, r"^-|-.|\pL|\+")).as_py():
        has_decimals = pc.any(pc.match_substring_regex(trailing, r"\d[.,]\d")).as_py()
        return pc.replace_substring_regex(cells, "^(.+)-$", r"-\1") if has_decimals else cells
    return cells


@dataclass(frozen=True, slots=True)
class Numerals:
    """Reads the numbers of one file. ``1,234`` is read only if something says what it means."""

    stated: str | None  # the spec's decimal mark
    point_is_usual: bool  # in this format, 1.234 is below two unless a cell says otherwise
    other_cells: Sequence[str]  # a sample of the whole file, as evidence
    log: Log

    def read(self, name: str, cells: pa.Array, rows: Ints) -> Floats:
        """Return each cell's number, or NaN if it is null or a word."""
        if self.stated != "comma" and (numbers := _plain_numbers(cells)) is not None:
            return numbers
        if not pc.any(pc.match_substring_regex(cells, _START_OF_NUMBER)).as_py():
            return np.full(len(cells), np.nan)
        encoded = cells.dictionary_encode()  # in order of first appearance
        codes = encoded.indices.fill_null(-1).to_numpy()
        distinct = self._read_distinct(
            name, _plainly(encoded.dictionary), lambda at: rows[codes == at][0]
        )
        return np.asarray(np.append(distinct, np.nan)[codes])

    def _read_distinct(self, name: str, cells: pa.Array, row_of: Callable[[int], int]) -> Floats:
        fits = {mark: _fits(cells, mark) for mark in _MARKS}
        marked = flags(pc.match_substring_regex(cells, "[.,]")) & (fits["point"] | fits["comma"])
        mark = self._decimal_mark(name, cells, row_of, fits, marked) if marked.any() else "point"
        decimal, thousands = _MARKS[mark]
        written = pc.if_else(pa.array(fits[mark]), cells, None)
        plain = pc.replace_substring_regex(written, f"[{thousands}]|{_SPACERS}", "")
        if pc.any(pc.not_equal(plain, written)).as_py():
            self.log.detected["thousands"] = "separated"
        if mark == "comma":
            self.log.detected["decimal"] = mark
        plain = pc.replace_substring(pc.replace_substring(plain, decimal, "."), "\u2212", "-")
        return _floats(plain)

    def _decimal_mark(
        self,
        name: str,
        cells: pa.Array,
        row_of: Callable[[int], int],
        fits: dict[str, Flags],
        marked: Flags,
    ) -> str:
        def example(where: Flags) -> str:
            first = int(where.argmax())
            return f"{quoted(cells[first].as_py())} in row {row_of(first)}"

        only_point, only_comma = fits["point"] & ~fits["comma"], fits["comma"] & ~fits["point"]
        if only_point.any() and only_comma.any():
            raise DataError(
                f'column "{name}" mixes decimal marks: it holds {example(only_point)} and '
                f"{example(only_comma)}. Use one mark throughout."
            )
        if self.stated and (contrary := marked & ~fits[self.stated]).any():
            raise DataError(
                f'column "{name}" holds {example(contrary)}, which is not a number with a decimal '
                f"{self.stated}. Correct or remove data.decimal.",
                key="data.decimal",
            )
        if mark := self.stated or _proven(only_point, only_comma) or self._mark_elsewhere():
            return mark
        if self.point_is_usual and not flags(pc.match_substring(cells, ","))[marked].any():
            return "point"
        raise DataError(
            f'column "{name}" holds {example(marked)}, and nothing in the file shows whether that '
            "mark is a decimal mark or separates thousands. Under data, write  decimal: point  or  "
            "decimal: comma",
            key="data.decimal",
        )

    def _mark_elsewhere(self) -> str | None:
        others = pa.array(self.other_cells, pa.string())
        point, comma = _fits(others, "point"), _fits(others, "comma")
        return _proven(point & ~comma, comma & ~point)


def _proven(only_point: Flags, only_comma: Flags) -> str | None:
    if only_point.any() == only_comma.any():
        return None
    return "point" if only_point.any() else "comma"
