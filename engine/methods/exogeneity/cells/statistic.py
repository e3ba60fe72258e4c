"""The Kolmogorov-Smirnov and Cramér-von Mises statistics (Section 2.1 of the paper).

A row's rank V is its stratum's estimated distribution function at its time. G(v) is the
distribution of V in a group, a mix of its cells' curves, and D(v) = G(v) - reference(v). Inside
a stratum, ranks and times give the same risk sets, so curves by slot are curves by rank.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from ....core.product_limit import product_limit
from .curves import Counts
from .options import Options
from .strata import Strata

RANK_TOLERANCE = 1e-12  # equal ranks of different strata differ by rounding, up to about 1e-13


@dataclass(frozen=True, slots=True)
class Ranks:
    """The distinct ranks of the whole sample up to ``v_max``, ascending."""

    values: Floats
    order: Ints  # all slots, by rank
    start: Ints  # where each distinct rank begins in ``order``, and where the last one ends
    pooled: Floats  # Kaplan-Meier distribution of all ranks; empty for the stratum reference


def rank_slots(survival: Floats, counts: Counts, options: Options) -> Ranks:
    rank = 1.0 - survival[-1]
    order = np.argsort(rank, kind="stable")  # a merge of the strata, which are each sorted
    rank = rank[order]
    start = np.concatenate([[0], np.flatnonzero(np.diff(rank) > RANK_TOLERANCE) + 1, [rank.size]])
    values = rank[start[:-1]]
    pooled = np.empty(values.size if options.reference == "pooled" else 0)
    if pooled.size:
        n_events = np.add.reduceat(counts.n_events[-1][order], start[:-1])
        n_censored = np.add.reduceat(counts.n_censored[-1][order], start[:-1])
        product_limit(n_events, n_censored, pooled)
    n_tested = np.searchsorted(values, options.v_max + RANK_TOLERANCE, side="right")
    return Ranks(values[:n_tested], order, start[: n_tested + 1], 1.0 - pooled[:n_tested])


def statistics(strata: Strata, survival: Floats, ranks: Ranks, options: Options) -> Floats:
    """Return KS = sqrt(n) max |D| and CvM = n sum of weight * D^2 * (jump of G)."""
    n = strata.row_slot.size
    weight = strata.group_size / n if options.weights == "share" else np.sign(strata.group_size)
    largest, integral = _walk_ranks(
        survival,
        ranks.order,
        ranks.start,
        ranks.pooled,
        strata.slot_stratum,
        strata.slot_start,
        strata.profile,
        strata.cell_share,
        weight,
    )
    return np.array([np.sqrt(n) * largest, n * integral])


@kernel
def _walk_ranks(
    survival: Floats,
    order: Ints,
    rank_start: Ints,
    pooled: Floats,
    slot_stratum: Ints,
    slot_start: Ints,
    stratum_profile: Ints,
    cell_share: Floats,
    weight: Floats,
) -> tuple[float, float]:
    """Return max |D| and the weighted integral of D^2 dG, in one pass up the ranks.

    A slot moves only the groups of its own profile. Between a group's jumps G is flat and the
    pooled reference rises, so |D| peaks just before or just after a jump, or at the very end.
    """
    n_profiles, n_arms = weight.shape
    level = np.zeros((n_profiles, n_arms))  # G, less the stratum reference if that is in use
    jump = np.zeros((n_profiles, n_arms))
    is_pooled = pooled.size > 0
    largest = integral = reference = 0.0
    for rank in range(rank_start.size - 1):
        for position in range(rank_start[rank], rank_start[rank + 1]):
            slot = order[position]
            stratum = slot_stratum[slot]
            profile, is_first = stratum_profile[stratum], slot == slot_start[stratum]
            stratum_step = (1.0 if is_first else survival[n_arms, slot - 1]) - survival[
                n_arms, slot
            ]
            if is_pooled:
                stratum_step = 0.0
            for arm in range(n_arms):
                step = (1.0 if is_first else survival[arm, slot - 1]) - survival[arm, slot]
                jump[profile, arm] += cell_share[stratum, arm] * step
                level[profile, arm] += cell_share[stratum, arm] * (step - stratum_step)
        earlier_reference = reference
        if is_pooled:
            reference = pooled[rank]
        for position in range(rank_start[rank], rank_start[rank + 1]):
            profile = stratum_profile[slot_stratum[order[position]]]
            for arm in range(n_arms):
                if weight[profile, arm] > 0:
                    gap = level[profile, arm] - reference
                    largest = max(largest, abs(gap))
                    integral += weight[profile, arm] * gap * gap * jump[profile, arm]
                    if is_pooled and jump[profile, arm] > 0:
                        before = level[profile, arm] - jump[profile, arm] - earlier_reference
                        largest = max(largest, abs(before))
                    jump[profile, arm] = 0.0
    for profile in range(n_profiles):
        for arm in range(n_arms):
            if weight[profile, arm] > 0:
                largest = max(largest, abs(level[profile, arm] - reference))
    return largest, integral


def group_curves(
    strata: Strata, survival: Floats, ranks: Ranks, profile: int, chosen: Ints
) -> tuple[Floats, Floats]:
    """Return G and the reference of a profile's groups at chosen ranks, shape (arms, ranks)."""
    distribution = np.zeros((strata.n_arms, chosen.size))
    reference = np.zeros_like(distribution)
    for stratum in np.flatnonzero(strata.profile == profile):
        curves = np.pad(1.0 - survival[:, strata.slots(int(stratum))], ((0, 0), (1, 0)))
        reached = np.searchsorted(curves[-1], ranks.values[chosen] + RANK_TOLERANCE, "right") - 1
        share = strata.cell_share[stratum][:, None]
        distribution += share * curves[:-1, reached]
        reference += share * curves[-1, reached]
    if ranks.pooled.size:
        reference[:] = ranks.pooled[chosen]
    return distribution, reference
