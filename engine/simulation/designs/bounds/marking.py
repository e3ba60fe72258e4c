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
    columns = (
        result.tables["tests"][n].tolist() for n in ("test", "effect", "profile", "arm", "p_value")
    )
    return [
        Score(f"{effect} {test}" if effect else f"one index, arm {arm}", rejected=p_value <= size)
        for test, effect, profile, arm, p_value in zip(*columns, strict=True)
        if profile == OVERALL and not np.isnan(p_value)
    ]
