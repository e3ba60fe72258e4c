"""The words that both estimators' reports use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ....results.wording import family_name, listing
from ..inputs import INTERCEPT
from ..shared.taus import Breakdown

_Item = TypeVar("_Item")

SIGNS = {1: "positive", -1: "negative", 0: "none"}
EITHER_SIGN = "could have either sign"
FAN_LIU = (
    "Fan, Y. and Liu, R. (2013). Partial identification and inference in censored quantile "
    "regression: a sensitivity analysis. Working Paper 141, Center for Statistics and the Social "
    "Sciences, University of Washington."
)


def tau_label(taus: Sequence[float]) -> str:
    """Write ``tau = 0.3`` or ``tau in [0, 0.5]``."""
    low, high = taus[0], taus[-1]
    return f"tau = {low:.3g}" if low == high else f"tau in [{low:.3g}, {high:.3g}]"


def quantiles_text(values: Iterable[float]) -> str:
    texts = [f"{q:g}" for q in values]
    return f"quantile{'s' * (len(texts) > 1)} {listing(texts)}"


def outcome(found: Breakdown) -> str:
    if found.status == "kept":
        return f"is {SIGNS[found.sign]}"
    if found.status == "lost":
        return f"loses its {SIGNS[found.sign]} sign from tau = {found.lost_at:.3g}"
    return EITHER_SIGN


def sign_clause(term: str, by_quantile: Mapping[float, Breakdown]) -> str:
    by_outcome: dict[str, list[float]] = {}
    for q, found in by_quantile.items():
        by_outcome.setdefault(outcome(found), []).append(q)
    parts = [f"{text} at {quantiles_text(qs)}" for text, qs in by_outcome.items()]
    return f"the coefficient of {term} {listing(parts, 3, ' and ')}"


def sign_cell(found: Breakdown) -> str:
    if found.status == "kept":
        return f"{SIGNS[found.sign]} throughout"
    if found.status == "lost":
        return f"{SIGNS[found.sign]}, lost at {found.lost_at:.3g}"
    others = {"undetermined": "not determined", "empty": "set is empty"}
    return others.get(found.status, "not identified")


def model_assumption(family: str, taus: Sequence[float], time_label: str) -> str:
    linear = f"each quantile of {time_label} is linear in the terms"
    if family == "independence":
        return (
            f"Given the covariates, the duration and its censoring are independent, and {linear}."
        )
    return (
        f"Given the covariates, the duration and its censoring have one {family_name(family)} "
        f"copula with {tau_label(taus)}, and {linear}. "
        f"{'The range of tau' if len(taus) > 1 else 'Tau'} is your assumption, not an estimate."
    )


def model_sentence(
    family: str,
    taus: Sequence[float],
    time_label: str,
    qs: Iterable[float],
    tied: str = "censoring",
) -> str:
    """Open a methods paragraph. ``tied`` is what the copula joins to the duration."""
    opening = f"We modelled {quantiles_text(qs)} of {time_label} as linear in the covariates"
    if family == "independence":
        return f"{opening}, given which censoring was taken to be independent of the duration."
    grid = f" (a grid of {len(taus)} values)" if len(taus) > 1 else ""
    return (
        f"{opening}. Following Fan and Liu (2013), the duration and its {tied} were joined, given "
        f"the covariates, by an Archimedean survival copula of the {family_name(family)} family "
        f"with Kendall's {tau_label(taus)}{grid}."
    )


def panel_title(term: str, labels: Mapping[str, str]) -> str:
    return "Intercept" if term == INTERCEPT else labels[term]


def value_label(time_label: str) -> str:
    return f"Coefficient ({time_label})"


def spread_out(items: Sequence[_Item], most: int) -> list[_Item]:
    """Choose a few at even steps, the first and last among them."""
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(len(items), most))]
