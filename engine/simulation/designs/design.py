"""What a simulation design is, and how it marks a result against its truth."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...results.result import Result

Parameters = Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Score:
    """How one replication did on one quantity. Leave out what does not apply.

    For a curve, give ``estimate`` and ``truth`` over its grid: errors are averaged over the grid,
    and ``covered`` should say whether the whole curve was.
    """

    quantity: str
    estimate: ArrayLike = np.nan
    truth: ArrayLike = np.nan
    covered: bool | None = None
    rejected: bool | None = None


@dataclass(frozen=True, slots=True)
class Design:
    """A data-generating process whose true values are known."""

    name: str  # unique within its method
    description: str  # one short line
    data: Mapping[str, Any]  # the spec's data section for the columns that ``draw`` returns
    draw: Callable[[int, np.random.Generator, Parameters], pd.DataFrame]
    score: Callable[[Result, Parameters], list[Score]]
    parameters: Parameters = field(default_factory=dict)  # name -> default


def coefficient_scores(result: Result, truth: Mapping[str, float]) -> list[Score]:
    """Score each row of the ``coefficients`` table whose term has a true value."""
    return [
        Score(
            f"{row.estimator}: {row.term}",
            row.estimate,
            truth[row.term],
            covers(row.conf_low, row.conf_high, truth[row.term]),
        )
        for row in result.tables["coefficients"].itertuples()
        if row.term in truth
    ]


def covers(low: float, high: float, truth: float) -> bool | None:
    """Say whether an interval holds the truth; ``None`` if no interval was computed."""
    return None if np.isnan(low) or np.isnan(high) else bool(low <= truth <= high)
