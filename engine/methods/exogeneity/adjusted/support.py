"""How many events and clusters the test really rests on.

The variance comes from the rows' own influences, and most of it from rows with a rare value of the
instrument. If those happen to have no event, or lie in a few clusters, it is far too small however
large the sample is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import effective_size
from .options import Rows
from .process import Level, Process


@dataclass(frozen=True, slots=True)
class Support:
    """The sizes of a balanced comparison whose variance would be as well estimated."""

    events: float  # for each instrument column; with a rare value, those expected among its rows
    clusters: float | None


def support(data: Rows, process: Process, used: list[Level], whitening: Floats) -> Support:
    """Count as Kish does, with h a row's squared whitened residual and E its expected events.

    The share of events that counts is (sum of h E)^2 / (sum of h^2 E) / (sum of E). A cluster
    weighs as its sum of h E.
    """
    rows, cluster = np.concatenate([level.rows for level in used]), data.sampling.cluster
    squares = np.concatenate([np.square(each.instruments @ whitening).sum(axis=1) for each in used])
    expected = (data.sampling.weights * process.last_expected)[rows]
    share = (expected @ squares) ** 2 / (expected @ squares**2) / expected.sum()
    events = float(share * np.count_nonzero(data.event[rows]) / np.linalg.matrix_rank(whitening))
    if cluster is None:
        return Support(events, None)
    by_cluster = np.bincount(cluster[rows], expected * squares).astype(np.float64)
    return Support(events, effective_size(by_cluster))
