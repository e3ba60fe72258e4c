"""Numbers written as text, with either decimal mark and any usual thousands separator."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Flags, Floats, Ints
from ..errors import DataError
from .log import Log
from .spelling import quoted

_SPACERS = "[ '\u2019\u00a0\u2009\u202f]"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # decimal mark, and thousands separator
_REMEDY = "Under data, write  decimal: point  or  decimal: comma"


def _pattern(mark: str) -> str:
    decimal, thousands = (f"[{character}]" for character in _MARKS[mark])
    grouped = rf"[1-9]\d{{0,2}}(({thousands}\d{{3}})+|({_SPACERS}\d{{3}})+)"
    lakhs = rf"[1-9]\d?({thousands}\d\d)+{thousands}\d{{3}}" if mark == "point" else grouped
    digits = rf"(\d+|{grouped}|{lakhs})({decimal}\d*)?|{decimal}\d+"
    return rf"(?i)^[+\-\x{{2212}}]?(({digits})(e[+-]?\d+)?|inf|infinity)$"


def _fits(cells: pa.Array, mark: str) -> Flags:
    return flags(pc.match_substring_regex(cells, _pattern(mark)))


def flags(truths: pa.Array) -> Flags:
    """Return Arrow booleans for NumPy, with null as false."""
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def _floats(cells: pa.Array) -> Floats:
    return np.array(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)


@dataclass(frozen=True, slots=True)
class Numerals:
    """Reads the numbers of one file. ``1,234`` is read only if something says what it means."""

    stated: str | None  # the spec's decimal mark
    usual: str | None  # the mark that the format implies where no cell contradicts it
    other_cells: Callable[[], pa.Array]  # a sample of the file's other cells, as evidence
    log: Log

    def read(self, name: str, cells: pa.Array, rows: Ints) -> Floats:
        """Return each cell's number, or NaN if it is null or a word."""
        if (self.stated or self.usual) == "point":
            with suppress(pa.ArrowInvalid):  # plain numbers need no pattern
                return _floats(cells)
        fits = {mark: _fits(cells, mark) for mark in _MARKS}
        marked = flags(pc.match_substring_regex(cells, "[.,]")) & (fits["point"] | fits["comma"])
        mark = self.stated or "point"
        if marked.any() and not self.stated:
            mark = self._decimal_mark(name, cells, rows, fits, marked)
        elif (contrary := marked & ~fits[mark]).any() and not fits[mark][marked].any():
            raise DataError(
                f'column "{name}" holds {_example(cells, rows, contrary)}, which is not a number '
                f"with a decimal {mark}. Correct or remove data.decimal.",
                key="data.decimal",
            )
        decimal, thousands = _MARKS[mark]
        written = pc.if_else(pa.array(fits[mark]), cells, None)
        plain = pc.replace_substring_regex(written, f"[{thousands}]|{_SPACERS}", "")
        if pc.any(pc.not_equal(plain, written)).as_py():
            self.log.detected["thousands"] = "separators removed"
        if marked.any() and mark == "comma":
            self.log.detected["decimal"] = mark
        plain = pc.replace_substring(pc.replace_substring(plain, decimal, "."), "\u2212", "-")
        return _floats(plain)

    def _decimal_mark(
        self, name: str, cells: pa.Array, rows: Ints, fits: dict[str, Flags], marked: Flags
    ) -> str:
        only_point, only_comma = fits["point"] & ~fits["comma"], fits["comma"] & ~fits["point"]
        if only_point.any() and only_comma.any():
            raise DataError(
                f'column "{name}" mixes decimal marks: it holds {_example(cells, rows, only_point)}'
                f" and {_example(cells, rows, only_comma)}. Use one mark throughout."
            )
        if only_point.any() or only_comma.any():
            return "point" if only_point.any() else "comma"
        others = self.other_cells()
        point, comma = _fits(others, "point"), _fits(others, "comma")
        if (point & ~comma).any() != (comma & ~point).any():
            return "point" if (point & ~comma).any() else "comma"
        has_comma = (flags(pc.match_substring(cells, ",")) & marked).any()
        if self.usual == "point" and not has_comma:
            return "point"
        raise DataError(
            f'column "{name}" holds {_example(cells, rows, marked)}, and nothing in the file shows '
            f"whether that mark is a decimal mark or separates thousands. {_REMEDY}",
            key="data.decimal",
        )


def _example(cells: pa.Array, rows: Ints, where: Flags) -> str:
    first = int(where.argmax())
    return f"{quoted(cells[first].as_py())} in row {rows[first]}"
