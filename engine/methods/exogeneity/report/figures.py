"""The figures of the exogeneity tests."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....results.figures import GREY, Band, Figure, Histogram, Line, Panel, Rule
from ....results.wording import percent
from ..shared.outcome import TESTS, RankTest
from .labels import TEST_NAMES, AdjustedLabels, CellLabels

MAX_PANELS = 3
MAX_LINES = 6
_RANK = "Rank, given treatment and covariates"


def process(table: pd.DataFrame, labels: AdjustedLabels, level: float) -> Figure:
    paths = table["process"].to_numpy().reshape(len(labels.terms), -1)
    ranks = np.append(0.0, table["rank"].to_numpy()[: paths.shape[1]])
    paths = np.pad(paths, ((0, 0), (1, 0)))
    limit = np.full(ranks.size, table["ks_critical"].iloc[0])
    caption = (
        "Events in excess of those expected from treatment and covariates, weighted by the "
        "instrument and added up to each rank. Under exogeneity the path stays in the band "
        f"{percent(level)} of the time."
    )
    named = labels.term_labels if len(paths) <= MAX_LINES else []
    lines = [Line(ranks, paths[at], name, at, markers=True) for at, name in enumerate(named)]
    if len(paths) > 1:
        length = np.sqrt(np.square(paths).sum(axis=0))
        lines.append(Line(ranks, length, "All terms", len(lines), "dashed"))
        caption += " The band is for the length over all terms, which are decorrelated."
    band = Band(ranks, -limit, limit, f"{percent(level)} band under exogeneity", GREY)
    panel = Panel(_RANK, "Scaled excess of events", (band, Rule("y", 0.0), *lines))
    return Figure("process", caption, (panel,))


def discrepancy(table: pd.DataFrame, labels: CellLabels, profile_size: Floats) -> Figure:
    largest = np.sort(np.argsort(-profile_size, kind="stable")[:MAX_PANELS])
    profile, arm, rank, gap = (
        table[name].to_numpy() for name in ("covariates", "instrument", "rank", "discrepancy")
    )
    levels = list(zip(labels.instrument.levels, labels.instrument.level_labels, strict=True))
    panels = []
    for each in largest:
        lines = [
            Line(rank[rows], gap[rows], name, series, steps=True)
            for series, (level, name) in enumerate(levels)
            if (rows := (profile == labels.profiles[each]) & (arm == level)).any()
        ]
        title = labels.profile_labels[each]
        panels.append(Panel(_RANK, "Discrepancy", (Rule("y", 0.0), *lines), title))
    caption = (
        f"How far the distribution of ranks at each level of {labels.instrument.label} lies "
        "from the reference. Under exogeneity it is zero apart from noise."
    )
    if len(labels.profiles) > MAX_PANELS:
        caption += f" The {MAX_PANELS} largest of {len(labels.profiles)} profiles are shown."
    return Figure("discrepancy", caption, tuple(panels))


def null_distribution(test: RankTest) -> Figure:
    panels = tuple(
        Panel(
            "Statistic",
            "Draws",
            (Histogram(draws, "Under exogeneity"), Rule("x", observed, "Observed", series=1)),
            f"{TEST_NAMES[name]}, p = {p_value:.3g}",
        )
        for name, draws, observed, p_value in zip(
            TESTS, test.null_draws.T, test.observed, test.p_values, strict=True
        )
    )
    caption = "Each statistic against its simulated distribution when treatment is exogenous."
    return Figure("null_distribution", caption, panels)
