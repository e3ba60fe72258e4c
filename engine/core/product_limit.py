"""Kaplan-Meier products for compiled loops to call. ``kaplan_meier`` needs no compiler."""

from __future__ import annotations

from .arrays import Floats
from .compiled import kernel
from .kaplan_meier import kaplan_meier as kaplan_meier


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
