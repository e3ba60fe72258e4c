"""The control and treated arms of a sample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...data.sample import Sample
from ...execution.parallel import side_by_side
from ...execution.runtime import Outcome, Runtime, Task

_SHARING_PAYS_ROWS = 100_000  # with fewer, a second core gains little
_ROUNDING = 1 + 1e-12  # a grid time that misses a tied time by rounding still includes it


@dataclass(frozen=True, slots=True)
class Arm:
    """The rows of one treatment level, by time, with events before censorings at a tie."""

    level: str
    label: str  # such as "drug = 1"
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


def split_arms(sample: Sample) -> tuple[Arm, ...]:
    """Return one arm per treatment level; the reference level, the control arm, is first."""
    treatment = sample.treatment
    assert treatment is not None
    arms = []
    for code, level in enumerate(treatment.levels):
        rows = np.flatnonzero(treatment.codes == code)
        label = f"{treatment.name} = {level}"
        arms.append(Arm(level, label, rows, sample.time[rows], sample.event[rows]))
    return tuple(arms)


def for_each_arm(
    work: Callable[[Task], Outcome], items: Sequence[Task], n_rows: int, runtime: Runtime
) -> list[Outcome]:
    """Do the same work for both arms, on two cores if there are enough rows for that to pay."""
    return list(side_by_side(work, items, runtime if n_rows >= _SHARING_PAYS_ROWS else Runtime()))
