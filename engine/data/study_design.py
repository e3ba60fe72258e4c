"""How the rows were drawn: ``data.weights`` and ``data.cluster``."""

from __future__ import annotations

import math

import numpy as np

from ...specs.data import DataSpec
from ..core.arrays import Floats, Ints
from ..core.errors import DataError
from ..core.influence import effective_size
from ..results.wording import counted, number, percent
from .column import Column
from .log import Log
from .placeholders import warn_of_codes
from .sample import Factor, Sample
from .spelling import as_yaml, number_text

FEW_CLUSTERS = 30
FEW_EFFECTIVE_CLUSTERS = 15  # Kish's count of the clusters' total weights
FEW_CLUSTERS_IN_LEVEL = 10
_MOST_LEVELS_COMPARED = 10  # with more, as with judges, no one level decides the error
UNEVEN_WEIGHTS = 0.25  # effective rows over rows
_SLIGHTEST_WEIGHT = 1e-100  # of the largest; its square must not vanish


def sampling_weights(column: Column, log: Log) -> Floats:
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
            f"rows are outside the population, write  "
            f"where: {{{as_yaml(column.name)}: {{min: {least}}}}}"
        )
    if (slight := weights < weights.max() * _SLIGHTEST_WEIGHT).any():
        raise DataError(
            f"{column.found(slight)}, which beside its largest weight, "
            f"{number_text(weights.max())}, is as good as zero. Check both."
        )
    warn_of_codes(column, log)
    return np.ldexp(weights, -math.frexp(weights.max())[1])  # exact, and keeps sums finite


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
    else:
        _warn_of_lopsided_levels(sample, sample.cluster, faults)


def _warn_of_lopsided_levels(sample: Sample, cluster: Ints, faults: Log) -> None:
    """Where whole clusters were assigned, the side with the fewest decides the error."""
    for factor in (sample.treatment, *sample.instruments):
        if not isinstance(factor, Factor) or len(factor.levels) > _MOST_LEVELS_COMPARED:
            continue
        for code, level in enumerate(factor.levels):
            own = cluster[factor.codes == code]
            n_clusters = int(np.count_nonzero(np.bincount(own)))
            if n_clusters < FEW_CLUSTERS_IN_LEVEL and own.size >= 2 * n_clusters:
                faults.warn(
                    "few_clusters",
                    f'The {counted(own.size, "row")} with "{factor.name}" = {level} lie in '
                    f"{counted(n_clusters, 'cluster')}. With fewer than {FEW_CLUSTERS_IN_LEVEL} on "
                    "one side of a comparison, intervals tend to be too narrow.",
                    f"a level of {factor.name} rests on few clusters",
                )
                return
