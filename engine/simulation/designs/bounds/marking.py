"""Marks that all designs of the bounds give."""

from __future__ import annotations

import numpy as np

from .....specs.methods.bounds import OVERALL
from ....core.arrays import Floats
from ....results.result import Result
from ..design import Score


def band_covers(low: Floats, lower: Floats, upper: Floats, high: Floats) -> bool | None:
    if np.isnan(low).all() and np.isnan(high).all():
        return None
    return not ((lower < low).any() or (upper > high).any())


def rejections(result: Result) -> list[Score]:
    size = 1 - result.spec["inference"]["level"] + 1e-12
    scores = []
    for row in result.tables["tests"].itertuples():
        if row.profile == OVERALL and not np.isnan(row.p_value):
            name = f"{row.effect} {row.test}" if row.effect else f"one index, arm {row.arm}"
            scores.append(Score(name, rejected=bool(row.p_value <= size)))
    return scores
