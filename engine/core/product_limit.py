"""The Kaplan-Meier estimator. At a tied time, events leave the risk set before censorings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats
from .compiled import kernel
from .risk_sets import risk_table


@kernel
def product_limit(n_events: Floats, n_censored: Floats, survival: Floats) -> None:
    """Fill ``survival`` with the product of (1 - events / at risk) up to each distinct time.

    The counts may be weights. The curve stays flat once nobody is at risk. Other kernels call
    this, so it allocates nothing: ``survival`` first holds the risk sets, summed from the end so
    that a last event gives exactly 0.
    """
    n_at_risk = 0.0
    for slot in range(survival.size - 1, -1, -1):
        n_at_risk += n_events[slot] + n_censored[slot]
        survival[slot] = n_at_risk
    level = 1.0
    for slot in range(survival.size):
        if n_events[slot] > 0:
            level *= 1.0 - n_events[slot] / survival[slot]
        survival[slot] = level


@kernel
def censoring_product_limit(n_events: Floats, n_censored: Floats, uncensored: Floats) -> None:
    """Fill ``uncensored`` with P(C > t): the product of (1 - censored / (at risk - events)).

    Merely flipping the event flag would keep tied events at risk of censoring, and weighting by
    that curve would not reproduce Kaplan-Meier.
    """
    n_later = 0.0
    for slot in range(uncensored.size - 1, -1, -1):
        uncensored[slot] = n_later + n_censored[slot]
        n_later += n_events[slot] + n_censored[slot]
    level = 1.0
    for slot in range(uncensored.size):
        if n_censored[slot] > 0:
            level *= 1.0 - n_censored[slot] / uncensored[slot]
        uncensored[slot] = level


@dataclass(frozen=True, slots=True)
class KaplanMeier:
    """Right-continuous step curves at every distinct observed time."""

    times: Floats
    n_at_risk: Floats
    n_events: Floats
    n_censored: Floats
    survival: Floats  # P(T > t)
    uncensored: Floats  # P(C > t)


def kaplan_meier(time: Floats, event: Flags, weights: Floats | None = None) -> KaplanMeier:
    """Estimate the survival curves of the event and of censoring from rows in any order."""
    table = risk_table(time, event, weights=weights)
    n_events, n_censored = table.n_events[0], table.n_censored[0]
    survival, uncensored = np.empty_like(n_events), np.empty_like(n_events)
    product_limit(n_events, n_censored, survival)
    censoring_product_limit(n_events, n_censored, uncensored)
    return KaplanMeier(table.times, table.n_at_risk[0], n_events, n_censored, survival, uncensored)
