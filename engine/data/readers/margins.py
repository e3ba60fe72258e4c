"""Rows of a hand-made table that are not people: units below the header, totals at the foot."""

from __future__ import annotations

import math
import re

import numpy as np
import pyarrow.compute as pc

from ....specs.data import DataSpec
from ..cells import simplified
from ..column import Column
from ..header import uses_of
from ..log import Log
from .table import Columns

_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|totale?|totaal):?")
_FEWEST_ROWS = 5


def without_margins(columns: Columns, spec: DataSpec, log: Log) -> Columns:
    """Leave out such a first or last row, if no cell in use could be a person's value."""
    in_use = [columns[name] for name in dict.fromkeys(use.name for use in uses_of(spec))]
    rows = in_use[0].rows
    keep = np.ones(rows.size, dtype=np.bool_)
    if rows.size >= _FEWEST_ROWS and _holds_totals(in_use):
        keep[-1] = False
        log.detected["totals"] = f"row {rows[-1]}, left out"
    if rows.size >= _FEWEST_ROWS and (heading := _heading(in_use)):
        keep[0] = False
        log.warn(
            "row_skipped",
            f'Row {rows[0]} holds no data, but text such as {heading.cell(0)} under "{heading.name}'
            '". It is taken as part of the header. If it is a person, correct it.',
        )
    if keep.all():
        return columns
    return {name: simplified(column.keeping(keep)) for name, column in columns.items()}


def _holds_totals(columns: list[Column]) -> bool:
    filled = [column for column in columns if not column.missing[-1]]
    return bool(filled) and all(map(_ends_in_total, filled))


def _ends_in_total(column: Column) -> bool:
    last, others = column.numbers[-1], column.numbers[:-1]
    if np.isnan(last):
        return bool(_TOTAL.fullmatch(column.written(others.size))) and _is_unique(column, -1)
    others = others[np.isfinite(others)]
    with np.errstate(over="ignore"):
        is_sum = math.isclose(last, others.sum(), rel_tol=1e-5)
    return is_sum and int(np.count_nonzero(others)) > 1


def _heading(columns: list[Column]) -> Column | None:
    """Return a column of numbers that starts with a word, if the first row is only such words."""
    filled = [column for column in columns if not column.missing[0]]
    if not all(np.isnan(column.numbers[0]) for column in filled):
        return None
    numeric = [column for column in filled if column.is_word.sum() <= 2]  # a total may be the other
    if not numeric or not all(_is_unique(column, 0) for column in filled):
        return None
    return None if any(re.match(r"[<>]?\d", c.written(0)) for c in filled) else numeric[0]


def _is_unique(column: Column, position: int) -> bool:
    assert column.text is not None
    return bool(pc.sum(pc.equal(column.text, column.text[position])).as_py() == 1)
