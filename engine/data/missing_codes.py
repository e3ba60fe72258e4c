"""``data.missing_values``: words, numbers and dates, however a format stores them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import MISSING_VALUES, DataSpec
from ..core.arrays import Flags, Floats
from .column import Column
from .dates import day_named, falls_on, is_compact_dates
from .header import uses_of
from .log import Log
from .numerals import flags
from .spelling import number_in, quoted, tidy
from .units import SECONDS_PER_UNIT

_LETTERED_MISSING = r"^\.[a-zA-Z_]$"  # as Stata and SAS export their special missing values


class MissingCodes:
    """One list holds for all columns, so a code meant for one may be a real value of another."""

    def __init__(self, spec: DataSpec, log: Log) -> None:
        listed = spec.missing_values
        self._log, self._order = log, spec.date_order
        self._words = [word for word in listed if number_in(word) is None]
        self._numbers = [code for code in map(number_in, listed) if code is not None]
        days = (day_named(word, spec.date_order) for word in listed)
        self._days = [day for day in days if not np.isnan(day)]
        self._hides_defaults = bool(listed) and set(listed).isdisjoint(MISSING_VALUES)
        # The other columns only tell rows apart.
        self.with_values = {use.name for use in uses_of(spec) if use.role not in ("id", "cluster")}

    def blanked(self, name: str, cells: pa.Array) -> pa.Array:
        """Return text with null for the empty cells and the listed words."""
        absent = pc.is_in(cells, pa.array(["", *self._words], cells.type))
        if "." in self._words and pc.any(pc.starts_with(cells, ".")).as_py():
            absent = pc.or_(absent, pc.match_substring_regex(cells, _LETTERED_MISSING))
        if self._hides_defaults and name in self.with_values:
            self._warn_of_defaults(name, cells)
        return pc.if_else(absent, None, cells) if absent.true_count else cells

    def applied(self, column: Column) -> Column:
        """Make the listed numbers and dates missing, in any spelling."""
        if self._numbers:
            column = column.without(self._numeric_codes(column))
        if self._days and (column.is_word.any() or is_compact_dates(column)):
            column = column.without(falls_on(column, self._days, self._order))
        return column

    def applied_to_labels(self, column: Column) -> Column:
        """Make the codes missing whose label is listed. A label such as N/A is left to its code."""
        listed = {tidy(word) for word in self._words if word not in MISSING_VALUES}
        codes = [code for code, label in column.labels.items() if label in listed]
        if not codes:
            return column
        coded = np.isin(column.numbers, [code for code in codes if not isinstance(code, str)])
        if column.text is not None:
            words = pa.array([code for code in codes if isinstance(code, str)], column.text.type)
            coded |= flags(pc.is_in(column.text, words))
        return column.without(coded)

    def among_dates(self, stored: Floats, seconds: Floats) -> Flags:
        """Flag the listed numbers in a column that stores dates as numbers.

        9999 is also Stata's 18 May 1987, so it counts only a year or more beyond the other dates.
        """
        coded = np.isin(stored, self._numbers)
        return coded & ~_within_the_rest(seconds, coded, margin=SECONDS_PER_UNIT["years"])

    def _numeric_codes(self, column: Column) -> Flags:
        coded = np.isin(column.numbers, self._numbers)
        if not (ordinary := coded & _within_the_rest(column.numbers, coded)).any():
            return coded
        if column.name not in self.with_values:  # patient 99 of 200 is a patient
            return coded & ~ordinary
        self._log.warn(
            "missing_code_in_range",
            f"The {column.found(ordinary)}, within the range of its other values, but "
            "data.missing_values makes that missing in every column. If the code is meant for "
            "another column, empty its cells there and take it off the list.",
        )
        return coded

    def _warn_of_defaults(self, name: str, cells: pa.Array) -> None:
        if len(found := cells.filter(pc.is_in(cells, pa.array(MISSING_VALUES, cells.type)))):
            self._log.warn(
                "missing_word_kept",
                f'In column "{name}", {quoted(found[0].as_py())} counts as a value, since '
                "data.missing_values replaces the usual list. If it marks a missing value, add it; "
                "if not, add another usual word, such as NaN, to confirm.",
            )


def _within_the_rest(values: Floats, coded: Flags, margin: float = 0.0) -> Flags:
    rest = values[~coded & np.isfinite(values)]
    within: Flags = values > rest.min(initial=np.inf) - margin
    within &= values < rest.max(initial=-np.inf) + margin
    return within
