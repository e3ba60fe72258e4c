"""Figures of how alike the arms are: balance, and overlap of the propensities."""

from __future__ import annotations

import numpy as np

from ....data.sample import Sample
from ....results.figures import GREY, Figure, Intervals, Layer, Line, Panel, Rule
from ..orthogonal.diagnostics import Diagnostics
from ..orthogonal.fit import OrthogonalFit
from ..shared.fit import Comparison
from .names import legend_contrast, legend_label

_MOST_TERMS, _FEWEST_BINS = 20, 4
_CUSTOMARY_LIMIT = 0.1  # of a standardised difference


def adjustment_figures(fit: OrthogonalFit, sample: Sample) -> tuple[Figure, ...]:
    pairs = list(zip(fit.comparisons, fit.diagnostics, strict=True))
    shown = f", for the {_MOST_TERMS} least balanced terms" * (
        len(sample.covariate_terms) > _MOST_TERMS
    )
    found = (
        Figure(
            "balance",
            f"Differences between the arms' means, in standard deviations{shown}. The outer lines "
            f"are at the customary limit of {_CUSTOMARY_LIMIT:g}.",
            tuple(_balance_panel(*pair, sample) for pair in pairs),
        ),
        Figure(
            "overlap",
            "The fitted chance of being treated rather than in the reference arm, by the arm that "
            "rows were in. Where only one arm has rows, the comparison rests on the models.",
            tuple(_overlap_panel(*pair, sample) for pair in pairs),
        ),
    )
    # In a randomised trial all chances are alike, and their histogram says nothing.
    spans = (np.ptp(np.flatnonzero(each.propensities.sum(axis=0))) for each in fit.diagnostics)
    return found if max(spans) >= _FEWEST_BINS else found[:1]


def _balance_panel(comparison: Comparison, found: Diagnostics, sample: Sample) -> Panel:
    before, after = found.balance.before, found.balance.after
    # A term that weighting leaves unbalanced is shown before one that it puts right.
    worst = np.argsort(-np.maximum(np.abs(before), 3 * np.abs(after)), kind="stable")[:_MOST_TERMS]
    shown = worst[np.argsort(-np.abs(before[worst]), kind="stable")]
    labels, terms = sample.term_labels, sample.covariate_terms
    names, no_ends = tuple(labels[terms[at]] for at in shown.tolist()), np.full(shown.size, np.nan)
    layers: tuple[Layer, ...] = (
        Intervals(names, before[shown], no_ends, no_ends, "Before weighting", GREY),
        Intervals(names, after[shown], no_ends, no_ends, "After weighting"),
        *(Rule("x", at) for at in (-_CUSTOMARY_LIMIT, 0.0, _CUSTOMARY_LIMIT)),
    )
    return Panel("Standardised difference", "", layers, legend_contrast(sample, comparison.arms))


def _overlap_panel(comparison: Comparison, found: Diagnostics, sample: Sample) -> Panel:
    edges = np.linspace(0, 1, found.propensities.shape[1] + 1)
    layers = (
        Line(
            np.append(0.0, edges),
            np.concatenate([[0.0], shares, [0.0]]),
            legend_label(sample, arm),
            arm.code - 1 if arm.code else GREY,
            "solid" if arm.code else "dashed",
            steps=True,
        )
        for arm, shares in zip(comparison.arms, found.propensities, strict=True)
    )
    x_label = f"Chance of {legend_label(sample, comparison.treated)}"
    return Panel(x_label, "Share of the arm", tuple(layers))
