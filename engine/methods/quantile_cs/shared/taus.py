"""The range of tau: independence beside it, and where in it a coefficient loses its sign."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.copulas import INDEPENDENCE, Archimedean


def with_independence(copulas: Sequence[Archimedean]) -> tuple[list[Archimedean], int]:
    """Append the independence copula unless it is there already; also return its position."""
    for position, copula in enumerate(copulas):
        if copula.tau == 0 and copula.formulas is INDEPENDENCE.formulas:
            return list(copulas), position
    return [*copulas, INDEPENDENCE], len(copulas)


@dataclass(frozen=True, slots=True)
class Breakdown:
    """What becomes of one coefficient's sign as tau moves away from zero."""

    status: str  # kept, lost or undetermined; empty or not_identified where that cannot be said
    sign: int  # at the tau nearest to zero
    lost_at: float


def follow_sign(signs: dict[float, int]) -> Breakdown:
    """Find the tau nearest to zero that no longer has the first sign. 0 stands for either sign."""
    taus = sorted(signs, key=abs)
    if not taus:
        return Breakdown("empty", 0, np.nan)
    if (sign := signs[taus[0]]) == 0:
        return Breakdown("undetermined", 0, np.nan)
    lost_at = next((tau for tau in taus if signs[tau] != sign), np.nan)
    return Breakdown("kept" if np.isnan(lost_at) else "lost", sign, lost_at)
