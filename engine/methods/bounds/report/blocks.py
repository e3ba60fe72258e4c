"""Tables are stacked from blocks of rows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Flags

Block = dict[str, Any]  # column -> an array, or one value for all of the block's rows


def stacked(blocks: Iterable[Block]) -> pd.DataFrame:
    """Stack blocks that have the same columns."""
    columns: dict[str, list[Any]] = {}
    for block in blocks:
        size = next((v.size for v in block.values() if isinstance(v, np.ndarray)), 1)
        for name, values in block.items():
            part = values if isinstance(values, np.ndarray) else np.full(size, values)
            columns.setdefault(name, []).append(part)
    return pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})


def notes(*reasons: tuple[Flags, str]) -> Any:
    """Join, row by row, the reasons that apply."""
    texts = [text for _, text in reasons]
    rows = zip(*(applies.tolist() for applies, _ in reasons), strict=True)
    return np.array(["; ".join(t for t, on in zip(texts, row, strict=True) if on) for row in rows])


def without_rows(words: str, numbers: str) -> pd.DataFrame:
    """Return a table that has no meaning for this estimator. Columns are parted by spaces."""
    return _without_rows(words, numbers).copy(deep=False)


@cache
def _without_rows(words: str, numbers: str) -> pd.DataFrame:
    kinds = dict.fromkeys(words.split(), str) | dict.fromkeys(numbers.split(), float)
    return stacked([{name: np.empty(0, kind) for name, kind in (kinds | {"note": str}).items()}])
