"""The objects in an R file, as ``rdata`` parses them.

They are walked here rather than converted by ``rdata``, which would turn dates and 64-bit integers
into bare doubles, and fail on a model saved beside the data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObjectType, parse_data

from ...core.arrays import Floats, Ints
from .table import check_row_limit

_NA_INTEGER64 = np.iinfo(np.int64).min


@dataclass(frozen=True, slots=True)
class RObject:
    """An R object, and the encoding of strings that do not state theirs."""

    node: Any
    encoding: str
    undecodable: list[bytes]  # the strings met so far that are not in it

    @property
    def kind(self) -> RObjectType:
        return self.node.info.type

    def pairs(self) -> Iterator[tuple[str, RObject]]:
        """Yield the named items of a pair list, which holds attributes or a file's objects."""
        node = self.node
        while node is not None and node.info.type is RObjectType.LIST:
            symbol = node.tag.referenced_object or node.tag
            yield self._string(symbol.value) or "", replace(self, node=node.value[0])
            node = node.value[1]

    def items(self) -> list[RObject]:
        """Return the items of a list, such as the columns of a data frame."""
        return [replace(self, node=node) for node in self.node.value]

    def attribute(self, name: str) -> RObject | None:
        return dict(replace(self, node=self.node.attributes).pairs()).get(name)

    def words(self, attribute: str) -> list[str]:
        """Return an attribute that holds strings, such as ``class``; nothing if it does not."""
        found = self.attribute(attribute)
        if found is None or found.kind is not RObjectType.STR:
            return []
        return [word or "" for word in found.strings()]

    def strings(self) -> list[str | None]:
        return [self._string(each) for each in self.node.value]

    def integers64(self) -> Ints:
        return np.ascontiguousarray(self.node.value, dtype=np.float64).view(np.int64)

    def numbers(self) -> Floats:
        if "integer64" in self.words("class"):
            return np.where(self.integers64() == _NA_INTEGER64, np.nan, self.integers64())
        numbers = np.ma.filled(np.ma.asarray(self.node.value).astype(np.float64), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a signalling NaN

    def _string(self, node: Any) -> str | None:
        text: str | bytes | None = convert_char(node, default_encoding=self.encoding)
        if isinstance(text, bytes):
            self.undecodable.append(text)
            return text.decode(errors="backslashreplace")
        return text


def parse(content: bytes, encoding: str | None) -> RObject:
    """Return the object of an .rds file, or the pair list of an .rda file's objects."""
    expanders = {
        name: partial(_within_limit, expand) if name.startswith(b"compact") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    parsed = parse_data(content, altrep_constructor_dict=expanders)
    return RObject(parsed.object, encoding or parsed.extra.encoding or "utf-8", [])


def _within_limit(expand: Callable[[Any], Any], state: Any) -> Any:
    """R stores ``1:n`` in a few bytes, however large ``n`` is."""
    check_row_limit(int(state.value[0]))
    return expand(state)
