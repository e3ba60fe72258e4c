"""The control and treated arms of a sample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.grouping import rows_by_code
from ....execution.parallel import side_by_side
from ....execution.runtime import Outcome, Runtime, Task

_SHARING_PAYS_ROWS = 100_000  # with fewer, a second core gains little
_ROUNDING = 1 + 1e-12  # a grid time that misses a tied time by rounding still includes it


@dataclass(frozen=True, slots=True)
class Arm:
    """The rows of one treatment level, by time, with events before censorings at a tie."""

    code: int  # of the treatment level; 0 is the reference
    rows: Ints  # positions in the sample
    time: Floats
    event: Flags

    @property
    def size(self) -> int:
        return int(self.rows.size)

    def positions(self, times: Floats) -> Ints:
        """Return how many rows have ended by each time."""
        return np.searchsorted(self.time, times * _ROUNDING, side="right")

    def percentile(self, percent: int) -> float:
        """Return the first observed time by which this share of the rows has ended."""
        return float(self.time[-(-self.size * percent // 100) - 1])


def split_arms(time: Floats, event: Flags, treatment: Ints) -> tuple[Arm, ...]:
    """Return one arm per treatment code, from 0."""
    order = np.lexsort((~event, time))
    by_code = (order[rows] for rows in rows_by_code(treatment[order]))
    return tuple(Arm(code, rows, time[rows], event[rows]) for code, rows in enumerate(by_code))


def for_each_arm(
    work: Callable[[Task], Outcome], items: Sequence[Task], n_rows: int, runtime: Runtime
) -> list[Outcome]:
    """Do the same work for both arms, on two cores if there are enough rows for that to pay."""
    return list(side_by_side(work, items, runtime if n_rows >= _SHARING_PAYS_ROWS else Runtime()))
