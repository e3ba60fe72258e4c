"""Settings of the kernel estimator."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class KernelOptions:
    cells: Ints | None = None  # each row's cell, to adjust by exact cells and not by an index
    bandwidth: float | None = None  # of the curves; None for 3 m^(-1/3), as is the index's
    min_window: int = 20
    recentre: bool = True
    index: Floats | None = None  # fixed coefficients, one per column
    index_start: Floats | None = None
    index_bandwidth: float | None = None
    index_cuts: int = 8
    index_scale: float = 2.0
    index_rank: int = 64
