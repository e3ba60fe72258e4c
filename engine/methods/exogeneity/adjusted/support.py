"""How many events and clusters the test really rests on.

The variance comes from the rows' own influences, and most of it from rows with a rare value of the
instrument. However large the sample, it is far too small if those happen to have no event. If they
lie in a few clusters, it grows with the very departure that the test looks for.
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
    clusters: float | None = None
    # If under half of the clusters carry the comparison, the share of a squared departure that
    # their variance takes up: 1 / clusters, less the 1 / G that centring removes. Otherwise 0.
    absorbed: float = 0.0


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
        return Support(events)
    clusters = effective_size(np.bincount(cluster[rows], expected * squares).astype(np.float64))
    n_units = data.sampling.n_units
    return Support(events, clusters, 1 / clusters - 1 / n_units if clusters < n_units / 2 else 0.0)
