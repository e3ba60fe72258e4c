"""The figures of the exogeneity test."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....results.figures import Figure, Histogram, Line, Panel, Rule
from ..cells.inference import Fit
from ..cells.statistic import TESTS
from .labels import CellLabels
from .text import TEST_NAMES

MAX_PANELS = 6


def all_figures(fit: Fit, labels: CellLabels, discrepancy: pd.DataFrame) -> tuple[Figure, ...]:
    return _discrepancy(fit, labels, discrepancy), _null_distribution(fit)


def _discrepancy(fit: Fit, labels: CellLabels, table: pd.DataFrame) -> Figure:
    strata = fit.strata
    largest = np.sort(np.argsort(-strata.group_size.sum(axis=1), kind="stable")[:MAX_PANELS])
    profile, arm, rank, gap = (
        table[name].to_numpy() for name in ("covariates", "instrument", "rank", "discrepancy")
    )
    panels = []
    for label in (labels.profiles[each] for each in largest):
        lines = [
            Line(rank[rows], gap[rows], f"{labels.instrument.name} = {level}", series, steps=True)
            for series, level in enumerate(labels.instrument.levels)
            if (rows := (profile == label) & (arm == level)).any()
        ]
        x_label = f"Rank v within covariates and {labels.treatment.name}"
        title = label if len(labels.profiles) > 1 else ""
        panels.append(Panel(x_label, "D(v)", (Rule("y", 0.0), *lines), title))
    caption = (
        f"D(v): how far the distribution of ranks at each level of {labels.instrument.name} lies "
        "from the reference. Under exogeneity it is zero apart from noise."
    )
    if len(labels.profiles) > MAX_PANELS:
        caption += f" The {MAX_PANELS} largest of {len(labels.profiles)} profiles are shown."
    return Figure("discrepancy", caption, tuple(panels))


def _null_distribution(fit: Fit) -> Figure:
    test = fit.test
    panels = tuple(
        Panel(
            "Statistic",
            "Resamples",
            (Histogram(draws, "Under exogeneity"), Rule("x", observed, "Observed", series=1)),
            f"{TEST_NAMES[name]}, p = {p_value:.3g}",
        )
        for name, draws, observed, p_value in zip(
            TESTS, test.null_draws.T, test.observed, test.p_values, strict=True
        )
    )
    caption = "Each statistic against its distribution in resamples where treatment is exogenous."
    return Figure("null_distribution", caption, panels)
