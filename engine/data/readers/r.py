"""R's .rds and .rda files.

The parsed objects are walked here rather than converted by ``rdata``, which would turn dates and
64-bit integers into bare doubles, and fail on a model saved beside the data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObjectType, parse_data

from ....specs.data import DataSpec
from ....specs.errors import suggestion
from ...core.arrays import Floats, Ints
from ...core.errors import DataError
from ...results.wording import listing
from ..cells import TRUTH_LABELS, CellReader
from ..column import Column
from ..dates import SECONDS_PER_DAY
from ..header import locate
from ..log import Log
from ..spelling import quoted
from .files import DataFile
from .layout import header_score, wanted_names
from .table import Columns, check_row_count, check_row_limit, parsing, read_each

_KIND = "an R data file"
_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


@dataclass(frozen=True, slots=True)
class _Object:
    """An R object, and the encoding of strings that do not state theirs."""

    node: Any
    encoding: str

    def pairs(self) -> Iterator[tuple[str, _Object]]:
        """Yield the named items of a pair list, which holds attributes or a file's objects."""
        node = self.node
        while node is not None and node.info.type is RObjectType.LIST:
            symbol = node.tag.referenced_object or node.tag
            yield self._string(symbol.value) or "", replace(self, node=node.value[0])
            node = node.value[1]

    def attribute(self, name: str) -> _Object | None:
        return dict(replace(self, node=self.node.attributes).pairs()).get(name)

    def words(self, attribute: str) -> list[str]:
        """Return an attribute that holds strings, such as ``class``; nothing if it is not set."""
        found = self.attribute(attribute)
        return [word or "" for word in found.strings()] if found else []

    def strings(self) -> list[str | None]:
        return [self._string(each) for each in self.node.value]

    def numbers(self) -> Floats:
        if "integer64" in self.words("class"):
            whole = np.ascontiguousarray(self.node.value, dtype=np.float64).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        numbers = np.ma.filled(np.ma.asarray(self.node.value).astype(np.float64), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a signalling NaN

    def _string(self, node: Any) -> str | None:
        text = convert_char(node, default_encoding=self.encoding)
        return text.decode(errors="backslashreplace") if isinstance(text, bytes) else text


def read(file: DataFile, spec: DataSpec, log: Log) -> Columns:
    """Read the named data frame, or else the one that has the spec's columns."""
    content = file.content()
    with parsing(_KIND):
        expanders = {
            name: partial(_within_limit, expand) if name.startswith(b"compact") else expand
            for name, expand in DEFAULT_ALTREP_MAP.items()
        }
        parsed = parse_data(content, altrep_constructor_dict=expanders)
        root = _Object(parsed.object, spec.encoding or parsed.extra.encoding or "utf-8")
        frame = _choose_frame(_data_frames(root), spec, log)
        positions = locate(spec, frame.words("names"), log)
        vectors = {at: replace(frame, node=frame.node.value[at]) for at in positions.values()}
        n_rows = min(len(vector.node.value) for vector in vectors.values())
        check_row_count(n_rows)
        cells, rows = CellReader(spec, log), np.arange(1, n_rows + 1)
        return read_each(
            positions, lambda name, at: _column(name, vectors[at], rows, cells), spec, log
        )


def _within_limit(expand: Callable[[Any], Any], state: Any) -> Any:
    """R stores ``1:n`` in a few bytes, however large ``n`` is."""
    check_row_limit(int(state.value[0]))
    return expand(state)


def _data_frames(root: _Object) -> dict[str, _Object]:
    objects = dict(root.pairs()) or {"": root}
    if root.node.info.type is RObjectType.VEC and "data.frame" not in root.words("class"):
        items = (replace(root, node=node) for node in root.node.value)
        objects = dict(zip(root.words("names"), items, strict=False))
    return {
        name: each
        for name, each in objects.items()
        if each.node.info.type is RObjectType.VEC and "data.frame" in each.words("class")
    }


def _choose_frame(frames: dict[str, _Object], spec: DataSpec, log: Log) -> _Object:
    if not frames:
        raise DataError(
            "the R file holds no data frame. Save one, with as.data.frame() if need be."
        )
    names = listing(map(quoted, frames), 20)
    if spec.object is not None and spec.object not in frames:
        held = "one, without a name. Remove the key." if "" in frames else f"{names}."
        raise DataError(
            f'the R file has no data frame "{spec.object}". It holds {held}'
            f"{suggestion(spec.object, frames)}",
            key="data.object",
        )
    wanted = wanted_names(spec)
    scores = {name: header_score(frame.words("names"), wanted) for name, frame in frames.items()}
    complete = [name for name, score in scores.items() if score[0] == len(wanted)]
    if spec.object is None and len(complete) > 1:
        raise DataError(
            f"the data frames {listing(map(quoted, complete))} all have the spec's columns. Under "
            f"data, name one:  object: {complete[0]}",
            key="data.object",
        )
    if chosen := spec.object or max(scores, key=scores.__getitem__):
        log.detected["object"] = chosen
    return frames[chosen]


def _column(name: str, vector: _Object, rows: Ints, cells: CellReader) -> Column:
    kind, classes = vector.node.info.type, vector.words("class")
    if kind not in (*_NUMBERS, RObjectType.STR) or len(vector.node.value) != rows.size:
        raise DataError(
            f'column "{name}" is a list, matrix or Surv object. Store one plain value per row.'
        )
    if kind is RObjectType.STR:
        column = cells.text(name, pa.array(vector.strings(), pa.large_string()), rows)
    elif "factor" in classes:
        codes = np.nan_to_num(vector.numbers()).astype(np.int64)  # NA becomes 0
        levels = np.array([None, *vector.words("levels")], dtype=object)
        return cells.categories(name, pd.Series(levels[codes], dtype=object), rows)
    elif "Date" in classes or "POSIXct" in classes:
        seconds_per_unit = SECONDS_PER_DAY if "Date" in classes else 1.0
        return cells.moments(name, vector.numbers() * seconds_per_unit, rows)
    else:
        column = cells.numbers(name, vector.numbers(), rows)
    if kind is RObjectType.LGL:
        return column.labelled(TRUTH_LABELS)
    if "difftime" in classes:
        cells.log.detected[f"unit of {name}"] = "".join(vector.words("units"))
    return _with_haven_attributes(column, vector)


def _with_haven_attributes(column: Column, vector: _Object) -> Column:
    """Apply the labels and missing codes that R keeps for data from Stata, SAS and SPSS."""
    if (labels := vector.attribute("labels")) and (names := labels.words("names")):
        is_text = labels.node.info.type is RObjectType.STR
        codes: list[Any] = labels.strings() if is_text else labels.numbers().tolist()
        column = column.labelled(dict(zip(codes, names, strict=True)))
    if (values := vector.attribute("na_values")) and values.node.info.type in _NUMBERS:
        column = column.without(np.isin(column.numbers, values.numbers()))
    if span := vector.attribute("na_range"):
        low, high = span.numbers()
        column = column.without((column.numbers >= low) & (column.numbers <= high))
    return column
