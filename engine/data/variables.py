"""Decide whether a column is a number or a category, and give it its reference level."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from ...specs.limits import MAX_LEVEL_LENGTH, MAX_LEVELS
from ..core.arrays import Ints
from ..core.errors import DataError
from .column import Column
from .levels import Levels, levels_of
from .log import Log
from .placeholders import warn_of_codes
from .sample import Factor, Numeric, Variable
from .spelling import as_yaml, quoted

_FEWEST_IDENTIFIERS = 20  # fewer distinct values than this may be categories in a tiny sample
_FEWEST_QUANTITIES = 8  # fewer values with a unit, such as doses, are taken as categories
_WITH_UNIT = re.compile(r"-?([$€£¥]?) ?-?\d[\d., ]*?\s?([%$€£]|[^\W\d]{0,8})")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]{3,}[!?]")


def as_variable(column: Column, *, is_listed: bool, reference: str | None, log: Log) -> Variable:
    """Type a column that may be numeric. ``is_listed`` says that it is under ``categorical``."""
    if is_listed or column.is_category or column.is_word.any() or _is_zero_one(column):
        return as_factor(column, is_listed=is_listed, reference=reference, log=log)
    if reference is not None:
        raise DataError(
            f'column "{column.name}" is read as a number, so it has no reference level. Remove '
            f"the reference, or write  categorical: [{as_yaml(column.name)}]"
        )
    quantity = as_quantity(column, log)
    if column.labels and set(np.unique(quantity.values).tolist()) <= set(column.labels):
        log.warn(
            "labelled_numeric",
            f'Every value of "{column.name}" has a label, yet its codes are used as numbers. If '
            "they stand for categories, list the column under data.categorical.",
        )
    return quantity


def as_quantity(column: Column, log: Log) -> Numeric:
    values = column.as_finite_numbers()
    warn_of_codes(column, log)
    return Numeric(column.name, values, column.title_with_unit)


def as_factor(column: Column, *, is_listed: bool, reference: str | None, log: Log) -> Factor:
    """Type a column as categories. The result may have a single level, which groups refuse."""
    if not (is_listed or column.is_category) and _is_mostly_numbers(column):
        column.as_finite_numbers(" If the column holds categories, list it in data.categorical.")
    _refuse_identifier(column)
    levels = levels_of(column, log)
    _refuse_false_levels(column, levels, is_declared=is_listed or column.is_category)
    first = 0 if reference is None else _reference_position(levels, reference)
    order = [first, *(at for at in range(len(levels.levels)) if at != first)]
    return Factor(
        name=column.name,
        codes=np.argsort(order)[levels.codes],
        levels=tuple(levels.levels[at].name for at in order),
        is_indicator=first == 0 and [level.value for level in levels.levels] == ["0", "1"],
        aliases=levels.aliases(),
        title=column.title,
        numbers=(
            {level.name: float(level.value) for level in levels.levels}
            if _may_be_quantity(column, is_listed, reference) and not column.labels
            else None
        ),
    )


def is_continuous(
    column: Column, *, is_listed: bool, reference: str | None, most_levels: int, group: Ints
) -> bool:
    """Say whether a treatment or instrument has too many values, in every group, to be levels."""
    if not _may_be_quantity(column, is_listed, reference):
        return False
    values, codes = np.unique(column.numbers, return_inverse=True)
    if _too_many_levels(values.size, codes.size):
        return True
    return bool(
        np.bincount(np.unique(group * values.size + codes) // values.size).min() > most_levels
    )


def _may_be_quantity(column: Column, is_listed: bool, reference: str | None) -> bool:
    return not (is_listed or column.is_category or column.is_word.any() or reference is not None)


def _is_zero_one(column: Column) -> bool:
    return bool(((column.numbers == 0) | (column.numbers == 1) | column.missing).all())


def _count_distinct(column: Column) -> tuple[int, int]:
    """Count the distinct numbers and the distinct words."""
    n_numbers = np.unique(column.numbers[~np.isnan(column.numbers)]).size
    if column.text is None:
        return n_numbers, 0
    return n_numbers, len(column.text.filter(pa.array(column.is_word)).unique())


def _is_mostly_numbers(column: Column) -> bool:
    """Tell numbers with stray words among them from words with a code or two among them."""
    if column.is_word.sum() <= (~np.isnan(column.numbers)).sum():
        return True
    n_numbers, n_words = _count_distinct(column)
    return n_numbers > min(n_words, 2)


def _too_many_levels(n_levels: int, n_rows: int) -> str:
    if n_levels >= _FEWEST_IDENTIFIERS and n_levels > n_rows / 2:
        return "It looks like an identifier or a measurement"
    return f"The limit is {MAX_LEVELS:,} levels" if n_levels > MAX_LEVELS else ""


def _refuse_identifier(column: Column) -> None:
    n_levels, n_rows = sum(_count_distinct(column)), column.numbers.size
    if not (reason := _too_many_levels(n_levels, n_rows)):
        return
    raise DataError(
        f'column "{column.name}" is used as a category, but has {n_levels:,} distinct values in '
        f"{n_rows:,} rows, such as {column.cell(0)}. {reason}. Leave it out or group its values; "
        "if it is a quantity, store plain numbers without units."
    )


def _refuse_false_levels(column: Column, levels: Levels, *, is_declared: bool) -> None:
    """Refuse free text, spreadsheet errors, overlong codes, and quantities with a unit."""
    values = [level.value for level in levels.levels]
    if essays := [at for at, value in enumerate(values) if len(value) > MAX_LEVEL_LENGTH]:
        raise DataError(
            f"{column.found(levels.holding(essays))}, longer than the limit of {MAX_LEVEL_LENGTH} "
            "characters for a category. Shorten it."
        )
    if errors := [at for at, value in enumerate(values) if _SPREADSHEET_ERROR.fullmatch(value)]:
        raise DataError(f"{column.found(levels.holding(errors))}. Mend the formula behind it.")
    if (too_long := np.abs(column.numbers) >= 2**53).any():
        raise DataError(
            f"{column.found(too_long)}. Codes of more than 15 digits cannot be told apart as "
            "numbers. Shorten them, or start each with a letter."
        )
    if is_declared or len(values) < _FEWEST_QUANTITIES:
        return
    units = {found and found.groups() for found in map(_WITH_UNIT.fullmatch, values)}
    if len(units) == 1 and units != {None} and units != {("", "")}:
        raise DataError(
            f'column "{column.name}" holds values such as {column.cell(0)}, which would be taken '
            f"as {len(values):,} categories. Remove the unit from the cells or, if categories are "
            "meant, list the column in data.categorical."
        )


def _reference_position(levels: Levels, reference: str) -> int:
    matches = levels.matching(reference)
    if not matches:
        raise DataError(f"{levels.absent(reference)} Name one of these as the reference.")
    if len(matches) > 1:
        options = " or ".join(quoted(levels.levels[at].name) for at in matches[:5])
        raise DataError(
            f'the reference "{reference}" fits several values of "{levels.column}". '
            f"Write {options}."
        )
    return matches[0]
