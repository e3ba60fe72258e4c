"""One column as read from any format: each cell is missing, a number or a word."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import DataError
from .spelling import in_rows, number_in, number_text, quoted, tidy

# Text that does say something about the value, so that dropping its rows would select on it.
_NOT_MISSING = (
    (r"\([\d., ]+\)|[\d., ]+-", "If it is negative, write a minus sign before it."),
    (r"[<>\u2264\u2265].*\d.*|[\d., ]+[+*]", "A bound is not a missing value: write a number."),
    (r"\d+(:\d\d){1,2}(\.\d+)?", "Write an elapsed time as one number, such as 26.5 hours."),
    (r"[$\u20ac\u00a3]? ?-?\d[\d., ]*(%|[^\W\d]*)", "Write plain numbers, all in one unit."),
)


@dataclass(frozen=True, slots=True)
class Column:
    """Cells before they are given a role. Dates are words, and true/false is labelled 0/1."""

    name: str
    rows: Ints  # each cell's row in the file
    numbers: Floats  # NaN where the cell is missing or a word
    missing: Flags
    text: pa.Array | None = None  # the cells as written; None if none is a word
    labels: Mapping[float | str, str] = field(default_factory=dict)  # code -> value label
    is_category: bool = False  # the file says so, as for an R factor
    could_be_days: bool = True  # false if the file says that its numbers count months, say
    title: str = ""  # the file's variable label
    unit: str = ""  # of time, if the file states one
    exact: pa.Array | None = None  # the cells as written, where a number may not show all of it
    exact_below: float = 2.0**53  # stored numbers from here on may have lost their last digits
    utc_offsets: Floats | None = None  # of stored dates with a time zone; their text is in UTC

    @property
    def title_with_unit(self) -> str:
        """The variable label and the stated unit, or nothing if the name says it all."""
        shown = self.title or self.name
        is_said = self.unit.removesuffix("s") in shown.lower()
        return self.title if is_said else f"{shown} ({self.unit})"

    @property
    def is_word(self) -> Flags:
        words: Flags = np.isnan(self.numbers) & ~self.missing
        return words

    def written(self, position: int) -> str:
        """Return one cell as text."""
        text = None if self.text is None else self.text[position].as_py()
        if not text and self.exact is not None and np.isfinite(self.numbers[position]):
            text = self.exact[position].as_py()
        return text or number_text(self.numbers[position])

    def cell(self, position: int) -> str:
        """Return one cell, quoted for a message."""
        return quoted(self.written(position))

    def found(self, where: Flags) -> str:
        """Describe the flagged cells, as in ``column "age" holds "x" in row 7``."""
        first, rows = self.cell(int(where.argmax())), self.rows[where]
        what = first if rows.size == 1 else f"values such as {first}"
        return f'column "{self.name}" holds {what} in {in_rows(rows)}'

    def labelled(self, labels: Mapping[float | str, str]) -> Column:
        """Add value labels. Codes stored as text are read as the cells were."""
        as_read = dict(self.labels)
        for code, label in labels.items():
            number = number_in(tidy(code)) if isinstance(code, str) else code
            as_read[tidy(str(code)) if number is None else number] = tidy(label)
        return replace(self, labels=as_read)

    def without(self, coded: Flags) -> Column:
        """Make the flagged cells missing."""
        numbers = np.where(coded, np.nan, self.numbers)
        return replace(self, numbers=numbers, missing=self.missing | coded)

    def keeping(self, keep: Flags) -> Column:
        """Return the flagged rows."""
        if keep.all():
            return self
        return replace(
            self,
            rows=self.rows[keep],
            numbers=self.numbers[keep],
            missing=self.missing[keep],
            text=None if self.text is None else self.text.filter(pa.array(keep)),
            exact=None if self.exact is None else self.exact.filter(pa.array(keep)),
            utc_offsets=None if self.utc_offsets is None else self.utc_offsets[keep],
        )

    def as_numbers(self, remedy: str = "") -> Floats:
        """Return the numbers, NaN where missing, refusing any word."""
        if self.text is not None and (words := self.is_word).any():
            word = self.written(int(words.argmax()))
            known = (advice for form, advice in _NOT_MISSING if re.fullmatch(form, word))
            usual = (
                "Correct the file, or add such text to data.missing_values if it marks a missing "
                "value."
            )
            if np.isnan(self.numbers).all():
                usual = "It holds no number at all: check that it is the right column."
            raise DataError(
                f"{self.found(words)}, where a number is expected. {next(known, usual)}{remedy}"
            )
        return self.numbers

    def as_finite_numbers(self, remedy: str = "") -> Floats:
        """Return the numbers, NaN where missing, refusing any word or infinity."""
        if (infinite := np.isinf(self.as_numbers(remedy))).any():
            raise DataError(
                f"{self.found(infinite)}. An infinite value cannot be analysed. Correct the file."
            )
        return self.numbers
