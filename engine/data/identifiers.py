"""Columns that only tell people or clusters apart, and tables in which people repeat."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import DataSpec
from ..core.arrays import Ints
from ..core.errors import DataError
from ..results.wording import counted, listing
from .column import Column
from .header import ENDPOINT_NAMES, SUBJECT_NAMES, loosely
from .levels import levels_of
from .log import Log
from .numerals import flags
from .similarity import warn_of_similar_identifiers
from .spelling import as_yaml, number_text, tidy

_ROUNDED_BY_EXCEL = r"^\d[.,]\d{1,5}E\+[1-9]\d$"


def identifier_codes(column: Column, log: Log) -> Ints:
    """Number a column's distinct values, which are told apart as written: 1.1 is not 1.10.

    Numbers go first, by size, so that neither row order nor the file's format can matter.
    """
    _refuse_lost_digits(column)
    written = column.text if column.exact is None else column.exact
    if written is None:
        return np.asarray(np.unique(column.numbers, return_inverse=True)[1], dtype=np.int64)
    written = _completed(written, column)
    encoded = written.dictionary_encode()
    positions = encoded.indices.to_numpy()
    numbers = np.empty(len(encoded.dictionary))
    numbers[positions] = column.numbers
    keys = pa.table({"number": numbers, "text": encoded.dictionary})
    order = pc.sort_indices(keys, [("number", "ascending"), ("text", "ascending")]).to_numpy()
    warn_of_similar_identifiers(column.name, encoded.dictionary.take(order), numbers[order], log)
    codes = np.empty(order.size, dtype=np.int64)
    codes[order] = np.arange(order.size)
    return np.asarray(codes[positions])


def _completed(written: pa.Array, column: Column) -> pa.Array:
    """Spell out the cells that are stored as numbers, and tidy those that may need it."""
    untidy = flags(pc.match_substring_regex(written, r"[^ -~]|  ")) | flags(written.is_null())
    if not untidy.any():
        return written
    mask = pa.array(untidy)
    cells = zip(written.filter(mask).to_pylist(), column.numbers[untidy].tolist(), strict=True)
    tidied = [number_text(number) if text is None else tidy(text) for text, number in cells]
    return pc.replace_with_mask(written, mask, pa.array(tidied, written.type))


def _refuse_lost_digits(column: Column) -> None:
    lost = np.abs(column.numbers) >= column.exact_below
    if column.exact is not None:
        lost &= flags(column.exact.is_null())
        if (np.abs(column.numbers) >= 1e11).any():
            lost |= flags(pc.match_substring_regex(column.exact, _ROUNDED_BY_EXCEL))
    if lost.any():
        raise DataError(
            f"{column.found(lost)}. The file keeps too few digits of such long numbers, so "
            "different ones may have become equal. Export the column from its source as text."
        )


def check_subjects(
    columns: Mapping[str, Column], spec: DataSpec, group: Ints, cluster: Ints | None, log: Log
) -> None:
    """Refuse an id that occurs twice in a ``by`` group, and warn of other signs of the same."""
    subject, codes = _subjects(columns, spec, log)
    if subject is None or codes is None:
        if endpoints := _endpoints(columns, spec, group, ENDPOINT_NAMES[:2]):
            _warn_of_repeats(f"The table seems to be stacked. {endpoints}", log)
        return
    codes = codes * (int(group.max()) + 1) + group
    known = ~subject.missing
    if (np.diff(codes) > 0).all():
        return
    distinct, counts = np.unique(codes[known], return_counts=True)
    if counts.max() == 1:
        return
    places = np.flatnonzero(known & (codes == distinct[counts.argmax()]))
    found = (
        f'column "{subject.name}" repeats {counted(int((counts > 1).sum()), "value")}, such as '
        f"{subject.cell(int(places[0]))} in rows {listing(subject.rows[places])}"
    )
    endpoints = _endpoints(columns, spec, codes, ENDPOINT_NAMES)
    remedy = endpoints or (
        "Remove rows that are copies, join those that are pieces of one follow-up, and keep one "
        "endpoint with data.where. If they are separate units or spells of one person, write  "
        f"cluster: {as_yaml(subject.name)}"
    )
    if cluster is None and spec.id:
        raise DataError(f"{found}, so the rows are not independent. {remedy}")
    if cluster is None or endpoints:
        if not endpoints:
            remedy += "  If they are different people, name a unique column under data.id."
        _warn_of_repeats(f"The {found}, so subjects seem to repeat. {remedy}", log)
    elif spec.id and _varies_within(codes, cluster):
        _warn_of_repeats(
            f'The {found}, and some of these lie in more than one cluster of "{spec.cluster}". '
            "Clusters count as independent, so each must hold all the rows of a person.",
            log,
        )


def _warn_of_repeats(message: str, log: Log) -> None:
    log.warn("repeated_subjects", message, "some people seem to be counted more than once")


def _subjects(
    columns: Mapping[str, Column], spec: DataSpec, log: Log
) -> tuple[Column, Ints] | tuple[None, None]:
    """Return ``data.id`` or else the column whose name says most clearly that it is one."""
    if spec.id:
        return columns[spec.id], identifier_codes(columns[spec.id], log)
    for column in _named(columns, SUBJECT_NAMES):
        if column.exact is not None and len(column.exact.unique()) == column.rows.size:
            return column, np.arange(column.rows.size)
        codes, known = np.zeros(column.rows.size, dtype=np.int64), ~column.missing
        try:
            codes[known] = identifier_codes(column.keeping(known), Log()) + 1
        except DataError:
            continue
        if codes.max() > 2:  # or else it is a flag, such as patient against control
            return column, codes
    return None, None


def _named(columns: Mapping[str, Column], names: tuple[str, ...]) -> list[Column]:
    by_name = {loosely(name): column for name, column in columns.items()}
    return [by_name[name] for name in names if name in by_name]


def _endpoints(
    columns: Mapping[str, Column], spec: DataSpec, within: Ints, names: tuple[str, ...]
) -> str:
    """Name a column of endpoints that varies within a code of ``within``, with the remedy."""
    modelled = (*spec.covariates, spec.event.column, spec.treatment and spec.treatment.column)
    for column in _named(columns, names):
        levels = levels_of(column, Log())
        if column.name not in modelled and _varies_within(within, levels.codes + 1):
            name, first = as_yaml(column.name), as_yaml(levels.levels[0].name)
            return (
                f'Column "{column.name}" holds {levels.tally()}, which would be pooled. Keep one '
                f"with  where: {{{name}: {first}}}  or analyse each with  by: [{name}]"
            )
    return ""


def _varies_within(outer: Ints, inner: Ints) -> bool:
    return np.unique(outer * (int(inner.max()) + 1) + inner).size > np.unique(outer).size
