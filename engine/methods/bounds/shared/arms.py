"""The arms of a sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.least_squares import weighted_quantiles
from ....execution.runtime import Runtime

_SHARING_PAYS_ROWS = 100_000  # with fewer, a second core gains little
ROUNDING = 1 + 1e-12  # a grid time that misses a tied time by rounding still includes it


@dataclass(frozen=True, slots=True)
class Arm:
    """The rows of one treatment level, by time, with events before censorings at a tie."""

    code: int  # of the treatment level; 0 is the reference
    rows: Ints  # positions in the sample
    time: Floats
    event: Flags
    effective_size: float
    weights: Floats | None = None

    @property
    def size(self) -> int:
        return int(self.rows.size)

    def positions(self, times: Floats) -> Ints:
        """Return how many rows have ended by each time."""
        return np.searchsorted(self.time, times * ROUNDING, side="right")

    def percentile(self, percent: int) -> float:
        """Return the first observed time by which this share of the rows has ended."""
        if self.weights is not None:
            return float(weighted_quantiles(self.time, [percent / 100], self.weights)[0])
        return float(self.time[-(-self.size * percent // 100) - 1])

    def ends_before(self, time: float) -> bool:
        """Whether follow-up stops short of a time. If every event was seen, it never does."""
        return bool(time > self.time[-1] * ROUNDING and not self.event.all())


def split_arms(
    time: Floats, event: Flags, treatment: Ints, weights: Floats | None = None
) -> tuple[Arm, ...]:
    """Return one arm per treatment code, from 0."""
    gaps = np.diff(time)
    is_sorted = ((gaps > 0) | ((gaps == 0) & (event[:-1] >= event[1:]))).all()
    order = np.arange(time.size) if is_sorted else np.lexsort((~event, time))
    by_code = (order[treatment[order] == code] for code in range(int(treatment.max()) + 1))
    return tuple(
        Arm(
            code,
            rows,
            time[rows],
            event[rows],
            rows.size,
            None if weights is None else weights[rows],
        )
        for code, rows in enumerate(by_code)
    )


def worth_sharing(runtime: Runtime, n_rows: int) -> Runtime:
    """Return the runtime, or one core if there are too few rows for more to pay."""
    return runtime if n_rows >= _SHARING_PAYS_ROWS else Runtime()


def in_threads(runtime: Runtime, n_rows: int) -> Runtime:
    """Likewise, for work on long arrays whose outcome is too large to send between processes."""
    return replace(worth_sharing(runtime, n_rows), forks=False)
