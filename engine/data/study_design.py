"""How the rows were drawn: ``data.weights``, ``data.cluster`` and ``data.id``."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...specs.data import DataSpec
from ..core.arrays import Floats, Ints
from ..core.errors import DataError
from ..core.influence import effective_size
from ..results.wording import counted, listing, number, percent
from .column import Column
from .log import Log
from .sample import Sample
from .spelling import number_text

FEW_CLUSTERS = 30
FEW_EFFECTIVE_CLUSTERS = 15  # Kish's count of the clusters' total weights
UNEVEN_WEIGHTS = 0.25  # effective rows over rows


def sampling_weights(column: Column) -> Floats:
    weights = column.as_finite_numbers()
    if (weights < 0).any():
        raise DataError(
            f"{column.found(weights < 0)}, but a sampling weight must be above zero. Correct the "
            "file or, if the value is a code for missing, list it under data.missing_values."
        )
    if not weights.all():
        least = number_text(weights[weights > 0].min(initial=1))
        raise DataError(
            f"{column.found(weights == 0)}, but a sampling weight must be above zero. If those "
            f"rows are outside the population, write  where: {{{column.name}: {{min: {least}}}}}"
        )
    return np.ldexp(weights, -math.frexp(weights.max())[1])  # exact, and keeps sums finite


def identifier_codes(column: Column) -> Ints:
    """Number a column's distinct values in sorted order, so that row order cannot matter."""
    if (too_long := np.abs(column.numbers) >= 2**53).any():
        raise DataError(
            f"{column.found(too_long)}. Codes of more than 15 digits cannot be told apart as "
            "numbers. Shorten them, or start each with a letter."
        )
    codes, is_word = np.empty(column.numbers.size, dtype=np.int64), column.is_word
    numbers, codes[~is_word] = np.unique(column.numbers[~is_word], return_inverse=True)
    if column.text is not None and is_word.any():
        ranks = pc.rank(column.text.filter(pa.array(is_word)), tiebreaker="dense")
        codes[is_word] = numbers.size - 1 + ranks.to_numpy().astype(np.int64)
    return codes


def refuse_repeated_ids(column: Column, group: Ints) -> None:
    """Refuse an id that occurs twice in one ``by`` group."""
    codes = identifier_codes(column) * (int(group.max()) + 1) + group
    distinct, counts = np.unique(codes, return_counts=True)
    if counts.max() == 1:
        return
    places = np.flatnonzero(codes == distinct[counts.argmax()])
    raise DataError(
        f'column "{column.name}" repeats {counted(int((counts > 1).sum()), "value")}, such as '
        f"{column.cell(int(places[0]))} in rows {listing(column.rows[places])}, so the rows are "
        "not independent. If they are different endpoints, keep one with data.where. If they are "
        f"several units or spells of one person, write  cluster: {column.name}"
    )


def check_sampling(sample: Sample, spec: DataSpec, faults: Log) -> None:
    """Refuse a single cluster, and warn where sandwich errors are unreliable."""
    if sample.weights is not None:
        effective = effective_size(sample.weights / sample.weights.max())
        if effective < UNEVEN_WEIGHTS * sample.n:
            largest = percent(float(sample.weights.max() / sample.weights.sum()))
            faults.warn(
                "uneven_weights",
                f'The weights in "{spec.weights}" are very uneven: {counted(sample.n, "row")} are '
                f"worth {number(effective)} of equal weight, and one row has {largest} of it all. "
                "Intervals may be too narrow. Check the largest weights.",
                "the sampling weights are very uneven",
            )
    if sample.cluster is None:
        return
    totals = np.bincount(sample.cluster, sample.weights).astype(np.float64)
    if totals.size == 1:
        faults.refuse(
            f'column "{spec.cluster}" makes a single cluster, from which no uncertainty can be '
            "measured. Name the smallest units that are independent of each other.",
            "data.cluster",
        )
    elif totals.size < FEW_CLUSTERS or effective_size(totals) < FEW_EFFECTIVE_CLUSTERS:
        faults.warn(
            "few_clusters",
            f'"{spec.cluster}" makes {counted(totals.size, "cluster")}, worth '
            f"{number(effective_size(totals), 2)} of equal size. With fewer than {FEW_CLUSTERS}, "
            "or very unequal ones, intervals tend to be too narrow.",
            "there are few clusters",
        )
